//! Guesses whether heads hold, by short searches that run in lockstep.
//!
//! Between two calls of [`Guesses::learn`], the guess is one fixed function of the head. The bound
//! of cuts rests on that, and on nothing else here.

use rustc_hash::FxHashMap;

use super::local::{Local, Side, Use};
use crate::diagnostic::Result;
use crate::eval::{Goal, Support};
use crate::plan::{Plan, PlanKind, Spine};
use crate::program::RelationId;
use crate::store::{Probes, Rows};

/// The probes that one guess may take at first.
const FIRST_BUDGET: u64 = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Guess {
    True,
    False,
    /// False, for want of probes for a head of this relation.
    GivenUp(RelationId),
}

pub struct Guesses {
    /// The plan's rules. Then, for a walk, their reversal, in which a head holds if the goal follows from it.
    sides: Vec<Side>,
    /// For each relation, since one that needs several others takes far more probes than they do.
    budgets: Vec<u64>,
    open: Vec<Open>,
    /// `None` while its searches go on.
    made: FxHashMap<Goal, Option<Guess>>,
    ended: Vec<Open>,
    /// The searches of earlier guesses, kept for their memory.
    spare: Vec<Vec<Local>>,
    buffer: Rows,
}

struct Open {
    head: Goal,
    /// One for each side.
    searches: Vec<Local>,
    /// The side whose turn it is.
    turn: usize,
}

impl Guesses {
    pub fn new(plan: &Plan, probes: &mut Probes) -> Result<Self> {
        let mut sides = vec![Side::new(&plan.steps, probes)?];
        if plan.kind == PlanKind::Walk {
            sides.push(Side::new(&plan.reversed(Spine::First), probes)?);
        }
        let (open, made, ended, spare, buffer) = Default::default();
        let budgets = vec![FIRST_BUDGET; plan.steps.relations().len()];
        Ok(Self { sides, budgets, open, made, ended, spare, buffer })
    }

    pub fn forward(&self) -> &Side {
        &self.sides[0]
    }

    /// The guess for a head, or `None` if its searches have to run first.
    pub fn ask(&mut self, head: &Goal) -> Option<Guess> {
        if head.relation == self.forward().linked.rules.goal {
            return Some(Guess::False);
        }
        if let Some(known) = guess(self.sides.iter().map(|side| side.holds(head))) {
            return Some(known);
        }
        *self.made.entry(head.clone()).or_insert_with(|| {
            let mut searches = self.spare.pop().unwrap_or_default();
            searches.resize_with(self.sides.len(), Local::default);
            searches
                .iter_mut()
                .zip(&self.sides)
                .for_each(|(it, side)| it.start(head.clone(), side));
            self.open.push(Open { head: head.clone(), searches, turn: 0 });
            None
        })
    }

    pub fn is_searching(&self) -> bool {
        !self.open.is_empty()
    }

    /// Gives one sweep to each open guess, with two round trips for all of them.
    pub fn sweep(&mut self, probes: &mut Probes) -> Result<()> {
        let Self { sides, open, buffer, .. } = self;
        // A server sends a head's rows together, and its round trips are too dear for one head at a time.
        let (page, is_remote) = (if probes.is_remote() { 4 } else { 1 }, probes.is_remote());
        for Open { searches, turn, .. } in open.iter_mut() {
            *turn = (0..searches.len()).min_by_key(|&side| searches[side].spent).unwrap_or(0);
            let width = if is_remote { 1 + searches[*turn].spent as usize / 16 } else { 1 };
            searches[*turn].choose(width, &sides[*turn]);
        }
        probes.prefetch(open.iter().flat_map(|it| it.searches[it.turn].steps(&sides[it.turn])))?;
        for it in open.iter_mut() {
            it.searches[it.turn].list(page, &sides[it.turn], buffer, probes)?;
        }
        probes.prefetch(open.iter().flat_map(|it| it.searches[it.turn].guards(&sides[it.turn])))?;
        for it in open.iter_mut() {
            it.searches[it.turn].follow(&sides[it.turn], probes)?;
        }
        let has_ended = |it: &mut Open| {
            let is_spent = it.searches.iter().map(|search| search.spent).sum::<u64>()
                >= self.budgets[it.head.relation.index()];
            let made = guess(it.searches.iter().map(Local::holds))
                .or(is_spent.then_some(Guess::GivenUp(it.head.relation)));
            made.is_some() && self.made.insert(it.head.clone(), made).is_some()
        };
        self.ended.extend(open.extract_if(.., has_ended));
        Ok(())
    }

    pub fn double_budget(&mut self, relation: RelationId) {
        let budget = &mut self.budgets[relation.index()];
        *budget = budget.saturating_mul(2);
    }

    /// Lets later guesses use what the searches so far have settled. A head that has both a derivation
    /// and a way to the goal is a match.
    pub fn learn(&mut self) -> Option<Support> {
        self.made.clear();
        let mut holding = Vec::new();
        for Open { mut searches, .. } in self.ended.drain(..) {
            for (side, search) in self.sides.iter_mut().zip(&mut searches) {
                side.learn(search, |head| holding.push(head.clone()));
            }
            self.spare.push(searches);
        }
        holding.iter().find_map(|head| self.match_through(head))
    }

    /// Records the head of a rule whose guards pass, if its subgoals are known to hold.
    pub fn derive(&mut self, head: Goal, subgoals: &[Goal], by: Use) -> Option<Support> {
        let forward = &mut self.sides[0];
        subgoals.iter().all(|subgoal| forward.holds(subgoal) == Some(true)).then_some(())?;
        forward.derive(head.clone(), by);
        self.match_through(&head)
    }

    fn match_through(&self, head: &Goal) -> Option<Support> {
        let is_goal = head.relation == self.forward().linked.rules.goal;
        let sides = self.sides.get(..if is_goal { 1 } else { 2 })?;
        let holds = sides.iter().all(|side| side.holds(head) == Some(true));
        holds.then(|| sides.iter().flat_map(|side| side.support(head.clone())).collect())
    }
}

/// The guess from whether a head has a derivation, and whether it leads to the goal, as far as known.
/// One that leads nowhere is guessed true, since nothing is lost by that.
fn guess(mut known: impl Iterator<Item = Option<bool>>) -> Option<Guess> {
    let holds = known.next().flatten().or(known.next().flatten().map(|leads| !leads))?;
    Some(if holds { Guess::True } else { Guess::False })
}
