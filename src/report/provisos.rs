//! What a bound takes for granted: which facts are fixed, and that negations and aggregates stay.

use serde_json::Value;

use super::style::{relations, wrapped};
use crate::session::Provisos;
use crate::syntax::{RelationName, Text, joined};

pub fn text(provisos: &Provisos) -> String {
    wrapped(&sentences(provisos), 2)
}

pub fn sentences(provisos: &Provisos) -> String {
    fixed(provisos) + &holding(provisos)
}

pub fn fixed(Provisos { fixed, .. }: &Provisos) -> String {
    if fixed.is_empty() {
        return String::new();
    }
    format!(
        "The facts of {} are fixed, so they are neither counted nor deleted. ",
        relations(fixed)
    )
}

/// How real deletions can differ from those that a bound counts.
fn holding(provisos @ Provisos { held, might_help, .. }: &Provisos) -> String {
    let mut text = String::new();
    if provisos.matter() {
        text += "Negations and aggregates are held at their present values here. ";
    }
    if !held.is_empty() {
        text += &format!(
            "They read {} too, so a real deletion can make new matches. ",
            relations(held)
        );
    }
    if !might_help.is_empty() {
        text += &format!(
            "Changing them by deleting facts of {} is not considered, though it might help. ",
            relations(might_help)
        );
    }
    text
}

/// What deletions remove, by a bound that was not tried on the repaired data.
pub fn removed(provisos: &Provisos) -> &'static str {
    if provisos.held.is_empty() { "every match" } else { "the present matches" }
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

pub fn add_json(Provisos { fixed, held, spared, might_help }: &Provisos, object: &mut Value) {
    let names = |names: &[Text]| names.iter().map(|name| &**name).collect();
    for (field, relations) in
        [("fixed", fixed), ("held", held), ("spared", spared), ("might_help", might_help)]
            .into_iter()
            .filter(|(_, it)| !it.is_empty())
    {
        object[field] = names(relations);
    }
}
