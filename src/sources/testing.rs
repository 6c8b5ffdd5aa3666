//! What the tests of the SQL stores share.

use std::path::Path;

use super::Registry;
use crate::diagnostic::{Code, Diagnostic, Result, Sources};
use crate::sources::request::Request;
use crate::store::conformance::{Bag, check_pattern};
use crate::store::{Copies, Dice, Pattern, Store, TableId};
use crate::syntax::{Prefixes, StatementKind, parse_program, quoted};

impl Registry {
    /// With a small `few`, small samples have hubs.
    pub(super) fn with_few(few: usize) -> Self {
        let mut registry = Self::default();
        (registry.sqlite.get().few, registry.postgres.few) = (few, few);
        registry
    }

    /// Runs `@attach RELATION "LOCATION" OPTIONS.`
    pub(super) fn open(
        &mut self,
        relation: &str,
        location: &str,
        options: &str,
    ) -> Result<Box<dyn Store>> {
        let text = format!("@attach {relation} {} {options}.", quoted(location));
        let source = Sources::default().add("test", &text);
        let statements = parse_program(&source, &mut Prefixes::default()).unwrap();
        let StatementKind::Attach(source) = &statements[0].kind else { unreachable!() };
        self.attach(&Request::new(source, Path::new("")), &Default::default())
    }
}

/// A pattern of the first table, in which `_` is free.
pub fn pattern(store: &mut dyn Store, constants: &[&str]) -> Pattern {
    let slot = |text: &&str| (*text != "_").then(|| store.value(text).unwrap().unwrap());
    Pattern { table: TableId(0), slots: constants.iter().map(slot).collect() }
}

pub fn size(store: &mut dyn Store, constants: &[&str]) -> Result<u64> {
    let pattern = pattern(store, constants);
    store.size(&pattern).map(|size| size.0)
}

/// Checks the probes of a pattern against all the rows of its table.
pub fn check(store: &mut dyn Store, constants: &[&str], rows: &[Vec<String>]) {
    let mut expected = Bag::new();
    for row in rows {
        if constants.iter().zip(row).all(|(bound, text)| *bound == "_" || bound == text) {
            *expected.entry(row.clone()).or_default() += Copies::ONE;
        }
    }
    let pattern = pattern(store, constants);
    check_pattern(store, &pattern, &expected, &mut Dice::new(3));
}

/// Checks every pattern over some constants, all announced in one batch.
pub fn check_all(store: &mut dyn Store, constants: &[&str], rows: &[Vec<String>]) {
    let choices = || constants.iter().copied().chain(["_"]);
    let pairs: Vec<[&str; 2]> = choices().flat_map(|a| choices().map(move |b| [a, b])).collect();
    let patterns: Vec<Pattern> = pairs.iter().map(|pair| pattern(store, pair)).collect();
    store.prefetch(&patterns).unwrap();
    pairs.iter().for_each(|pair| check(store, pair, rows));
}

pub fn codes(warnings: &[Diagnostic]) -> Vec<Code> {
    warnings.iter().map(Diagnostic::kind).collect()
}

pub fn hint(diagnostic: &Diagnostic) -> String {
    miette::Diagnostic::help(diagnostic).unwrap().to_string()
}

/// The statement that the one warning about a missing index recommends, if there is such a warning.
pub fn recommended_index(store: &mut dyn Store) -> Option<String> {
    let mut warnings = store.take_warnings();
    warnings.retain(|warning| warning.kind() == Code::SqlIndexMissing);
    assert!(warnings.len() <= 1, "{warnings:?}");
    Some(hint(warnings.first()?).strip_prefix("run: ").unwrap().to_owned())
}
