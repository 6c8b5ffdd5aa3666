//! An audit as JUnit XML, in the dialect of the schema `junit-10.xsd` of Jenkins's xUnit plugin.

use std::time::Duration;

use super::audited::{Audited, Grade};
use super::text::details;
use super::wording;
use crate::report::markup::escaped;
use crate::report::style::Style;
use crate::report::warnings;

const START: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="mdl audit" "#;

/// Whether a text starts as these reports do.
pub fn is_junit(text: &str) -> bool {
    text.starts_with(START)
}

/// One suite, named after the file, with a case for each policy.
pub fn junit(file: &str, all: &[Audited]) -> String {
    suite(file, &Vec::from_iter(all.iter().map(Case::of)))
}

/// A suite whose one case is an error, for an audit that did not get as far as its policies.
pub fn failed_junit(file: &str, gist: &str, details: &str) -> String {
    let case = Case {
        name: "mdl audit".to_owned(),
        element: "error",
        status: "error",
        gist: gist.to_owned(),
        details: details.to_owned(),
        warnings: String::new(),
        time: Duration::ZERO,
    };
    suite(file, &[case])
}

fn suite(file: &str, all: &[Case]) -> String {
    let count = |tag| all.iter().filter(|case| case.element == tag).count();
    let seconds = all.iter().map(|case| case.time).sum::<Duration>().as_secs_f64();
    let totals = format!(
        r#"tests="{}" failures="{}" errors="{}" time="{seconds:.3}""#,
        all.len(),
        count("failure"),
        count("error")
    );
    let file = escaped(file);
    let cases: String = all.iter().map(|case| case.xml(&file)).collect();
    format!(
        r#"{START}{totals}>
  <testsuite name="{file}" {totals} skipped="0">
{cases}  </testsuite>
</testsuites>
"#
    )
}

struct Case {
    name: String,
    /// The one that holds its text.
    element: &'static str,
    status: &'static str,
    gist: String,
    details: String,
    warnings: String,
    time: Duration,
}

impl Case {
    fn of(audited: &Audited) -> Self {
        let report = audited.report();
        Case {
            name: wording::name(audited),
            // An `unknown` is an error and not a skipped test, which a CI service would show as green.
            element: match audited.grade() {
                Grade::Pass | Grade::Tolerated | Grade::Warn => "system-out",
                Grade::Fail => "failure",
                Grade::Unknown | Grade::Error => "error",
            },
            status: audited.grade().as_str(),
            gist: wording::gist(audited),
            details: report.map(|report| details(report, Style::Plain)).unwrap_or_default(),
            warnings: report.iter().flat_map(|it| &it.warnings).map(warnings::text).collect(),
            time: report.map_or(Duration::ZERO, |report| report.time),
        }
    }

    /// `file` is escaped already.
    fn xml(&self, file: &str) -> String {
        let Case { name, element, status, gist, details, warnings, time } = self;
        let lines = |text: &str| text.lines().map(|line| escaped(line) + "\n").collect::<String>();
        let text = lines(&format!("{status}: {gist}\n{details}"));
        let attributes = match *element {
            "system-out" => String::new(),
            _ => format!(r#" type="{status}" message="{}""#, escaped(gist)),
        };
        let warnings = match warnings.is_empty() {
            true => String::new(),
            false => format!("      <system-err>{}</system-err>\n", lines(warnings)),
        };
        format!(
            r#"    <testcase name="{}" classname="{file}" time="{:.3}">
      <{element}{attributes}>{text}</{element}>
{warnings}    </testcase>
"#,
            escaped(name),
            time.as_secs_f64()
        )
    }
}
