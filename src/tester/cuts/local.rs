//! A search for a derivation of one head, which is meant to be given up early.
//!
//! It reads what earlier searches have settled, and writes nothing there until [`Side::learn`]. Its
//! course and its cost depend only on its head, on that knowledge and on the order of the store's rows.
//! They never depend on a cache, or on what other searches are doing.

use std::collections::VecDeque;

use indexmap::IndexMap;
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
        let parts = |StepRule { head, step, guards, subgoals, rule }| {
            let is_open = |variable| step.has(variable) && !head.has(variable);
            let (late, early): (Vec<Literal>, Vec<Literal>) =
                guards.iter().cloned().partition(|guard| guard.variables().any(is_open));
            let occurrences = rule.occurrences();
            let one_row_suffices =
                step.variables().all(|v| !is_open(v) || occurrences[v.index()] == 1);
            let (step, subgoals) = (step.clone(), subgoals.to_vec());
            Parts {
                step,
                early: early.len(),
                guards: [early, late].concat(),
                subgoals,
                one_row_suffices,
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
    pub fn learn(&mut self, search: Local, mut visit: impl FnMut(&Goal)) {
        let has_run_dry = search.holds() == Some(false);
        for (head, Node { proof, .. }) in search.nodes {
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

pub struct Local {
    /// The first is the head that it was asked about.
    nodes: IndexMap<Goal, Node, FxBuildHasher>,
    /// One queue for each rule. They take turns, so that no relation's search starves another's.
    queues: IndexMap<usize, VecDeque<Listing>, FxBuildHasher>,
    open: usize,
    /// The listings of this sweep, and then the rows that they gave.
    chosen: Vec<Listing>,
    rows: Vec<Clause>,
    /// The probes that it would have sent to a plain store.
    pub spent: u64,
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
    /// `head` is not settled yet.
    pub fn new(head: Goal, side: &Side) -> Self {
        let (nodes, queues, chosen, rows) = Default::default();
        let mut search = Self { nodes, queues, open: 0, chosen, rows, spent: 0 };
        search.node(head, side);
        search
    }

    /// `None` while it goes on.
    pub fn holds(&self) -> Option<bool> {
        let is_proven = self.nodes[0].proof.is_some();
        (is_proven || self.open == 0).then_some(is_proven)
    }

    fn node(&mut self, head: Goal, side: &Side) -> usize {
        if let Some(known) = self.nodes.get_index_of(&head) {
            return known;
        }
        for by in side.linked.rules_for(&head) {
            let (head, next) = (self.nodes.len(), Some(Place::default()));
            self.queues.entry(by.0).or_default().push_back(Listing {
                head,
                by,
                has_started: false,
                next,
            });
            self.open += 1;
        }
        self.nodes.insert_full(head, Node::default()).0
    }

    /// Starts a sweep, in which up to `width` heads of each rule have a turn. Rules without subgoals end a
    /// derivation, so all their heads have one.
    pub fn choose(&mut self, width: usize, side: &Side) {
        const FEW_RULES: usize = 16;
        if self.queues.len() > FEW_RULES {
            self.queues.retain(|_, queue| !queue.is_empty());
        }
        for (&rule, queue) in &mut self.queues {
            let turns = if side.parts[rule].subgoals.is_empty() { usize::MAX } else { width };
            self.chosen.extend(queue.drain(..turns.min(queue.len())));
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
                    let mut bindings = bindings.clone();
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
                self.queues
                    .entry(*rule)
                    .or_default()
                    .push_back(Listing { has_started: true, ..listing });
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
        let mut work: SmallVec<[Clause; 2]> = SmallVec::from_iter([first]);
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
