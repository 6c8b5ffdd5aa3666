//! `mdl eval`

use std::io::IsTerminal;

use super::target::{Opening, Target, for_each};
use super::{Console, Status};
use crate::diagnostic::{Code, Diagnostic};
use crate::report::answers::{Delimited, table};
use crate::report::json;
use crate::session::Data;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    target: Target,

    /// Print only the number of answers
    #[arg(long)]
    count: bool,

    /// Print one JSON object for each query
    #[arg(long)]
    json: bool,

    /// Write the answers of one query as a file that `@load` reads back
    #[arg(long, conflicts_with_all = ["count", "json"])]
    format: Option<Format>,

    /// Put ' before cells such as =1+1, which a spreadsheet would run
    #[arg(long, requires = "format")]
    escape_formulas: bool,

    /// The most threads for large joins; the answers do not depend on it [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<std::num::NonZeroUsize>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Csv,
    Tsv,
}

pub fn run(arguments: &Arguments, sandbox: bool, console: &mut Console) -> Status {
    let opened =
        arguments.target.open(Opening { data: Data::Read, sandbox, boolean: false }, console);
    let is_alone = opened.as_ref().is_none_or(|(_, queries)| queries.len() == 1);
    let delimited = arguments.format.map(|format| Delimited {
        delimiter: match format {
            Format::Csv => ',',
            Format::Tsv => '\t',
        },
        defuse_formulas: arguments.escape_formulas,
        for_terminal: std::io::stdout().is_terminal(),
    });
    let not_a_table = |why: &str| {
        Diagnostic::new(Code::QueryMissing, format!("`--format` writes one table, and {why}"))
            .hint("name one query that has columns, after the file")
    };
    if delimited.is_some() && !is_alone {
        return console.fail(&not_a_table("the file has several queries"));
    }
    let (style, between) =
        (console.style, if arguments.json || arguments.count { "" } else { "\n" });
    for_each(opened, between, console, |session, query| {
        session.threads = arguments.threads;
        let answers = session.answers(query, !arguments.count)?;
        let text = match delimited {
            Some(_) if answers.columns.is_empty() => {
                return Err(not_a_table("this query has no columns").into());
            }
            Some(delimited) => delimited.text(&answers),
            None if arguments.json => json::line(&json::answers(&answers)),
            None if arguments.count && is_alone => format!("{}\n", answers.count),
            None if arguments.count => format!("{query}: {}\n", answers.count),
            None => table(&answers, usize::MAX, style),
        };
        Ok((text, Status::Clear))
    })
}
