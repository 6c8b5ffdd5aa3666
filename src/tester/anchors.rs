//! Draws anchors at random, and decides each exactly.
//!
//! Deleting the anchors that have a derivation makes the query false. So when the first `n` draws
//! from `W` anchors all have none, the distance is at most `W·ln(1/δ)/n`.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::anchor_sets::anchor_programs;
use super::{AnchorSet, Bound, Method, Racer};
use crate::diagnostic::Result;
use crate::eval::{Evaluator, Linked, Progress, Task, probed_size};
use crate::plan::{Anchored, Epsilon, Plan, Risk, StepRule};
use crate::program::{Kind, Tidy};
use crate::store::{Copies, Dice, Probe, Probes, Tuple};

/// Draws from one set of anchors.
pub struct Sampler {
    pub set: AnchorSet,
    /// Each goal rule, with the probe for its anchors and their number.
    pub rules: Vec<(usize, Probe, Copies)>,
    pub linked: Rc<Linked>,
    dice: Dice,
}

impl Sampler {
    pub fn new(program: Anchored, dice: Dice, probes: &mut Probes) -> Result<Self> {
        let linked = Rc::new(Linked::new(program.clone().into_rules(), probes)?);
        let (mut rules, mut atoms, mut is_local) = (Vec::new(), IndexSet::new(), true);
        let mut may_overlap = false;
        for (position, StepRule { step, rule, .. }) in program.goals() {
            let probe = linked.selection(rule, step);
            let copies = probes.size(&probe)?;
            if copies > Copies::ZERO {
                atoms.insert(linked.rules.show_selection(rule, step));
                is_local &= step.terms.iter().any(|term| term.constant().is_some());
                may_overlap |= !matches!(program[step.relation].kind, Kind::Stored);
                rules.push((position, probe, copies));
            }
        }
        let known: FxHashMap<_, _> = rules.iter().map(|(_, probe, size)| (probe, *size)).collect();
        let selections = rules.iter().map(|(_, probe, _)| probe.clone()).collect();
        let copies = union_size(selections, &mut |probe| {
            known.get(probe).map_or_else(|| probes.size(probe), |&size| Ok(size))
        })?;
        let set = AnchorSet { atoms: atoms.into_iter().collect(), copies, is_local, may_overlap };
        Ok(Self { set, rules, linked, dice })
    }

    /// A uniform anchor: a place in `rules`, and a fact that matches its probe.
    pub fn pick(&mut self, probes: &mut Probes) -> Result<Option<(usize, Tuple)>> {
        let weights = self.rules.iter().map(|(_, _, copies)| copies.0);
        let Some(chosen) = self.dice.weighted(weights) else { return Ok(None) };
        Ok(probes.complete(&self.rules[chosen].1, &mut self.dice)?.map(|fact| (chosen, fact)))
    }
}

/// How many copies match at least one probe, by inclusion and exclusion.
fn union_size(
    mut selections: Vec<Probe>,
    size: &mut dyn FnMut(&Probe) -> Result<Copies>,
) -> Result<Copies> {
    let mut total = Copies::ZERO;
    while let Some(last) = selections.pop() {
        let shared: Vec<Probe> = selections.iter().filter_map(|other| both(&last, other)).collect();
        if !shared.contains(&last) {
            total += size(&last)? - union_size(shared, size)?;
        }
    }
    Ok(total)
}

/// The probe for what two probes both match, unless that is surely nothing.
fn both(a: &Probe, b: &Probe) -> Option<Probe> {
    let slots = a.slots.iter().zip(&b.slots);
    let agree = slots.clone().all(|(a, b)| a.is_none() || b.is_none() || a == b);
    (a.source == b.source && agree)
        .then(|| Probe { source: a.source, slots: slots.map(|(a, b)| a.or(*b)).collect() })
}

