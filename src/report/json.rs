//! Results as JSON, one object a line. The fields are an interface: add to them, but change none.

use std::fmt::Write;

use serde_json::{Value, json};

use super::test::supported_epsilon;
use super::{arguments, warnings};
use crate::eval::{Counted, CountedAtom, Derivation, Reason, Step};
use crate::session::{Answers, TestReport, Tested};
use crate::store::Fact;
use crate::syntax::is_unprintable;

/// One line. JSON allows some characters raw that a terminal acts on; those are escaped too.
pub fn line(value: &Value) -> String {
    let mut line = String::new();
    for c in value.to_string().chars() {
        // Writing to a `String` cannot fail.
        if is_unprintable(c) { _ = write!(line, "\\u{:04x}", u32::from(c)) } else { line.push(c) }
    }
    line + "\n"
}

pub fn fact(fact: &Fact) -> Value {
    std::iter::once(fact.relation()).chain(fact.constants()).collect()
}

pub fn answers(answers: &Answers) -> Value {
    let columns: Vec<&str> = answers.columns().collect();
    let mut object = json!({
        "query": answers.query,
        "holds": answers.holds(),
        "columns": columns,
        "count": answers.count,
    });
    if answers.rows.is_some() {
        object["answers"] = answers.rows().collect();
    }
    arguments::add_json(&answers.arguments, &mut object);
    warnings::add_json(&answers.warnings, &mut object);
    object
}

pub fn test(report: &TestReport) -> Value {
    let mut object = json!({
        "query": report.query,
        "outcome": report.outcome().as_str(),
        "by": report.method().as_str(),
        "probes": report.probes,
        "round_trips": report.round_trips,
        "size": report.size.0,
        "epsilon": report.options.epsilon,
        "confidence": report.options.confidence,
        "seed": report.seed,
    });
    match &report.result {
        Tested::Match(derivation, _) => object["witness"] = witness(derivation),
        _ => object["max_deletions"] = report.max_deletions().into(),
    }
    if let Tested::Inconclusive(bound) = &report.result {
        object["supported_epsilon"] =
            bound.as_ref().and_then(|it| supported_epsilon(report, it)).into();
    }
    super::provisos::add_json(&report.provisos, &mut object);
    if report.options.estimate.is_some() {
        object["estimate"] = report.estimate.as_ref().map(super::estimate::json).into();
    }
    if let Some(rules) = &report.rewriting {
        object["rewriting"] = rules.rules.iter().map(|rule| rules.show(rule)).collect();
    }
    warnings::add_json(&report.warnings, &mut object);
    object
}

/// The derivation is a flat list, so that a million steps nest no deeper than one.
pub fn witness(derivation: &Derivation) -> Value {
    let step = |node: &Step| {
        let by = match node.reason {
            Reason::Stored => "fact",
            Reason::Occurs => "true",
            Reason::Rule => "rule",
            Reason::Path => "path",
            Reason::Query => "query",
            Reason::Condition => "condition",
            Reason::Absent => "absent",
            Reason::Aggregate => "aggregate",
        };
        let mut step = json!({ "atom": fact(&node.atom), "by": by, "premises": node.premises });
        if let Some(text) = &node.text {
            step[if node.reason == Reason::Rule { "rule" } else { "text" }] = (**text).into();
        }
        if let Some(Counted { total, rows }) = &node.counted {
            let row =
                |row: &Vec<CountedAtom>| Value::from_iter(row.iter().map(|it| fact(&it.atom)));
            step["row_count"] = (*total).into();
            step["rows"] = rows.iter().map(row).collect();
        }
        step
    };
    let mut object = json!({});
    object["facts"] = derivation.facts().map(fact).collect();
    object["derivation"] = derivation.steps.iter().map(step).collect();
    object
}
