//! How much sampling earns a guarantee. `docs/guarantees.md` proves each formula.

use std::f64::consts::{E, LN_10};
use std::fmt::{self, Display};

use rustc_hash::FxHashMap;

use super::step::{StepRule, Steps};
use crate::diagnostic::{Code, Diagnostic, Result, grouped};
use crate::program::{Kind, Question, RelationId};

/// The share of all copies that counts as "few deletions". It lies strictly between 0 and 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Epsilon(f64);

/// The chance that a guarantee fails: one minus the confidence. It lies strictly between 0 and 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Risk(f64);

fn proper_fraction(name: &str, value: f64, example: &str) -> Result<f64> {
    if value > 0.0 && value < 1.0 {
        return Ok(value);
    }
    Err(Diagnostic::new(Code::SettingInvalid, format!("{name} cannot be {value}"))
        .hint(format!("it is a number strictly between 0 and 1, such as {example}")))
}

impl Epsilon {
    pub const DEFAULT: Epsilon = Epsilon(0.01);
    /// The values at which reports show what a plan costs.
    pub const EXAMPLES: [Epsilon; 4] = [Epsilon(0.5), Epsilon(0.25), Epsilon(0.1), Epsilon(0.01)];

    pub fn new(value: f64) -> Result<Self> {
        proper_fraction("epsilon", value, "0.01 for 1%").map(Self)
    }

    pub fn get(self) -> f64 {
        self.0
    }
}

impl Risk {
    pub fn from_confidence(confidence: f64) -> Result<Self> {
        // A confidence too small to subtract is raised to the smallest that is not.
        proper_fraction("confidence", confidence, "0.99 for 99%")
            .map(|confidence| Self(1.0 - confidence.max(f64::EPSILON)))
    }

    /// The risk that each of several searches may take.
    pub fn shared(self, searches: usize) -> Risk {
        Risk(self.0 / searches.max(1) as f64)
    }

    /// `ln(1/δ)`.
    pub fn ln_inverse(self) -> f64 {
        -self.0.ln()
    }
}

/// A positive number held by its natural logarithm, since bounds outgrow every integer type.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Magnitude(f64);

impl Magnitude {
    pub fn of(value: f64) -> Self {
        Self(value.ln())
    }

    pub fn log10(self) -> f64 {
        self.0 / LN_10
    }

    /// The next whole number, or the largest there is.
    pub fn ceiling(self) -> u64 {
        self.0.exp().ceil() as u64
    }

    fn times(self, other: Magnitude) -> Self {
        Self(self.0 + other.0)
    }

    fn plus(self, other: Magnitude) -> Self {
        let (high, low) = (self.0.max(other.0), self.0.min(other.0));
        Self(high + (low - high).exp().ln_1p())
    }
}

/// Rounds up, so that what is shown is still a bound.
impl Display for Magnitude {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.log10() < 9.0 {
            return f.write_str(&grouped(self.ceiling()));
        }
        write!(f, "10^{}", grouped(self.log10().ceil()))
    }
}

/// The parameters of the walk.
#[derive(Clone, Copy, Debug)]
pub struct WalkBound {
    /// λ: the mean length of a walk that meets no dead end.
    pub length: f64,
    pub walks: Magnitude,
}

impl WalkBound {
    /// `weight` is the number of edges of the product graph, over the size of the database.
    pub fn new(weight: f64, epsilon: Epsilon, risk: Risk) -> Self {
        // The proof holds for any larger λ too, and under 1 most walks would never start.
        let length = (weight / epsilon.0).max(1.0);
        let per_success = Magnitude(((length + 1.0) / E).max(4f64.ln()));
        let walks = per_success.times(Magnitude::of(risk.shared(2).ln_inverse()));
        Self { length, walks }
    }

    /// The parameters on the worst database: the one with only the relation of the most steps.
    pub fn worst(steps: &Steps, arity: usize, epsilon: Epsilon, risk: Risk) -> Self {
        let mut uses: FxHashMap<RelationId, usize> = FxHashMap::default();
        steps.iter().for_each(|rule| *uses.entry(rule.step.relation).or_default() += 1);
        let mut take = |relation| uses.remove(&relation).unwrap_or(0);
        let built_in = take(RelationId::TRUE) * arity + take(RelationId::ANY);
        Self::new((built_in + uses.into_values().max().unwrap_or(0)) as f64, epsilon, risk)
    }

    /// The steps after which all walks together are cut off.
    pub fn steps(&self) -> Magnitude {
        self.walks.plus(Magnitude::of(1.0)).times(Magnitude::of(2.0 * (self.length + 1.0)))
    }

    /// The probes of all steps, and of sizing each rule's step and the goal's choices beforehand.
    pub fn probes(&self, steps: &Steps) -> Magnitude {
        let choices = steps.by_head().iter().map(Vec::len).max().unwrap_or(0);
        let walking = self.steps().times(Magnitude::of((choices + dearest_draw(steps)) as f64));
        walking.plus(Magnitude::of((steps.rules.len() + choices) as f64))
    }
}

