//! The stored atoms that a derivation rests on.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::plan::linked::{Bindings, Goal, Linked};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::program::Rule;
use crate::store::{Dice, Fact, Probe, Probes};

/// Probes that each have a match, such that any choice of matches makes the query true. Some have
/// free columns: a guard is decided by its size, without ever seeing a fact.
#[derive(Debug, Default)]
pub struct Support(IndexSet<Probe, FxBuildHasher>);

impl FromIterator<Probe> for Support {
    fn from_iter<I: IntoIterator<Item = Probe>>(probes: I) -> Self {
        Self(probes.into_iter().collect())
    }
}

impl IntoIterator for Support {
    type Item = Probe;
    type IntoIter = indexmap::set::IntoIter<Probe>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl Support {
    /// Adds the stored atoms of one use of a rule.
    fn add(&mut self, linked: &Linked, rule: &Rule, bindings: &Bindings) {
        let probed = rule.body.iter().filter(|atom| linked.rules.is_probed(atom));
        self.0.extend(probed.map(|atom| linked.probe(atom, bindings)));
    }

    /// The support of a goal, given the use of a rule by which each goal was first derived.
    pub fn of<'a>(
        linked: &Linked,
        goal: Goal,
        proof: impl Fn(&Goal) -> Option<(&'a Rule, &'a Bindings)>,
    ) -> Self {
        let mut support = Self::default();
        let (mut seen, mut open) = (FxHashSet::default(), vec![goal]);
        while let Some(goal) = open.pop() {
            if let Some((rule, bindings)) = proof(&goal).filter(|_| seen.insert(goal)) {
                support.add(linked, rule, bindings);
                open.extend(linked.rules.subgoals(rule).map(|atom| linked.ground(atom, bindings)));
            }
        }
        support
    }

    /// One fact for each probe that is not a question.
    pub fn facts(&self, probes: &mut Probes, dice: &mut Dice) -> Result<Vec<Fact>> {
        let stored = || self.0.iter().filter(|probe| !probe.source.is_oracle());
        probes.prefetch(stored().filter(|probe| probe.slots.contains(&None)).cloned())?;
        stored().map(|probe| probes.support(probe, dice)?.ok_or_else(lost)).collect()
    }
}

/// The error for a match that does not stand up to a second look.
pub fn lost() -> Diagnostic {
    Diagnostic::new(Code::SelfCheckFailed, "a match was found, but its witness does not hold")
        .hint("either the data is damaged or this is a bug in mdl; please report it")
}
