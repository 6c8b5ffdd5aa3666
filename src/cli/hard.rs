//! `mdl hard`

use super::budget::Budget;
use super::target::{Opening, Target, for_each};
use super::{Console, Status};
use crate::diagnostic::{Code, Diagnostic};
use crate::limits;
use crate::report::program::hard_instance;
use crate::session::Data;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    target: Target,

    /// About how many copies of facts it has
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=limits::HARD_INSTANCE))]
    size: u64,

    /// Picks one of the many instances of that size
    #[arg(long, default_value_t = 0)]
    seed: u64,

    #[command(flatten)]
    budget: Budget,
}

pub fn run(arguments: &Arguments, sandbox: bool, console: &mut Console) -> Status {
    let opened =
        arguments.target.open(Opening { data: Data::Skip, sandbox, boolean: false }, console);
    // Two instances in one file would be one database, of which neither's claims need hold.
    if opened.as_ref().is_some_and(|(_, queries)| queries.len() > 1) {
        let error = Diagnostic::new(
            Code::QueryMissing,
            "`hard` builds one database, and the file has several queries",
        );
        return console.fail(&error.hint("name one of them, after the file"));
    }
    for_each(opened, "", console, |session, query| {
        let report = session.check(query, arguments.budget.time)?;
        Ok((
            hard_instance(&report, &report.hard_instance(arguments.size, arguments.seed)?),
            Status::Clear,
        ))
    })
}
