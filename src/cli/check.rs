//! `mdl check`

use std::path::PathBuf;

use super::budget::Budget;
use super::fixed::Fixed;
use super::stale::Reports;
use super::target::{Opening, Target, for_each};
use super::{Console, Status};
use crate::report::{self, dot, html, json, saved};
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

    /// Also write one web page, with the plan or the certificate drawn beside the source
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

pub fn run(arguments: &Arguments, sandbox: bool, console: &mut Console) -> Status {
    let html = arguments.html.as_deref();
    let reports = Reports {
        command: "check",
        program: &arguments.target.file,
        junit: None,
        html,
        sarif: None,
    };
    reports.mark_unfinished();
    let status = check_and_write(arguments, sandbox, console);
    if status == Status::Error {
        reports.mark_failed(console);
    }
    status
}

fn check_and_write(arguments: &Arguments, sandbox: bool, console: &mut Console) -> Status {
    let opened =
        arguments.target.open(Opening { data: Data::Skip, sandbox, boolean: false }, console);
    let opened = arguments.fixed.apply(opened, console);
    let Some((session, _)) = &opened else { return Status::Error };
    let page = match arguments.html.as_deref().map(|file| session.output(file)).transpose() {
        Ok(page) => page,
        Err(error) => return console.fail(&error),
    };
    let (style, mut reports) = (console.style, Vec::new());
    let status =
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
            reports.extend(page.is_some().then_some(report));
            Ok((text, status))
        });
    // A page without the queries that had errors would look complete.
    let page = page.filter(|_| status != Status::Error);
    let file = arguments.target.file.to_string_lossy();
    match page.map(|page| page.write(&html::check(&file, &reports))) {
        Some(Err(error)) => console.fail(&error),
        _ => status,
    }
}
