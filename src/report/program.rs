//! Results that are `.mdl` source: approximations and hard instances.

use crate::classify::HardInstance;
use crate::diagnostic::{grouped, plural};
use crate::session::{Approximation, CheckReport};
use crate::store::Table;
use crate::syntax::{RelationName, applied, printable};

/// Says that a relation is stored, and leaves it to others to name its columns.
fn declaration(table: &Table) -> String {
    format!("@relation {}.\n", applied(RelationName(&table.name), vec!["_"; table.arity]))
}

pub fn approximation(found: &Approximation) -> String {
    let mut text = format!("% The α-acyclic approximation of {}.\n", found.query);
    text += "% Each of its answers is one of the query's. The two agree where the facts of the\n\
             % relations that are declared here, without any others, form an α-acyclic database.\n";
    text.extend(found.tables.iter().map(declaration));
    if found.is_always_false {
        text += "% It is false on every database.\n";
    }
    text.extend(found.rules.iter().map(|rule| format!("{rule}\n")));
    text
}

pub fn hard_instance(report: &CheckReport, instance: &HardInstance) -> String {
    let (size, distance) = (instance.size(), instance.realizations);
    let mut text =
        format!("% A hard instance for {}: {}.\n", printable(&report.query), plural(size, "copy"));
    text += &format!(
        "% It holds {} that share no copy, on {} vertices a colour.\n",
        plural(distance, "match"),
        grouped(instance.vertices)
    );
    text += &format!(
        "% So its distance is at least {}, which is 1/{} of it.\n",
        grouped(distance),
        size.0 / distance
    );
    let is_absent = |table: &&Table| instance.facts.keys().all(|fact| fact.relation != table.name);
    text.extend(report.tables().iter().filter(is_absent).map(declaration));
    text.extend(instance.facts.iter().map(|(fact, copies)| match copies.0 {
        1 => format!("{fact}.\n"),
        _ => format!("{fact} * {copies}.\n"),
    }));
    text
}
