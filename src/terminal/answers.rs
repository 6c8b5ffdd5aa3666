//! The forms in which `mdl eval` and `:eval` give their answers.

use std::io::{self, IsTerminal};
use std::path::Path;

use crate::diagnostic::{Code, Diagnostic, Result};
use crate::explanation::Explanation;
use crate::program::Query;
use crate::report::answers::{Delimited, Room, table};
use crate::report::{Style, json, plans};
use crate::session::{Answers, Ordering, Session};
use crate::syntax::printable;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Csv,
    Tsv,
}

/// What the flags of `eval` ask for.
#[derive(Clone, Debug, Default)]
pub struct Form {
    pub count: bool,
    pub explain: bool,
    pub json: bool,
    pub format: Option<Format>,
    pub escape_formulas: bool,
    pub ordering: Ordering,
}

/// Where a text goes.
#[derive(Clone, Copy)]
pub enum Medium {
    Console(Room, Style),
    File,
}

impl Form {
    /// With the format that a file's name stands for, unless one was asked for.
    pub fn for_file(self, file: Option<&Path>) -> Result<Self> {
        let extension =
            file.and_then(Path::extension).map(|it| it.to_string_lossy().to_lowercase());
        Ok(match extension.as_deref() {
            _ if self.count || self.json || self.format.is_some() => self,
            None | Some("txt") => self,
            Some("csv") => Form { format: Some(Format::Csv), ..self },
            Some("tsv") => Form { format: Some(Format::Tsv), ..self },
            Some("json" | "jsonl") => Form { json: true, ..self },
            Some(other) => {
                let message = format!("answers cannot be written as `.{}`", printable(other));
                return Err(Diagnostic::new(Code::SettingInvalid, message)
                    .hint("name a .csv, .tsv, .json or .txt file, or add `--format` or `--json`"));
            }
        })
    }

    /// Fails unless the answers of so many queries fit in this form.
    pub fn admits(&self, queries: usize) -> Result<()> {
        match self.format {
            Some(_) if queries > 1 => Err(not_a_table("the file has several queries")),
            Some(_) if self.explain => {
                Err(Diagnostic::new(Code::SettingInvalid, "a table has no room for a plan")
                    .hint("leave out `--explain`, or write text or JSON"))
            }
            _ => Ok(()),
        }
    }

    /// Whether it takes one line for each query.
    pub fn is_line(&self) -> bool {
        self.json || self.count && !self.explain
    }

    /// Evaluates a query, and writes its answers.
    pub fn answer(
        &self,
        session: &mut Session,
        query: &Query,
        is_alone: bool,
        medium: Medium,
    ) -> Result<String> {
        let mut explanation = self.explain.then(Explanation::default);
        let answers =
            session.explained(query, (!self.count).then_some(&self.ordering), &mut explanation)?;
        let style = if let Medium::Console(_, style) = medium { style } else { Style::Plain };
        Ok(match explanation {
            Some(explanation) if self.json => {
                let mut object = json::answers(&answers);
                object["plans"] = plans::json(&explanation);
                json::line(&object)
            }
            Some(it) => self.text(&answers, is_alone, medium)? + &plans::text(&it, style),
            None => self.text(&answers, is_alone, medium)?,
        })
    }

    fn text(&self, answers: &Answers, is_alone: bool, medium: Medium) -> Result<String> {
        Ok(match (self.format, medium) {
            (Some(_), _) if answers.columns.is_empty() => {
                return Err(not_a_table("this query has no columns"));
            }
            (Some(format), _) => {
                let delimited = Delimited {
                    delimiter: match format {
                        Format::Csv => ',',
                        Format::Tsv => '\t',
                    },
                    defuse_formulas: self.escape_formulas,
                    for_terminal: !matches!(medium, Medium::File) && io::stdout().is_terminal(),
                };
                delimited.text(answers)
            }
            _ if self.json => json::line(&json::answers(answers)),
            _ if self.count && is_alone => format!("{}\n", answers.count),
            _ if self.count => format!("{}: {}\n", answers.query, answers.count),
            (None, Medium::Console(room, style)) => table(answers, room, style),
            (None, Medium::File) => table(answers, Room::ALL, Style::Plain),
        })
    }
}

fn not_a_table(why: &str) -> Diagnostic {
    Diagnostic::new(Code::QueryMissing, format!("`--format` writes one table, and {why}"))
        .hint("name one query that has columns, after the file")
}
