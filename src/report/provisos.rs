//! What a bound takes for granted: which facts are fixed, and that negations and aggregates stay.

use serde_json::Value;

use super::style::{relations, wrapped};
use crate::session::Provisos;
use crate::syntax::{RelationName, Text, joined};

pub fn text(provisos: &Provisos) -> String {
    wrapped(&sentences(provisos), 2)
}

pub fn sentences(Provisos { fixed, held, spared }: &Provisos) -> String {
    let mut text = String::new();
    if !fixed.is_empty() {
        text += &format!(
            "The facts of {} are fixed, so they are neither counted nor deleted. ",
            relations(fixed)
        );
    }
    if !spared.is_empty() {
        text += &format!(
            "Only negations and aggregates read {}, and those are held at their present values. So deleting such \
             facts is not considered, though it might help. ",
            relations(spared)
        );
    }
    if !held.is_empty() {
        text += &format!(
            "Negations and aggregates are held at their present values here. They read {} too, so a real \
             deletion can make new matches. ",
            relations(held)
        );
    }
    text
}

/// For a repair that deletes from relations which look as if they should be fixed.
pub fn suggestion(fixable: &[Text]) -> String {
    if fixable.is_empty() {
        return String::new();
    }
    format!(
        "If the facts of {} are given, and not what is at fault, `@fixed {}.` keeps a repair from deleting them.",
        relations(fixable),
        joined(fixable.iter().map(|name| RelationName(name)), ", ")
    )
}

pub fn add_json(Provisos { fixed, held, spared }: &Provisos, object: &mut Value) {
    let names = |names: &[Text]| names.iter().map(|name| &**name).collect();
    for (field, relations) in [("fixed", fixed), ("held", held), ("spared", spared)]
        .into_iter()
        .filter(|(_, it)| !it.is_empty())
    {
        object[field] = names(relations);
    }
}
