//! Works out a `#min` or a `#max` that is recursive, such as the length of a shortest path.
//!
//! Each group has one value, the best so far, and waits in a queue whenever that has improved. The queue gives the
//! best first, so where a rule never makes a value better than the one it takes, each group is taken once. That is
//! Dijkstra's algorithm (1959) as Knuth (1977) extended it to rules. Once a group that was taken improves again,
//! the queue keeps the order of arrival, as Bellman (1958) and Ford (1956) do.

mod groups;
mod steps;

use std::rc::Rc;

use rustc_hash::FxHashSet;

use self::groups::{Candidate, Groups, Score};
use self::steps::{Action, Order, Orders};
use super::lookups::Lookups;
use crate::condition::{Formula, Members, Mismatch, Operand};
use crate::diagnostic::Result;
use crate::eval::plan::linked::{Bindings, Linked, unbound};
use crate::eval::progress::PAGE;
use crate::eval::relation::{Relation, Scalars, Table};
use crate::program::{Best, Literal, RelationId, Rules, Term};
use crate::store::{Copies, Cursor, Oracle, Place, Probes, Rows, Slots, Tuple, Use, Value};

pub struct BestOracle {
    best: Best,
    /// As [`Best::passed_on`].
    apart: Vec<usize>,
    /// The values in those columns whose groups are known.
    done: FxHashSet<Slots>,
    /// After an error all is begun again.
    solver: Option<Box<Solver>>,
    rows: Relation,
    /// The last listing that took several pages.
    long: Option<(Slots, Table)>,
}

struct Solver {
    best: Best,
    linked: Linked,
    orders: Rc<Orders>,
    lookups: Vec<Lookups>,
    groups: Groups,
    scalars: Scalars,
    /// Room for the rows of each step.
    pages: Vec<Rows>,
}

/// A rule that is matched up to some step.
struct Partial<'a> {
    order: &'a Order,
    bindings: Bindings,
    /// For the variables that follow a best value. Those are no constants of the run until the end.
    scores: Vec<Option<Score>>,
    /// How many groups led to it, one after another.
    round: u32,
}

impl BestOracle {
    pub fn new(best: Best) -> Self {
        let (apart, arity) = (best.passed_on(), best.rules[best.members[0].0].arity);
        Self {
            best,
            apart,
            done: FxHashSet::default(),
            solver: None,
            rows: Relation::new(arity),
            long: None,
        }
    }

    /// The rows that fit a probe.
    fn fitting(&mut self, slots: &[Option<Value>], probes: &mut Probes) -> Result<Table> {
        let is_apart =
            |(at, slot): (usize, &Option<Value>)| slot.filter(|_| self.apart.contains(&at));
        let call: Slots = slots.iter().enumerate().map(is_apart).collect();
        if !self.done.contains(&call) && !self.done.contains(&vec![None; call.len()][..]) {
            let mut solver = match self.solver.take() {
                Some(solver) => solver,
                None => {
                    (self.done, self.rows) = (FxHashSet::default(), Relation::new(slots.len()));
                    Box::new(Solver::new(self.best.clone(), probes)?)
                }
            };
            let known = solver.groups.len(0);
            solver.solve(&call, probes)?;
            let rows =
                (known..solver.groups.len(0)).map(|group| solver.groups.row(0, group, probes));
            let mut new = Table::new(slots.len());
            rows.into_iter().try_for_each(|row| row.map(|it| new.push(it)))?;
            self.rows.append_last(new);
            self.done.insert(call);
            self.solver = Some(solver);
        }
        let mut fitting = Table::new(slots.len());
        self.rows.visit(slots, &mut |row| fitting.push(row.iter().copied()));
        Ok(fitting)
    }
}

impl Oracle for BestOracle {
    fn holds(&mut self, slots: &[Option<Value>], probes: &mut Probes) -> Result<bool> {
        Ok(self.fitting(slots, probes)?.len() > 0)
    }

    fn list(
        &mut self,
        slots: &[Option<Value>],
        from: Cursor,
        limit: usize,
        out: &mut Rows,
        probes: &mut Probes,
    ) -> Result<Option<Cursor>> {
        if let Some((_, rows)) = self.long.as_ref().filter(|(known, _)| known[..] == *slots) {
            return Ok(rows.page(from, limit, out));
        }
        let rows = self.fitting(slots, probes)?;
        let more = rows.page(from, limit, out);
        if more.is_some() {
            self.long = Some((slots.into(), rows));
        }
        Ok(more)
    }

