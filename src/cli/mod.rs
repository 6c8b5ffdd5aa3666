//! The `mdl` command: arguments in, reports out, and no logic. It is not part of the library's API.

mod approx;
mod budget;
mod check;
mod console;
mod distance;
mod eval;
mod explain;
mod hard;
mod index;
mod target;
mod test;
mod verify;

use std::borrow::Cow;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

pub(crate) use self::budget::seconds;
pub(crate) use self::console::{Console, Status};
pub(crate) use self::distance::with_spinner;
use crate::repl;
use crate::session::Data;
use crate::syntax::with_passwords_masked;

/// A property tester for recursive database queries.
///
/// A test looks at a tiny random part of a database. It either shows a real match, or says with a
/// stated confidence that few deletions would remove every match.
#[derive(Parser)]
#[command(name = "mdl", version)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,

    /// Forbid programs to read files or open connections
    #[arg(long, global = true)]
    sandbox: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Start the prompt, as `mdl` alone does; with piped input, run that as a script
    Repl {
        /// .mdl files to load first
        files: Vec<PathBuf>,
    },
    Check(check::Arguments),
    Test(test::Arguments),
    Eval(eval::Arguments),
    Distance(distance::Arguments),
    Approx(approx::Arguments),
    Verify(verify::Arguments),
    Hard(hard::Arguments),
    Index(index::Arguments),
    Explain(explain::Arguments),
    /// Print a script that completes this command in a shell
    Completions {
        shell: clap_complete::Shell,
    },
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let mut console = Console::new();
    let Arguments { command, sandbox } = match Arguments::try_parse() {
        Ok(arguments) => arguments,
        // A usage error may quote a connection string.
        Err(error) => match with_passwords_masked(&error.to_string()) {
            Cow::Owned(masked) => {
                console.note(&masked);
                return console.exit_code(Status::Error);
            }
            Cow::Borrowed(_) => error.exit(),
        },
    };
    let status = match command.unwrap_or(Command::Repl { files: Vec::new() }) {
        Command::Repl { files } => {
            repl::run(target::new_session(Data::Read, sandbox), &files, &mut console)
        }
        Command::Check(arguments) => check::run(&arguments, sandbox, &mut console),
        Command::Approx(arguments) => approx::run(&arguments, sandbox, &mut console),
        Command::Verify(arguments) => verify::run(&arguments, sandbox, &mut console),
        Command::Hard(arguments) => hard::run(&arguments, sandbox, &mut console),
        Command::Test(arguments) => test::run(&arguments, sandbox, &mut console),
        Command::Eval(arguments) => eval::run(&arguments, sandbox, &mut console),
        Command::Distance(arguments) => distance::run(&arguments, sandbox, &mut console),
        Command::Explain(arguments) => explain::run(&arguments, &mut console),
        Command::Index(arguments) => index::run(&arguments, sandbox, &mut console),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "mdl", &mut script);
            console.print(&String::from_utf8_lossy(&script));
            Status::Clear
        }
    };
    console.exit_code(status)
}
