//! The report of `distance`, its progress, and a repair as a file.

use serde_json::{Value, json};

use super::derivation::labelled;
use super::json::fact;
use super::style::{Style, Tone, listing, percent, wrapped};
use super::{provisos, warnings};
use crate::diagnostic::{grouped, plural};
use crate::distance::{Bounds, Realization, Stage};
use crate::session::DistanceReport;
use crate::store::{Copies, Fact};
use crate::syntax::{Labels, abbreviated, joined};

pub fn text(report: &DistanceReport, style: Style) -> String {
    abbreviated(&in_full(report, style), &report.prefixes)
}

fn in_full(report: &DistanceReport, style: Style) -> String {
    let headline = |tone, result: &str| style.headline(&report.query, tone, result);
    let might_help = !report.provisos.might_help.is_empty();
    let Some(bounds) = &report.bounds else {
        let (result, why) = match report.has_questions || report.provisos.is_any_fixed() {
            _ if might_help => {
                ("no repair", "One match has no fact of its own that may be deleted.")
            }
            true => {
                ("no deletion helps", "The query is true without any fact that may be deleted.")
            }
            false => {
                ("no deletion helps", "The query is true on every database, even an empty one.")
            }
        };
        return headline(Tone::Bad, result) + &wrapped(why, 2) + &provisos::text(&report.provisos);
    };
    if bounds.upper == Copies::ZERO {
        return headline(Tone::Good, "distance 0, exact")
            + &wrapped("The query is false already.", 2);
    }
    let (lower, upper) = (grouped(bounds.lower), grouped(bounds.upper));
    let share = |copies: Copies| percent(copies.as_f64() / report.size.as_f64());
    let facts = plural(report.size, "fact");
    let (does, doing) = match report.provisos.held.is_empty() {
        true => ("makes the query false", "Making the query false"),
        false => ("removes the present matches", "Removing the present matches"),
    };
    let (distance, if_held) = match might_help {
        true => ("held distance", " if negations and aggregates are held"),
        false => ("distance", ""),
    };
    let mut text = if bounds.lower == bounds.upper {
        let claim = format!(
            "Deleting {upper} of the {facts} (epsilon = {}) {does}, and no fewer will{if_held}.",
            share(bounds.upper)
        );
        headline(Tone::Bad, &format!("{distance} {upper}, exact")) + &wrapped(&claim, 2)
    } else {
        let claim = format!(
            "{doing} takes from {lower} to {upper} deletions among the {facts} \
             (epsilon from {} to {}){if_held}. {}",
            share(bounds.lower),
            share(bounds.upper),
            if report.interrupted {
                "The run was interrupted."
            } else {
                "A larger `--budget` may narrow this."
            }
        );
        headline(Tone::Unsure, &format!("{distance} {lower} to {upper}")) + &wrapped(&claim, 2)
    };
    text += &(provisos::text(&report.provisos) + &lower_bound(bounds, if_held));
    text + &match &bounds.repair {
        Some(repair) => {
            let lead = match bounds.matches_remain {
                Some(true) => {
                    "Deleting these removes the present matches, but exact evaluation finds that the repaired data has new ones:"
                }
                _ => "Exact evaluation has checked that the query is false without these:",
            };
            let crude = match bounds.is_crude && bounds.lower < bounds.upper {
                true => {
                    "Not all matches were known in time, so the repair just lists facts of which every match needs one. "
                }
                false => "",
            };
            wrapped(&format!("{crude}{lead}"), 2)
                + &listing(repair.iter().map(|it| statement(it, &report.labels)), "line")
                + &wrapped(&provisos::suggestion(&report.fixable), 2)
        }
        None => wrapped(
            "The run ended before it had found and checked a repair, so its upper bound \
             just counts facts of which every match needs one. `test --estimate` needs only a sample.",
            2,
        ),
    }
}

/// `if_held` is the proviso of each claim, if they need one.
fn lower_bound(bounds: &Bounds, if_held: &str) -> String {
    let packed = match bounds.packed.0 {
        0 => return String::new(),
        1 => "There is a match, which needs a deletion".to_owned(),
        count => format!(
            "There are {} matches that share no copy of a fact, and each needs a deletion{if_held}",
            grouped(count)
        ),
    };
    let searched = match bounds.lower > bounds.packed {
        true => format!(
            "An exhaustive search rules out fewer than {}{if_held}. ",
            grouped(bounds.lower)
        ),
        false => String::new(),
    };
    let Some(realizations) = &bounds.realizations else {
        return wrapped(&format!("{searched}{packed}."), 2);
    };
    let line = |Realization { facts, times }: &Realization<Fact>| {
        format!("    {} × {}\n", grouped(times), joined(facts, ", "))
    };
    wrapped(&format!("{searched}{packed}:"), 2) + &String::from_iter(realizations.iter().map(line))
}

pub(super) fn statement((fact, copies): &(Fact, Copies), labels: &Labels) -> String {
    let fact = labelled(fact, labels);
    if *copies == Copies::ONE { format!("{fact}.") } else { format!("{fact} * {copies}.") }
}

/// The repair as `.mdl` facts, if there is one.
pub fn repair(report: &DistanceReport) -> Option<String> {
    let bounds = report.bounds.as_ref()?;
    let (facts, query) = (bounds.repair.as_ref()?, &report.query);
    let comment = match bounds.matches_remain {
        Some(true) => format!(
            "% Without these facts, {query} loses its present matches, but gets new ones.\n"
        ),
        _ => format!("% Without these facts, {query} is false.\n"),
    };
    Some(
        comment
            + &String::from_iter(
                facts.iter().map(|fact| statement(fact, &Labels::default()) + "\n"),
            ),
    )
}

pub fn json(report: &DistanceReport) -> Value {
    let epsilon = |copies: u64| copies as f64 / report.size.as_f64().max(1.0);
    let mut object = json!({
        "query": report.query,
        "size": report.size(),
        "lower": report.lower(),
        "upper": report.upper(),
        "exact": report.lower().is_some() && report.lower() == report.upper(),
        "lower_epsilon": report.lower().map(epsilon),
        "upper_epsilon": report.upper().map(epsilon),
    });
    object["repair"] = report.repair().map_or(Value::Null, |facts| facts.map(fact).collect());
    provisos::add_json(&report.provisos, &mut object);
    if let Some(remain) = report.bounds.as_ref().and_then(|bounds| bounds.matches_remain) {
        object["matches_remain"] = remain.into();
    }
    if let Some(Bounds { realizations: Some(realizations), .. }) = &report.bounds {
        let one = |Realization { facts, times }: &Realization<Fact>| json!({ "facts": Value::from_iter(facts.iter().map(fact)), "times": times.0 });
        object["realizations"] = realizations.iter().map(one).collect();
    }
    warnings::add_json(&report.warnings, &mut object);
    object
}

/// One line on what a run is doing.
pub fn progress(stage: Stage) -> String {
    match stage {
        Stage::Grounding { clauses } => format!("finding every match: {}", plural(clauses, "step")),
        Stage::Bounding => "cutting and packing".to_owned(),
        Stage::Narrowing { lower, upper } => {
            format!("narrowing: {} to {}", grouped(lower), grouped(upper))
        }
        Stage::Checking => "checking the repair".to_owned(),
    }
}