    fn origin(
        &mut self,
        relation: RelationId,
        row: &[Value],
        probes: &mut Probes,
    ) -> Result<Option<Use>> {
        let (Some(solver), Some(member)) = (&mut self.solver, self.best.member(relation)) else {
            return Ok(None);
        };
        let key = |member: usize, row: &[Value]| {
            let own = self.best.members[member].1;
            row.iter()
                .enumerate()
                .filter(|(at, _)| *at != own)
                .map(|(_, &it)| it)
                .collect::<Tuple>()
        };
        let Some((position, mut bindings)) = solver.groups.origin(member, &key(member, row)) else {
            return Ok(None);
        };
        let rule = solver.linked.rule(position);
        bindings.truncate(rule.names.len());
        for atom in &rule.body {
            if let Some(member) = self.best.member(atom.relation)
                && let Some(group) =
                    solver.groups.find(member, &solver.linked.ground(atom, &bindings).key)
            {
                let row = solver.groups.row(member, group, probes)?;
                solver.linked.bind(atom, &row, &mut bindings);
            }
        }
        solver.linked.bind(&rule.head, row, &mut bindings);
        Ok(Some(Use { rule: position, values: bindings.to_vec() }))
    }
}

impl Solver {
    fn new(best: Best, probes: &mut Probes) -> Result<Self> {
        let linked = Linked::new(Rules::clone(&best.rules), probes)?;
        let orders = Rc::new(Orders::new(&best));
        let lookups = orders.queries.iter().cloned().map(Lookups::new).collect();
        let (scalars, pages) = Default::default();
        Ok(Self { groups: Groups::new(&best), best, linked, orders, lookups, scalars, pages })
    }

    /// Finds the groups of the first member that fit a call, and all that they need.
    fn solve(&mut self, call: &[Option<Value>], probes: &mut Probes) -> Result<()> {
        let orders = Rc::clone(&self.orders);
        for order in &orders.starts {
            let mut partial = self.begin(order);
            let mut given = self.linked.rule(order.position).head.terms.iter().zip(call);
            if given.all(|(&term, slot)| {
                slot.is_none_or(|it| self.linked.bind_term(term, it, &mut partial.bindings))
            }) {
                self.go(&mut partial, 0, probes)?;
            }
        }
        let mut partials = Vec::from_iter(orders.extensions.iter().map(|order| self.begin(order)));
        while let Some((member, group)) = self.groups.next() {
            probes.context.work(16)?;
            for partial in &mut partials {
                if let Some((Action::Recur(first), atom)) = partial.order.steps.first()
                    && *first == member
                {
                    partial.bindings.fill(None);
                    partial.round = 0;
                    self.take(partial, 0, (atom, member, group), probes)?;
                }
            }
        }
        Ok(())
    }

