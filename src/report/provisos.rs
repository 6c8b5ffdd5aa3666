//! What a bound takes for granted: which facts are fixed, and that negations and aggregates stay.

use serde_json::Value;

use super::arguments;
use super::style::{relations, wrapped};
use crate::diagnostic::{grouped, plural};
use crate::session::{FixedPart, Provisos};
use crate::syntax::{RelationName, Text, joined};

pub fn text(provisos: &Provisos) -> String {
    wrapped(&sentences(provisos), 2)
}

pub fn sentences(provisos: &Provisos) -> String {
    arguments::sentence(&provisos.arguments) + &fixed(provisos) + &holding(provisos)
}

pub fn fixed(Provisos { fixed, fixed_parts, .. }: &Provisos) -> String {
    let whole = (!fixed.is_empty()).then(|| {
        format!(
            "The facts of {} are fixed, so they are neither counted nor deleted. ",
            relations(fixed)
        )
    });
    let part = |FixedPart { relation, fixed, total }: &FixedPart| {
        let all = format!("Of the {} of `{}`,", plural(*total, "fact"), RelationName(relation));
        match fixed.0 {
            0 => format!("{all} `@fixed` selects none. "),
            1 => format!("{all} 1 is fixed, so it is neither counted nor deleted. "),
            _ => format!(
                "{all} {} are fixed, so they are neither counted nor deleted. ",
                grouped(fixed)
            ),
        }
    };
    whole.into_iter().chain(fixed_parts.iter().map(part)).collect()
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

pub fn add_json(provisos: &Provisos, object: &mut Value) {
    let Provisos { fixed, fixed_parts, held, spared, might_help, arguments } = provisos;
    arguments::add_json(arguments, object);
    for part in fixed_parts {
        object["fixed_parts"][&*part.relation] = part.fixed.0.into();
    }
    let names = |names: &[Text]| names.iter().map(|name| &**name).collect();
    for (field, relations) in
        [("fixed", fixed), ("held", held), ("spared", spared), ("might_help", might_help)]
            .into_iter()
            .filter(|(_, it)| !it.is_empty())
    {
        object[field] = names(relations);
    }
}
