//! A chart of the probes that hard instances take.

use super::style::{Style, Tone, wrapped};
use crate::diagnostic::grouped;
use crate::session::{Growth, RUNS};

const BAR: f64 = 44.0;

pub fn chart(growth: &Growth, style: Style) -> String {
    let mut text =
        style.headline(&growth.query, Tone::Bad, "untestable, and its certificate is verified");
    text += &wrapped(
        &format!(
            "Probes until a match is found, as the mean of {RUNS} runs. In each instance, 1/{} of the facts or more must go to remove every match.",
            growth.facts
        ),
        2,
    );
    text += &format!("\n  {:>9}\n", "facts");
    let longest = growth.rows.iter().map(|row| row.query.max(row.contrast)).fold(1.0, f64::max);
    let bar = |probes: f64, block: &str, tone| {
        let length = (probes / longest * BAR).round().max(1.0) as usize;
        format!("{} {probes:.0}", style.paint(tone, block.repeat(length)))
    };
    for row in &growth.rows {
        text += &format!("  {:>9} {}\n", grouped(row.size), bar(row.query, "█", Tone::Bad));
        text += &format!("  {:>9} {}\n", "", bar(row.contrast, "░", Tone::Good));
    }
    text += &format!("\n  {} {}\n", style.paint(Tone::Bad, "█"), growth.query);
    text + &format!("  {} {}, which is testable\n", style.paint(Tone::Good, "░"), growth.contrast)
}
