//! An audit as JUnit XML, in the dialect of the schema `junit-10.xsd` of Jenkins's xUnit plugin.

use std::time::Duration;

use super::text::details;
use super::{Audited, wording};
use crate::report::markup::escaped;
use crate::report::style::Style;
use crate::session::AuditStatus;

/// One suite, named after the file, with a case for each policy.
pub fn junit(file: &str, all: &[Audited]) -> String {
    let count = |tag| all.iter().filter(|it| element(it) == tag).count();
    let seconds = all.iter().map(time).sum::<Duration>().as_secs_f64();
    let totals = format!(
        r#"tests="{}" failures="{}" errors="{}" time="{seconds:.3}""#,
        all.len(),
        count("failure"),
        count("error")
    );
    let file = escaped(file);
    let cases: String = all.iter().map(|audited| case(&file, audited)).collect();
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="mdl audit" {totals}>
  <testsuite name="{file}" {totals} skipped="0">
{cases}  </testsuite>
</testsuites>
"#
    )
}

/// An `unknown` is an error and not a skipped test, which a CI service would show as green.
fn element(audited: &Audited) -> &'static str {
    match audited.status() {
        Some(AuditStatus::Pass | AuditStatus::Tolerated) => "system-out",
        Some(AuditStatus::Fail) => "failure",
        Some(AuditStatus::Unknown) | None => "error",
    }
}

fn time(audited: &Audited) -> Duration {
    audited.report().map_or(Duration::ZERO, |report| report.time)
}

fn case(file: &str, audited: &Audited) -> String {
    let (status, gist, element) =
        (wording::status(audited), wording::gist(audited), element(audited));
    let details = audited.report().map(|report| details(report, Style::Plain));
    let text = format!("{status}: {gist}\n{}", details.unwrap_or_default());
    let text: String = text.lines().map(|line| escaped(line) + "\n").collect();
    let attributes = match element {
        "system-out" => String::new(),
        _ => format!(r#" type="{status}" message="{}""#, escaped(&gist)),
    };
    format!(
        r#"    <testcase name="{}" classname="{file}" time="{:.3}">
      <{element}{attributes}>{text}</{element}>
    </testcase>
"#,
        escaped(&wording::name(audited)),
        time(audited).as_secs_f64()
    )
}