    fn begin<'a>(&self, order: &'a Order) -> Partial<'a> {
        let bindings = unbound(self.linked.rule(order.position));
        Partial { order, scores: vec![None; bindings.len()], bindings, round: 0 }
    }

    /// Matches the rest of a rule, from a step on.
    fn go(&mut self, partial: &mut Partial, step: usize, probes: &mut Probes) -> Result<()> {
        let Some((action, literal)) = partial.order.steps.get(step) else {
            return self.offer(partial, probes);
        };
        let mut page = match action {
            Action::Compute(formula, span) => {
                let holds = self.compute(formula, literal, partial, probes)?;
                return match holds
                    .or_else(|why| probes.context.note(why.at(*span)).map(|()| false))?
                {
                    true => self.go(partial, step + 1, probes),
                    false => Ok(()),
                };
            }
            Action::Recur(member) => {
                let groups =
                    self.groups.fitting(*member, &self.linked.slots(literal, &partial.bindings));
                let (before, round) = (partial.bindings.clone(), partial.round);
                return groups.into_iter().try_for_each(|group| {
                    partial.bindings.copy_from_slice(&before);
                    partial.round = round;
                    self.take(partial, step, (literal, *member, group), probes)
                });
            }
            Action::Probe | Action::Look(_) => self.pages.pop().unwrap_or_default(),
        };
        let (probe, before) =
            (self.linked.probe(literal, &partial.bindings), partial.bindings.clone());
        let mut next = Some(Place::default());
        while let Some(place) = next.take() {
            if let Action::Look(query) = action {
                page.clear();
                let visit = |_, row: &[Value]| page.push(row, Copies::ONE);
                self.lookups[*query].visit(std::slice::from_ref(&probe.slots), probes, visit)?;
            } else {
                next = probes.list(&probe, place, PAGE, &mut page)?;
            }
            for (row, _) in page.iter() {
                partial.bindings.copy_from_slice(&before);
                if self.linked.bind(literal, row, &mut partial.bindings) {
                    self.go(partial, step + 1, probes)?;
                }
            }
        }
        self.pages.push(page);
        Ok(())
    }

    /// Goes on from a group that matches the atom of a step.
    fn take(
        &mut self,
        partial: &mut Partial,
        step: usize,
        (atom, member, group): (&Literal, usize, usize),
        probes: &mut Probes,
    ) -> Result<()> {
        let (own, (key, score, round)) =
            (self.best.members[member].1, self.groups.get(member, group));
        let mut keys = atom.terms.iter().enumerate().filter(|(at, _)| *at != own).zip(key);
        if !keys
            .all(|((_, &term), &value)| self.linked.bind_term(term, value, &mut partial.bindings))
        {
            return Ok(());
        }
        atom.terms[own]
            .variable()
            .into_iter()
            .for_each(|it| partial.scores[it.index()] = Some(score.clone()));
        partial.round = partial.round.max(round);
        self.go(partial, step + 1, probes)
    }

    fn learn(&mut self, terms: &[Term], partial: &Partial, probes: &mut Probes) -> Result<()> {
        let values = terms.iter().filter_map(|&term| self.linked.value(term, &partial.bindings));
        values.into_iter().try_for_each(|value| self.scalars.learn(value, probes))
    }

    /// For a term that has been learnt.
    fn operand<'a>(&'a self, term: Term, partial: &'a Partial) -> Operand<'a> {
        match (self.linked.value(term, &partial.bindings), term.variable()) {
            (Some(value), _) => self.scalars.get(value),
            (None, variable) => variable
                .and_then(|it| partial.scores[it.index()].as_ref())
                .map_or(Operand::Whole(0), Score::operand),
        }
    }

    /// Decides a condition on a best value, or binds what is computed from one.
    fn compute(
        &mut self,
        formula: &Formula,
        literal: &Literal,
        partial: &mut Partial,
        probes: &mut Probes,
    ) -> Result<Result<bool, Mismatch>> {
        self.learn(&literal.terms, partial, probes)?;
        let operand = |at: usize| self.operand(literal.terms[at], partial);
        let (Some(among), Some(output)) = (formula.source(), literal.terms[0].variable()) else {
            return Ok(formula.holds(operand));
        };
        let score = among.members(&mut (1..).map(operand)).and_then(|members| match members {
            Members::Wholes(only) if self.best.scheme.is_none() => Ok(Score::Whole(*only.start())),
            other => Score::new(&other.get(0), self.best.scheme),
        });
        Ok(score.map(|score| partial.scores[output.index()] = Some(score)).map(|()| true))
    }

    /// Gives a rule's head to its group.
    fn offer(&mut self, partial: &Partial, probes: &mut Probes) -> Result<()> {
        let Order { position, member, .. } = *partial.order;
        let own = self.linked.rule(position).head.terms[self.best.members[member].1];
        self.learn(&[own], partial, probes)?;
        let score = match own.variable().and_then(|it| partial.scores[it.index()].clone()) {
            Some(score) => score,
            None => match Score::new(&self.operand(own, partial).text(), self.best.scheme) {
                Ok(score) => score,
                Err(why) => return probes.context.note(why.at(self.best.span)),
            },
        };
        let keys = self.linked.rule(position).head.terms.iter().enumerate();
        let keys = keys.filter(|(at, _)| *at != self.best.members[member].1);
        let key: Tuple =
            keys.filter_map(|(_, &term)| self.linked.value(term, &partial.bindings)).collect();
        let candidate = Candidate {
            score,
            round: partial.round + 1,
            rule: position,
            bindings: &partial.bindings,
        };
        self.groups.offer(member, &key, candidate)
    }
}
