//! Takes the sentences of reports at their word, and tries to refute them on random programs.

mod advice;
mod certificates;
mod deletions;

use std::fmt::Display;
use std::time::Duration;

/// No test waits for this; it only ends one that has gone wrong.
const AMPLE: Duration = Duration::from_secs(600);

/// A report as one line.
fn unwrapped(report: &impl Display) -> String {
    Vec::from_iter(report.to_string().split_whitespace()).join(" ")
}
