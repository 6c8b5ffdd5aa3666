//! The pages of one test and of one distance: a drawing, above what a terminal would show.

use rustc_hash::FxHashSet;

use super::facts::{drawn_match, drawn_repair};
use super::page::{document, preformatted, warned};
use crate::diagnostic::Diagnostic;
use crate::report::{self, Style};
use crate::session::{DistanceReport, TestReport};

pub fn test(file: &str, report: &TestReport) -> String {
    let witness = Vec::from_iter(report.witness());
    let drawing = drawn_match(&witness, &FxHashSet::default(), &report.prefixes, &report.labels());
    page("test", file, &drawing, &report::test::text(report, Style::Plain), &report.warnings)
}

pub fn distance(file: &str, report: &DistanceReport) -> String {
    let repair = Vec::from_iter(report.repair().into_iter().flatten());
    let drawing = drawn_repair(&repair, &report.prefixes, &report.labels);
    page(
        "distance",
        file,
        &drawing,
        &report::distance::text(report, Style::Plain),
        &report.warnings,
    )
}

fn page(command: &str, file: &str, drawing: &str, text: &str, warnings: &[Diagnostic]) -> String {
    let (headline, rest) = text.split_once('\n').unwrap_or((text, ""));
    let main = format!("<section>\n{drawing}{}\n</section>\n", preformatted(rest));
    document(command, file, headline, &(main + &warned(&Vec::from_iter(warnings))), "")
}
