//! A search for a derivation of one head, which is meant to be given up early.
//!
//! It reads what earlier searches have settled, and writes nothing there until [`Side::learn`]. Its
//! course and its cost depend only on its head, on that knowledge and on the order of the store's rows.
//! They never depend on a cache, or on what other searches are doing.

use std::collections::VecDeque;

use indexmap::IndexMap;
use indexmap::map::Entry;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use crate::diagnostic::Result;
use crate::eval::{Bindings, Goal, Linked, Support};
use crate::plan::{StepRule, Steps};
use crate::program::Literal;
use crate::store::{Place, Probe, Probes, Rows};

/// A rule by its position, with values for its variables.
pub type Use = (usize, Bindings);

/// Step rules, and the heads that searches in them have settled.
pub struct Side {
    pub linked: Linked,
    pub parts: Vec<Parts>,
    /// For a head that holds, the use of a rule that derives it.
    settled: FxHashMap<Goal, Option<Use>>,
}

pub struct Parts {
    pub step: Literal,
    /// The guards that the head decides, and then those that need a row.
    pub guards: Vec<Literal>,
    early: usize,
    pub subgoals: Vec<Literal>,
    /// Whether all rows for one head fare the same.
    one_row_suffices: bool,
}

impl Side {
    pub fn new(steps: &Steps, probes: &mut Probes) -> Result<Self> {
        let parts = |rule: StepRule| {
            let (early, late) = rule.early_and_late_guards();
            Parts {
                step: rule.step.clone(),
                early: early.len(),
                guards: early.into_iter().chain(late).cloned().collect(),
                subgoals: rule.subgoals.to_vec(),
                one_row_suffices: rule.one_row_suffices(),
            }
        };
        let linked = Linked::new(steps.clone().into_rules(), probes)?;
        Ok(Self { linked, parts: steps.iter().map(parts).collect(), settled: FxHashMap::default() })
    }

    pub fn holds(&self, head: &Goal) -> Option<bool> {
        self.settled.get(head).map(Option::is_some)
    }

    /// Records a head whose subgoals are known to hold.
    pub fn derive(&mut self, head: Goal, by: Use) {
        self.settled.entry(head).or_insert(Some(by));
    }

    /// Takes over what a search has settled, and visits the heads that hold.
    pub fn learn(&mut self, search: &mut Local, mut visit: impl FnMut(&Goal)) {
        let has_run_dry = search.holds() == Some(false);
        for (head, Node { proof, .. }) in search.nodes.drain(..) {
            if proof.is_some() {
                visit(&head);
            }
            if proof.is_some() || has_run_dry {
                self.settled.entry(head).or_insert(proof);
            }
        }
    }

    /// The stored atoms behind a head that holds.
    pub fn support(&self, head: Goal) -> Support {
        Support::of(&self.linked, head, |head| {
            let (rule, bindings) = self.settled.get(head)?.as_ref()?;
            Some((self.linked.rule(*rule), bindings))
        })
    }

    pub fn probes<'a>(
        &'a self,
        literals: &'a [Literal],
        bindings: &'a Bindings,
    ) -> impl Iterator<Item = Probe> {
        literals.iter().map(|literal| self.linked.probe(literal, bindings))
    }
}

#[derive(Default)]
pub struct Local {
    /// The first is the head that it was asked about.
    nodes: IndexMap<Goal, Node, FxBuildHasher>,
    queues: Queues,
    open: usize,
    /// The listings of this sweep, and then the rows that they gave.
    chosen: Vec<Listing>,
    rows: Vec<Clause>,
    /// The probes that it would have sent to a plain store.
    pub spent: u64,
}

/// One queue for each rule. They take turns, so that no relation's search starves another's.
#[derive(Default)]
struct Queues {
    by_rule: IndexMap<usize, VecDeque<Listing>, FxBuildHasher>,
    /// Empty ones, kept for their memory.
    spare: Vec<VecDeque<Listing>>,
}

impl Queues {
    #[inline]
    fn push(&mut self, listing: Listing) {
        let queue = self.by_rule.entry(listing.by.0);
        queue.or_insert_with(|| self.spare.pop().unwrap_or_default()).push_back(listing);
    }
}

#[derive(Default)]
struct Node {
    proof: Option<Use>,
    waiting: SmallVec<[Clause; 1]>,
}

/// The rows of one rule's step for one head.
struct Listing {
    head: usize,
    by: Use,
    /// Whether the guards of its head have passed.
    has_started: bool,
    next: Option<Place>,
}

/// A row, and how many of its subgoals are proven.
struct Clause {
    head: usize,
    by: Use,
    proven: usize,
}

impl Local {
    /// Starts afresh, with the memory of an earlier search. `head` is not settled yet.
    pub fn start(&mut self, head: Goal, side: &Side) {
        for (_, mut queue) in self.queues.by_rule.drain(..) {
            queue.clear();
            self.queues.spare.push(queue);
        }
        self.nodes.clear();
        (self.open, self.spent) = (0, 0);
        self.node(head, side);
    }

    /// `None` while it goes on.
    pub fn holds(&self) -> Option<bool> {
        let is_proven = self.nodes[0].proof.is_some();
        (is_proven || self.open == 0).then_some(is_proven)
    }

