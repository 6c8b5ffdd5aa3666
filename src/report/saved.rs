//! The JSON of `check`, which users save, and the reading of its certificates.
//!
//! Every later release must verify a certificate saved by this one. `format` says which layout and
//! which conditions apply.

use serde_json::{Value, json};

use super::check::{CONFIDENCE, anchors, basis, costs, guards, presumption};
use super::json::fact;
use super::{arguments, warnings};
use crate::classify::{
    Advice, Certificate, Colouring, Doubt, Finding, Flaw, PatternKind, Testable,
};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::plan::PlanKind;
use crate::program::{Arguments, ObstacleKind, Rules};
use crate::session::CheckReport;
use crate::store::Fact;
use crate::syntax::{Text, normalized};

const FORMAT: u64 = 1;
const CYCLE_THEOREM: &str = "bender-ron-2002";

pub fn check(report: &CheckReport) -> Value {
    let traits = report.classification.traits;
    let mut object = json!({
        "query": report.query,
        "class": report.class().as_str(),
        "verdict": report.verdict().as_str(),
        "basis": basis(report),
        "recursive": traits.recursive,
        "linear": traits.linear,
        "self_join_free": traits.self_join_free,
    });
    if report.is_special {
        object["candidate"] = report.candidate.iter().map(|constant| &**constant).collect();
    }
    if let Some(presumption) = presumption(report) {
        object["takes"] = presumption.into();
    }
    arguments::add_json(&report.source.arguments, &mut object);
    let held = report.held();
    if !held.is_empty() {
        object["held"] = held.iter().map(|name| &**name).collect();
    }
    match &report.classification.finding {
        Finding::Testable(testable) => object["plan"] = plan(report, testable),
        Finding::Untestable { certificate: found, explanation, .. } => {
            object["format"] = FORMAT.into();
            object["certificate"] = certificate(found);
            object["suggestions"] = explanation.advice.iter().map(advice).collect();
        }
        Finding::Cycle(_) => {
            object["format"] = FORMAT.into();
            object["theorem"] = CYCLE_THEOREM.into();
            object["suggestions"] = json!([]);
        }
        Finding::Undecided(doubt) => {
            object["reason"] = reason(*doubt).into();
            if let Doubt::Outside(obstacle) = doubt {
                object["place"] = report.texts.place(obstacle.span).into();
            }
        }
    }
    warnings::add_json(&report.warnings, &mut object);
    object
}

fn reason(doubt: Doubt) -> &'static str {
    match doubt {
        Doubt::Budget => "budget",
        Doubt::Constants => "constants",
        Doubt::Guards => "guards",
        Doubt::Outside(obstacle) => match obstacle.kind {
            ObstacleKind::Condition => "condition",
            ObstacleKind::LooseNegation | ObstacleKind::DerivedNegation => "negation",
            ObstacleKind::Aggregate => "aggregate",
            ObstacleKind::Computation => "computation",
            ObstacleKind::Recursion(_) => "recursion",
            ObstacleKind::PathOnCycle => "cycle",
        },
    }
}

fn shown(rules: &Rules) -> Value {
    rules.rules.iter().map(|rule| rules.show(rule)).collect()
}

fn plan(report: &CheckReport, testable: &Testable) -> Value {
    let steps = &testable.plan.steps;
    let cost = |(epsilon, probes): (crate::plan::Epsilon, crate::plan::Magnitude)| json!({ "epsilon": epsilon.get(), "confidence": CONFIDENCE, "log10_probes": (probes.log10() * 100.0).ceil() / 100.0 });
    let mut object = json!({
        "kind": if testable.plan.kind == PlanKind::Walk { "walk" } else { "tree" },
        "rules": shown(steps),
        "guards": steps.iter().map(|rule| guards(steps, rule)).collect::<Vec<_>>(),
        "anchors": anchors(testable),
        "bound": costs(report, testable).map(cost).collect::<Vec<_>>(),
    });
    if !testable.rewriting.cyclic_rules.is_empty() {
        object["rewriting"] = shown(&testable.rewriting.rules);
    }
    object
}

fn certificate(certificate: &Certificate) -> Value {
    let mut object = json!({ "facts": certificate.facts.iter().map(fact).collect::<Vec<_>>() });
    if let Some(Colouring { k, colours, pattern }) = &certificate.colouring {
        object["k"] = (*k).into();
        object["colours"] =
            colours.iter().map(|(constant, &colour)| (&**constant, colour)).collect();
        if let Some((shape, constants)) = pattern {
            let kind = if *shape == PatternKind::Cycle { "cycle" } else { "tetra" };
            object["pattern"] = json!({ "kind": kind, "constants": constants.iter().map(|c| &**c).collect::<Vec<_>>() });
        }
    }
    object
}

