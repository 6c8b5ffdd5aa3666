//! The `mdl` command: arguments in, reports out, and no logic. It is not part of the library's API.

mod approx;
mod audit;
mod budget;
mod check;
mod distance;
mod eval;
mod examples;
mod explain;
mod fixed;
mod fmt;
mod hard;
mod index;
#[cfg(feature = "lsp")]
mod lsp;
mod stale;
mod target;
mod test;
mod threads;
mod verify;
mod why;

use std::borrow::Cow;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::repl;
use crate::session::Data;
use crate::syntax::with_passwords_masked;
use crate::terminal::{Console, Status};

/// A property tester for recursive database queries.
///
/// A test looks at a tiny random part of a database. It either shows a real match, or says with a
/// stated confidence that few deletions would remove every match.
#[derive(Parser)]
#[command(name = "mdl", version, after_help = examples::MDL)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,

    /// Forbid programs to read files or open connections
    #[arg(long, global = true)]
    sandbox: bool,
}

// Deferred, because building the arguments of every command would be a good part of a test's time.
#[derive(Subcommand)]
#[command(defer = true)]
enum Command {
    /// Start the prompt, as `mdl` and `mdl FILE` do; with piped input, run that as a script
    Repl {
        /// Programs or data files to load first
        files: Vec<PathBuf>,
    },
    /// Say whether a query is testable, with a plan or a lower-bound certificate
    ///
    /// It reads no data. Exits with 0 for testable, 1 for untestable, 2 for an error and 3 for undecided.
    #[command(after_help = examples::CHECK)]
    Check(check::Arguments),
    /// Look for a match in a sample of the data
    ///
    /// Exits with 0 for no-match or close, 1 for a match, 2 for an error and 3 for inconclusive.
    #[command(after_help = examples::TEST)]
    Test(test::Arguments),
    /// Check the data against the file's `@forbid` policies, and say what to fix
    ///
    /// Exits with 0 for pass or tolerated, 1 for fail, 2 for an error and 3 for unknown.
    #[command(after_help = examples::AUDIT)]
    Audit(audit::Arguments),
    /// Give the exact answers
    #[command(after_help = examples::EVAL)]
    Eval(eval::Arguments),
    /// Show why the query holds, by a shortest derivation
    ///
    /// That is one with the fewest facts, or for a tree the least height. After the budget, or Ctrl-C, it
    /// shows the best that it has.
    #[command(after_help = examples::WHY)]
    Why(why::Arguments),
    /// Bound the deletions that make the query false, with a repair
    ///
    /// The data is never changed. Ctrl-C reports the bounds reached so far.
    #[command(after_help = examples::DISTANCE)]
    Distance(distance::Arguments),
    /// Print the α-acyclic approximation of a query, as a program over the same data
    Approx(approx::Arguments),
    /// Check the certificates in a saved `check --json` report
    ///
    /// Exits with 0 if all are valid, 1 if one is not, and 2 for an error.
    Verify(verify::Arguments),
    /// Print a database on which an untestable query is far from false, yet hard to catch
    Hard(hard::Arguments),
    /// Write a file's stored relations to an index, for `@attach`
    #[command(after_help = examples::INDEX)]
    Index(index::Arguments),
    /// Rewrite programs in the one style, keeping their comments and spellings
    ///
    /// Exits with 0, with 1 if `--check` finds a file that would change, and with 2 for an error.
    #[command(after_help = examples::FMT)]
    Fmt(fmt::Arguments),
    /// Serve an editor, by the Language Server Protocol on standard input and output
    #[cfg(feature = "lsp")]
    Lsp(lsp::Arguments),
    /// Explain an error or a warning
    Explain(explain::Arguments),
    /// Print a script that completes this command in a shell
    Completions { shell: clap_complete::Shell },
}

/// `mdl FILE...` stands for `mdl repl FILE...`, and `mdl FILE QUERY` for `mdl eval FILE QUERY`.
fn with_command(mut words: Vec<OsString>) -> Vec<OsString> {
    // No command has a dot or a slash, so a misspelt one still gets its suggestion.
    let is_file = |word: &OsString| word.to_string_lossy().contains(['.', '/']);
    let is_query = |word: &OsString| {
        let text = word.to_string_lossy();
        !Path::new(word).exists() && (!is_file(word) || text.contains('('))
    };
    let mut given = words.iter().enumerate().skip(1).filter(|(_, word)| *word != "--sandbox");
    if let Some((position, first)) = given.next()
        && is_file(first)
        && !first.to_string_lossy().starts_with('-')
    {
        let command = if given.any(|(_, word)| is_query(word)) { "eval" } else { "repl" };
        words.insert(position, command.into());
    }
    words
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let mut console = Console::new();
    let words = with_command(std::env::args_os().collect());
    let Arguments { command, sandbox } = match Arguments::try_parse_from(&words) {
        Ok(arguments) => arguments,
        Err(error) => {
            // A usage error may quote a connection string.
            let message = error.to_string();
            let masked = with_passwords_masked(&message);
            if error.use_stderr() {
                stale::mark_misused(&words, &masked);
            }
            let Cow::Owned(masked) = masked else { error.exit() };
            console.note(&masked);
            return console.exit_code(Status::Error);
        }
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
        Command::Audit(arguments) => audit::run(&arguments, sandbox, &mut console),
        Command::Eval(arguments) => eval::run(&arguments, sandbox, &mut console),
        Command::Why(arguments) => why::run(&arguments, sandbox, &mut console),
        Command::Distance(arguments) => distance::run(&arguments, sandbox, &mut console),
        Command::Explain(arguments) => explain::run(&arguments, &mut console),
        Command::Index(arguments) => index::run(&arguments, sandbox, &mut console),
        Command::Fmt(arguments) => fmt::run(&arguments, &mut console),
        #[cfg(feature = "lsp")]
        Command::Lsp(_) => lsp::run(sandbox, &console),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "mdl", &mut script);
            console.print(&String::from_utf8_lossy(&script));
            Status::Clear
        }
    };
    console.exit_code(status)
}
