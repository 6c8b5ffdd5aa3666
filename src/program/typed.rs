//! Carries the types of columns through rules, and writes a rule's constants as its columns would.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::definitions::Program;
use super::flow::{Source, sources};
use super::query::Query;
use crate::condition::{Among, Comparison, Formula, Piece, Sort};
use crate::diagnostic::{Code, Diagnostic, Result, Span};
use crate::syntax::{Atom, Clause, Condition, Function, Literal, Name, Term, Text};
use crate::types::{ColumnType, MISSING, Speller, Type};

/// The type of each column of a program, whether it is declared or follows from rules.
pub struct Typed<'a> {
    program: &'a Program,
    /// `None` while no rule is known to give the column a value.
    derived: FxHashMap<&'a Text, Vec<Option<ColumnType>>>,
}

impl<'a> Typed<'a> {
    /// A derived column has a type if all that its rules put there has that type.
    pub fn new(program: &'a Program) -> Self {
        let mut typed = Self { program, derived: FxHashMap::default() };
        let entries = program.defined().filter(|_| !program.types().is_empty());
        let entries: Vec<_> = entries.filter(|(_, entry)| !entry.rules.is_empty()).collect();
        for (name, entry) in &entries {
            let start = |column: usize| {
                let is_written =
                    |rule: &Clause| matches!(rule.head.terms[column], Term::Constant(_));
                (entry.stored || entry.rules.iter().all(|it| is_written(it)))
                    .then(|| typed.declared(name, column))
            };
            let columns = (0..entry.rules[0].head.terms.len()).map(start).collect();
            typed.derived.insert(name, columns);
        }
        // A column only ever loses its type or becomes optional, so this ends.
        while entries
            .iter()
            .flat_map(|(_, it)| &it.rules)
            .fold(false, |changed, it| typed.learn(it) | changed)
        {}
        typed
    }

    fn learn(&mut self, clause: &Clause) -> bool {
        let given =
            Vec::from_iter((0..clause.head.terms.len()).map(|column| self.of_head(clause, column)));
        let known = self.derived.get_mut(&clause.head.relation.text).into_iter().flatten();
        known.zip(given).fold(false, |changed, (known, given)| {
            let merged = [*known, given].into_iter().flatten().reduce(either);
            (std::mem::replace(known, merged) != merged) | changed
        })
    }

    fn of_head(&self, clause: &Clause, column: usize) -> Option<ColumnType> {
        let Some(total) = clause.aggregates.iter().find(|it| it.column == column) else {
            return self.of_variable(&clause.body, clause.head.terms[column].named_variable()?);
        };
        let argument = total.arguments.first().and_then(Term::named_variable);
        let given = argument
            .map_or(Some(ColumnType::default()), |it| self.of_variable(&clause.body, it))?;
        Some(match total.function {
            Function::Min | Function::Max => given,
            Function::Count => ColumnType::default(),
            _ => {
                ColumnType { kind: given.kind.filter(|&it| it == Type::Number), is_optional: false }
            }
        })
    }

    fn declared(&self, relation: &str, column: usize) -> ColumnType {
        let field = self.program.types().get(relation).and_then(|fields| fields.get(column));
        field.map(|field| field.declared).unwrap_or_default()
    }

    fn of_column(&self, relation: &Text, column: usize) -> Option<ColumnType> {
        match self.derived.get(relation) {
            Some(columns) => *columns.get(column)?,
            None => Some(self.declared(relation, column)),
        }
    }

    fn of_source(&self, source: &Source) -> Option<ColumnType> {
        let types = source
            .columns
            .iter()
            .filter_map(|(relation, column)| self.of_column(relation, *column));
        if source.columns.is_empty() { Some(ColumnType::default()) } else { types.reduce(either) }
    }

    /// A variable's value is in all the columns that bind it, so one type among them is enough.
    fn of_variable(&self, body: &[Literal], variable: &Name) -> Option<ColumnType> {
        let types = Vec::from_iter(
            sources(self.program, body, variable).iter().map(|it| self.of_source(it)),
        );
        let kind = types.iter().flatten().find_map(|it| it.kind);
        let is_optional = types.iter().flatten().any(|it| it.is_optional);
        (kind.is_some() || !types.contains(&None)).then_some(ColumnType { kind, is_optional })
    }

    /// What is known of the values of a term in a body.
    pub fn of_term(&self, body: &[Literal], term: &Term) -> ColumnType {
        term.named_variable().and_then(|it| self.of_variable(body, it)).unwrap_or_default()
    }

