//! What the stages of a run tell on their way, and what they end with.

use super::pack::Realization;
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
