//! Results that are `.mdl` source: approximations and hard instances.

use indexmap::IndexSet;

use crate::classify::HardInstance;
use crate::diagnostic::{grouped, plural};
use crate::session::{Approximation, CheckReport};
use crate::store::Table;
use crate::syntax::{RelationName, applied, printable};

/// Says that a relation is stored, and leaves it to others to name its columns.
fn declaration(table: &Table) -> String {
    format!("@relation {}.\n", applied(RelationName(&table.name), vec!["_"; table.arity]))
}

pub fn approximation(Approximation { query, rules, tables }: &Approximation) -> String {
    let mut text = format!("% The α-acyclic approximation of {query}.\n");
    text +=
        "% Each of its answers is one of the query's. On an α-acyclic database the two agree.\n";
    text.extend(tables.iter().map(declaration));
    // A program has no rule without a body, and a stored fact would be a new constant of the database.
    let mut rules = rules.clone();
    let nothing = rules.add_fresh("nothing", 2, crate::program::Kind::Stored);
    let nothing = Table { name: rules[nothing].name.clone(), arity: 2 };
    let mut lines = IndexSet::new();
    for rule in &rules.rules {
        let head = rules.show_atom(&rule.head, &rule.distinct_names());
        match &rule.body[..] {
            [] => lines.extend([
                declaration(&nothing),
                format!("{head} :- [{}?](it, it).\n", nothing.name),
            ]),
            // A relation with facts and rules holds of its facts anyway.
            [only]
                if rules[only.relation].name == rules[rule.head.relation].name
                    && only.terms == rule.head.terms => {}
            _ => _ = lines.insert(rules.show(rule) + "\n"),
        }
    }
    if rules.rules.is_empty() {
        let goal = &rules[rules.goal];
        let goal =
            applied(RelationName(&goal.name), (1..=goal.arity).map(|column| format!("X{column}")));
        lines.insert(format!("% It is false on every database.\n{goal} :- {goal}.\n"));
    }
    text.extend(lines);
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
    text.extend(report.tables.iter().filter(is_absent).map(declaration));
    text.extend(instance.facts.iter().map(|(fact, copies)| match copies.0 {
        1 => format!("{fact}.\n"),
        _ => format!("{fact} * {copies}.\n"),
    }));
    text
}