/// The most probes that one completion and its guards take.
fn dearest_draw(steps: &Steps) -> usize {
    1 + steps.iter().map(|rule| probing_guards(steps, rule)).max().unwrap_or(0)
}

/// A condition takes no probe.
fn probing_guards(steps: &Steps, rule: StepRule) -> usize {
    let is_free = |guard| matches!(steps.question(guard), Some(Question::Condition(..)));
    rule.guards.iter().filter(|guard| !is_free(guard)).count()
}

/// The parameters of the tree search.
#[derive(Clone, Copy, Debug)]
pub struct TreeBound {
    /// `b`: completions drawn for each rule of each head that is tried.
    pub draws: f64,
    /// `K`: the depth at which the goal is tried.
    pub depth: f64,
    pub tries: u64,
}

impl TreeBound {
    /// The probes that small tries may take for each probe of the tries that earn the guarantee.
    pub const SCOUTING: u64 = 1;

    /// `widest` is the largest arity among the relations that `true` ranges over.
    pub fn new(steps: &Steps, widest: usize, epsilon: Epsilon, risk: Risk) -> Self {
        let stored = steps.stored().into_iter().map(|stored| steps[stored].arity);
        let arity = if steps.uses_true() { widest } else { stored.max().unwrap_or(0) };
        let weight =
            |rule: StepRule| if rule.step.relation == RelationId::TRUE { arity.max(1) } else { 1 };
        let rules = steps.iter().map(weight).sum::<usize>().max(1) as f64;
        let subgoals = steps.iter().map(|rule| rule.subgoals.len()).max();
        let odds = (2.0 * subgoals.unwrap_or(0).max(2) as f64).ln();
        let is_derived = |relation: RelationId| matches!(steps[relation].kind, Kind::Derived);
        let depth = if steps.is_recursive() {
            let by_head = steps.by_head();
            let defined =
                steps.relations().filter(|&r| is_derived(r) && !by_head[r.index()].is_empty());
            let (unary, nullary): (Vec<_>, Vec<_>) = defined.partition(|&r| steps[r].arity == 1);
            let special = nullary.len() + unary.len() * steps.used_constants().len();
            (2.0 * (arity * unary.len()) as f64 / epsilon.0).ceil() + special as f64 + 1.0
        } else {
            longest_chain(steps, is_derived) as f64
        };
        let draws = (4.0 * rules / epsilon.0 * odds).ceil();
        Self { draws, depth, tries: (risk.ln_inverse() / odds).ceil() as u64 }
    }

    pub fn probes(&self, steps: &Steps) -> Magnitude {
        let (by_head, draws, one) =
            (steps.by_head(), Magnitude::of(self.draws), Magnitude::of(1.0));
        // What trying a head costs, given what trying its subgoals does.
        let trying = |relation: RelationId, below: &dyn Fn(RelationId) -> Magnitude| {
            by_head[relation.index()].iter().map(|&at| steps.at(at)).fold(one, |sum, rule| {
                let own = Magnitude::of((1 + probing_guards(steps, rule)) as f64);
                let draw =
                    rule.subgoals.iter().fold(own, |sum, atom| sum.plus(below(atom.relation)));
                sum.plus(one).plus(draws.times(draw))
            })
        };
        let once = if steps.is_recursive() {
            // Each level multiplies the cost by at most what the dearest head would cost alone.
            let growth =
                steps.relations().map(|relation| trying(relation, &|_| one).0).fold(0.0, f64::max);
            let helpers =
                longest_chain(steps, |relation| matches!(steps[relation].kind, Kind::Helper));
            Magnitude(growth * self.depth * (helpers + 1) as f64)
        } else {
            let mut costs = vec![one; by_head.len()];
            for relation in steps.strata(|_| true).into_iter().flat_map(|stratum| stratum.relations)
            {
                costs[relation.index()] = trying(relation, &|subgoal| costs[subgoal.index()]);
            }
            costs[steps.goal.index()]
        };
        // The small tries may be one draw ahead of their share.
        let tries = Magnitude::of((self.tries * (1 + Self::SCOUTING)) as f64);
        once.times(tries).plus(Magnitude::of(dearest_draw(steps) as f64))
    }
}

/// The most relations that pass `counts` on one chain of subgoals. Recursion always passes through a
/// derived relation; a chain of helpers is followed no further than that.
fn longest_chain(steps: &Steps, counts: impl Fn(RelationId) -> bool) -> usize {
    let (by_head, recursive) = (steps.by_head(), steps.is_recursive());
    let followed = |relation| !recursive || counts(relation);
    let mut lengths = vec![0; by_head.len()];
    let ordered = steps.strata(followed).into_iter().flat_map(|stratum| stratum.relations);
    for relation in ordered.filter(|&relation| followed(relation)) {
        let rules = by_head[relation.index()].iter().map(|&at| steps.at(at));
        let below = rules.flat_map(|rule| rule.subgoals).map(|atom| lengths[atom.relation.index()]);
        lengths[relation.index()] = below.max().unwrap_or(0) + usize::from(counts(relation));
    }
    lengths.into_iter().max().unwrap_or(0)
}
