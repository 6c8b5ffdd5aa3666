//! Turns a rule into a [`Body`], and reads what that needs from the stores and from the oracles.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::workspace::Workspace;
use crate::condition::Comparison;
use crate::diagnostic::Result;
use crate::eval::plan::body::{Atom, Body, Check, Tail, Test};
use crate::eval::plan::linked::Linked;
use crate::eval::plan::moves::Pick;
use crate::eval::progress::PAGE;
use crate::eval::relation::{AnswerSet, Relation, Slot, Table, Trie};
use crate::program::{Column, Literal, Question, RelationId, Rule, Rules, Term};
use crate::store::{Copies, Keyed, Probe, Probes, Value};

/// A negation or an aggregate is asked key by key if there are this many facts for each key.
const FACTS_FOR_A_KEY: u64 = 16;

/// What a row of a stored relation counts as.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Counted {
    Not,
    Once,
    ByCopies,
}

/// The relation of each of the rules' own relations has the same number.
pub struct Loader {
    linked: Rc<Linked>,
    read: FxHashMap<(Probe, Counted), Slot>,
}

impl Loader {
    pub fn new(linked: Rc<Linked>) -> Self {
        Self { linked, read: FxHashMap::default() }
    }

    /// A rule's body, for the first `columns` of its head. If its matches are counted, `weights` has the stored atoms
    /// whose copies multiply.
    pub fn body(
        &mut self,
        (rule, columns): (&Rule, usize),
        growing: &[RelationId],
        weights: Option<&[Literal]>,
        workspace: &mut Workspace,
        probes: &mut Probes,
    ) -> Result<Body> {
        let linked = Rc::clone(&self.linked);
        let rules = &linked.rules;
        let tail = tail(rules, rule, columns);
        let head = match &tail {
            Some(tail) => tail.given.iter().map(|it| Pick::At(it.index())).collect(),
            None => rule.head.terms.iter().take(columns).map(|&term| self.pick(term)).collect(),
        };
        let mut body = Body {
            head,
            tail: tail.map(Arc::new),
            names: rule.distinct_names(),
            text: rules.show(rule),
            is_weighted: weights.is_some(),
            ..Body::default()
        };
        let counted = if weights.is_some() { Counted::Once } else { Counted::Not };
        let (questions, mut atoms): (Vec<_>, Vec<_>) =
            rule.body.iter().partition(|it| rules.question(it).is_some());
        let weights = weights.unwrap_or_default();
        atoms.retain(|atom| !weights.contains(atom));
        let atoms = atoms.into_iter().map(|atom| (atom, counted));
        for (literal, counted) in atoms.chain(weights.iter().map(|atom| (atom, Counted::ByCopies)))
        {
            let relation = match rules.is_probed(literal) {
                true => {
                    self.read(self.linked.selection(rule, literal), counted, workspace, probes)?
                }
                false => Slot(literal.relation.index()),
            };
            self.add_atom(
                &mut body,
                literal,
                relation,
                growing.contains(&literal.relation),
                workspace,
            );
        }
        // Aggregates go first, since their values may be all that binds a filter's variable.
        let (filters, asked): (Vec<_>, Vec<_>) =
            questions.into_iter().partition(|it| rules.is_filter(it));
        for literal in asked {
            let relation = self.ask(rule, literal, &body, workspace, probes)?;
            self.add_atom(&mut body, literal, relation, false, workspace);
        }
        let tail = body.tail.clone();
        for literal in
            filters.into_iter().filter(|it| tail.iter().all(|tail| !tail.literals.contains(it)))
        {
            let check = self.check(rule, literal, &body, workspace, probes)?;
            body.checks.extend(check);
        }
        Ok(body)
    }

    fn pick(&self, term: Term) -> Pick {
        match term {
            Term::Constant(constant) => Pick::Constant(self.linked.constant(constant)),
            Term::Variable(variable) => Pick::At(variable.index()),
        }
    }

