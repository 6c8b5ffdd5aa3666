//! The `FILE [QUERY]` that most commands take.

use std::path::PathBuf;

use signal_hook::consts::SIGINT;
use signal_hook::flag;

use super::{Console, Status};
use crate::interrupt::Interrupt;
use crate::program::{CLOCK, Query};
use crate::session::{Data, Error, Session};

#[derive(clap::Args)]
pub struct Target {
    /// The .mdl file, or a data file such as edges.csv, whose relation is then `edges`
    pub file: PathBuf,

    /// A name or a rule body, such as 'funds(ann, X)' [default: the file's queries]
    pub query: Option<String>,

    /// Give a value to one of the program's `@param`s
    #[arg(long = "param", value_name = "NAME=VALUE", value_parser = assignment)]
    parameters: Vec<(String, String)>,

    /// The instant that `now()` stands for, such as 2025-01-31 [default: the clock]
    #[arg(long, value_name = "INSTANT")]
    now: Option<String>,
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE, as in limit=500")?;
    Ok((name.to_owned(), value.to_owned()))
}

/// How a command reads its file.
#[derive(Clone, Copy)]
pub struct Opening {
    pub data: Data,
    pub sandbox: bool,
    /// Whether, of the file's own queries, it takes only the Boolean ones.
    pub boolean: bool,
}

impl Target {
    pub fn open(&self, opening: Opening, console: &Console) -> Option<(Session, Vec<Query>)> {
        let mut session = new_session(opening.data, opening.sandbox);
        session.coming_query.clone_from(&self.query);
        let queries = session
            .load(&self.file)
            .and_then(|()| self.set_parameters(&mut session))
            .and_then(|()| session.select(self.query.as_deref(), opening.boolean));
        console.settle(&mut session, queries).map(|queries| (session, queries))
    }

    fn set_parameters(&self, session: &mut Session) -> Result<(), Error> {
        let given = self.parameters.iter().map(|(name, value)| (&**name, value));
        let mut all = given.chain(self.now.iter().map(|now| (CLOCK, now)));
        all.try_for_each(|(name, value)| session.set_parameter(name, value))
    }
}

pub fn new_session(data: Data, sandbox: bool) -> Session {
    let mut session = Session::with_data(data);
    if sandbox {
        session.sandbox();
    }
    session
}

/// Makes Ctrl-C stop a run in order. A second press ends the process, for work that cannot stop.
pub fn stop_on_ctrl_c(interrupt: Interrupt) {
    _ = flag::register_conditional_shutdown(SIGINT, 2, interrupt.flag());
    _ = flag::register(SIGINT, interrupt.flag());
}

/// Runs a verb on each query, and prints what it returns. An error in one does not stop the others.
pub fn for_each(
    opened: Option<(Session, Vec<Query>)>,
    between: &str,
    console: &mut Console,
    mut verb: impl FnMut(&mut Session, &Query) -> Result<(String, Status), Error>,
) -> Status {
    let Some((mut session, queries)) = opened else { return Status::Error };
    let (mut worst, mut separator) = (Status::Clear, "");
    for query in &queries {
        let result = verb(&mut session, query);
        let status =
            console.settle(&mut session, result).map_or(Status::Error, |(text, status)| {
                console.print(std::mem::replace(&mut separator, between));
                console.print(&text);
                status
            });
        worst = worst.max(status);
    }
    // Freeing millions of facts just before the process ends would only waste time.
    std::mem::forget(session);
    worst
}
