//! The prompt. It reads inputs from a terminal or a pipe, and hands each to the [`Interpreter`].

mod command;
mod completion;
mod editor;
mod flags;
mod help;
mod highlight;
mod interpreter;
mod settings;

use std::io::{self, BufRead, IsTerminal};
use std::path::PathBuf;

use self::command::is_command;
use self::interpreter::{Flow, Interpreter};
use crate::diagnostic::{Code, Diagnostic};
use crate::session::Session;
use crate::syntax::is_incomplete;
use crate::terminal::{Console, Status};

pub fn run(session: Session, files: &[PathBuf], console: &mut Console) -> Status {
    let is_terminal = io::stdin().is_terminal();
    let mut interpreter = Interpreter::new(session, is_terminal);
    if is_terminal {
        return editor::converse(interpreter, files, console);
    }
    if files.iter().any(|file| interpreter.load(file, console) == Flow::Failed) {
        return Status::Error;
    }
    script(&mut interpreter, console).unwrap_or_else(|error| {
        let error =
            Diagnostic::new(Code::FileUnreadable, format!("cannot read the script: {error}"));
        console
            .fail(&error.hint("piped input must be UTF-8; `:load` reads files in other encodings"))
    })
}

/// Runs standard input, and stops at the first error: what follows may depend on what failed.
fn script(interpreter: &mut Interpreter, console: &mut Console) -> io::Result<Status> {
    let (mut input, mut start) = (String::new(), 0);
    let mut lines = io::stdin().lock().lines().enumerate();
    loop {
        let line = lines.next();
        let is_last = line.is_none();
        if let Some((number, line)) = line {
            start = if input.is_empty() { number } else { start };
            input += line?.trim_start_matches('\u{feff}');
            input.push('\n');
        }
        if !is_last && !is_command(&input) && is_incomplete(&input) {
            continue;
        }
        match interpreter.execute(&std::mem::take(&mut input), start, console) {
            Flow::Failed => return Ok(Status::Error),
            Flow::Done if !is_last && !console.is_closed() => {}
            Flow::Done | Flow::Quit => return Ok(Status::Clear),
        }
    }
}
