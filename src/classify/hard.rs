//! Hard instances: a certificate's database, copied along random tuples of vertices.

use indexmap::{IndexMap, IndexSet};

use super::certificate::Colouring;
use crate::store::{Copies, Dice, Fact};
use crate::syntax::Text;

/// A database that is far from making a query false, yet whose matches are hard to sample.
#[derive(Clone, Debug)]
pub struct HardInstance {
    pub facts: IndexMap<Fact, Copies>,
    /// The copies of the certificate's database. They share no copy of a fact, so the distance is at
    /// least this.
    pub realizations: u64,
    /// The vertices of each colour.
    pub vertices: u64,
}

impl HardInstance {
    /// An instance of about `size` copies, from a valid certificate for a query with some `constants`.
    pub fn new(
        facts: &[Fact],
        colouring: &Colouring,
        constants: &IndexSet<Text>,
        size: u64,
        dice: &mut Dice,
    ) -> Self {
        let realizations = (size / facts.len().max(1) as u64).max(1);
        // At n^(k-2)·√n/4 tuples each face has about √n/4 ways on, of which few close a simplex.
        let vertices =
            (4.0 * realizations as f64).powf(1.0 / (colouring.k as f64 - 1.5)).round() as u64;
        let separator = separator(facts, colouring, constants);
        let mut copies: IndexMap<Fact, Copies> = IndexMap::new();
        for _ in 0..realizations {
            let tuple: Vec<u64> = (0..colouring.k).map(|_| dice.below(vertices)).collect();
            let rename = |constant: &Text| match colouring.colours.get(constant) {
                Some(colour) => format!("{constant}{separator}{}", tuple[colour - 1]).into(),
                None => constant.clone(),
            };
            for Fact { relation, constants } in facts {
                let fact = Fact {
                    relation: relation.clone(),
                    constants: constants.iter().map(rename).collect(),
                };
                *copies.entry(fact).or_default() += Copies::ONE;
            }
        }
        Self { facts: copies, realizations, vertices }
    }

    pub fn size(&self) -> Copies {
        self.facts.values().copied().sum()
    }
}

/// What stands between a coloured constant and the number of its copy. The proof needs each copy to
/// differ from all others, and from the constants of the certificate and of the query.
fn separator(facts: &[Fact], colouring: &Colouring, constants: &IndexSet<Text>) -> String {
    let is_like_a_copy = |constant: &Text, separator: &str| {
        let stem = constant.trim_end_matches(|c: char| c.is_ascii_digit()).strip_suffix(separator);
        stem.is_some_and(|stem| colouring.colours.contains_key(stem))
    };
    let mut separator = "_".to_owned();
    while facts.iter().flat_map(Fact::constants).any(|constant| constant.contains(&separator))
        || constants.iter().any(|constant| is_like_a_copy(constant, &separator))
    {
        separator.push('_');
    }
    separator
}
