//! Follows a term back through the rules, to the stored columns that its values come from.
//!
//! It errs on the side of too many values: of the atoms that bind a variable it follows one, and it heeds
//! only the constants of that atom, and the conditions on that variable alone.

use rustc_hash::FxHashMap;

use crate::condition::{Among, Formula, Operand, Scalar, Sort, sort};
use crate::program::{Program, Source, TRUE, Typed, aliases, sources};
use crate::syntax::{Clause, Condition, Function, Literal, Name, Term, Text};
use crate::types::Type;

/// A column that is reached more often than this is followed once more with no restrictions, and then no more.
const VISITS: usize = 4;
/// Past this depth of rules, a value may be anything.
const DEPTH: usize = 64;

/// Where the values of a term come from.
#[derive(Clone, Default)]
pub struct Origins {
    /// The columns that have no type.
    pub stored: Vec<Origin>,
    pub constants: Vec<Text>,
    /// The types of the other columns, and of what is computed.
    pub types: Vec<Type>,
    /// Whether it can also be a text that is in no column.
    pub is_open: bool,
}

#[derive(Clone)]
pub struct Origin {
    pub column: StoredColumn,
    filters: Vec<Condition>,
}

/// A column, in the rows that have some constants.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct StoredColumn {
    pub relation: Text,
    pub position: usize,
    pub selection: Selection,
}

type Selection = Vec<(usize, Text)>;

impl Origin {
    /// Whether the rules let a value of the column through.
    pub fn admits(&self, value: &Scalar) -> bool {
        self.filters.iter().all(|Condition { formula, terms, .. }| {
            let constant = |term: &Term| {
                term.named_variable().is_none().then(|| Scalar::new(term.name().text.clone()))
            };
            let constants: Vec<_> = terms.iter().map(constant).collect();
            formula.holds(|at| Operand::Other(constants[at].as_ref().unwrap_or(value))) != Ok(false)
        })
    }
}

pub struct Tracer<'a> {
    program: &'a Program,
    typed: Typed<'a>,
}

/// One search for origins.
struct Trace<'a> {
    tracer: &'a Tracer<'a>,
    found: Origins,
    visits: FxHashMap<(Text, usize), usize>,
    filters: Vec<Condition>,
    depth: usize,
}

impl<'a> Tracer<'a> {
    pub fn new(program: &'a Program) -> Self {
        Self { program, typed: Typed::new(program) }
    }

    pub fn of_term(&self, scope: &[Literal], term: &Term) -> Origins {
        self.trace(|trace| trace.term(scope, term, &[]))
    }

    /// Those of all the values in one place of an atom or a path, whatever term stands there.
    pub fn of_place(&self, literal: &Literal, position: usize) -> Origins {
        self.trace(|trace| trace.source(&Source::of(self.program, literal, position), &[]))
    }

    fn trace(&self, start: impl FnOnce(&mut Trace)) -> Origins {
        let (found, visits, filters) = Default::default();
        let mut trace = Trace { tracer: self, found, visits, filters, depth: 0 };
        start(&mut trace);
        trace.found
    }
}

