//! Translates monadic rules into operators on sets of values.
//!
//! Each derived relation is a set, and so is each variable of a rule: the values that its own literals
//! allow. One stored literal, the step, may join variables; it takes the set of one to that of another.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::linked::{Linked, unbound};
use super::moves::Lookup;
use crate::diagnostic::Result;
use crate::program::{Literal, RelationId, Rule, Term, Variable};
use crate::store::{Probe, Probes, Value};

/// The one member of the set of a relation without columns, if that holds.
const UNIT: Value = Value(0);

/// A literal with more than this part of all facts is asked about each value, instead of being read.
const LARGE: u64 = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SetId(pub usize);

pub struct Network {
    pub sets: usize,
    pub goal: SetId,
    pub of_relation: IndexMap<RelationId, SetId>,
    pub nodes: Vec<Node>,
}

/// Once each of its gates has a member, what an operator yields goes into a set.
pub struct Node {
    pub gates: Vec<SetId>,
    pub operator: Operator,
    pub output: SetId,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Operator {
    Constant(Value),
    /// The values that are in all the sets, and pass all the filters.
    Common(Vec<SetId>, Vec<Lookup>),
    /// All ends of a step.
    Read(Step),
    /// The ends of those rows of a step that have a member of the set in some column.
    Image(SetId, usize, Step),
}

/// The rows of a selection that pass some tests.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Step {
    pub selection: Probe,
    /// Pairs of columns that must be equal.
    pub repeats: Vec<(usize, usize)>,
    pub guards: Vec<Lookup>,
    /// The column of a row's end. Without one, all rows have the same.
    pub to: Option<usize>,
}

impl Step {
    #[inline]
    pub fn end(&self, row: &[Value]) -> Value {
        self.to.map_or(UNIT, |column| row[column])
    }
}

impl Network {
    /// `None` unless the rules are monadic, each has one step at most, and their questions only filter.
    pub fn new(linked: &Linked, probes: &mut Probes) -> Result<Option<Self>> {
        let rules = &linked.rules;
        let is_simple = |literal: &Literal| match rules.question(literal) {
            Some(question) => question.is_filter() || literal.is_ground(),
            None => rules.is_probed(literal) || literal.terms.len() <= 1,
        };
        if rules.rules.iter().any(|rule| rules.computes(rule) || !rule.literals().all(is_simple)) {
            return Ok(None);
        }
        let (nodes, of_relation, of_operator) = Default::default();
        let mut builder = Builder { linked, probes, nodes, of_relation, of_operator };
        let goal = builder.relation(rules.goal);
        for rule in &rules.rules {
            if builder.add(&Body::new(rule))?.is_none() {
                return Ok(None);
            }
        }
        builder.share_steps();
        let (sets, Builder { nodes, of_relation, .. }) = (builder.sets(), builder);
        Ok(Some(Self { sets, goal, of_relation, nodes }))
    }
}

/// A rule's literals, by the variables that they share with others.
struct Body<'a> {
    rule: &'a Rule,
    /// Those that share none.
    alone: Vec<&'a Literal>,
    /// For each variable, those that share only it.
    on: Vec<Vec<&'a Literal>>,
    /// Those that share several, or repeat one, and all those variables.
    joining: Vec<&'a Literal>,
    joined: IndexSet<Variable>,
}

impl<'a> Body<'a> {
    fn new(rule: &'a Rule) -> Self {
        let (occurrences, on) = (rule.occurrences(), vec![Vec::new(); rule.names.len()]);
        let (alone, joining, joined) = Default::default();
        let mut body = Self { rule, alone, on, joining, joined };
        for literal in &rule.body {
            let shared = literal.variables().filter(|it| occurrences[it.index()] > 1);
            match shared.collect::<Vec<_>>()[..] {
                [] => body.alone.push(literal),
                [only] => body.on[only.index()].push(literal),
                ref several => {
                    body.joining.push(literal);
                    body.joined.extend(several);
                }
            }
        }
        body
    }
}

