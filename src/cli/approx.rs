//! `mdl approx`

use super::budget::Budget;
use super::target::{Opening, Target, for_each};
use super::{Console, Status};
use crate::report::program::approximation;
use crate::session::Data;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    target: Target,

    #[command(flatten)]
    budget: Budget,
}

pub fn run(arguments: &Arguments, sandbox: bool, console: &mut Console) -> Status {
    let mut opened =
        arguments.target.open(Opening { data: Data::Skip, sandbox, boolean: false }, console);
    let is_alone = opened.as_ref().is_none_or(|(_, queries)| queries.len() == 1);
    let data = opened.as_mut().map(|(session, _)| session.take_unread()).unwrap_or_default();
    let mut number = 0;
    let status = for_each(opened, "\n", console, |session, query| {
        number += 1;
        let prefix = if is_alone { String::new() } else { format!("q{number}_") };
        Ok((
            approximation(&session.approximate(query, &prefix, arguments.budget.time)?),
            Status::Clear,
        ))
    });
    if status == Status::Clear && !data.is_empty() {
        console.print(&format!("\n% The data of the original.\n{}\n", data.join("\n")));
    }
    status
}
