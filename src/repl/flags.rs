//! Flags in a command of the prompt, as in `:test q --estimate`. They hold for that command alone.

use std::path::PathBuf;

use clap::ValueEnum;

use super::command::{Verb, file};
use super::settings::Settings;
use crate::diagnostic::{Code, Diagnostic, Result, closest};
use crate::syntax::{Token, joined, printable, tokens};
use crate::terminal::{DEFAULT_DRAWS, Form, Format, number_of_answers};

/// The flags that take no value.
const SWITCHES: [&str; 8] =
    ["strict", "estimate", "json", "dot", "count", "explain", "realizations", "escape-formulas"];

/// How to carry out one command.
pub struct Flags {
    pub settings: Settings,
    /// Its `json` is for every verb.
    pub form: Form,
    pub dot: bool,
    pub realizations: bool,
    pub strict: bool,
    pub answers: Option<usize>,
    pub baseline: Option<PathBuf>,
    pub output: Option<PathBuf>,
}

/// The flags of a verb, without their dashes.
pub fn names(verb: Verb) -> Vec<&'static str> {
    let names = match verb {
        Verb::Eval => "count sort limit explain format escape-formulas rows json output",
        Verb::Test => {
            "epsilon confidence seed min-probes max-probes strategy estimate draws json dot output"
        }
        Verb::Check | Verb::Why => "budget json dot output",
        Verb::Distance => "budget realizations json output",
        Verb::Audit => "budget confidence seed strict answers baseline json",
        Verb::Approx => "budget output",
        Verb::Hard => "budget seed output",
        _ => "",
    };
    names.split_whitespace().collect()
}

impl Flags {
    pub fn new(settings: &Settings) -> Self {
        let (settings, form) = (settings.clone(), Form::default());
        Self {
            settings,
            form,
            dot: false,
            realizations: false,
            strict: false,
            answers: None,
            baseline: None,
            output: None,
        }
    }

    /// Takes in the flags of an argument, wherever they stand, and returns the rest of it.
    pub fn take_from(&mut self, verb: Verb, argument: &str) -> Result<String> {
        let (known, mut others, mut rest) = (names(verb), String::new(), argument);
        while let Some(start) = first_flag(rest).filter(|_| !known.is_empty()) {
            others += &rest[..start];
            let flag = rest[start..].split(|c: char| c == '=' || c.is_whitespace()).next();
            let flag = flag.unwrap_or_default();
            let name = if flag == "-o" { "output" } else { flag.trim_start_matches('-') };
            if !known.contains(&name) {
                let hint = match closest(name, known.iter().copied()) {
                    Some(near) => format!("did you mean `--{near}`?"),
                    None => format!("it takes --{}", joined(known, ", --")),
                };
                return Err(invalid(
                    format!("this command has no flag `{}`", printable(flag)),
                    hint,
                ));
            }
            rest = &rest[start + flag.len()..];
            let mut value = "";
            if !SWITCHES.contains(&name) {
                (value, rest) = first_word(rest.strip_prefix('=').unwrap_or(rest).trim_start());
                if value.is_empty() || value.starts_with("--") {
                    return Err(invalid(
                        format!("`{flag}` needs a value"),
                        "write it after the flag",
                    ));
                }
            }
            self.set(name, value)?;
        }
        let Form { count, json, format, .. } = self.form;
        if json && self.dot || format.is_some() && (json || count) {
            return Err(invalid("these flags ask for different outputs", "leave one of them out"));
        }
        if verb == Verb::Eval {
            self.form = self.form.clone().for_file(self.output.as_deref())?;
        }
        Ok((others + rest).trim().to_owned())
    }

    fn set(&mut self, name: &str, value: &str) -> Result<()> {
        match name {
            "json" => self.form.json = true,
            "count" => self.form.count = true,
            "explain" => self.form.explain = true,
            "escape-formulas" => self.form.escape_formulas = true,
            "sort" => self.form.ordering.sort.push(value.to_owned()),
            "limit" => {
                let unfit = |_| {
                    invalid(
                        format!("limit cannot be `{}`", printable(value)),
                        "it takes a whole number",
                    )
                };
                self.form.ordering.limit = Some(value.parse().map_err(unfit)?);
            }
            "dot" => self.dot = true,
            "realizations" => self.realizations = true,
            "strict" => self.strict = true,
            "answers" => {
                let wrong =
                    |hint| invalid(format!("answers cannot be `{}`", printable(value)), hint);
                self.answers = Some(number_of_answers(value).map_err(wrong)?);
            }
            "baseline" => self.baseline = Some(file(value)),
            "output" => self.output = Some(file(value)),
            "format" => {
                let unknown = |_| {
                    invalid(
                        format!("format cannot be `{}`", printable(value)),
                        "it takes `csv` or `tsv`",
                    )
                };
                self.form.format = Some(Format::from_str(value, true).map_err(unknown)?);
            }
            "estimate" => _ = self.settings.test.estimate.get_or_insert(DEFAULT_DRAWS),
            "draws" => self.settings.set(&format!("estimate {value}"))?,
            _ => self.settings.set(&format!("{name} {value}"))?,
        }
        Ok(())
    }
}

fn invalid(message: impl Into<String>, hint: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Code::SettingInvalid, message).hint(hint)
}

/// Where the first word that is a flag starts. Strings and comments have none.
fn first_flag(text: &str) -> Option<usize> {
    let dashes = tokens(text).filter(|(token, _)| *token == Token::Minus).map(|(_, at)| at.start);
    let mut starts = dashes.filter(|&at| at == 0 || text[..at].ends_with(char::is_whitespace));
    starts.find(|&at| match text[at..].strip_prefix("--") {
        Some(name) => name.starts_with(char::is_lowercase),
        None => first_word(&text[at..]).0 == "-o",
    })
}

/// A word, or a text in quotes, and what follows it.
fn first_word(text: &str) -> (&str, &str) {
    let quoted = ['"', '\''].iter().find_map(|&quote| text.strip_prefix(quote)?.split_once(quote));
    quoted.unwrap_or_else(|| text.split_at(text.find(char::is_whitespace).unwrap_or(text.len())))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn flags_stand_anywhere_but_in_strings() {
        let mut flags = Flags::new(&Settings::default());
        let argument =
            "--seed=7 p(\"a --dot\", X), X > --1 --estimate -o 'a b//c.txt' --epsilon 0.5";
        assert_eq!(flags.take_from(Verb::Test, argument).unwrap(), "p(\"a --dot\", X), X > --1");
        let test = &flags.settings.test;
        assert_eq!((test.seed, test.estimate, test.epsilon), (Some(7), Some(DEFAULT_DRAWS), 0.5));
        assert_eq!((flags.dot, flags.output), (false, Some("a b//c.txt".into())));
        for wrong in ["q --count", "q --seed", "q --seed --json", "q --epsilon 2", "--json --dot"] {
            assert!(
                Flags::new(&Settings::default()).take_from(Verb::Test, wrong).is_err(),
                "{wrong}"
            );
        }
    }
}
