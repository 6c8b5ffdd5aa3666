//! The estimate that follows a match.

use serde_json::{Value, json};

use super::style::{percent, wrapped};
use super::test::anchors;
use crate::diagnostic::{grouped, plural};
use crate::tester::Estimate;

/// The interval as numbers of anchors, rounded outward.
fn counts(estimate: &Estimate) -> (u64, u64) {
    let copies = estimate.anchors.copies.as_f64();
    ((estimate.low * copies).floor() as u64, (estimate.high * copies).ceil() as u64)
}

pub fn text(estimate: &Estimate, confidence: f64) -> String {
    let (set, (least, most)) = (&estimate.anchors, counts(estimate));
    let mut text = format!(
        "Every match needs {}. With {} confidence, from {} to {} of them ({} to \
         {}) lead to a match; deleting those would remove every match. Of {}, {} led to one",
        anchors(set),
        percent(confidence),
        grouped(least),
        grouped(most),
        percent(estimate.low),
        percent(estimate.high),
        plural(estimate.draws, "random draw"),
        grouped(estimate.matched),
    );
    text += &match estimate.open {
        0 => ".".to_owned(),
        open => format!(
            ", and for {} the search did not end. They widen the interval; raise `--max-probes` \
             to narrow it.",
            grouped(open)
        ),
    };
    wrapped(&text, 2)
}

pub fn json(estimate: &Estimate) -> Value {
    json!({
        "atoms": estimate.anchors.atoms,
        "anchors": estimate.anchors.copies.0,
        "draws": estimate.draws,
        "matched": estimate.matched,
        "open": estimate.open,
        "share": (estimate.matched as f64 + estimate.open as f64 / 2.0) / estimate.draws as f64,
        "low": estimate.low,
        "high": estimate.high,
        "probes": estimate.probes,
    })
}