    /// A repeated variable becomes a new one that must be the same. So does a constant that no probe has
    /// selected by, which is given a relation of its own so that the join can start from it.
    fn add_atom(
        &self,
        body: &mut Body,
        literal: &Literal,
        relation: Slot,
        is_growing: bool,
        workspace: &mut Workspace,
    ) {
        let text = self.linked.rules.show_literal(literal, &body.names);
        let mut atom = Atom { relation, columns: Vec::new(), is_growing, text };
        for (column, &term) in literal.terms.iter().enumerate() {
            let (fresh, name) =
                (body.names.len(), format!("column {} of {}", column + 1, atom.text));
            match self.pick(term) {
                Pick::Constant(_) if self.linked.rules.is_probed(literal) => continue,
                Pick::At(variable) if atom.column_of(variable).is_none() => {
                    atom.columns.push((variable, column));
                    continue;
                }
                Pick::Constant(value) => {
                    let relation = workspace
                        .add(Relation::finished(Table::of_values(vec![value]), Vec::new()));
                    body.atoms.push(Atom {
                        relation,
                        columns: vec![(fresh, 0)],
                        is_growing: false,
                        text: "its constant".to_owned(),
                    });
                }
                same => body.checks.push(Check {
                    test: Test::Same(true),
                    operands: vec![same, Pick::At(fresh)],
                    text: "the repeat agrees".to_owned(),
                }),
            }
            atom.columns.push((fresh, column));
            body.names.push(name);
        }
        body.atoms.push(atom);
    }

    /// All that matches a probe.
    fn read(
        &mut self,
        probe: Probe,
        counted: Counted,
        workspace: &mut Workspace,
        probes: &mut Probes,
    ) -> Result<Slot> {
        let key = (probe, counted);
        if let Some(&known) = self.read.get(&key) {
            return Ok(known);
        }
        let arity = key.0.slots.len();
        let (mut rows, mut once, mut weights) =
            (Table::new(arity), AnswerSet::new(arity), Vec::new());
        probes.each_page(&key.0, |values, copies| {
            if counted == Counted::Once {
                return (0..copies.len())
                    .for_each(|at| _ = once.insert(&values[at * arity..][..arity]));
            }
            let is_single = || weights.is_empty() && copies.iter().all(|&it| it == Copies::ONE);
            if counted == Counted::ByCopies && !is_single() {
                weights.resize(rows.len(), 1);
                weights.extend(copies.iter().map(|it| it.0));
            }
            rows.extend(values, copies.len());
        })?;
        let rows = if counted == Counted::Once { once.into_table() } else { rows };
        let slot = workspace.add(Relation::finished(rows, weights));
        self.read.insert(key, slot);
        Ok(slot)
    }

    /// The rows of a question that has rows of its own, such as an aggregate.
    fn ask(
        &mut self,
        rule: &Rule,
        literal: &Literal,
        body: &Body,
        workspace: &mut Workspace,
        probes: &mut Probes,
    ) -> Result<Slot> {
        let probe = self.linked.selection(rule, literal);
        let is_key = |column: usize| match self.linked.rules.question(literal) {
            // Its groups are found together, so that one probe is cheaper than many.
            Some(Question::Best(best)) => best.passed_on().contains(&column),
            Some(Question::Aggregate(aggregate)) => {
                matches!(aggregate.columns[column], Column::Group)
            }
            _ => true,
        };
        let Some((column, keys)) = few_keys(literal, is_key, body, workspace, probes) else {
            return self.read(probe, Counted::Not, workspace, probes);
        };
        let mut rows = Table::new(literal.terms.len());
        let keyed = Keyed { probe: &probe, columns: &[column], keys: &keys, count: keys.len() };
        probes.visit_each(keyed, PAGE, |_, row, _| rows.push(row.iter().copied()))?;
        Ok(workspace.add(Relation::finished(rows, Vec::new())))
    }

