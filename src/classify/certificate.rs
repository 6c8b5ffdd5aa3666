//! A lower-bound certificate, as it is shown and saved.

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::finder::Colours;
use super::pattern::PatternKind;
use super::values::meet_conditions;
use crate::program::{Kind, Literal, RelationId, Rule, Rules, Term};
use crate::store::Fact;
use crate::syntax::Text;

/// The proof that a query is untestable: a small database on which it is true, with colours on some
/// constants. Without colours it is a bare separating database. `docs/classes.md` has the conditions.
#[derive(Clone, Debug, PartialEq)]
pub struct Certificate {
    pub(crate) facts: Vec<Fact>,
    pub(crate) colouring: Option<Colouring>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Colouring {
    pub k: usize,
    /// From 1 to `k`.
    pub colours: IndexMap<Text, usize>,
    /// The cycle or tetra that the colours were made for. It is for the reader; no check needs it.
    pub pattern: Option<(PatternKind, Vec<Text>)>,
}

impl Certificate {
    /// The database.
    pub fn facts(&self) -> &[Fact] {
        &self.facts
    }

    /// The coloured constants, each with its colour. Colours are numbered from 1.
    pub fn colours(&self) -> impl Iterator<Item = (&str, usize)> {
        let colours = self.colouring.iter().flat_map(|colouring| &colouring.colours);
        colours.map(|(constant, &colour)| (&**constant, colour))
    }

    pub(super) fn new(rules: &Rules, database: &Rule, colours: Option<&Colours>) -> Self {
        let mut names = constant_names(rules, database);
        meet_conditions(rules, database, &mut names);
        let text = |term: &Term| match term {
            Term::Variable(variable) => names[variable.index()].clone(),
            Term::Constant(constant) => rules.constants[constant.index()].clone(),
        };
        // `true(a)` needs some fact with `a`, and one that no rule mentions changes nothing else.
        let mut rules = rules.with(Vec::new());
        let filler = rules.add_fresh("present", 1, Kind::Stored);
        let is_implied = |atom: &Literal| {
            database
                .body
                .iter()
                .any(|other| rules.is_stored(other) && other.terms.contains(&atom.terms[0]))
        };
        let fact = |atom: &Literal| {
            let relation = match atom.relation {
                _ if rules.is_filter(atom) => return None,
                RelationId::TRUE if is_implied(atom) => return None,
                RelationId::TRUE => filler,
                stored => stored,
            };
            Some(Fact {
                relation: rules[relation].name.clone(),
                constants: atom.terms.iter().map(text).collect(),
            })
        };
        let colouring = colours.map(|Colours { of, pattern, .. }| Colouring {
            k: pattern.colours(),
            colours: names
                .iter()
                .zip(of)
                .filter_map(|(name, colour)| Some((name.clone(), (*colour)? + 1)))
                .collect(),
            pattern: Some((
                pattern.kind,
                pattern.vertices.iter().map(|vertex| names[vertex.index()].clone()).collect(),
            )),
        });
        Self { facts: database.body.iter().filter_map(fact).collect(), colouring }
    }
}

/// A constant for each variable, named after it, and different from those of the program.
fn constant_names(rules: &Rules, database: &Rule) -> Vec<Text> {
    let mut taken: FxHashSet<Text> = rules.constants.iter().cloned().collect();
    let name = |variable: &Text| {
        let stem: String =
            variable.to_lowercase().chars().filter(char::is_ascii_alphanumeric).collect();
        let stem = if stem.starts_with(|c: char| c.is_ascii_alphabetic()) { &stem } else { "v" };
        let numbered = (2..).map(|number| Text::from(format!("{stem}{number}")));
        std::iter::once(stem.into())
            .chain(numbered)
            .find(|name: &Text| taken.insert(name.clone()))
            .unwrap_or_default()
    };
    database.names.iter().map(name).collect()
}
