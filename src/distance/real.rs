//! Whether a few deletions are enough when negations and aggregates are worked out again after them.
//!
//! Every repair must delete from the [footing](Footing) of every match. So disjoint footings give a
//! lower bound, and trying each fact of one footing in turn is a search that misses no repair.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::pack::Realization;
use super::unless_interrupted;
use crate::diagnostic::Result;
use crate::eval::{Footing, Footings};
use crate::store::{Copies, Fact, Probe, Probes};

/// The facts of one footing that are tried. A search that leaves some out can still find a repair.
const BRANCHES: usize = 256;

/// The evaluations that go to a smaller repair, once there is one.
const POLISH: usize = 32;

/// What is known of the real distance.
pub struct RealBounds {
    pub lower: Copies,
    /// Facts, sorted, with the copies of each that go. Exact evaluation finds no match without them.
    pub repair: Option<Vec<(Fact, Copies)>>,
    /// Whether the repair leaves some copies of one of its facts.
    pub is_partial: bool,
}

/// Looks for a repair of at most so many copies, or for a proof that there is none, until the run is
/// interrupted. The query holds, `lower` is known, and `matches` are some that share no fact of their own.
pub fn settle(
    footings: &Footings,
    matches: &[Realization<Fact>],
    mut lower: Copies,
    most: Copies,
    probes: &mut Probes,
) -> Result<RealBounds> {
    let mut best = None;
    let searched = pack(footings, matches, &mut lower, most, probes)
        .and_then(|()| narrow(footings, &mut lower, &mut best, most, probes));
    unless_interrupted(searched)?;

    let mut bounds = RealBounds { lower, repair: None, is_partial: false };
    probes.until(probes.context.interrupt.overtime(), |probes| {
        for (fact, copies) in best.iter().flatten() {
            bounds.is_partial |= probes.size(fact)? > *copies;
            bounds
                .repair
                .get_or_insert_default()
                .extend(probes.fact(fact)?.map(|it| (it, *copies)));
        }
        bounds.repair.iter_mut().for_each(|repair| repair.sort_unstable());
        Ok(bounds)
    })
}

/// Raises `lower` by matches whose footings are disjoint, until it is above `most`.
fn pack(
    footings: &Footings,
    matches: &[Realization<Fact>],
    lower: &mut Copies,
    most: Copies,
    probes: &mut Probes,
) -> Result<()> {
    let (mut used, mut packed) = (FxHashSet::default(), Copies::ZERO);
    for Realization { facts, .. } in matches {
        if *lower > most {
            break;
        }
        let own: Vec<Probe> = facts.iter().map(|it| probes.probe_of(it)).collect::<Result<_>>()?;
        if own.iter().any(|fact| used.contains(fact)) {
            continue;
        }
        if let Some(footing) = footings.among(&own, probes)?
            && footing.keys().all(|fact| !used.contains(fact))
        {
            packed += footing.values().copied().min().unwrap_or(Copies::ONE);
            *lower = packed.max(*lower);
            used.extend(footing.into_keys());
        }
    }
    Ok(())
}

/// Searches with the limit `most`, and then with one below each repair that it finds.
fn narrow(
    footings: &Footings,
    lower: &mut Copies,
    best: &mut Option<Vec<(Probe, Copies)>>,
    mut most: Copies,
    probes: &mut Probes,
) -> Result<()> {
    let mut evaluations = usize::MAX;
    while *lower <= most {
        match Search::default().run(footings, most, &mut evaluations, probes)? {
            Ended::Repair(repair) => {
                most = repair.iter().map(|it| it.1).sum::<Copies>() - Copies::ONE;
                evaluations = evaluations.min(POLISH);
                *best = Some(repair);
            }
            Ended::NoRepair => *lower = most + Copies::ONE,
            Ended::Open => break,
        }
    }
    Ok(())
}

enum Ended {
    Repair(Vec<(Probe, Copies)>),
    NoRepair,
    Open,
}

/// A depth-first search. The n-th branch of a footing deletes enough of its n-th fact, and never
/// enough of an earlier one, so no two branches try the same deletion.
#[derive(Default)]
struct Search {
    deleted: IndexMap<Probe, Copies>,
    /// The most copies of a fact that the present branch may delete.
    caps: FxHashMap<Probe, Copies>,
    stack: Vec<Choice>,
    has_left_out: bool,
}

struct Choice {
    branches: Vec<Branch>,
    /// How many have been entered. The last of those is the present one.
    entered: usize,
}

struct Branch {
    fact: Probe,
    /// Its deleted copies, outside this branch and within it.
    before: Copies,
    within: Copies,
    /// Its cap outside this choice.
    cap: Copies,
}

impl Search {
    fn run(
        mut self,
        footings: &Footings,
        most: Copies,
        evaluations: &mut usize,
        probes: &mut Probes,
    ) -> Result<Ended> {
        while let Some(left) = evaluations.checked_sub(1) {
            *evaluations = left;
            let deleted = Vec::from_iter(self.deleted.clone());
            let room = most - deleted.iter().map(|it| it.1).sum();
            match footings.after(&deleted, probes)? {
                Some(footing) => self.branch_on(footing, room),
                // Without any deletion, that can only be a live database which has lost its match.
                None if deleted.is_empty() => break,
                None => return Ok(Ended::Repair(deleted)),
            }
            if !self.enter_next() {
                return Ok(if self.has_left_out { Ended::Open } else { Ended::NoRepair });
            }
        }
        Ok(Ended::Open)
    }

    fn branch_on(&mut self, footing: Footing, room: Copies) {
        let branch = |(fact, needed): (Probe, Copies)| {
            let before = self.deleted.get(&fact).copied().unwrap_or_default();
            let cap = self.caps.get(&fact).copied().unwrap_or(Copies(u64::MAX));
            let within = before + needed;
            (needed <= room && within <= cap).then_some(Branch { fact, before, within, cap })
        };
        let mut all = footing.into_iter().filter_map(branch);
        let branches = all.by_ref().take(BRANCHES).collect();
        self.has_left_out |= all.next().is_some();
        self.stack.push(Choice { branches, entered: 0 });
    }

    /// Goes to the next branch that has not been tried. False if there is none.
    fn enter_next(&mut self) -> bool {
        while let Some(Choice { branches, entered }) = self.stack.last_mut() {
            if let Some(left) = branches[..*entered].last() {
                match left.before {
                    Copies::ZERO => _ = self.deleted.swap_remove(&left.fact),
                    before => _ = self.deleted.insert(left.fact.clone(), before),
                }
                self.caps.insert(left.fact.clone(), left.within - Copies::ONE);
            }
            if let Some(next) = branches.get(*entered) {
                self.deleted.insert(next.fact.clone(), next.within);
                *entered += 1;
                return true;
            }
            self.caps.extend(branches.drain(..).map(|branch| (branch.fact, branch.cap)));
            self.stack.pop();
        }
        false
    }
}
