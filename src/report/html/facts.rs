//! Drawings of stored facts, each with its legend.

use rustc_hash::FxHashSet;

use super::page::note;
use super::svg::drawing;
use crate::diagnostic::{grouped, plural};
use crate::report::figure::Figure;
use crate::store::Fact;
use crate::syntax::{Labels, Prefixes};

/// The room for a drawing in a section.
const WIDTH: f64 = 900.0;

/// The facts of a witness, if it has any, with those of a repair marked.
pub fn drawn_match(
    facts: &[&Fact],
    repair: &FxHashSet<&Fact>,
    prefixes: &Prefixes,
    labels: &Labels,
) -> String {
    if facts.is_empty() {
        return String::new();
    }
    let (figure, omitted) = Figure::of_repaired_witness(facts, repair, prefixes, labels);
    let mut legend = format!("{} behind one match.", plural(facts.len(), "stored fact"));
    let html = drawing(&figure, WIDTH, &legend);
    if omitted > 0 {
        legend += &format!(" The drawing leaves out {} of them.", grouped(omitted));
    }
    if facts.iter().any(|fact| repair.contains(fact)) {
        legend += " The repair deletes what is marked ✕.";
    }
    html + &note(&legend)
}

/// The first facts of a repair, if it has any.
pub fn drawn_repair(facts: &[&Fact], prefixes: &Prefixes, labels: &Labels) -> String {
    const MOST: usize = 12;
    let (shown, rest) = facts.split_at(facts.len().min(MOST));
    if shown.is_empty() {
        return String::new();
    }
    let (figure, _) =
        Figure::of_repaired_witness(shown, &shown.iter().copied().collect(), prefixes, labels);
    let legend = match rest.len() {
        0 => "What the repair deletes.".to_owned(),
        more => format!("What the repair deletes, but for {} more.", grouped(more)),
    };
    drawing(&figure, WIDTH, &legend) + &note(&legend)
}
