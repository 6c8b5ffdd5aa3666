//! `mdl audit`

use std::path::PathBuf;

use super::budget::Budget;
use super::fixed::Fixed;
use super::stale::Reports;
use super::target::{Opening, Target, stop_on_ctrl_c};
use super::threads::Threads;
use super::{Console, Status};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::plan::Risk;
use crate::report::audit::{Audited, junit};
use crate::report::html;
use crate::session::{AuditOptions, Data, Session};
use crate::sources::Output;
use crate::sources::replace::target;
use crate::terminal::audit;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Arguments {
    #[command(flatten)]
    target: Target,

    #[command(flatten)]
    budget: Budget,

    #[command(flatten)]
    fixed: Fixed,

    /// How sure a "tolerated" that rests on a sample must be
    #[arg(long, default_value_t = AuditOptions::default().confidence)]
    confidence: f64,

    /// Draw other samples than those of every other run
    #[arg(long, default_value_t = AuditOptions::default().seed)]
    seed: u64,

    /// Pass nothing while there is a warning about the data or the rules
    #[arg(long)]
    strict: bool,

    #[command(flatten)]
    threads: Threads,

    /// Print one JSON object for each policy
    #[arg(long)]
    json: bool,

    /// Also write the results as JUnit XML, which CI services show
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,

    /// Also write the results as one web page, with drawings
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

pub fn run(arguments: &Arguments, sandbox: bool, console: &mut Console) -> Status {
    let (junit, html) = (arguments.junit.as_deref(), arguments.html.as_deref());
    let reports = Reports { command: "audit", program: &arguments.target.file, junit, html };
    reports.mark_unfinished();
    audit_and_write(arguments, sandbox, console).unwrap_or_else(|| {
        reports.mark_failed(console);
        Status::Error
    })
}

/// `None` after an error that came before the policies.
fn audit_and_write(arguments: &Arguments, sandbox: bool, console: &mut Console) -> Option<Status> {
    let Arguments { target, budget, fixed, .. } = arguments;
    let options = AuditOptions {
        budget: budget.time,
        seed: arguments.seed,
        confidence: arguments.confidence,
        strict: arguments.strict,
    };
    Risk::from_confidence(options.confidence).map_err(|error| console.fail(&error)).ok()?;
    let opened = target.open(Opening { data: Data::Read, sandbox, boolean: false }, console);
    let (mut session, queries) = fixed.apply(opened, console)?;
    let outputs = outputs(arguments, &session).map_err(|error| console.fail(&error)).ok()?;
    stop_on_ctrl_c(session.interrupt());
    arguments.threads.apply(&mut session);

    let policies = session.policies(queries, target.query.is_some());
    let (all, status) = audit(&mut session, policies, options, arguments.json, console);
    // Freeing millions of facts just before the process ends would only waste time.
    std::mem::forget(session);
    let file = target.file.to_string_lossy();
    let written = outputs.iter().map(|(output, format)| output.write(&format(&file, &all)));
    Some(written.filter_map(Result::err).fold(status, |_, error| console.fail(&error)))
}

/// Makes the text of a file from the program's name and the results.
type Format = fn(&str, &[Audited]) -> String;

fn outputs(arguments: &Arguments, session: &Session) -> Result<Vec<(Output, Format)>> {
    let Arguments { junit: xml, html: page, .. } = arguments;
    if let Some((xml, page)) = xml.as_ref().zip(page.as_ref())
        && target(xml).is_ok_and(|xml| target(page).is_ok_and(|page| xml == page))
    {
        return Err(Diagnostic::new(
            Code::FileUnwritable,
            "`--junit` and `--html` name the same file",
        )
        .hint("give each a file of its own"));
    }
    let formats: [(_, Format); 2] = [(xml, junit), (page, html::audit)];
    let asked = formats.into_iter().filter_map(|(file, format)| Some((file.as_ref()?, format)));
    asked.map(|(file, format)| Ok((session.output(file)?, format))).collect()
}
