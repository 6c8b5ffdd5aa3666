//! Why a query holds, or that it does not.

use serde_json::{Value, json};

use super::style::{Style, Tone, wrapped};
use super::{derivation, json};
use crate::eval::Derivation;
use crate::syntax::{Prefixes, abbreviated};

pub fn text(query: &str, found: Option<&Derivation>, prefixes: &Prefixes, style: Style) -> String {
    let query = &abbreviated(query, prefixes);
    match found {
        Some(found) => style.headline(query, Tone::Strong, true) + &tree(found, prefixes, style),
        None => style.headline(query, Tone::Strong, "false, so it has no derivation"),
    }
}

/// A derivation that was meant to be the shortest, with a note if it may not be.
pub fn tree(found: &Derivation, prefixes: &Prefixes, style: Style) -> String {
    let mut text = derivation::tree(found, prefixes, style);
    if !found.is_shortest() {
        text += &wrapped("A shorter derivation may exist: the search for one was cut short.", 2);
    }
    text
}

pub fn json(query: &str, found: Option<&Derivation>) -> Value {
    json!({
        "query": query,
        "holds": found.is_some(),
        "shortest": found.map(Derivation::is_shortest),
        "witness": found.map(json::witness),
    })
}
