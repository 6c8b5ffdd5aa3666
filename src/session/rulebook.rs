//! The statements that only audits and their reports read.

use super::policy::Policy;
use super::waiver::Waiver;
use crate::syntax::Name;

#[derive(Default)]
pub(super) struct Rulebook {
    /// Without their waivers, which may come before or after them.
    pub policies: Vec<Policy>,
    pub waivers: Vec<Waiver>,
    /// The relations that `@label` names.
    pub labels: Vec<Name>,
}

/// How far a rulebook had come.
#[derive(Clone, Copy)]
pub(super) struct Bookmark {
    policies: usize,
    waivers: usize,
    labels: usize,
}

impl Rulebook {
    pub fn mark(&self) -> Bookmark {
        Bookmark {
            policies: self.policies.len(),
            waivers: self.waivers.len(),
            labels: self.labels.len(),
        }
    }

    pub fn roll_back(&mut self, mark: Bookmark) {
        self.policies.truncate(mark.policies);
        self.waivers.truncate(mark.waivers);
        self.labels.truncate(mark.labels);
    }
}
