//! Carries out one input: statements, questions or a command.

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::command::{self, Verb, is_command};
use super::help::help;
use super::settings::Settings;
use crate::diagnostic::{Code, Diagnostic, Span, plural};
use crate::program::Query;
use crate::report::{self, Tone};
use crate::session::{DistanceOptions, Error, Session};
use crate::store::Dice;
use crate::syntax::{Name, joined, printable};
use crate::terminal::{Console, Status, audit, with_spinner};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Done,
    Failed,
    Quit,
}

pub struct Interpreter {
    pub session: Session,
    settings: Settings,
    /// For `:sample`, so that with a seed it still draws something new each time.
    dice: Dice,
    /// The rows of a table that fit on the screen. `None` in a script, which gets them all, and
    /// neither times nor acknowledgements.
    pub screenful: Option<usize>,
}

impl Interpreter {
    pub fn new(session: Session, is_terminal: bool) -> Self {
        Self {
            session,
            settings: Settings::default(),
            dice: Dice::new(rand::random()),
            screenful: is_terminal.then_some(20),
        }
    }

    /// Runs an input that starts after `lines` lines of its script.
    pub fn execute(&mut self, input: &str, lines: usize, console: &mut Console) -> Flow {
        self.session.interrupt().clear();
        let result = match is_command(input).then(|| command::parse(input)) {
            Some(Ok((command, _))) if command.verb == Verb::Quit => return Flow::Quit,
            Some(Ok((command, argument))) => self.command(command.verb, argument, console),
            Some(Err(error)) => Err(error.into()),
            None => self
                .session
                .enter(input, lines)
                .and_then(|questions| self.each(questions, None, console)),
        };
        self.settle(result, console)
    }

    pub fn load(&mut self, file: &Path, console: &mut Console) -> Flow {
        let result = self.read(file, console);
        self.settle(result, console)
    }

    fn settle(&mut self, result: Result<(), Error>, console: &Console) -> Flow {
        console.settle(&mut self.session, result).map_or(Flow::Failed, |()| Flow::Done)
    }

    /// Tells a person what happened. A script has no need of that.
    fn acknowledge(&self, what: &str, console: &mut Console) {
        if self.screenful.is_some() {
            console.print(&(console.style.paint(Tone::Faint, printable(what)) + "\n"));
        }
    }

    fn rows(&self) -> usize {
        self.settings.rows.or(self.screenful).unwrap_or(usize::MAX)
    }

    fn read(&mut self, file: &Path, console: &mut Console) -> Result<(), Error> {
        let is_data = |extension: &str| {
            ["csv", "tsv", "nt", "ttl", "jsonl", "parquet", "gz", "zst", "mdlx"]
                .contains(&extension)
        };
        if file.extension().and_then(|extension| extension.to_str()).is_some_and(is_data) {
            return Err(Diagnostic::new(Code::FileUnreadable, "`:load` reads programs, and this is data")
                .hint("write `@load name \"file.csv\".` for a table, or `@attach \"file.mdlx\".` for an index")
                .into());
        }
        self.session.enter_file(file)?;
        let queries = self.session.queries();
        let queries = if queries.is_empty() {
            String::new()
        } else {
            format!("; queries: {}", joined(queries.iter().take(8), ", "))
        };
        self.acknowledge(&format!("loaded {}{queries}", file.display()), console);
        Ok(())
    }

    fn command(&mut self, verb: Verb, argument: &str, console: &mut Console) -> Result<(), Error> {
        let given = Some(argument).filter(|argument| !argument.is_empty());
        match verb {
            Verb::Load => self.read(&file(argument), console)?,
            Verb::Save => {
                let statements = self.session.save(&file(argument))?;
                self.acknowledge(&format!("saved {}", plural(statements, "statement")), console);
            }
            Verb::List => self.list(given, console)?,
            Verb::Drop => {
                let name = self.name(argument);
                let statements = self.session.drop_named(&name)?;
                self.acknowledge(&format!("dropped {}", plural(statements, "statement")), console);
            }
            Verb::Undo if self.session.undo() => self.acknowledge("undone", console),
            Verb::Undo => {
                return Err(
                    Diagnostic::new(Code::SettingInvalid, "there is nothing to undo").into()
                );
            }
            Verb::Set if given.is_none() => console.print(&self.settings.listing()),
            Verb::Set => {
                self.settings.set(argument)?;
                self.dice = Dice::new(self.seed());
            }
            Verb::Audit => {
                let queries = self.session.select(given, false)?;
                let policies = self.session.policies(queries, given.is_some());
                let options = self.settings.audit();
                if audit(&mut self.session, policies, options, false, console).1 == Status::Error {
                    // Its errors have been shown.
                    return Err(Vec::new().into());
                }
            }
            Verb::Help => console.print(&help(argument)?),
            _ => {
                let queries =
                    self.session.select(given, matches!(verb, Verb::Test | Verb::Distance))?;
                self.each(queries, Some(verb), console)?;
            }
        }
        Ok(())
    }