/// The smallest set of anchors of tidy rules, unless it has more copies than may be deleted. Deleting it
/// makes the query false.
pub fn fewest_anchors(rules: &Tidy, probes: &mut Probes) -> Result<Option<Sampler>> {
    let programs =
        anchor_programs(rules, Plan::new(rules).as_ref(), &mut probed_size(rules, probes)?)?;
    let samplers = programs.into_iter().map(|program| Sampler::new(program, Dice::new(0), probes));
    let fewest = samplers.collect::<Result<Vec<_>>>()?.into_iter().min_by_key(|it| it.set.copies);
    Ok(fewest.filter(|it| it.set.copies <= probes.catalogue.total()))
}

pub struct Anchors {
    sampler: Sampler,
    search: Evaluator,
    /// Anchors whose search has ended, and those drawn after them whose search has not.
    cleared: u64,
    open: u64,
    /// `ln(1/δ)`, for this set's share of the risk.
    ln_inverse_risk: f64,
    epsilon: Epsilon,
    size: Copies,
}

impl Anchors {
    pub fn new(
        sampler: Sampler,
        epsilon: Epsilon,
        risk: Risk,
        probes: &mut Probes,
    ) -> Result<Self> {
        let search = Evaluator::new(Task::Anchors(sampler.linked.clone()), probes)?;
        let (ln_inverse_risk, size) = (risk.ln_inverse(), probes.catalogue.total());
        Ok(Self { sampler, search, cleared: 0, open: 0, ln_inverse_risk, epsilon, size })
    }

    /// Draws one anchor, and adds it to the search.
    fn draw(&mut self, probes: &mut Probes) -> Result<()> {
        let Some((chosen, fact)) = self.sampler.pick(probes)? else { return Ok(()) };
        self.search.ask_anchor(self.sampler.rules[chosen].0, &fact, probes)
    }

    /// How many anchors to search together, of which then all are cleared or none is. A server gets
    /// many at once. Other groups start small, so that widespread matches are found at once, and do
    /// not go past the number that earns "close".
    fn group(&self, probes: &Probes) -> u64 {
        const LARGEST: u64 = 32;
        let until = |goal: u64| goal.checked_sub(self.cleared).filter(|&missing| missing > 0);
        let earning = (self.deletions_after(1) / self.tolerated()).ceil() as u64;
        let largest = if self.search.gains_by_groups() { LARGEST } else { 1 };
        let local = self.cleared.min(largest).min(until(earning).unwrap_or(largest));
        let group = (probes.batch_size() as u64).max(local).min(self.enough());
        until(self.enough()).map_or(group, |missing| group.min(missing))
    }

    /// The bound after so many anchors are cleared.
    fn deletions_after(&self, cleared: u64) -> f64 {
        // A copy is drawn once for each rule that selects it.
        let anchors: Copies = self.sampler.rules.iter().map(|&(_, _, copies)| copies).sum();
        anchors.as_f64() * self.ln_inverse_risk / cleared as f64
    }

    fn tolerated(&self) -> f64 {
        self.epsilon.get() * self.size.as_f64()
    }

    fn enough(&self) -> u64 {
        (self.ln_inverse_risk / self.epsilon.get()).ceil() as u64
    }
}

impl Racer for Anchors {
    fn method(&self) -> Method {
        Method::Anchors
    }

    fn advance(&mut self, effort: u64, probes: &mut Probes) -> Result<Progress> {
        let (start, first) = (probes.context.count(), self.cleared);
        while probes.context.count() - start < effort && self.cleared - first < effort {
            if self.open == 0 {
                self.open = self.group(probes);
                (0..self.open).try_for_each(|_| self.draw(probes))?;
            }
            match self.search.advance(effort, probes)? {
                Progress::Exhausted => self.cleared += std::mem::take(&mut self.open),
                unfinished_or_found => return Ok(unfinished_or_found),
            }
        }
        Ok(Progress::Going)
    }

    fn bound(&self) -> Option<Bound> {
        let deletions = self.deletions_after(self.cleared);
        (self.cleared > 0).then(|| Bound {
            deletions: Copies(deletions as u64),
            by: Method::Anchors,
            is_close: deletions <= self.tolerated(),
            samples: self.cleared,
            anchors: Some(self.sampler.set.clone()),
        })
    }

    fn cleared_share(&self) -> f64 {
        self.cleared as f64 / self.enough() as f64
    }
}