struct Builder<'a, 'b> {
    linked: &'a Linked,
    probes: &'a mut Probes<'b>,
    nodes: Vec<Node>,
    of_relation: IndexMap<RelationId, SetId>,
    of_operator: FxHashMap<Operator, SetId>,
}

impl Builder<'_, '_> {
    fn sets(&self) -> usize {
        self.of_relation.len() + self.of_operator.len()
    }

    fn relation(&mut self, relation: RelationId) -> SetId {
        let next = SetId(self.sets());
        *self.of_relation.entry(relation).or_insert(next)
    }

    /// The set of all that an operator yields.
    fn set(&mut self, operator: Operator) -> SetId {
        if let Operator::Common(inputs, filters) = &operator
            && let (&[only], []) = (&inputs[..], &filters[..])
        {
            return only;
        }
        let output = SetId(self.sets());
        *self.of_operator.entry(operator).or_insert_with_key(|operator| {
            self.nodes.push(Node { gates: Vec::new(), operator: operator.clone(), output });
            output
        })
    }

    /// Where several nodes go through the same rows, one does, and the others copy what it finds.
    fn share_steps(&mut self) {
        let operators: Vec<Operator> =
            self.nodes.iter().map(|node| node.operator.clone()).collect();
        for (position, operator) in operators.iter().enumerate() {
            if matches!(operator, Operator::Read(_) | Operator::Image(..))
                && operators.iter().filter(|&other| other == operator).count() > 1
                && let shared = self.set(operator.clone())
                && shared != self.nodes[position].output
            {
                self.nodes[position].operator = Operator::Common(vec![shared], Vec::new());
            }
        }
    }

    fn add(&mut self, body: &Body) -> Result<Option<()>> {
        let head = &body.rule.head;
        let own = head.variables().next();
        let mut gates: Vec<SetId> = body.alone.iter().map(|it| self.gate(body.rule, it)).collect();
        let mut parts = Vec::new();
        if !body.joining.is_empty() {
            parts.push((own.is_some_and(|it| body.joined.contains(&it)), self.across_step(body)?));
        }
        for variable in (0..).map(Variable).take(body.on.len()) {
            if !body.joined.contains(&variable) && !body.on[variable.index()].is_empty() {
                parts.push((own == Some(variable), self.values(body, variable, None)?));
            }
        }
        let ground = head
            .terms
            .first()
            .map_or(Some(UNIT), |&term| self.linked.value(term, &unbound(body.rule)));
        let mut operator = ground.map(Operator::Constant);
        for (is_own, part) in parts {
            let Some(part) = part else { return Ok(None) };
            if is_own { operator = Some(part) } else { gates.push(self.set(part)) }
        }
        let output = self.relation(head.relation);
        Ok(operator.map(|operator| self.nodes.push(Node { gates, operator, output })))
    }

    /// A set that has a member if a literal holds.
    fn gate(&mut self, rule: &Rule, literal: &Literal) -> SetId {
        let operator = if self.linked.rules.is_probed(literal) {
            let unit = self.set(Operator::Constant(UNIT));
            Operator::Common(vec![unit], vec![Lookup::new(self.linked, rule, literal, &[])])
        } else {
            let mut sets = vec![self.relation(literal.relation)];
            if let [Term::Constant(constant)] = literal.terms[..] {
                sets.push(self.set(Operator::Constant(self.linked.constant(constant))));
            }
            Operator::Common(sets, Vec::new())
        };
        self.set(operator)
    }