    fn seed(&self) -> u64 {
        self.settings.test.seed.unwrap_or_else(rand::random)
    }

    /// A name as it is written in a program, or else the text as it is, such as a file name.
    fn name(&mut self, text: &str) -> Name {
        let parsed = self.session.query(text).ok().and_then(|query| query.bare_name().cloned());
        parsed.unwrap_or_else(|| Name { text: text.into(), span: Span::NOWHERE })
    }

    fn list(&mut self, about: Option<&str>, console: &mut Console) -> Result<(), Error> {
        let name = about.map(|text| self.name(text));
        let mut summaries = self.session.summaries()?;
        let Some(name) = name else {
            console.print(&report::listing::relations(&summaries, console.style));
            if summaries.is_empty() {
                self.acknowledge("nothing yet; `:help start` shows how to begin", console);
            }
            return Ok(());
        };
        summaries.retain(|summary| summary.name == name.text);
        let statements = self.session.statements(Some(&name.text));
        let text = report::listing::relations(&summaries, console.style)
            + &report::listing::statements(statements, self.rows());
        if text.is_empty() {
            return Err(self.session.unknown(&name).into());
        }
        console.print(&text);
        Ok(())
    }

    /// Runs a verb on each query, or without one evaluates it.
    fn each(
        &mut self,
        queries: Vec<Query>,
        verb: Option<Verb>,
        console: &mut Console,
    ) -> Result<(), Error> {
        for (number, query) in queries.iter().enumerate() {
            let start = Instant::now();
            let text = self.report(query, verb, console)?;
            console.settle(&mut self.session, Ok::<(), Error>(()));
            console.print(if number > 0 && verb.is_some() { "\n" } else { "" });
            console.print(&text);
            self.acknowledge(&format!("({:.1?})", start.elapsed()), console);
            if self.session.interrupt().is_raised() {
                break;
            }
        }
        Ok(())
    }

    fn report(
        &mut self,
        query: &Query,
        verb: Option<Verb>,
        console: &Console,
    ) -> Result<String, Error> {
        let (style, budget, rows, seed) =
            (console.style, self.settings.budget, self.rows(), self.seed());
        let session = &mut self.session;
        Ok(match verb {
            Some(Verb::Test) => {
                report::test::text(&session.test(query, &self.settings.test)?, style)
            }
            Some(Verb::Check) => report::check::text(&session.check(query, budget)?, style),
            Some(Verb::Approx) => {
                report::program::approximation(&session.approximate(query, "", budget)?)
            }
            Some(Verb::Hard) => report::growth::chart(&session.growth(query, budget, seed)?, style),
            Some(Verb::Distance) => {
                let options = DistanceOptions { budget, realizations: false };
                report::distance::text(
                    &with_spinner(|watch| session.measure(query, &options, watch))?,
                    style,
                )
            }
            Some(Verb::Why) => match session.why_within(query, budget)? {
                Some(found) => report::why::tree(&found, session.prefixes(), style),
                None => report::why::text(&query.to_string(), None, session.prefixes(), style),
            },
            Some(Verb::Size) => format!("{}\n", session.size(query)?),
            Some(Verb::Sample) => match session.sample(query, &mut self.dice)? {
                Some(fact) => format!("{fact}.\n"),
                None => "no fact matches\n".to_owned(),
            },
            _ => report::answers::table(&session.answers(query, true)?, rows, style),
        })
    }
}

/// A file name, in quotes or not, where `~/` is the home folder.
fn file(argument: &str) -> PathBuf {
    let name = argument.strip_suffix("\".").unwrap_or(argument).trim_matches('"');
    match name.strip_prefix("~/").zip(std::env::home_dir()) {
        Some((rest, home)) => home.join(rest),
        None => name.into(),
    }
}