fn advice(advice: &Advice) -> Value {
    match advice {
        Advice::Drop { atom, rule, .. } => json!({ "kind": "drop", "atom": atom, "rule": rule }),
        Advice::Fix { variable, rule, .. } => {
            json!({ "kind": "fix", "variable": &**variable, "rule": rule })
        }
        Advice::Approximate { rules } => json!({ "kind": "approximate", "rules": rules }),
    }
}

/// A report's claim that a query is untestable.
pub struct Claim {
    pub query: String,
    /// The candidate answer that it is about, unless that is the usual fresh one.
    pub candidate: Option<Vec<Text>>,
    /// The values of the parameters that it is about.
    pub arguments: Arguments,
    pub evidence: Evidence,
}

pub enum Evidence {
    Certificate(Certificate),
    /// The theorem about cycles of one relation.
    Theorem,
    Unreadable(Flaw),
}

/// The claims in a saved report. There is at least one.
pub fn claims(text: &str) -> Result<Vec<Claim>> {
    let invalid = |message: String| {
        Diagnostic::new(Code::ReportInvalid, message)
            .hint("give a file written by `mdl check --json`")
    };
    let mut claims = Vec::new();
    for object in serde_json::Deserializer::from_str(text).into_iter::<Value>() {
        let object = object.map_err(|error| invalid(format!("the report is not JSON: {error}")))?;
        let Some(query) = object["query"].as_str() else {
            return Err(invalid("an entry of the report names no query".to_owned()));
        };
        if !object["format"].is_null() && object["format"] != FORMAT {
            let message = format!(
                "the report has format {}, and this version reads format {FORMAT}",
                object["format"]
            );
            let is_later = object["format"].as_u64().is_some_and(|format| format > FORMAT);
            return Err(match invalid(message) {
                error if is_later => {
                    error.hint("it was probably written by a later version of mdl")
                }
                error => error,
            });
        }
        if object["verdict"] == "untestable" || !object["certificate"].is_null() {
            let evidence = match read_certificate(&object["certificate"]) {
                Ok(certificate) => Evidence::Certificate(certificate),
                Err(_) if object["theorem"] == CYCLE_THEOREM => Evidence::Theorem,
                Err(why) => Evidence::Unreadable(Flaw::Malformed(why.to_owned())),
            };
            let constant = |item: &Value| item.as_str().map(|text| Text::from(normalized(text)));
            let given = object["parameters"].as_object().into_iter().flatten();
            let arguments = given
                .filter_map(|(name, value)| Some((Text::from(&**name), constant(value)?)))
                .collect();
            let candidate = object["candidate"].as_array();
            let candidate = candidate.map(|items| items.iter().filter_map(constant).collect());
            claims.push(Claim { query: query.to_owned(), candidate, arguments, evidence });
        }
    }
    if claims.is_empty() {
        return Err(invalid("the report has no certificate".to_owned())
            .hint("only an untestable query gets one"));
    }
    Ok(claims)
}

fn read_certificate(object: &Value) -> Result<Certificate, &'static str> {
    let text = |text: &str| Text::from(normalized(text));
    let number = |value: &Value| usize::try_from(value.as_u64()?).ok();
    let read_fact = |value: &Value| {
        let mut texts = value.as_array()?.iter().map(|item| item.as_str().map(text));
        Some(Fact { relation: texts.next()??, constants: texts.collect::<Option<_>>()? })
    };
    let facts = object["facts"].as_array().and_then(|facts| facts.iter().map(read_fact).collect());
    let facts = facts.ok_or("`facts` must be a list of lists of strings")?;
    if object["k"].is_null() && object["colours"].is_null() {
        return Ok(Certificate { facts, colouring: None });
    }
    let k = number(&object["k"]).ok_or("`k` must be a whole number")?;
    let colour = |(constant, colour): (&String, &Value)| Some((text(constant), number(colour)?));
    let colours =
        object["colours"].as_object().and_then(|colours| colours.iter().map(colour).collect());
    let colours = colours.ok_or("`colours` must map constants to whole numbers")?;
    Ok(Certificate { facts, colouring: Some(Colouring { k, colours, pattern: None }) })
}

pub fn verified(query: &str, flaw: Option<&Flaw>) -> Value {
    json!({ "query": query, "valid": flaw.is_none(), "flaw": flaw.map(Flaw::to_string) })
}
