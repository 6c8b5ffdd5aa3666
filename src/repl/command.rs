//! The commands of the prompt. This one table drives parsing, completion and help.

use std::path::PathBuf;

use crate::diagnostic::{Code, Diagnostic, Result, closest};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verb {
    Eval,
    Test,
    Audit,
    Check,
    Why,
    Distance,
    Approx,
    Hard,
    Size,
    Sample,
    Load,
    Save,
    List,
    Drop,
    Undo,
    Set,
    Help,
    Quit,
}

pub struct Command {
    pub verb: Verb,
    pub name: &'static str,
    /// In brackets if it may be left out.
    pub argument: &'static str,
    pub summary: &'static str,
}

const fn command(
    verb: Verb,
    name: &'static str,
    argument: &'static str,
    summary: &'static str,
) -> Command {
    Command { verb, name, argument, summary }
}

pub const COMMANDS: [Command; 18] = [
    command(Verb::Eval, "eval", "[QUERY]", "give the exact answers, as `?-` does"),
    command(Verb::Test, "test", "[QUERY]", "look for a match in a sample of the data"),
    command(Verb::Audit, "audit", "[QUERY]", "check the `@forbid` policies, and say what to fix"),
    command(Verb::Check, "check", "[QUERY]", "say whether it is testable, and why"),
    command(Verb::Why, "why", "[QUERY]", "show a shortest derivation"),
    command(Verb::Distance, "distance", "[QUERY]", "bound the deletions that make it false"),
    command(Verb::Approx, "approx", "[QUERY]", "print its acyclic approximation"),
    command(Verb::Hard, "hard", "[QUERY]", "chart an untestable query's probes as its data grows"),
    command(Verb::Size, "size", "PATTERN", "count the facts like `pays(ann, _)`"),
    command(Verb::Sample, "sample", "PATTERN", "draw one of them"),
    command(Verb::Load, "load", "FILE", "read a .mdl file, or a data file such as edges.csv"),
    command(Verb::Save, "save", "FILE", "write the session as a .mdl file"),
    command(Verb::List, "list", "[NAME]", "show the relations, or the statements about one"),
    command(Verb::Drop, "drop", "NAME", "remove a relation, a template or a file"),
    command(Verb::Undo, "undo", "", "take back the last change"),
    command(Verb::Set, "set", "[NAME VALUE]", "show the settings and parameters, or change one"),
    command(Verb::Help, "help", "[TOPIC]", "explain a topic, or a code such as E201"),
    command(Verb::Quit, "quit", "", "leave, as Ctrl-D does"),
];

/// Whether an input is a command. `:p(a).` is not: it is a fact with a prefixed name.
pub fn is_command(input: &str) -> bool {
    let word = input.split_whitespace().next().unwrap_or_default();
    word.starts_with(':') && !word.contains(['(', '.']) && !word.starts_with(":-")
}

/// The command of an input, which any beginning that fits no other names, and its argument.
pub fn parse(input: &str) -> Result<(&'static Command, &str)> {
    let input = input.trim().trim_start_matches(':');
    let (word, argument) = input.split_once(char::is_whitespace).unwrap_or((input, ""));
    let word = match word {
        "h" | "?" => "help",
        "a" => "approx",
        "exit" => "quit",
        word => word,
    };
    let invalid = |message: String, hint: String| {
        Err(Diagnostic::new(Code::SettingInvalid, message).hint(hint))
    };
    let fitting: Vec<&Command> =
        COMMANDS.iter().filter(|command| command.name.starts_with(word)).collect();
    let [command] = fitting[..] else {
        let hint = match closest(word, COMMANDS.iter().map(|command| command.name)) {
            Some(name) if fitting.is_empty() => format!("did you mean `:{name}`?"),
            _ => "`:help` lists the commands".to_owned(),
        };
        return invalid(format!("there is no command `:{word}`"), hint);
    };
    let argument = argument.trim();
    let is_missing = argument.is_empty() && command.argument.starts_with(char::is_alphabetic);
    if is_missing || !argument.is_empty() && command.argument.is_empty() {
        let usage = format!(":{} {}", command.name, command.argument);
        return invalid(
            format!("write `{}`", usage.trim_end()),
            format!("it will {}", command.summary),
        );
    }
    Ok((command, argument))
}

/// The verb that a word such as `:load` stands for.
pub fn verb(word: &str) -> Option<Verb> {
    parse(&format!("{word} argument")).ok().map(|(command, _)| command.verb)
}

/// A file name, in quotes or not, where `~/` is the home folder.
pub fn file(argument: &str) -> PathBuf {
    let name = argument.strip_suffix("\".").unwrap_or(argument).trim_matches('"');
    match name.strip_prefix("~/").zip(std::env::home_dir()) {
        Some((rest, home)) => home.join(rest),
        None => name.into(),
    }
}
