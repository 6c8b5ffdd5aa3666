//! The prompt on a terminal: line editing, history and Ctrl-C.

use std::borrow::Cow;
use std::cell::RefCell;
use std::path::PathBuf;

use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::{Hint, Hinter};
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{ColorMode, CompletionType, Config, Context, Editor, Helper};

use super::command::is_command;
use super::completion::{Completion, complete};
use super::highlight::coloured;
use super::interpreter::{Flow, Interpreter};
use crate::diagnostic::{Code, Diagnostic};
use crate::report::{Style, Tone};
use crate::syntax::{is_incomplete, without_passwords};
use crate::terminal::{Console, Status};

/// Lines of the screen that a table leaves for its heading and the next prompt.
const MARGIN: usize = 6;

pub fn converse(interpreter: Interpreter, files: &[PathBuf], console: &mut Console) -> Status {
    talk(interpreter, files, console).map_or_else(
        |error| {
            console.fail(&Diagnostic::new(
                Code::FileUnreadable,
                format!("cannot read the terminal: {error}"),
            ))
        },
        |()| Status::Clear,
    )
}

fn talk(
    interpreter: Interpreter,
    files: &[PathBuf],
    console: &mut Console,
) -> rustyline::Result<()> {
    // While a line is edited, the terminal is raw and Ctrl-C is a key. This is for the time between.
    let interrupt = interpreter.session.interrupt();
    _ = signal_hook::flag::register(signal_hook::consts::SIGINT, interrupt.flag());
    let interpreter = RefCell::new(interpreter);

    let colours =
        if console.style == Style::Coloured { ColorMode::Enabled } else { ColorMode::Disabled };
    let config = Config::builder()
        .completion_type(CompletionType::List)
        .color_mode(colours)
        .max_history_size(10_000)?;
    let mut editor: Editor<Assistant, FileHistory> = Editor::with_config(config.build())?;
    editor
        .set_helper(Some(Assistant { interpreter: &interpreter, files: FilenameCompleter::new() }));
    // The prompt works as well without a history, so failures to keep one are passed over.
    let history = history_file();
    history.iter().for_each(|file| _ = editor.load_history(file));

    console.print(&format!(
        "mdl {}. Type :help for help, and :quit to leave.\n",
        env!("CARGO_PKG_VERSION")
    ));
    files.iter().for_each(|file| _ = interpreter.borrow_mut().load(file, console));
    while !console.is_closed() {
        let input = match editor.readline("mdl> ") {
            Ok(input) => input,
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof) => break,
            Err(error) => return Err(error),
        };
        let mut interpreter = interpreter.borrow_mut();
        if let Some((_, rows)) = editor.dimensions() {
            interpreter.screenful = Some(usize::from(rows).saturating_sub(MARGIN).max(MARGIN));
        }
        let input = if is_bare_command(&input) { format!(":{}", input.trim()) } else { input };
        if interpreter.execute(&input, 0, console) == Flow::Quit {
            break;
        }
        editor.add_history_entry(without_passwords(input.trim_end()))?;
        history.iter().for_each(|file| _ = editor.append_history(file));
    }
    Ok(())
}

/// What people type before they have read the banner.
fn is_bare_command(input: &str) -> bool {
    matches!(input.trim(), "help" | "quit" | "exit")
}

fn history_file() -> Option<PathBuf> {
    let variable = |name| std::env::var_os(name).map(PathBuf::from);
    let state = || {
        variable("XDG_STATE_HOME")
            .filter(|path| path.is_absolute())
            .or_else(|| Some(std::env::home_dir()?.join(".local/state")))
    };
    let file = variable("MDL_HISTORY").or_else(|| Some(state()?.join("mdl/history")))?;
    std::fs::create_dir_all(file.parent()?).ok().map(|()| file)
}

struct Assistant<'a> {
    interpreter: &'a RefCell<Interpreter>,
    files: FilenameCompleter,
}

impl Helper for Assistant<'_> {}

impl Validator for Assistant<'_> {
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        let input = context.input();
        let goes_on = !is_command(input) && !is_bare_command(input) && is_incomplete(input);
        Ok(if goes_on { ValidationResult::Incomplete } else { ValidationResult::Valid(None) })
    }
}

impl Completer for Assistant<'_> {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        context: &Context,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        match complete(&line[..cursor], &mut self.interpreter.borrow_mut().session) {
            Completion::Files => self.files.complete(line, cursor, context),
            Completion::Words(start, words) => Ok((
                start,
                words
                    .into_iter()
                    .map(|word| Pair { display: word.clone(), replacement: word })
                    .collect(),
            )),
        }
    }
}

/// Shown on an empty line of an unfinished statement, which would otherwise look like a hang.
struct Unfinished;

impl Hint for Unfinished {
    fn display(&self) -> &str {
        "  … go on, and end with a dot; Ctrl-C starts over"
    }

    fn completion(&self) -> Option<&str> {
        None
    }
}

impl Hinter for Assistant<'_> {
    type Hint = Unfinished;

    fn hint(&self, line: &str, cursor: usize, _: &Context) -> Option<Unfinished> {
        (cursor == line.len() && line.ends_with('\n') && is_incomplete(line)).then_some(Unfinished)
    }
}

impl Highlighter for Assistant<'_> {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        coloured(line).into()
    }

    fn highlight_hint<'h>(&self, hint: &'h str) -> Cow<'h, str> {
        Style::Coloured.paint(Tone::Faint, hint).into()
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        kind != CmdKind::MoveCursor
    }
}