    /// `None` for a filter that only steers a search.
    fn check(
        &mut self,
        rule: &Rule,
        literal: &Literal,
        body: &Body,
        workspace: &mut Workspace,
        probes: &mut Probes,
    ) -> Result<Option<Check>> {
        let operands: Vec<Pick> = literal.terms.iter().map(|&term| self.pick(term)).collect();
        let selection = self.linked.selection(rule, literal);
        let test = match self.linked.rules.question(literal) {
            Some(Question::Condition(formula, span) | Question::Growth(formula, span)) => {
                match formula.identity() {
                    Some(comparison) => Test::Same(comparison == Comparison::Equal),
                    None => {
                        let mut constants = selection.slots.iter().flatten();
                        constants.try_for_each(|&value| workspace.scalars.learn(value, probes))?;
                        Test::Condition(formula.clone(), *span)
                    }
                }
            }
            Some(Question::Absence(_)) => {
                let keys = few_keys(literal, |_| true, body, workspace, probes);
                Test::Absent(Arc::new(denied(selection, keys, probes)?))
            }
            _ => return Ok(None),
        };
        Ok(Some(Check {
            test,
            operands,
            text: self.linked.rules.show_literal(literal, &body.names),
        }))
    }
}

/// The filters of a rule that a join cannot check, if it has any.
fn tail(rules: &Rules, rule: &Rule, columns: usize) -> Option<Tail> {
    let made = rules.made(rule);
    let is_late = |it: &&Literal| {
        it.variables().any(|variable| made.contains(&variable))
            || rules.is_filter(it) && matches!(rules.question(it), Some(Question::Aggregate(_)))
    };
    let literals =
        rules.in_order(rule.body.iter().filter(is_late).collect(), |it| !made.contains(&it));
    let head = Vec::from_iter(rule.head.terms.iter().copied().take(columns));
    let read = head
        .iter()
        .filter_map(|it| it.variable())
        .chain(literals.iter().flat_map(|it| it.variables()));
    let given = BTreeSet::from_iter(read.filter(|it| !made.contains(it)));
    (!literals.is_empty()).then(|| Tail {
        given: given.into_iter().collect(),
        literals: literals.into_iter().cloned().collect(),
        head,
        variables: rule.names.len(),
    })
}

/// The rows of which a negation does not hold: all, or those with some keys in a column.
fn denied(negation: Probe, keys: Option<(usize, Vec<Value>)>, probes: &mut Probes) -> Result<Trie> {
    let (mut columns, mut len) = (vec![Vec::new(); negation.slots.len()], 0);
    let call = |column: usize, key| {
        let mut call = negation.slots.clone();
        call[column] = Some(key);
        call
    };
    let calls = match keys {
        Some((column, keys)) => keys.into_iter().map(|key| call(column, key)).collect(),
        None => vec![negation.slots.clone()],
    };
    probes.visit_denied(negation.source, &calls, &mut |row| {
        columns.iter_mut().zip(row).for_each(|(column, &value)| column.push(value));
        len += 1;
    })?;
    Ok(Trie::new(columns, len, None))
}

/// A column of a literal, and all the values that the body's atoms allow there, if those are few.
fn few_keys(
    literal: &Literal,
    is_key: impl Fn(usize) -> bool,
    body: &Body,
    workspace: &Workspace,
    probes: &Probes,
) -> Option<(usize, Vec<Value>)> {
    let variables = literal.terms.iter().enumerate().filter(|&(column, _)| is_key(column));
    let variables = variables.filter_map(|(column, term)| Some((column, term.variable()?.index())));
    let candidates = variables.flat_map(|(column, variable)| {
        let atoms = body.atoms.iter().filter(|atom| !atom.is_growing);
        atoms.filter_map(move |atom| Some((column, atom, atom.column_of(variable)?)))
    });
    let (column, atom, own) = candidates.min_by_key(|(_, atom, _)| workspace.len(atom))?;
    let keys = workspace.relations[atom.relation.0].values(own, 0..workspace.len(atom));
    (keys.len() as u64 <= probes.catalogue.visible().0 / FACTS_FOR_A_KEY)
        .then(|| (column, keys.iter().map(|key| key[0]).collect()))
}
