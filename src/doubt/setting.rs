//! What a review needs to know besides the data.

use std::collections::BTreeMap;

use crate::diagnostic::Diagnostic;
use crate::program::Program;
use crate::syntax::{Clause, Text};
use crate::types::Sightings;

pub struct Setting<'a> {
    /// With its types applied, as is the `goal`.
    pub program: &'a Program,
    pub goal: &'a Clause,
    /// The names that files gave to the columns of their relations.
    pub headers: &'a BTreeMap<Text, Vec<Text>>,
    pub beside_semicolons: Vec<Text>,
    /// The relations whose repeated facts may be repeated triples.
    pub of_graphs: Vec<Text>,
    /// What the runs so far have noticed, and their warnings.
    pub sightings: &'a Sightings,
    pub met: &'a [Diagnostic],
}
