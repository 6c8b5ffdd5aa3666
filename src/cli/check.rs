//! `mdl check`

use super::budget::Budget;
use super::fixed::Fixed;
use super::target::{Opening, Target, for_each};
use super::{Console, Status};
use crate::report::{self, dot, json, saved};
use crate::session::{Data, Verdict};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    target: Target,

    #[command(flatten)]
    fixed: Fixed,

    #[command(flatten)]
    budget: Budget,

    /// Print one JSON object for each query
    #[arg(long)]
    json: bool,

    /// Draw the plan or the certificate, for Graphviz
    #[arg(long, conflicts_with = "json")]
    dot: bool,
}

pub fn run(arguments: &Arguments, sandbox: bool, console: &mut Console) -> Status {
    let opened =
        arguments.target.open(Opening { data: Data::Skip, sandbox, boolean: false }, console);
    let opened = arguments.fixed.apply(opened, console);
    let style = console.style;
    for_each(opened, if arguments.json { "" } else { "\n" }, console, |session, query| {
        let report = session.check(query, arguments.budget.time)?;
        let text = match arguments {
            Arguments { json: true, .. } => json::line(&saved::check(&report)),
            Arguments { dot: true, .. } => dot::check(&report),
            _ => report::check::text(&report, style),
        };
        let status = match report.verdict() {
            Verdict::Testable => Status::Clear,
            Verdict::Untestable => Status::Found,
            Verdict::Undecided => Status::Unknown,
        };
        Ok((text, status))
    })
}
