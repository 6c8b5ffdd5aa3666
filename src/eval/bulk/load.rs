//! Turns a rule into a [`Body`], and reads what that needs from the stores and from the oracles.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::body::{Atom, Body, Check, Test};
use super::relation::{Relation, Slot};
use super::trie::Trie;
use super::workspace::Workspace;
use crate::condition::Comparison;
use crate::diagnostic::Result;
use crate::eval::PAGE;
use crate::eval::answers::{AnswerSet, Table};
use crate::eval::linked::Linked;
use crate::eval::moves::Pick;
use crate::eval::subquery::Subquery;
use crate::program::{Absence, Absent, Column, Literal, Question, RelationId, Rule, Rules, Term};
use crate::store::{Keyed, Probe, Probes, Slots, Value};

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
pub struct Loader<'a> {
    linked: &'a Linked,
    read: FxHashMap<(Probe, Counted), Slot>,
    /// By the address of their rules.
    negated: FxHashMap<usize, Subquery>,
}

impl<'a> Loader<'a> {
    pub fn new(linked: &'a Linked) -> Self {
        Self { linked, read: FxHashMap::default(), negated: FxHashMap::default() }
    }

    /// A rule's body. If its matches are counted, `weights` has the stored atoms whose copies multiply.
    pub fn body(
        &mut self,
        rule: &Rule,
        growing: &[RelationId],
        weights: Option<&[Literal]>,
        workspace: &mut Workspace,
        probes: &mut Probes,
    ) -> Result<Body> {
        let rules = &self.linked.rules;
        let head = rule.head.terms.iter().map(|&term| self.pick(term)).collect();
        let mut body = Body {
            head,
            width: rule.names.len(),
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
        for literal in filters {
            let check = self.check(literal, &body, workspace, probes)?;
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
        let mut atom = Atom { relation, columns: Vec::new(), is_growing };
        for (column, &term) in literal.terms.iter().enumerate() {
            let fresh = body.width;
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
                    });
                }
                same => body
                    .checks
                    .push(Check { test: Test::Same(true), operands: vec![same, Pick::At(fresh)] }),
            }
            atom.columns.push((fresh, column));
            body.width += 1;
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
        probes.each_page(&key.0, |page| match counted {
            Counted::Once => page.facts(arity).for_each(|row| _ = once.insert(row)),
            Counted::Not | Counted::ByCopies => {
                rows.extend(&page.values, page.len());
                weights.extend(
                    page.copies.iter().filter(|_| counted == Counted::ByCopies).map(|it| it.0),
                );
            }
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
        literal: &Literal,
        body: &Body,
        workspace: &mut Workspace,
        probes: &mut Probes,
    ) -> Result<Option<Check>> {
        let mut operands: Vec<Pick> = literal.terms.iter().map(|&term| self.pick(term)).collect();
        let test = match self.linked.rules.question(literal) {
            Some(Question::Condition(formula, span)) => match formula.identity() {
                Some(comparison) => Test::Same(comparison == Comparison::Equal),
                None => {
                    operands.iter().try_for_each(|&pick| workspace.learn_constant(pick, probes))?;
                    Test::Condition(formula.clone(), *span)
                }
            },
            Some(Question::Absence(Absence { of: Absent::Fact(name), columns, .. })) => {
                let whole = Probe {
                    source: probes.source(name),
                    slots: columns.iter().map(|_| None).collect(),
                };
                let slot = self.read(whole, Counted::Not, workspace, probes)?;
                let given = columns
                    .iter()
                    .enumerate()
                    .filter_map(|(at, from)| Some((at, operands[(*from)?])));
                let (columns, picks): (Vec<usize>, _) = given.unzip();
                operands = picks;
                let relation = &mut workspace.relations[slot.0];
                let known = relation.tries(&columns, relation.rows().len(), false).pop();
                Test::Absent(
                    known.unwrap_or_else(|| Arc::new(relation.trie(&columns, 0..0, false))),
                )
            }
            Some(Question::Absence(Absence { of: Absent::Derived(inner), .. })) => {
                Test::Absent(Arc::new(self.answers(inner, literal, body, workspace, probes)?))
            }
            _ => return Ok(None),
        };
        Ok(Some(Check { test, operands }))
    }

    /// The answers of a negated query, or at least those that the body can ask about.
    fn answers(
        &mut self,
        inner: &Arc<Rules>,
        literal: &Literal,
        body: &Body,
        workspace: &Workspace,
        probes: &mut Probes,
    ) -> Result<Trie> {
        let constant = |term: &Term| term.constant().map(|it| self.linked.constant(it));
        let selection: Slots = literal.terms.iter().map(constant).collect();
        let calls = match few_keys(literal, |_| true, body, workspace, probes) {
            Some((column, keys)) => {
                let call = |key| {
                    let mut call = selection.clone();
                    call[column] = Some(key);
                    call
                };
                keys.into_iter().map(call).collect()
            }
            None => vec![selection],
        };
        let query = self
            .negated
            .entry(Arc::as_ptr(inner).addr())
            .or_insert_with(|| Subquery::new(inner.clone()));
        query.solve(&calls, probes)?;
        let (mut columns, mut len) = (vec![Vec::new(); literal.terms.len()], 0);
        for call in &calls {
            query.visit(call, probes, |row| {
                columns.iter_mut().zip(row).for_each(|(column, &value)| column.push(value));
                len += 1;
            })?;
        }
        Ok(Trie::new(columns, len, None))
    }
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
    (keys.len() as u64 <= probes.visible().0 / FACTS_FOR_A_KEY)
        .then(|| (column, keys.iter().map(|key| key[0]).collect()))
}
