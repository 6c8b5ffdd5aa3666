//! Carries the types of columns through rules, and writes a rule's constants as its columns would.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::definitions::Program;
use super::flow::{Source, sources};
use super::query::Query;
use crate::condition::{Among, Builtin, Comparison, Formula, Piece, Scheme, Sort};
use crate::diagnostic::{Code, Diagnostic, Result, Span};
use crate::syntax::{Atom, Clause, Condition, Function, Literal, Name, Term, Text};
use crate::types::{ColumnType, MISSING, Misfit, Speller, Type};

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

    fn of_total(
        &self,
        function: Function,
        arguments: &[Term],
        body: &[Literal],
    ) -> Option<ColumnType> {
        let argument = arguments.first().and_then(Term::named_variable);
        let given =
            argument.map_or(Some(ColumnType::default()), |it| self.of_variable(body, it))?;
        Some(match function {
            Function::Min | Function::Max => given,
            Function::Count => ColumnType::default(),
            Function::Sum | Function::Mean => {
                ColumnType { kind: given.kind.filter(|&it| it == Type::Number), is_optional: false }
            }
        })
    }

    fn of_head(&self, clause: &Clause, column: usize) -> Option<ColumnType> {
        match clause.aggregates.iter().find(|it| it.column == column) {
            Some(total) => self.of_total(total.function, &total.arguments, &clause.body),
            None => self.of_variable(&clause.body, clause.head.terms[column].named_variable()?),
        }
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
        if types.is_empty() {
            return self.of_nested(body, variable);
        }
        let kind = types.iter().flatten().find_map(|it| it.kind);
        let is_optional = types.iter().flatten().any(|it| it.is_optional);
        (kind.is_some() || !types.contains(&None)).then_some(ColumnType { kind, is_optional })
    }

    /// For a variable that an "or" or an aggregate binds.
    fn of_nested(&self, body: &[Literal], variable: &Name) -> Option<ColumnType> {
        let is_it = |term: &Term| term.named_variable().is_some_and(|it| it.text == variable.text);
        let known = body.iter().find_map(|literal| match literal {
            Literal::Total(it) if is_it(&it.result) => {
                Some(self.of_total(it.function, &it.arguments, &it.body))
            }
            Literal::Either { parts, .. } if literal.all_terms().any(is_it) => Some(
                parts.iter().filter_map(|part| self.of_variable(part, variable)).reduce(either),
            ),
            _ => None,
        });
        known.unwrap_or(Some(ColumnType::default()))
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
        for total in &mut clause.aggregates {
            let place = written.head.terms[total.column].name().span;
            let present = self.presence(&total.arguments, &written.body, place);
            // With other totals beside it, the match still counts for those.
            match written.picks() {
                true => clause.body.extend(present),
                false => total.skips_missing = !present.is_empty(),
            }
            clause.body.extend(self.order_of_texts(
                total.function,
                &mut total.arguments,
                &written.body,
                place,
            ));
        }
        Ok(clause)
    }

    /// Some conjuncts, which lie within others that may bind their variables too.
    fn body(&self, written: &[Literal], around: &[Literal]) -> Result<Vec<Literal>> {
        if self.program.types().is_empty() {
            return Ok(written.to_vec());
        }
        let (mut body, scope) = (Vec::new(), [written, around].concat());
        for mut literal in written.iter().cloned() {
            self.respell(&mut literal, &scope)?;
            if let Literal::Condition(Condition { formula, terms, span, .. }) = &mut literal {
                let slots = formula.slots();
                let read = Vec::from_iter(
                    slots.iter().filter_map(|slot| Some(terms[slot.operand?].clone())),
                );
                body.extend(self.presence(&read, &scope, *span));
                let sides = Vec::from_iter(slots.iter().filter(|slot| slot.sort == Sort::Any));
                let is_text = |at: usize| self.of_term(&scope, &terms[at]).kind == Some(Type::Text);
                if sides.iter().any(|side| side.operand.is_some_and(is_text)) {
                    *formula = formula.with_calls(|piece| {
                        sides.iter().any(|it| it.piece == piece).then_some(Builtin::Text)
                    });
                }
            }
            for inner in literal.bodies_mut() {
                *inner = self.body(inner, &scope)?;
            }
            if let Literal::Total(total) = &mut literal {
                let inside = [&total.body[..], &scope].concat();
                total.body.extend(self.presence(&total.arguments, &inside, total.span));
                let order =
                    self.order_of_texts(total.function, &mut total.arguments, &inside, total.span);
                total.body.extend(order);
            }
            body.push(literal);
        }
        Ok(body)
    }

    /// The conditions that some terms have a value, where they may be missing.
    fn presence(&self, terms: &[Term], scope: &[Literal], span: Span) -> Vec<Literal> {
        let is_asked = |term: &Term| {
            let is_it = |it: &Condition| matches!(&it.terms[..], [own, missing] if own.name().text == term.name().text && missing.name().span == Span::NOWHERE);
            scope.iter().any(|literal| matches!(literal, Literal::Condition(it) if is_it(it)))
        };
        let optional =
            terms.iter().filter(|term| self.of_term(scope, term).is_optional && !is_asked(term));
        optional.map(|term| has_value(term, span)).collect()
    }

    /// Has `#min` or `#max` order the values of a `text` column by code point.
    fn order_of_texts(
        &self,
        function: Function,
        arguments: &mut [Term],
        scope: &[Literal],
        span: Span,
    ) -> Option<Literal> {
        let is_text = |term: &&mut Term| self.of_term(scope, term).kind == Some(Type::Text);
        let argument = arguments.first_mut().filter(|_| function.picks()).filter(is_text)?;
        Some(Literal::Condition(Condition::calling(Builtin::Version(Scheme::Text), argument, span)))
    }

    fn respell(&self, literal: &mut Literal, scope: &[Literal]) -> Result<()> {
        match literal {
            Literal::Not { inner, .. } => self.respell(inner, scope)?,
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
                let is_direct = matches!(
                    formula,
                    Formula::Compare { .. } | Formula::Member { among: Among::List(_), .. }
                ) && formula.expressions().all(|side| side.len() == 1);
                let known =
                    terms.iter().map(|term| self.of_term(scope, term)).find(|it| it.kind.is_some());
                for term in terms.iter_mut().filter(|_| is_direct) {
                    respell_if_fit(term, known.unwrap_or_default());
                }
            }
            Literal::Either { .. } | Literal::Total(_) => {}
        }
        Ok(())
    }

    /// A constant must be of a type that is declared. Where a type is only inferred, rules may add others.
    fn respell_in(&self, relation: &Name, column: usize, term: &mut Term) -> Result<()> {
        let Some(field) = self.program.types().get(&relation.text).and_then(|it| it.get(column))
        else {
            respell_if_fit(term, self.of_column(&relation.text, column).unwrap_or_default());
            return Ok(());
        };
        let place = term.name().span;
        respell_term(term, field.declared).map_err(|(kind, misfit)| {
            Diagnostic::new(Code::RowInvalid, misfit.cause)
                .label(place, format!("in {} of `{relation}`", field.shown(column)))
                .label(field.name.span, "declared here")
                .hint(kind.advice())
        })
    }
}

fn respell_if_fit(term: &mut Term, known: ColumnType) {
    _ = respell_term(term, known);
}

fn respell_term(term: &mut Term, known: ColumnType) -> Result<(), (Type, Misfit)> {
    match (term, known.respelling()) {
        (Term::Constant(name), Some(kind)) if !known.is_optional || *name.text != *MISSING => {
            name.text =
                Speller::constant(kind, &name.text).map_err(|misfit| (kind, misfit))?.into();
        }
        (Term::Parameter(_, own), kind) => *own = kind,
        _ => {}
    }
    Ok(())
}

/// The type of a column that has the values of two.
fn either(one: ColumnType, other: ColumnType) -> ColumnType {
    let kind = one.kind.filter(|_| one.kind == other.kind);
    ColumnType { kind, is_optional: one.is_optional || other.is_optional }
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
