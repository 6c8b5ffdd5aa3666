//! `mdl audit`

use std::path::PathBuf;

use super::budget::Budget;
use super::fixed::Fixed;
use super::target::{Opening, Target, stop_on_ctrl_c};
use super::{Console, Status};
use crate::plan::Risk;
use crate::report::audit::junit;
use crate::session::{AuditOptions, Data};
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

    /// Print one JSON object for each policy
    #[arg(long)]
    json: bool,

    /// Also write the results as JUnit XML, which CI services show
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
}

pub fn run(arguments: &Arguments, sandbox: bool, console: &mut Console) -> Status {
    let Arguments { target, budget, fixed, .. } = arguments;
    let options = AuditOptions {
        budget: budget.time,
        seed: arguments.seed,
        confidence: arguments.confidence,
    };
    if let Err(error) = Risk::from_confidence(options.confidence) {
        return console.fail(&error);
    }
    let opened = target.open(Opening { data: Data::Read, sandbox, boolean: false }, console);
    let Some((mut session, queries)) = fixed.apply(opened, console) else { return Status::Error };
    let xml = match arguments.junit.as_deref().map(|file| session.output(file)).transpose() {
        Ok(output) => output,
        Err(error) => return console.fail(&error),
    };
    stop_on_ctrl_c(session.interrupt());

    let policies = session.policies(queries, target.query.is_some());
    let (all, status) = audit(&mut session, policies, options, arguments.json, console);
    // Freeing millions of facts just before the process ends would only waste time.
    std::mem::forget(session);
    let file = target.file.to_string_lossy();
    match xml.map(|output| output.write(&junit(&file, &all))) {
        Some(Err(error)) => console.fail(&error),
        _ => status,
    }
}
