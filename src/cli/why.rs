//! `mdl why`

use super::budget::Budget;
use super::target::{Opening, Target, for_each, stop_on_ctrl_c};
use super::threads::Threads;
use super::{Console, Status};
use crate::report::{dot, json, why};
use crate::session::Data;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    target: Target,

    #[command(flatten)]
    budget: Budget,

    #[command(flatten)]
    threads: Threads,

    /// Print one JSON object for each query
    #[arg(long)]
    json: bool,

    /// Draw the witness, for Graphviz
    #[arg(long, conflicts_with = "json")]
    dot: bool,
}

pub fn run(arguments: &Arguments, sandbox: bool, console: &mut Console) -> Status {
    let opened =
        arguments.target.open(Opening { data: Data::Read, sandbox, boolean: false }, console);
    opened.iter().for_each(|(session, _)| stop_on_ctrl_c(session.interrupt()));
    let style = console.style;
    for_each(opened, if arguments.json { "" } else { "\n" }, console, |session, query| {
        arguments.threads.apply(session);
        let derivation = session.why_within(query, arguments.budget.time)?;
        let (query, derivation) = (query.to_string(), derivation.as_ref());
        let text = match arguments {
            Arguments { json: true, .. } => json::line(&why::json(&query, derivation)),
            Arguments { dot: true, .. } => dot::why(&query, derivation, session.prefixes()),
            _ => why::text(&query, derivation, session.prefixes(), style),
        };
        Ok((text, Status::Clear))
    })
}
