//! A program's shape: which of its names are the same thing, and what each does where it stands.

use rustc_hash::FxHashMap;

use crate::lsp::analysis::Analysis;
use crate::lsp::names::{Kind, Occurrence};

pub enum Difference {
    /// Two things have become one.
    Merged,
    Other,
}

/// How a program differs after some of its names were replaced by a `new` one.
pub fn difference(
    before: &Analysis,
    after: &Analysis,
    is_renamed: impl Fn(&Occurrence) -> bool,
    new: &str,
) -> Option<Difference> {
    let (old_names, new_names) = (before.names().all(), after.names().all());
    if after.draft.files.iter().any(|file| file.has_syntax_errors)
        || old_names.len() != new_names.len()
    {
        return Some(Difference::Other);
    }
    let (mut forward, mut backward) = (FxHashMap::default(), FxHashMap::default());
    // A message names the columns of its policy inside a string.
    let errors = |it: &Analysis| it.draft.diagnostics.iter().filter(|it| it.is_error()).count();
    let mut found = (errors(after) > errors(before)).then_some(Difference::Other);
    for (was, is) in old_names.iter().zip(new_names) {
        if *backward.entry(&is.symbol).or_insert(&was.symbol) != &was.symbol {
            return Some(Difference::Merged);
        }
        let is_same = *forward.entry(&was.symbol).or_insert(&is.symbol) == &is.symbol
            && &*is.symbol.name == if is_renamed(was) { new } else { &was.symbol.name }
            && std::mem::discriminant(&was.symbol.kind) == std::mem::discriminant(&is.symbol.kind)
            && was.role == is.role
            && names_a_local(before, was) == names_a_local(after, is);
        if !is_same {
            found = Some(Difference::Other);
        }
    }
    found
}

/// A program can write `step·1`, and mean the `step` of a template's first application.
fn names_a_local(program: &Analysis, Occurrence { symbol, .. }: &Occurrence) -> bool {
    symbol.kind == Kind::Relation
        && program.draft.program.entry(&symbol.name).is_some_and(|entry| entry.local)
}
