//! The meaning of a program, computed in the plainest way from its syntax tree. It shares nothing
//! with the real evaluator but the parser.

use std::collections::{BTreeMap, BTreeSet};

use super::conditions;
use crate::diagnostic::Sources;
use crate::store::Fact;
use crate::syntax::{
    Aggregate, Atom, Clause, Direction, Literal, Path, PathKind, Prefixes, Statement,
    StatementKind, Template, Term, Text, joined, parse_program, tokens,
};

pub type Relation = BTreeSet<Vec<Text>>;

/// The value of each variable.
type Match = BTreeMap<Text, Text>;

#[derive(Clone, Default, PartialEq)]
struct Model {
    /// With their copies.
    stored: BTreeMap<Text, BTreeMap<Vec<Text>, i128>>,
    all: BTreeMap<Text, Relation>,
}

#[derive(Default)]
pub struct Program {
    rules: Vec<Clause>,
    paths: BTreeMap<Text, Path>,
    /// The relations that are fixed, and the atom and the body of each part that is.
    fixed: Vec<Text>,
    fixed_parts: Vec<(Atom, Vec<Literal>)>,
    /// Its meaning, on its own inline facts.
    model: Model,
}

/// The tuples of one relation of a program with inline facts.
pub fn evaluate(program: &str, relation: &str) -> Relation {
    Program::new(program).model.relation(relation)
}

impl Program {
    pub fn new(text: &str) -> Self {
        let (mut program, mut blanks) = (Program::default(), 0..);
        for statement in statements(text) {
            match statement.kind {
                StatementKind::Rule(mut rule) => {
                    let positive = rule.body.iter_mut().filter(|literal| literal.is_positive());
                    for term in positive
                        .flat_map(Literal::terms_mut)
                        .filter(|_| !rule.aggregates.is_empty())
                    {
                        if let Term::Variable(name) = term
                            && &*name.text == "_"
                        {
                            name.text = format!("_{}", blanks.next().unwrap()).into();
                        }
                    }
                    program.rules.push(rule);
                }
                StatementKind::Path { name, path } => _ = program.paths.insert(name.text, path),
                StatementKind::Fixed(names) => {
                    program.fixed.extend(names.into_iter().map(|it| it.text))
                }
                StatementKind::FixedPart { atom, body } => program.fixed_parts.push((atom, body)),
                _ => {}
            }
        }
        // Each round takes negations and aggregates from the one before, and so gets one more stratum right.
        let facts = Model::of(text);
        let mut next = facts.clone();
        while next != program.model {
            program.model = next;
            next = program.fixpoint(facts.clone());
        }
        program
    }

    /// Whether a relation holds on other facts, with negations and aggregates held as they are.
    pub fn holds_on(&self, facts: &str, relation: &str) -> bool {
        !self.fixpoint(Model::of(facts)).relation(relation).is_empty()
    }

    /// Its inline facts that no repair may delete, as source text.
    pub fn fixed_facts(&self) -> BTreeSet<String> {
        let mut fixed = BTreeSet::new();
        for (relation, facts) in &self.model.stored {
            let mut selections = Vec::new();
            for (atom, body) in self.fixed_parts.iter().filter(|it| it.0.relation.text == *relation)
            {
                let body = [&[Literal::Atom(atom.clone())], &body[..]].concat();
                selections.extend(
                    self.matches(&body, &self.model).into_iter().map(|known| (atom, known)),
                );
            }
            for constants in facts.keys() {
                if self.fixed.contains(relation)
                    || selections
                        .iter()
                        .any(|(atom, known)| extend(known, &atom.terms, constants).is_some())
                {
                    fixed.insert(
                        Fact { relation: relation.clone(), constants: constants.clone() }
                            .to_string(),
                    );
                }
            }
        }
        fixed
    }

    fn fixpoint(&self, mut model: Model) -> Model {
        for rule in self.rules.iter().filter(|rule| !rule.aggregates.is_empty()) {
            model.all.insert(rule.head.relation.text.clone(), self.aggregated(rule));
        }
        loop {
            let before = model.all.clone();
            for rule in self.rules.iter().filter(|rule| rule.aggregates.is_empty()) {
                let matches = self.matches(&rule.body, &model);
                let heads = matches.iter().map(|known| values(&rule.head.terms, known));
                model.all.entry(rule.head.relation.text.clone()).or_default().extend(heads);
            }
            if model.all == before {
                return model;
            }
        }
    }

