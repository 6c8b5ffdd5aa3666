//! The meaning of a program, computed in the plainest way from its syntax tree. It shares nothing
//! with the real evaluator but the parser.

use std::collections::{BTreeMap, BTreeSet};

use crate::diagnostic::Sources;
use crate::store::Fact;
use crate::syntax::{
    Direction, Literal, Path, PathKind, Prefixes, Statement, StatementKind, Template, Term, Text,
    joined, parse_program, tokens,
};

pub type Relation = BTreeSet<Vec<Text>>;

#[derive(Default)]
struct Model {
    stored: BTreeMap<Text, Relation>,
    all: BTreeMap<Text, Relation>,
    paths: BTreeMap<Text, Path>,
}

/// The tuples of one relation of a program with inline facts.
pub fn evaluate(program: &str, relation: &str) -> Relation {
    let (mut model, mut rules) = (Model::default(), Vec::new());
    for statement in statements(program) {
        match statement.kind {
            StatementKind::Fact(fact) => {
                let tuple = fact.atom.terms.iter().map(|term| term.name().text.clone()).collect();
                model.stored.entry(fact.atom.relation.text).or_default().insert(tuple);
            }
            StatementKind::Rule(rule) => rules.push(rule),
            StatementKind::Path { name, path } => _ = model.paths.insert(name.text, path),
            _ => {}
        }
    }
    model.all = model.stored.clone();
    let domain = model.stored.values().flatten().flatten().map(|constant| vec![constant.clone()]);
    model.all.insert("true".into(), domain.collect());
    loop {
        let before = model.all.clone();
        for rule in &rules {
            let mut matches = vec![BTreeMap::new()];
            for literal in &rule.body {
                let tuples = model.tuples(literal);
                let pairs =
                    matches.iter().flat_map(|known| tuples.iter().map(move |tuple| (known, tuple)));
                let extended =
                    pairs.filter_map(|(known, tuple)| extend(known, literal.terms(), tuple));
                matches = extended.collect::<BTreeSet<_>>().into_iter().collect();
            }
            let head = model.all.entry(rule.head.relation.text.clone()).or_default();
            for known in matches {
                let value = |term: &Term| {
                    term.named_variable().map_or(&term.name().text, |v| &known[&v.text]).clone()
                };
                head.insert(rule.head.terms.iter().map(value).collect());
            }
        }
        if model.all == before {
            return model.all.remove(relation).unwrap_or_default();
        }
    }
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

fn extend(
    known: &BTreeMap<Text, Text>,
    terms: &[Term],
    tuple: &[Text],
) -> Option<BTreeMap<Text, Text>> {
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
    fn relation(&self, name: &str) -> Relation {
        self.all.get(name).cloned().unwrap_or_default()
    }

    fn tuples(&self, literal: &Literal) -> Relation {
        let Joined(mut pairs, may_be_empty) = match literal {
            Literal::Path { path, .. } => self.path(path),
            Literal::Atom(atom) => match self.paths.get(&atom.relation.text) {
                Some(path) => self.path(path),
                None => return self.relation(&atom.relation.text),
            },
        };
        let written = literal.terms().iter().filter(|term| matches!(term, Term::Constant(_)));
        let constants = written
            .map(|term| term.name().text.clone())
            .chain(self.relation("true").into_iter().flatten());
        pairs.extend(constants.filter(|_| may_be_empty).map(|constant| vec![constant; 2]));
        pairs
    }

    fn path(&self, path: &Path) -> Joined {
        let (nothing, stay) = (Joined(Relation::new(), false), Joined(Relation::new(), true));
        match path.kind() {
            PathKind::Edge(name) => match self.paths.get(&name.text) {
                Some(path) => self.path(path),
                None => Joined(self.relation(&name.text), false),
            },
            PathKind::Other(excluded) => {
                let others = |way: Direction| -> Relation {
                    let names: Vec<&Text> = excluded
                        .iter()
                        .filter(|(_, w)| *w == way)
                        .map(|(name, _)| &name.text)
                        .collect();
                    let others = self
                        .stored
                        .iter()
                        .filter(|(name, _)| !names.is_empty() && !names.contains(name));
                    others
                        .flat_map(|(_, facts)| facts)
                        .filter(|fact| fact.len() == 2)
                        .cloned()
                        .collect()
                };
                Joined(&others(Direction::Forward) | &swapped(&others(Direction::Backward)), false)
            }
            PathKind::Inverse(path) => {
                let Joined(pairs, may_be_empty) = self.path(path);
                Joined(swapped(&pairs), may_be_empty)
            }
            PathKind::Sequence(parts) => {
                parts.iter().fold(stay, |so_far, part| so_far.then(&self.path(part)))
            }
            PathKind::Choice(parts) => {
                parts.iter().fold(nothing, |so_far, part| so_far.or(self.path(part)))
            }
            PathKind::Repeat { path, min, max } => {
                let once = self.path(path);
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