    fn node(&mut self, head: Goal, side: &Side) -> usize {
        let new = match self.nodes.entry(head) {
            Entry::Occupied(known) => return known.index(),
            Entry::Vacant(new) => new,
        };
        let (head, next) = (new.index(), Some(Place::default()));
        for by in side.linked.rules_for(new.key()) {
            self.queues.push(Listing { head, by, has_started: false, next });
            self.open += 1;
        }
        new.insert(Node::default());
        head
    }

    /// Starts a sweep, in which up to `width` heads of each rule have a turn. Rules without subgoals end a
    /// derivation, so all their heads have one.
    pub fn choose(&mut self, width: usize, side: &Side) {
        const FEW_RULES: usize = 16;
        if self.queues.by_rule.len() > FEW_RULES {
            self.queues.by_rule.retain(|_, queue| !queue.is_empty());
        }
        for (&rule, queue) in &mut self.queues.by_rule {
            let turns = if side.parts[rule].subgoals.is_empty() { usize::MAX } else { width };
            self.chosen.extend(std::iter::from_fn(|| queue.pop_front()).take(turns));
        }
    }

    /// What [`list`](Self::list) will ask.
    pub fn steps<'a>(&'a self, side: &'a Side) -> impl Iterator<Item = Probe> {
        self.chosen.iter().flat_map(|Listing { by: (rule, bindings), .. }| {
            let Parts { step, guards, early, .. } = &side.parts[*rule];
            side.probes(&guards[..*early], bindings).chain([side.linked.probe(step, bindings)])
        })
    }

    /// Lists up to `page` rows for each chosen head.
    pub fn list(
        &mut self,
        page: usize,
        side: &Side,
        buffer: &mut Rows,
        probes: &mut Probes,
    ) -> Result<()> {
        for mut listing in self.chosen.drain(..) {
            self.open -= 1;
            let (rule, bindings) = &listing.by;
            let parts = &side.parts[*rule];
            let early = &parts.guards[..if listing.has_started { 0 } else { parts.early }];
            self.spent += 1 + early.len() as u64;
            if self.nodes[listing.head].proof.is_some()
                || !probes.all_exist(side.probes(early, bindings))?
            {
                continue;
            }
            let (step, mut listed) = (side.linked.probe(&parts.step, bindings), 0);
            while listed < if parts.one_row_suffices { 1 } else { page }
                && let Some(place) = listing.next
            {
                listing.next = probes.list(&step, place, 1, buffer)?;
                for row in buffer.facts(step.slots.len()) {
                    let mut bindings = Bindings::from_slice(bindings);
                    listed += 1;
                    if side.linked.bind(&parts.step, row, &mut bindings) {
                        self.rows.push(Clause {
                            head: listing.head,
                            by: (*rule, bindings),
                            proven: 0,
                        });
                    }
                }
            }
            self.spent += listed.saturating_sub(1) as u64;
            // A cache may or may not know that a full page was the last, so that is found out a turn later.
            if listed == page && !parts.one_row_suffices {
                self.queues.push(Listing { has_started: true, ..listing });
                self.open += 1;
            }
        }
        Ok(())
    }

    /// What [`follow`](Self::follow) will ask.
    pub fn guards<'a>(&'a self, side: &'a Side) -> impl Iterator<Item = Probe> {
        self.rows.iter().flat_map(|Clause { by: (rule, bindings), .. }| {
            side.probes(&side.parts[*rule].guards[side.parts[*rule].early..], bindings)
        })
    }

    /// Ends a sweep: follows the rows that pass their guards.
    pub fn follow(&mut self, side: &Side, probes: &mut Probes) -> Result<()> {
        let mut rows = std::mem::take(&mut self.rows);
        for row in rows.drain(..) {
            let Parts { guards, early, .. } = &side.parts[row.by.0];
            self.spent += (guards.len() - early) as u64;
            if self.nodes[0].proof.is_none()
                && probes.all_exist(side.probes(&guards[*early..], &row.by.1))?
            {
                self.pursue(row, side);
            }
        }
        self.rows = rows;
        Ok(())
    }

    /// Asks for a clause's next subgoal, or proves its head and goes on with those that waited for it.
    fn pursue(&mut self, first: Clause, side: &Side) {
        let mut work: SmallVec<[Clause; 1]> = SmallVec::from_buf([first]);
        let advanced = |clause: Clause| Clause { proven: clause.proven + 1, ..clause };
        while let Some(clause) = work.pop() {
            if self.nodes[clause.head].proof.is_some() {
                continue;
            }
            let Some(subgoal) = side.parts[clause.by.0].subgoals.get(clause.proven) else {
                let node = &mut self.nodes[clause.head];
                node.proof = Some(clause.by);
                work.extend(node.waiting.drain(..).map(advanced));
                continue;
            };
            let subgoal = side.linked.ground(subgoal, &clause.by.1);
            match side.holds(&subgoal) {
                Some(true) => work.push(advanced(clause)),
                Some(false) => {}
                None => {
                    let at = self.node(subgoal, side);
                    match self.nodes[at].proof {
                        Some(_) => work.push(advanced(clause)),
                        None => self.nodes[at].waiting.push(clause),
                    }
                }
            }
        }
    }
}
