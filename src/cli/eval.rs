//! `mdl eval`

use std::path::PathBuf;

use super::target::{Opening, Target, for_each};
use super::threads::Threads;
use super::{Console, Status};
use crate::diagnostic::Result;
use crate::report::answers::Room;
use crate::session::{Data, Ordering};
use crate::terminal::{Form, Format, Medium};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("written").args(["format", "output"]).multiple(true))]
pub struct Arguments {
    #[command(flatten)]
    target: Target,

    /// Print only the number of answers
    #[arg(long)]
    count: bool,

    /// Order the answers by the values in a column; --sort=-COLUMN puts the greatest first
    #[arg(long, value_name = "COLUMN", allow_hyphen_values = true, conflicts_with = "count")]
    sort: Vec<String>,

    /// Print only the first so many answers
    #[arg(long, value_name = "N", conflicts_with = "count")]
    limit: Option<usize>,

    /// Also print the plan, with the rows that each step was expected to give and gave
    #[arg(long, conflicts_with = "format")]
    explain: bool,

    /// Print one JSON object for each query
    #[arg(long)]
    json: bool,

    /// Write the answers of one query as a file that `@load` reads back
    #[arg(long, conflicts_with_all = ["count", "json"])]
    format: Option<Format>,

    /// Put ' before cells such as =1+1, which a spreadsheet would run
    #[arg(long, requires = "written")]
    escape_formulas: bool,

    #[command(flatten)]
    threads: Threads,

    /// Write to a file, in the format of its name: .csv, .tsv, .json or .txt
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn run(arguments: &Arguments, sandbox: bool, console: &mut Console) -> Status {
    answer(arguments, sandbox, console).unwrap_or_else(|error| console.fail(&error))
}

fn answer(arguments: &Arguments, sandbox: bool, console: &mut Console) -> Result<Status> {
    let &Arguments { count, explain, json, format, escape_formulas, limit, .. } = arguments;
    let ordering = Ordering { sort: arguments.sort.clone(), limit };
    let file = arguments.output.as_deref();
    let form = Form { count, explain, json, format, escape_formulas, ordering }.for_file(file)?;
    let opened =
        arguments.target.open(Opening { data: Data::Read, sandbox, boolean: false }, console);
    let Some((session, queries)) = &opened else { return Ok(Status::Error) };
    form.admits(queries.len())?;
    let (output, is_alone) =
        (file.map(|file| session.output(file)).transpose()?, queries.len() == 1);
    let medium = match output {
        Some(_) => Medium::File,
        None => Medium::Console(Room { width: console.width(), ..Room::ALL }, console.style),
    };
    let (between, mut kept) = (if form.is_line() { "" } else { "\n" }, Vec::new());
    let status =
        for_each(opened, if output.is_some() { "" } else { between }, console, |session, query| {
            arguments.threads.apply(session);
            let mut text = form.answer(session, query, is_alone, medium)?;
            kept.extend(output.is_some().then(|| std::mem::take(&mut text)));
            Ok((text, Status::Clear))
        });
    output
        .filter(|_| status == Status::Clear)
        .map(|it| it.write(&kept.join(between)))
        .transpose()?;
    Ok(status)
}