    /// The values that a variable's own literals allow, among those of an operator.
    fn values(
        &mut self,
        body: &Body,
        variable: Variable,
        among: Option<Operator>,
    ) -> Result<Option<Operator>> {
        let (linked, literals) = (self.linked, &body.on[variable.index()]);
        if literals.is_empty() {
            return Ok(among);
        }
        let mut sets = Vec::from_iter(among.map(|operator| self.set(operator)));
        let (mut stored, mut asked) = (Vec::new(), Vec::new());
        for &literal in literals {
            if linked.rules.question(literal).is_some() {
                asked.push(literal);
            } else if linked.rules.is_probed(literal) {
                stored.push((self.probes.size(&linked.selection(body.rule, literal))?, literal));
            } else {
                sets.push(self.relation(literal.relation));
            }
        }
        stored.sort_by_key(|&(size, _)| size);
        let mut filters = Vec::new();
        for (size, literal) in stored {
            if sets.is_empty() || size.0 <= self.probes.catalogue.visible().0 / LARGE {
                let step = self.step(body.rule, literal, Some(variable), &[]);
                sets.push(self.set(Operator::Read(step)));
            } else {
                filters.push(literal);
            }
        }
        let lookup = |literal| Lookup::new(linked, body.rule, literal, &[Term::Variable(variable)]);
        let filters = filters.into_iter().chain(asked).map(lookup).collect();
        Ok((!sets.is_empty()).then_some(Operator::Common(sets, filters)))
    }

    /// What the joined variables allow: the values of the head's variable, if it is among them.
    fn across_step(&mut self, body: &Body) -> Result<Option<Operator>> {
        let rules = &self.linked.rules;
        let is_step = |it: &Literal| {
            rules.question(it).is_none() && body.joined.iter().all(|&variable| it.has(variable))
        };
        let Some(&step) = body.joining.iter().find(|it| is_step(it)) else { return Ok(None) };
        // A variable needs a set if a derived literal has it, and gains by one if a stored literal does.
        let has = |variable: Variable, wanted: &dyn Fn(&Literal) -> bool| {
            body.on[variable.index()].iter().any(|literal| wanted(literal))
        };
        let needs_set = |variable| has(variable, &|it| !rules.is_probed(it));
        let (own, mut others): (Vec<Variable>, Vec<Variable>) =
            body.joined.iter().partition(|&&variable| body.rule.head.has(variable));
        others.retain(|&variable| has(variable, &|it| rules.question(it).is_none()));
        others.sort_by_key(|&variable| !needs_set(variable));
        let mut others = others.into_iter();
        let (from, to) = (others.next(), own.first().copied().or_else(|| others.next()));
        if others.any(needs_set) {
            return Ok(None);
        }

        let inner = body.joined.iter().filter(|&&it| ![from, to].contains(&Some(it)));
        let guards = body.joining.iter().chain(inner.flat_map(|it| &body.on[it.index()]));
        let guards: Vec<&Literal> = guards.copied().filter(|&it| it != step).collect();
        let rows = self.step(body.rule, step, to, &guards);
        let ends = match from.zip(from.and_then(|from| column(step, from))) {
            None => Operator::Read(rows),
            Some((from, column)) => match self.values(body, from, None)? {
                Some(starts) => Operator::Image(self.set(starts), column, rows),
                None => return Ok(None),
            },
        };
        match to {
            Some(to) => self.values(body, to, Some(ends)),
            None => Ok(Some(ends)),
        }
    }

    fn step(&self, rule: &Rule, step: &Literal, to: Option<Variable>, guards: &[&Literal]) -> Step {
        let first = |(at, term): (usize, &Term)| Some((at, column(step, term.variable()?)?));
        let repeats = step.terms.iter().enumerate().filter_map(first).filter(|(a, b)| a != b);
        Step {
            selection: self.linked.selection(rule, step),
            repeats: repeats.collect(),
            guards: guards
                .iter()
                .map(|it| Lookup::new(self.linked, rule, it, &step.terms))
                .collect(),
            to: to.and_then(|to| column(step, to)),
        }
    }
}

fn column(literal: &Literal, variable: Variable) -> Option<usize> {
    literal.terms.iter().position(|&term| term == Term::Variable(variable))
}
