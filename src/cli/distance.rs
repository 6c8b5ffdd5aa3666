//! `mdl distance`

use std::path::PathBuf;

use super::budget::Budget;
use super::fixed::Fixed;
use super::target::{Opening, Target, for_each, stop_on_ctrl_c};
use super::{Console, Status};
use crate::diagnostic::{Code, Diagnostic};
use crate::report::{distance, json};
use crate::session::{Data, DistanceOptions};
use crate::terminal::with_spinner;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Arguments {
    #[command(flatten)]
    target: Target,

    #[command(flatten)]
    fixed: Fixed,

    #[command(flatten)]
    budget: Budget,

    /// Write the facts to delete to a file, as .mdl facts
    #[arg(long, value_name = "FILE")]
    repair: Option<PathBuf>,

    /// List the disjoint matches behind the lower bound
    #[arg(long)]
    realizations: bool,

    /// Print one JSON object for each query
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments, sandbox: bool, console: &mut Console) -> Status {
    let opened =
        arguments.target.open(Opening { data: Data::Read, sandbox, boolean: true }, console);
    let opened = arguments.fixed.apply(opened, console);
    let Some((session, queries)) = &opened else { return Status::Error };
    if arguments.repair.is_some() && queries.len() > 1 {
        let message = "`--repair` writes one repair, and the file has several queries";
        let error = Diagnostic::new(Code::QueryMissing, message);
        return console
            .fail(&error.hint(format!("name one after the file, such as `{}`", queries[0])));
    }
    let output = match arguments.repair.as_deref().map(|file| session.output(file)).transpose() {
        Ok(output) => output,
        Err(error) => return console.fail(&error),
    };
    stop_on_ctrl_c(session.interrupt());

    let options =
        DistanceOptions { budget: arguments.budget.time, realizations: arguments.realizations };
    let (style, mut repair) = (console.style, None);
    let between = if arguments.json { "" } else { "\n" };
    let status = for_each(opened, between, console, |session, query| {
        let report = with_spinner(|watch| session.measure(query, &options, watch))?;
        repair = output.as_ref().and_then(|_| distance::repair(&report));
        let text = match arguments.json {
            true => json::line(&distance::json(&report)),
            false => distance::text(&report, style),
        };
        Ok((text, Status::Clear))
    });
    let Some(output) = output.filter(|_| status == Status::Clear) else { return status };
    let missing = || {
        Diagnostic::new(Code::FileUnwritable, "there is no repair to write")
            .hint("the report says why; the file was left as it was")
    };
    match repair.ok_or_else(missing).and_then(|repair| output.write(&repair)) {
        Ok(()) => status,
        Err(error) => console.fail(&error),
    }
}
