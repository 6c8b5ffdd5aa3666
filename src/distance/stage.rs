//! What the stages of a run tell on their way, and what they end with.

use super::pack::Realization;
use crate::diagnostic::{Code, Diagnostic};
use crate::store::{Copies, Probe};

/// What a run is doing.
#[derive(Clone, Copy, Debug)]
pub enum Stage {
    Grounding { clauses: usize },
    Bounding,
    Narrowing { lower: Copies, upper: Copies },
    Checking,
}

/// Is told of each step of a run.
pub type Watcher<'a> = &'a mut dyn FnMut(Stage);

/// Bounds that are yet to be checked and spelled out.
#[derive(Default)]
pub struct Found {
    pub lower: Copies,
    pub packed: Copies,
    /// `None` if some matches are not known.
    pub repair: Option<Vec<(Probe, Copies)>>,
    pub realizations: Vec<Realization<Probe>>,
}

impl Found {
    fn upper(&self) -> Option<Copies> {
        Some(self.repair.as_ref()?.iter().map(|(_, copies)| *copies).sum())
    }

    pub fn is_exact(&self) -> bool {
        self.upper() == Some(self.lower)
    }

    /// The better of each bound.
    pub fn or(mut self, mut other: Self) -> Self {
        if self.upper().is_none_or(|own| other.upper().is_some_and(|it| it < own)) {
            std::mem::swap(&mut self.repair, &mut other.repair);
        }
        match (other.lower, other.packed) > (self.lower, self.packed) {
            true => Self { repair: self.repair, ..other },
            false => self,
        }
    }
}

pub fn failed() -> Diagnostic {
    Diagnostic::new(Code::SelfCheckFailed, "the bounds on the distance did not pass their check")
        .hint("either the data is damaged or this is a bug in mdl; please report it")
}
