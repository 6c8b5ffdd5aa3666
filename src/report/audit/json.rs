//! An audit as JSON. The fields are an interface: add to them, but change none.

use serde_json::{Map, Value, json};

use super::audited::Grade;
use super::lists::{self, BRIEF};
use super::objection;
use crate::report::json::{fact, witness};
use crate::report::{provisos, warnings};
use crate::session::{AuditReport, Evidence, Exempt, Level, Tally, Waiver};
use crate::syntax::Text;

pub fn json(report: &AuditReport) -> Value {
    let violation = report.violation();
    let is_false = matches!(report.evidence, Evidence::NoMatch);
    let mut object = json!({
        "query": report.policy.query.to_string(),
        "status": Grade::of(report).as_str(),
        "because": report.policy.because.as_deref(),
        "tolerate": report.policy.tolerate,
        "count": violation.map_or(0, |it| it.answers.count),
        "count_exact": violation.map_or(is_false, |it| it.is_count_exact),
    });
    let answers = lists::answers(report, BRIEF);
    object["answers"] = answers.iter().map(|row| texts(row)).collect();
    object["witness"] = violation.map(|it| witness(&it.witness)).into();
    object["size"] = report.size.0.into();
    object["lower"] = report.lower().map(|lower| lower.0).into();
    object["upper"] = report.upper().map(|upper| upper.deletions.0).into();
    let is_partial = report.remedy().is_some_and(|remedy| remedy.is_partial);
    let repair = report.repair().filter(|_| !is_partial).or(is_false.then_some(&[]));
    object["repair"] = repair.map(|it| Value::from_iter(it.iter().map(|it| fact(&it.0)))).into();
    object["confidence"] = report.confidence().into();
    object["seed"] = report.options.seed.into();
    provisos::add_json(&report.provisos, &mut object);
    if let Some(remain) = report.remedy().and_then(|remedy| remedy.matches_remain) {
        object["matches_remain"] = remain.into();
    }
    if let Some(held) = report.remedy().and_then(|remedy| remedy.held_lower) {
        object["held_lower"] = held.0.into();
    }
    if let Some(repair) = report.repair().filter(|_| is_partial) {
        let entries =
            repair.iter().map(|(it, copies)| json!({ "fact": fact(it), "copies": copies.0 }));
        object["partial_repair"] = entries.collect();
    }
    if let Some(cleared) = violation.and_then(|it| it.cleared.as_deref()) {
        object["clears"] = cleared.into();
    }
    if report.policy.level == Level::Warn {
        object["level"] = "warn".into();
    }
    if report.policy.message.is_some() {
        object["messages"] = answers.iter().filter_map(|row| lists::message(report, row)).collect();
    }
    add_labels(report, answers, &mut object);
    if let Exempt::Counted(tally) = &report.exempt {
        add_tally(report, tally, &mut object);
    }
    objection::add_json(report, &mut object);
    warnings::add_json(&report.warnings, &mut object);
    object
}

fn texts(row: &[Text]) -> Value {
    row.iter().map(|text| &**text).collect()
}

/// The names of the constants in the answers, the witness and the repair.
fn add_labels(report: &AuditReport, answers: &[Vec<Text>], object: &mut Value) {
    let policy = report.policy.query.relation();
    let drawn = report.violation().map(|it| it.witness.drawn_facts()).unwrap_or_default();
    let facts = drawn.into_iter().chain(report.repair().into_iter().flatten().map(|it| &it.0));
    let rows = facts.map(|fact| (&fact.relation, &fact.constants));
    let mut labels = Map::new();
    for (relation, row) in answers.iter().map(|row| (&policy, row)).chain(rows) {
        labels.extend(row.iter().enumerate().filter_map(|(column, constant)| {
            Some((constant.to_string(), report.labels.name(relation, column, constant)?.into()))
        }));
    }
    if !labels.is_empty() {
        object["labels"] = labels.into();
    }
}

fn add_tally(report: &AuditReport, tally: &Tally, object: &mut Value) {
    let waiver = |(waiver, count): &(Waiver, usize)| {
        json!({
            "answer": Value::from_iter(waiver.pattern().iter().map(Option::as_deref)),
            "because": waiver.because.as_deref(),
            "until": waiver.until.as_ref().map(|until| &*until.written.text),
            "count": count,
        })
    };
    if !tally.waivers.is_empty() {
        object["waived"] = tally.waived.into();
        object["waivers"] = tally.waivers.iter().map(waiver).collect();
    }
    if report.policy.known.is_some() {
        object["known"] = tally.known.into();
        object["stale"] = tally.stale.iter().map(|row| texts(row)).collect();
    }
}