    fn matches(&self, body: &[Literal], model: &Model) -> BTreeSet<Match> {
        let mut matches = BTreeSet::from([Match::new()]);
        for literal in body.iter().filter(|literal| literal.is_positive()) {
            let tuples = self.tuples(literal, model);
            let pairs =
                matches.iter().flat_map(|known| tuples.iter().map(move |tuple| (known, tuple)));
            matches =
                pairs.filter_map(|(known, tuple)| extend(known, literal.terms(), tuple)).collect();
        }
        let equalities =
            || body.iter().filter_map(Literal::equality).flat_map(|[a, b]| [[a, b], [b, a]]);
        let with_equal = |mut known: Match| {
            for [from, to] in equalities().flat_map(|_| equalities()) {
                if let (Some(value), Some(name)) = (value(from, &known), to.named_variable()) {
                    known.entry(name.text.clone()).or_insert(value);
                }
            }
            known
        };
        matches = matches.into_iter().map(with_equal).collect();
        for literal in body {
            match literal {
                Literal::Condition(it) => matches
                    .retain(|known| conditions::holds(&it.formula, &values(&it.terms, known))),
                Literal::Not { inner, .. } => {
                    let tuples = self.tuples(inner, &self.model);
                    matches.retain(|known| {
                        tuples.iter().all(|tuple| extend(known, inner.terms(), tuple).is_none())
                    });
                }
                Literal::Atom(_) | Literal::Path { .. } => {}
            }
        }
        matches
    }

    fn aggregated(&self, rule: &Clause) -> Relation {
        let copies = |literal: &Literal, known: &Match| match literal {
            Literal::Atom(Atom { relation, terms, .. })
                if self.rules.iter().all(|it| it.head.relation.text != relation.text) =>
            {
                self.model
                    .stored
                    .get(&relation.text)
                    .map_or(1, |facts| facts[&values(terms, known)])
            }
            _ => 1,
        };
        let mut groups: BTreeMap<Vec<Text>, Vec<(Match, i128)>> = BTreeMap::new();
        for known in self.matches(&rule.body, &self.model) {
            let times = rule.body.iter().map(|literal| copies(literal, &known)).product();
            groups.entry(values(rule.group(), &known)).or_default().push((known, times));
        }
        let row = |(mut row, matches): (Vec<Text>, Vec<(Match, i128)>)| {
            for Aggregate { column, function, arguments, .. } in &rule.aggregates {
                let found = matches.iter().map(|(known, times)| (values(arguments, known), *times));
                row.insert(*column, conditions::total(*function, found.collect()).into());
            }
            row
        };
        groups.into_iter().map(row).collect()
    }
}

fn value(term: &Term, known: &Match) -> Option<Text> {
    match term {
        Term::Variable(name) => known.get(&name.text).cloned(),
        Term::Constant(name) => Some(name.text.clone()),
    }
}

fn values<'a>(terms: impl IntoIterator<Item = &'a Term>, known: &Match) -> Vec<Text> {
    terms.into_iter().map(|term| value(term, known).unwrap()).collect()
}

/// The statements of a program. A template is applied by renaming the words of its text, so no
/// constant in it may share a relation's name.
fn statements(program: &str) -> Vec<Statement> {
    let parse = |text: &str| {
        parse_program(&Sources::default().add("", text), &mut Prefixes::new()).unwrap()
    };
    let (mut all, mut templates) = (Vec::new(), BTreeMap::new());
    for (number, statement) in parse(program).into_iter().enumerate() {
        match statement.kind {
            StatementKind::Template(template) => {
                templates.insert(template.name.text.clone(), template);
            }
            StatementKind::Apply { template, arguments } => {
                let Template { parameters, body, .. } = &templates[&template.text];
                let heads = body.iter().filter_map(|statement| match &statement.kind {
                    StatementKind::Rule(rule) => Some(&rule.head.relation),
                    StatementKind::Path { name, .. } => Some(name),
                    _ => None,
                });
                let locals = heads.map(|name| (&*name.text, format!("{name}_{number}")));
                let given = parameters.iter().zip(&arguments);
                let names: BTreeMap<&str, String> =
                    locals.chain(given.map(|(name, to)| (&*name.text, to.to_string()))).collect();
                let text = joined(body, " ");
                let words = tokens(&text).map(|(_, range)| &text[range]);
                all.extend(parse(&joined(words.map(|it| names.get(it).map_or(it, |to| to)), " ")));
            }
            _ => all.push(statement),
        }
    }
    all
}

/// The inline facts of a program.
pub fn facts(program: &str) -> Vec<Fact> {
    let fact = |statement: Statement| match statement.kind {
        StatementKind::Fact(fact) => Some(Fact {
            relation: fact.atom.relation.text,
            constants: fact.atom.terms.iter().map(|term| term.name().text.clone()).collect(),
        }),
        _ => None,
    };
    statements(program).into_iter().filter_map(fact).collect()
}

pub fn holds(program: &str, relation: &str) -> bool {
    !evaluate(program, relation).is_empty()
}

