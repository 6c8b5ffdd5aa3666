//! The estimate that follows a match.

use serde_json::{Value, json};

use super::anchors::anchors;
use super::provisos::removed;
use super::style::{percent, wrapped};
use crate::diagnostic::{grouped, plural};
use crate::session::Provisos;
use crate::tester::Estimate;

pub fn text(estimate: &Estimate, confidence: f64, provisos: &Provisos) -> String {
    let Estimate { is_counted, draws, matched, open, least, most, .. } = *estimate;
    let (low, high) = estimate.shares();
    let range = match least == most {
        true => format!("{} of them ({})", grouped(least), percent(low)),
        false => format!(
            "from {} to {} of them ({} to {})",
            grouped(least),
            grouped(most),
            percent(low),
            percent(high)
        ),
    };
    let sure = match is_counted {
        true => "Each was tried, so it is certain that".to_owned(),
        false => format!("With {} confidence,", percent(confidence)),
    };
    let lead = if most.0 == 1 { "leads" } else { "lead" };
    let mut text = format!(
        "Every match needs {}. {sure} {range} {lead} to a match; deleting those would remove {}.",
        anchors(&estimate.anchors),
        removed(provisos),
    );
    if !is_counted {
        text += &format!(" Of {}, {} led to one.", plural(draws, "random draw"), grouped(matched));
    }
    if open > 0 {
        text += &format!(
            " For {} the search did not end. They widen the interval; raise `--max-probes` to narrow it.",
            grouped(open)
        );
    }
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
        "low": estimate.shares().0,
        "high": estimate.shares().1,
        "counted": estimate.is_counted,
        "probes": estimate.probes,
    })
}