    /// A program that means what the types say, though it is evaluated on mere texts.
    pub fn program(&self) -> Result<Cow<'a, Program>> {
        if self.program.types().is_empty() {
            return Ok(Cow::Borrowed(self.program));
        }
        self.program.with_rules(|clause| self.clause(clause)).map(Cow::Owned)
    }

    /// The same for a query.
    pub fn query(&self, query: &Query) -> Result<Query> {
        Ok(Query { body: self.body(&query.body, &[])?, ..query.clone() })
    }

    /// The same for one rule.
    pub fn clause(&self, written: &Clause) -> Result<Clause> {
        let mut clause = Clause { body: self.body(&written.body, &[])?, ..written.clone() };
        let Atom { relation, terms, .. } = &mut clause.head;
        for (column, term) in terms.iter_mut().enumerate() {
            self.respell_in(relation, column, term)?;
        }
        for total in clause.aggregates.iter_mut() {
            let is_optional = |term: &Term| self.of_term(&written.body, term).is_optional;
            total.skips_missing = total.arguments.iter().any(is_optional);
        }
        Ok(clause)
    }

    /// A body that lies inside some `outer` literals.
    fn body(&self, written: &[Literal], outer: &[Literal]) -> Result<Vec<Literal>> {
        if self.program.types().is_empty() {
            return Ok(written.to_vec());
        }
        let (mut body, mut present, around) = (Vec::new(), Vec::new(), &[outer, written].concat());
        for mut literal in written.iter().cloned() {
            self.respell(&mut literal, around)?;
            if let Literal::Condition(Condition { formula, terms, span, .. }) = &literal {
                let is_read =
                    |&(_, sort): &(_, Sort)| sort != Sort::Any || formula.favours_left().is_some();
                for (term, _) in terms.iter().zip(formula.sorts()).filter(is_read) {
                    if self.of_term(around, term).is_optional
                        && !present.contains(&term.name().text)
                    {
                        present.push(term.name().text.clone());
                        body.push(has_value(term, *span));
                    }
                }
            }
            body.push(literal);
        }
        Ok(body)
    }

    fn respell(&self, literal: &mut Literal, body: &[Literal]) -> Result<()> {
        match literal {
            Literal::Not { inner, .. } => self.respell(inner, body)?,
            Literal::Atom(Atom { relation, terms, .. })
                if self.program.types().contains_key(&relation.text) =>
            {
                for (column, term) in terms.iter_mut().enumerate() {
                    self.respell_in(relation, column, term)?;
                }
            }
            Literal::Atom(_) | Literal::Path { .. } => {
                for position in 0..literal.terms().len() {
                    let known = self.of_source(&Source::of(self.program, literal, position));
                    respell_if_fit(&mut literal.terms_mut()[position], known.unwrap_or_default());
                }
            }
            Literal::Condition(Condition { formula, terms, .. }) => {
                match (&*formula, &mut terms[..]) {
                    _ if formula.expressions().any(|it| it.len() > 1) => {}
                    (Formula::Compare { .. }, [left, right]) => {
                        respell_if_fit(left, self.of_term(body, right));
                        respell_if_fit(right, self.of_term(body, left));
                    }
                    (Formula::Member { among: Among::List(_), .. }, [element, members @ ..]) => {
                        members
                            .iter_mut()
                            .for_each(|it| respell_if_fit(it, self.of_term(body, element)));
                    }
                    _ => {}
                }
            }
            Literal::Either { parts, .. } => {
                *parts = parts.iter().map(|part| self.body(part, body)).collect::<Result<_>>()?;
            }
            Literal::Total(total) => {
                let around = [body, &total.body].concat();
                total.skips_missing =
                    total.arguments.iter().any(|it| self.of_term(&around, it).is_optional);
                total.body = self.body(&total.body, body)?;
            }
        }
        Ok(())
    }

    /// A constant must be of a type that is declared. Where a type is only inferred, rules may add others.
    fn respell_in(&self, relation: &Name, column: usize, term: &mut Term) -> Result<()> {
        let Some(field) = self
            .program
            .types()
            .get(&relation.text)
            .and_then(|it| it.get(column))
            .filter(|_| matches!(term, Term::Constant(_)))
        else {
            respell_if_fit(term, self.of_column(&relation.text, column).unwrap_or_default());
            return Ok(());
        };
        if let (Term::Constant(name), Some(kind)) = (term, field.declared.respelling())
            && !(field.declared.is_optional && *name.text == *MISSING)
        {
            let spelt = Speller::constant(kind, &name.text).map_err(|misfit| {
                Diagnostic::new(Code::RowInvalid, misfit.cause)
                    .label(name.span, format!("in {} of `{relation}`", field.shown(column)))
                    .label(field.name.span, "declared here")
                    .hint(kind.advice())
            });
            name.text = spelt?.into();
        }
        Ok(())
    }
}

/// The type of a column that has the values of two.
fn either(one: ColumnType, other: ColumnType) -> ColumnType {
    let kind = one.kind.filter(|_| one.kind == other.kind);
    ColumnType { kind, is_optional: one.is_optional || other.is_optional }
}

fn respell_if_fit(term: &mut Term, known: ColumnType) {
    match (term, known.respelling()) {
        (Term::Constant(name), Some(kind))
            if let Ok(spelt) = Speller::constant(kind, &name.text) =>
        {
            name.text = spelt.into()
        }
        (Term::Parameter(_, own), kind) => *own = kind,
        _ => {}
    }
}

/// `term != ""`
fn has_value(term: &Term, span: Span) -> Literal {
    let (left, right) = (vec![Piece::Operand], vec![Piece::Operand]);
    let formula = Formula::Compare { left, comparison: Comparison::NotEqual, right };
    let missing = Term::Constant(Name { text: MISSING.into(), span: Span::NOWHERE });
    Literal::Condition(Condition {
        formula,
        terms: vec![term.clone(), missing],
        span,
        is_implied: false,
    })
}