impl Trace<'_> {
    /// Some variables are `known` to stand for constants.
    fn term(&mut self, scope: &[Literal], term: &Term, known: &[(&Text, &Text)]) {
        let Term::Variable(variable) = term else {
            let constant = self.tracer.program.parameters.constant(term);
            return self.found.constants.extend(constant);
        };
        if let Some(kind) = self.tracer.typed.of_term(scope, term).kind {
            return self.found.types.push(kind);
        }
        let (same, earlier) = (aliases(scope, variable), self.filters.len());
        self.filters.extend(scope.iter().filter_map(|literal| filter_of(literal, &same)).cloned());
        self.depth += 1;
        match sources(self.tracer.program, scope, variable).iter().find(|it| !it.columns.is_empty())
        {
            _ if self.depth > DEPTH => self.found.is_open = true,
            Some(source) => self.source(source, known),
            None => self.unmatched(scope, &same, known),
        }
        self.depth -= 1;
        self.filters.truncate(earlier);
    }

    /// For a variable that no atom of its scope binds. It has several names.
    fn unmatched(&mut self, scope: &[Literal], names: &[Text], known: &[(&Text, &Text)]) {
        let is_it = |term: &Term| term.named_variable().is_some_and(|it| names.contains(&it.text));
        for (at, literal) in scope.iter().enumerate() {
            let with = |inner: &[Literal]| [inner, &scope[..at], &scope[at + 1..]].concat();
            match literal {
                Literal::Total(total) if is_it(&total.result) => {
                    return self.total(total.function, &total.arguments, &with(&total.body), &[]);
                }
                Literal::Either { parts, .. }
                    if let Some(term) = literal.all_terms().find(|it| is_it(it)) =>
                {
                    return parts.iter().for_each(|part| self.term(&with(part), term, known));
                }
                Literal::Condition(Condition { formula, terms, .. })
                    if formula.outputs().any(|output| is_it(&terms[output])) =>
                {
                    let others = terms.iter().filter(|term| !is_it(term));
                    match formula.expressions().map(|it| sort(it)).find(|&it| it != Sort::Any) {
                        Some(Sort::Quantity) => self.found.types.push(Type::Number),
                        Some(Sort::Literal) => self.found.is_open = true,
                        _ if others.clone().next().is_none() => continue,
                        None if !is_copy(formula) => self.found.is_open = true,
                        _ => others.for_each(|term| self.term(&with(&[]), term, known)),
                    }
                    return;
                }
                _ => {}
            }
        }
        self.found.is_open = true;
    }

    fn total(
        &mut self,
        function: Function,
        arguments: &[Term],
        scope: &[Literal],
        known: &[(&Text, &Text)],
    ) {
        match arguments {
            [argument] if function.picks() => self.term(scope, argument, known),
            _ => self.found.types.push(Type::Number),
        }
    }

    fn source(&mut self, source: &Source, known: &[(&Text, &Text)]) {
        let constant = |term: &Term| match term {
            Term::Variable(Name { text, .. }) => {
                known.iter().find(|it| it.0 == text).map(|it| it.1.clone())
            }
            _ => self.tracer.program.parameters.constant(term),
        };
        for (relation, position) in &source.columns {
            let terms = match source.literal {
                Literal::Atom(atom) if atom.relation.text == *relation => &atom.terms[..],
                _ => &[],
            };
            let others = terms.iter().enumerate().filter(|(at, _)| at != position);
            let selection = others.filter_map(|(at, term)| Some((at, constant(term)?))).collect();
            self.column(StoredColumn {
                relation: relation.clone(),
                position: *position,
                selection,
            });
        }
    }

    fn column(&mut self, mut column: StoredColumn) {
        let visits = self.visits.entry((column.relation.clone(), column.position)).or_default();
        *visits += 1;
        let mut set_aside = Vec::new();
        if *visits > VISITS + 1 {
            return;
        } else if *visits > VISITS {
            column.selection.clear();
            set_aside = std::mem::take(&mut self.filters);
        }
        let entry = self.tracer.program.entry(&column.relation);
        for rule in entry.iter().flat_map(|entry| &entry.rules) {
            self.head(rule, &column);
        }
        let declared = self.tracer.program.types().get(&column.relation);
        match declared.and_then(|fields| fields[column.position].declared.kind) {
            Some(kind) => self.found.types.push(kind),
            None if *column.relation == *TRUE => self.found.is_open = true,
            None if entry.is_some_and(|entry| entry.stored) => {
                self.found.stored.push(Origin { column, filters: self.filters.clone() });
            }
            None => {}
        }
        self.filters.append(&mut set_aside);
    }

    fn head(&mut self, rule: &Clause, StoredColumn { position, selection, .. }: &StoredColumn) {
        let given = selection.iter().map(|(at, constant)| (&rule.head.terms[*at], constant));
        if given
            .clone()
            .any(|(term, given)| matches!(term, Term::Constant(own) if own.text != *given))
        {
            return;
        }
        let known =
            Vec::from_iter(given.filter_map(|(term, it)| Some((&term.named_variable()?.text, it))));
        match rule.aggregates.iter().find(|total| total.column == *position) {
            Some(total) => self.total(total.function, &total.arguments, &rule.body, &known),
            None => self.term(&rule.body, &rule.head.terms[*position], &known),
        }
    }
}

/// Whether what a formula binds is one of its other operands.
fn is_copy(formula: &Formula) -> bool {
    matches!(
        formula,
        Formula::Compare { .. } | Formula::Member { among: Among::Value(_) | Among::List(_), .. }
    ) && formula.expressions().all(|side| side.len() == 1)
}

/// A condition on one variable alone, which has several names, if it reads no text as a value.
fn filter_of<'a>(literal: &'a Literal, names: &[Text]) -> Option<&'a Condition> {
    let Literal::Condition(condition) = literal else { return None };
    let is_known = |term: &Term| match term {
        Term::Variable(variable) => names.contains(&variable.text),
        other => matches!(other, Term::Constant(_)),
    };
    (condition.terms.iter().all(is_known) && condition.formula.slots().is_empty())
        .then_some(condition)
}
