//! The library's reports as the commands print them: plain text by `Display`, JSON and HTML.

use std::fmt::{self, Display, Formatter};

use super::audit::{self, Audited};
use super::style::Style;
use super::{answers, check, derivation, distance, html, json, saved, test};
use crate::eval::Derivation;
use crate::session::{Answers, Audit, CheckReport, DistanceReport, TestReport};
use crate::syntax::Prefixes;

macro_rules! report {
    ($report:ty, $text:expr, $json:expr) => {
        /// The report that the command prints, without colour.
        impl Display for $report {
            fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
                f.write_str(&$text(self, Style::Plain))
            }
        }

        impl $report {
            /// The line that the command prints with `--json`. `docs/commands.md` lists its fields.
            pub fn to_json(&self) -> String {
                json::line(&$json(self))
            }
        }
    };
}

report!(Answers, |found, style| answers::table(found, answers::Room::ALL, style), json::answers);
report!(CheckReport, check::text, saved::check);
report!(DistanceReport, distance::text, distance::json);
report!(TestReport, test::text, json::test);

/// What a page names in place of a file.
const SUBJECT: &str = "session";

macro_rules! page {
    ($report:ty, $html:expr) => {
        impl $report {
            /// The report as one web page with its drawings, which loads nothing and runs no script.
            pub fn to_html(&self) -> String {
                $html(SUBJECT, self)
            }
        }
    };
}

page!(Audit, |subject, audit| html::audit(subject, &audited(audit)));
page!(CheckReport, |subject, report| html::check(subject, std::slice::from_ref(report)));
page!(DistanceReport, html::distance);
page!(TestReport, html::test);

fn audited(audit: &Audit) -> Vec<Audited> {
    audit.reports.iter().map(|report| Audited::Report(Box::new(report.clone()))).collect()
}

/// The report that the command prints, without colour.
impl Display for Audit {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let all = audited(self);
        let width = audit::name_width(all.iter().map(Audited::policy));
        all.iter().try_for_each(|it| f.write_str(&audit::line(it, width, Style::Plain)))?;
        f.write_str(&audit::closing(&all, Style::Plain))
    }
}

impl Audit {
    /// The lines that the command prints with `--json`, one for each policy. `docs/audit.md` lists
    /// their fields.
    pub fn to_json(&self) -> String {
        self.reports.iter().map(|report| json::line(&audit::json(report))).collect()
    }
}

/// A tree, shortened where it is long.
impl Display for Derivation {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&derivation::tree(self, &Prefixes::new(), Style::Plain))
    }
}
