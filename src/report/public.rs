//! The library's reports as the commands print them: plain text by `Display`, and JSON.

use std::fmt::{self, Display, Formatter};

use super::style::Style;
use super::{answers, check, derivation, distance, json, saved, test};
use crate::eval::Derivation;
use crate::session::{Answers, CheckReport, DistanceReport, TestReport};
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

/// A tree, shortened where it is long.
impl Display for Derivation {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&derivation::tree(self, &Prefixes::new(), Style::Plain))
    }
}
