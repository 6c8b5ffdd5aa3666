//! Runs the tabled search from the goal, and turns to working bottom-up once that is cheaper.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::Progress;
use super::linked::Linked;
use super::search::Search;
use crate::diagnostic::Result;
use crate::plan::split;
use crate::program::{Lowered, RelationId, Rules, Stratum};
use crate::store::Probes;

const FEW_CALLS: u64 = 4_096;

/// How many remembered calls cost what reading the data so many times does.
pub fn calls_worth_reading(probes: &Probes, times: usize) -> u64 {
    const FACTS_FOR_A_CALL: u64 = 256;
    probes.visible().0.saturating_mul(times as u64) / FACTS_FOR_A_CALL + FEW_CALLS
}

pub struct Tabled {
    pub search: Search,
    phase: Phase,
    /// The relations that working bottom-up has yet to compute in full, the next one last.
    left: Vec<RelationId>,
    /// Whether a match needs its support. Working bottom-up keeps none.
    proofs: bool,
    has_turned: bool,
}

#[derive(Clone, Copy)]
enum Phase {
    /// It works from the goal, until it remembers more calls than this.
    Trying(u64),
    BottomUp,
    /// It works from the goal, to the end.
    Last,
}

impl From<Search> for Tabled {
    fn from(search: Search) -> Self {
        Self { search, phase: Phase::Last, left: Vec::new(), proofs: false, has_turned: false }
    }
}

impl Tabled {
    /// Only with `proofs` is the support of a match complete.
    pub fn of_goal(rules: &Lowered, proofs: bool, probes: &mut Probes) -> Result<Self> {
        let mut rules =
            if proofs { Rules::clone(rules) } else { rules.without_derivations().pruned() };
        // A unary goal that only repeats a relation would copy all of its answers.
        rules.goal =
            rules.copied_by_goal().filter(|&it| rules[it].arity == 1).unwrap_or(rules.goal);
        let linked = Rc::new(Linked::new(split(&rules).0, probes)?);
        let mut search = Search::new(linked, proofs, probes);
        search.ask_goal();
        let mut left = recursive_unary(&rules);
        left.reverse();
        let can_read = probes.left() / (left.len() as u64 + 1) > probes.visible().0;
        let phase = match left.is_empty() || probes.is_remote() || !can_read {
            true => Phase::Last,
            false => Phase::Trying(calls_worth_reading(probes, left.len())),
        };
        Ok(Self { search, phase, left, proofs, has_turned: false })
    }

    /// Starts again, with the recursive relations, and comes to the goal once they are known in full.
    pub fn turn_bottom_up(&mut self, probes: &Probes) {
        self.search = Search::new(self.search.linked(), false, probes);
        self.has_turned = true;
        self.ask_next();
    }

    /// There is known to be a match, so working bottom-up would only find that out again.
    pub fn expect_match(&mut self) {
        if let Phase::Trying(_) = self.phase {
            self.phase = Phase::Last;
        }
    }

    fn ask_next(&mut self) {
        self.phase = if self.left.is_empty() { Phase::Last } else { Phase::BottomUp };
        match self.left.pop() {
            Some(relation) => self.search.ask_all(relation),
            None => self.search.ask_goal(),
        }
    }

    pub fn advance(&mut self, effort: u64, probes: &mut Probes) -> Result<Progress> {
        match self.phase {
            Phase::Trying(most) if self.search.calls() as u64 > most => self.turn_bottom_up(probes),
            Phase::Trying(_) => return self.search.advance(effort.min(16 * FEW_CALLS), probes),
            Phase::Last => match self.search.advance(effort, probes)? {
                // There is a match, so a search from the goal will find its support.
                Progress::Found(_) if self.proofs && self.has_turned => {
                    (self.search, self.has_turned) =
                        (Search::new(self.search.linked(), true, probes), false);
                    self.search.ask_goal();
                }
                progress => return Ok(progress),
            },
            Phase::BottomUp => {
                if let Progress::Exhausted = self.search.advance(effort, probes)? {
                    self.ask_next();
                }
            }
        }
        Ok(Progress::Going)
    }
}

/// The unary relations below the goal that are recursive or lie between two such, each after those
/// that it uses.
fn recursive_unary(rules: &Rules) -> Vec<RelationId> {
    let (by_head, mut strata) = (rules.by_head(), rules.strata(|_| true));
    strata.retain(|stratum| !stratum.relations.contains(&rules.goal));
    let used = |stratum: &Stratum| -> Vec<RelationId> {
        let positions = stratum.relations.iter().flat_map(|head| &by_head[head.index()]);
        positions.flat_map(|&at| rules.subgoals(&rules.rules[at])).map(|it| it.relation).collect()
    };
    let (mut above, mut below) = (FxHashSet::default(), FxHashSet::default());
    for stratum in &strata {
        if stratum.recursive || used(stratum).iter().any(|relation| above.contains(relation)) {
            above.extend(stratum.relations.iter().copied());
        }
    }
    for stratum in strata.iter().rev() {
        if stratum.recursive || stratum.relations.iter().any(|relation| below.contains(relation)) {
            below.extend(used(stratum));
        }
    }
    let is_between = |it: &RelationId| above.contains(it) && below.contains(it);
    let relations = strata.iter().flat_map(|stratum| stratum.relations.iter().copied());
    relations.filter(|relation| is_between(relation) && rules[*relation].arity == 1).collect()
}
