//! `mdl audit`

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::budget::Budget;
use super::fixed::Fixed;
use super::stale::Reports;
use super::target::{Opening, Target, stop_on_ctrl_c};
use super::threads::Threads;
use super::{Console, Status};
use crate::diagnostic::{Code, Diagnostic, Result, grouped, plural};
use crate::plan::Risk;
use crate::report::audit::{Audited, junit, sarif};
use crate::report::html;
use crate::session::{AuditOptions, Data, Error, Policy, Session, Update};
use crate::sources::Output;
use crate::sources::replace::target;
use crate::syntax::printable;
use crate::terminal::{audit, number_of_answers};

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

    /// Fail only on answers that this file does not list
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,

    /// First write all present answers to the baseline, in place of those that it has
    #[arg(long, requires = "baseline")]
    update_baseline: bool,

    /// List so many answers of each policy, or `all` [default: 10, and 1000 on the page]
    #[arg(long, value_name = "N", value_parser = number_of_answers)]
    answers: Option<usize>,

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

    /// Also write the results as SARIF 2.1.0, for code scanning
    #[arg(long, value_name = "FILE")]
    sarif: Option<PathBuf>,
}

pub fn run(arguments: &Arguments, sandbox: bool, console: &mut Console) -> Status {
    if let Err(error) = check_files_differ(arguments) {
        return console.fail(&error);
    }
    let [junit, html, sarif] =
        [&arguments.junit, &arguments.html, &arguments.sarif].map(Option::as_deref);
    let reports = Reports { command: "audit", program: &arguments.target.file, junit, html, sarif };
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
        answers: arguments.answers,
    };
    Risk::from_confidence(options.confidence).map_err(|error| console.fail(&error)).ok()?;
    let opened = target.open(Opening { data: Data::Read, sandbox, boolean: false }, console);
    let (mut session, queries) = fixed.apply(opened, console)?;
    let outputs = outputs(arguments, &session).map_err(|error| console.fail(&error)).ok()?;
    stop_on_ctrl_c(session.interrupt());
    arguments.threads.apply(&mut session);

    let mut policies = session.policies(queries, target.query.is_some());
    if let Some(file) = &arguments.baseline {
        let used = use_baseline(file, arguments, &mut session, &mut policies, console);
        console.settle(&mut session, used)?;
    }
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
    let Arguments { junit: xml, html: page, sarif: log, .. } = arguments;
    let formats: [(_, Format); 3] = [(xml, junit), (page, html::audit), (log, sarif)];
    let asked = formats.into_iter().filter_map(|(file, format)| Some((file.as_ref()?, format)));
    asked.map(|(file, format)| Ok((session.output(file)?, format))).collect()
}

fn check_files_differ(Arguments { baseline, junit, html, sarif, .. }: &Arguments) -> Result<()> {
    let flags = [("baseline", baseline), ("junit", junit), ("html", html), ("sarif", sarif)];
    let mut seen = BTreeMap::new();
    for (flag, file) in flags {
        if let Some(file) = file.as_ref().and_then(|file| target(file).ok())
            && let Some(first) = seen.insert(file, flag)
        {
            let message = format!("`--{first}` and `--{flag}` name the same file");
            return Err(
                Diagnostic::new(Code::FileUnwritable, message).hint("give each a file of its own")
            );
        }
    }
    Ok(())
}

/// Gives the policies their entries of the baseline, after it has been written if that is asked for.
fn use_baseline(
    file: &Path,
    arguments: &Arguments,
    session: &mut Session,
    policies: &mut [Policy],
    console: &Console,
) -> Result<(), Error> {
    let are_all = arguments.target.query.is_none();
    if arguments.update_baseline {
        let Update { added, removed, total } =
            session.update_baseline(file, policies, are_all, arguments.budget.time)?;
        let (file, total) =
            (printable(&file.to_string_lossy()).into_owned(), plural(total, "entry"));
        let (added, removed) = (grouped(added), grouped(removed));
        console.note(&format!("wrote {total} to {file}: {added} added, {removed} removed\n"));
    }
    session.apply_baseline(file, policies, are_all)
}