fn extend(known: &Match, terms: &[Term], tuple: &[Text]) -> Option<Match> {
    let mut known = known.clone();
    let fits = terms.iter().zip(tuple).all(|(term, value)| match term {
        Term::Constant(constant) => constant.text == *value,
        Term::Variable(name) => {
            &*name.text == "_" || known.entry(name.text.clone()).or_insert(value.clone()) == value
        }
    });
    fits.then_some(known)
}

/// The pairs that a path joins by at least one edge, and whether it may have none.
#[derive(Clone, PartialEq)]
struct Joined(Relation, bool);

impl Joined {
    fn or(self, other: Joined) -> Joined {
        Joined(&self.0 | &other.0, self.1 || other.1)
    }

    fn then(&self, next: &Joined) -> Joined {
        let both = self.0.iter().flat_map(|a| {
            next.0.iter().filter(|b| a[1] == b[0]).map(|b| vec![a[0].clone(), b[1].clone()])
        });
        let one = self.0.iter().filter(|_| next.1).chain(next.0.iter().filter(|_| self.1));
        Joined(both.chain(one.cloned()).collect(), self.1 && next.1)
    }
}

fn swapped(pairs: &Relation) -> Relation {
    pairs.iter().map(|pair| pair.iter().rev().cloned().collect()).collect()
}

impl Model {
    /// The inline facts of a program, and `true`.
    fn of(program: &str) -> Self {
        let mut model = Model::default();
        model.all.insert("true".into(), Relation::new());
        for statement in statements(program) {
            let StatementKind::Fact(fact) = statement.kind else { continue };
            let (name, tuple) = (fact.atom.relation.text, values(&fact.atom.terms, &Match::new()));
            model
                .all
                .entry("true".into())
                .or_default()
                .extend(tuple.iter().map(|it| vec![it.clone()]));
            model.all.entry(name.clone()).or_default().insert(tuple.clone());
            *model.stored.entry(name).or_default().entry(tuple).or_default() +=
                i128::from(fact.copies.get());
        }
        model
    }

    fn relation(&self, name: &str) -> Relation {
        self.all.get(name).cloned().unwrap_or_default()
    }
}

impl Program {
    fn tuples(&self, literal: &Literal, model: &Model) -> Relation {
        let Joined(mut pairs, may_be_empty) = match literal {
            Literal::Path { path, .. } => self.path(path, model),
            Literal::Atom(atom) => match self.paths.get(&atom.relation.text) {
                Some(path) => self.path(path, model),
                None => return model.relation(&atom.relation.text),
            },
            Literal::Not { .. } | Literal::Condition(_) => unreachable!("it has no tuples"),
        };
        let written = literal.terms().iter().filter(|term| matches!(term, Term::Constant(_)));
        let constants = written
            .map(|term| term.name().text.clone())
            .chain(model.relation("true").into_iter().flatten());
        pairs.extend(constants.filter(|_| may_be_empty).map(|constant| vec![constant; 2]));
        pairs
    }

    fn path(&self, path: &Path, model: &Model) -> Joined {
        let (nothing, stay) = (Joined(Relation::new(), false), Joined(Relation::new(), true));
        match path.kind() {
            PathKind::Edge(name) => match self.paths.get(&name.text) {
                Some(path) => self.path(path, model),
                None => Joined(model.relation(&name.text), false),
            },
            PathKind::Other(excluded) => {
                let others = |way: Direction| -> Relation {
                    let names: Vec<&Text> = excluded
                        .iter()
                        .filter(|(_, w)| *w == way)
                        .map(|(name, _)| &name.text)
                        .collect();
                    let others = model
                        .stored
                        .iter()
                        .filter(|(name, _)| !names.is_empty() && !names.contains(name));
                    others
                        .flat_map(|(_, facts)| facts.keys())
                        .filter(|fact| fact.len() == 2)
                        .cloned()
                        .collect()
                };
                Joined(&others(Direction::Forward) | &swapped(&others(Direction::Backward)), false)
            }
            PathKind::Inverse(path) => {
                let Joined(pairs, may_be_empty) = self.path(path, model);
                Joined(swapped(&pairs), may_be_empty)
            }
            PathKind::Sequence(parts) => {
                parts.iter().fold(stay, |so_far, part| so_far.then(&self.path(part, model)))
            }
            PathKind::Choice(parts) => {
                parts.iter().fold(nothing, |so_far, part| so_far.or(self.path(part, model)))
            }
            PathKind::Repeat { path, min, max } => {
                let once = self.path(path, model);
                let mut all = (0..*min).fold(stay, |so_far, _| so_far.then(&once));
                for _ in *min..max.unwrap_or(u32::MAX) {
                    let more = all.then(&once).or(all.clone());
                    if std::mem::replace(&mut all, more) == all {
                        break;
                    }
                }
                all
            }
        }
    }
}
