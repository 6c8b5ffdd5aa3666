//! Carries out one input: statements, questions or a command.

use std::path::Path;
use std::time::Instant;

use super::command::{self, Verb, file, is_command};
use super::flags::Flags;
use super::help::help;
use super::settings::{self, Settings};
use crate::diagnostic::{Code, Diagnostic, Span, plural};
use crate::program::Query;
use crate::report::answers::Room;
use crate::report::{self, Style, Tone, dot, json, why};
use crate::session::{DistanceOptions, Error, History, Session};
use crate::store::Dice;
use crate::syntax::{Constant, Name, Text, abbreviated, joined, printable};
use crate::terminal::{Console, Medium, Status, audit, with_spinner};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Done,
    Failed,
    Quit,
}

pub struct Interpreter {
    pub session: Session,
    history: History,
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
            history: History::default(),
            settings: Settings::default(),
            dice: Dice::new(rand::random()),
            screenful: is_terminal.then_some(20),
        }
    }

    /// Runs an input that starts after `lines` lines of its script.
    pub fn execute(&mut self, input: &str, lines: usize, console: &mut Console) -> Flow {
        self.session.interrupt().clear();
        self.session.forget_spellings();
        let result = match is_command(input).then(|| command::parse(input)) {
            Some(Ok((command, _))) if command.verb == Verb::Quit => return Flow::Quit,
            Some(Ok((command, argument))) => self.command(command.verb, argument, console),
            Some(Err(error)) => Err(error.into()),
            None => self.history.enter(&mut self.session, input, lines).and_then(|questions| {
                self.each(questions, None, &Flags::new(&self.settings), console)
            }),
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

    fn rows(&self, settings: &Settings) -> usize {
        settings.rows.or(self.screenful).unwrap_or(usize::MAX)
    }

    fn read(&mut self, file: &Path, console: &mut Console) -> Result<(), Error> {
        self.history.enter_file(&mut self.session, file)?;
        let queries = self.session.queries();
        let (kind, names) = match queries.is_empty() {
            true => ("relations", self.session.relations().map(Query::named).take(8).collect()),
            false => ("queries", queries),
        };
        let names = abbreviated(&joined(names.iter().take(8), ", "), self.session.prefixes());
        let names = if names.is_empty() { names } else { format!("; {kind}: {names}") };
        self.acknowledge(&format!("loaded {}{names}", file.display()), console);
        Ok(())
    }

    fn command(&mut self, verb: Verb, argument: &str, console: &mut Console) -> Result<(), Error> {
        let mut flags = Flags::new(&self.settings);
        let argument = &*flags.take_from(verb, argument)?;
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
                let statements = self.history.drop_named(&mut self.session, &name)?;
                self.acknowledge(&format!("dropped {}", plural(statements, "statement")), console);
            }
            Verb::Undo if self.history.undo(&mut self.session) => {
                self.acknowledge("undone", console)
            }
            Verb::Undo => {
                return Err(
                    Diagnostic::new(Code::SettingInvalid, "there is nothing to undo").into()
                );
            }
            Verb::Set if given.is_none() => {
                let line = |(name, value): (&Text, &Text)| {
                    format!("{:<10} {}\n", format!("${name}"), Constant(value))
                };
                let parameters: String = self.session.parameters().iter().map(line).collect();
                console.print(&(self.settings.listing() + &parameters));
            }
            Verb::Set if let Some(statement) = self.parameter(argument)? => {
                self.history.enter(&mut self.session, &statement, 0)?;
            }
            Verb::Set => {
                self.settings.set(argument)?;
                self.dice = Dice::new(self.settings.seed());
            }
            Verb::Audit => {
                let queries = self.select(given, false)?;
                let mut policies = self.session.policies(queries, given.is_some());
                if let Some(file) = &flags.baseline {
                    self.session.apply_baseline(file, &mut policies, given.is_none())?;
                }
                let options = flags.settings.audit(flags.strict, flags.answers);
                let as_json = flags.form.json;
                if audit(&mut self.session, policies, options, as_json, console).1 == Status::Error
                {
                    // Its errors have been shown.
                    return Err(Vec::new().into());
                }
            }
            Verb::Help => console.print(&help(argument)?),
            _ => {
                let queries = self.select(given, matches!(verb, Verb::Test | Verb::Distance))?;
                self.each(queries, Some(verb), &flags, console)?;
            }
        }
        Ok(())
    }

    /// The statement that an assignment stands for, if it is to a parameter. A setting's name needs a `$` for that.
    fn parameter(&self, assignment: &str) -> Result<Option<String>, Diagnostic> {
        let (name, value) = settings::split(assignment);
        let value = value.strip_prefix('"').and_then(|it| it.strip_suffix('"')).unwrap_or(value);
        match self.session.setting(name, value) {
            statement if name.starts_with('$') => statement.map(Some),
            statement => Ok(statement.ok().filter(|_| !settings::NAMES.contains(&name))),
        }
    }

    fn select(&mut self, given: Option<&str>, boolean: bool) -> Result<Vec<Query>, Error> {
        match given {
            Some(text) => Ok(vec![self.history.query(&mut self.session, text)?]),
            None => self.session.select(None, boolean),
        }
    }

    /// A name as it is written in a program, or else the text as it is, such as a file name.
    fn name(&mut self, text: &str) -> Name {
        let parsed = self
            .history
            .query(&mut self.session, text)
            .ok()
            .and_then(|query| query.bare_name().cloned());
        parsed.unwrap_or_else(|| Name { text: text.into(), span: Span::NOWHERE })
    }

    fn list(&mut self, about: Option<&str>, console: &mut Console) -> Result<(), Error> {
        let name = about.map(|text| self.name(text));
        let mut summaries = self.session.summaries()?;
        let Some(name) = name else {
            console.print(&report::listing::relations(
                &summaries,
                self.session.prefixes(),
                console.style,
            ));
            if summaries.is_empty() {
                self.acknowledge("nothing yet; `:help start` shows how to begin", console);
            }
            return Ok(());
        };
        summaries.retain(|summary| summary.name == name.text);
        let statements = self.session.statements(Some(&name.text));
        let statements = report::listing::statements(statements, self.rows(&self.settings));
        let text = report::listing::relations(&summaries, self.session.prefixes(), console.style)
            + &abbreviated(&statements, self.session.prefixes());
        if text.is_empty() {
            return Err(self.session.unknown(&name).into());
        }
        console.print(&text);
        Ok(())
    }

    /// Runs a verb on each query.
    fn each(
        &mut self,
        queries: Vec<Query>,
        verb: Option<Verb>,
        flags: &Flags,
        console: &mut Console,
    ) -> Result<(), Error> {
        flags.form.admits(queries.len())?;
        let output = flags.output.as_deref().map(|file| self.session.output(file)).transpose()?;
        let width = console.width().filter(|_| self.screenful.is_some());
        let medium = match output {
            Some(_) => Medium::File,
            None => {
                Medium::Console(Room { rows: self.rows(&flags.settings), width }, console.style)
            }
        };
        let between = if verb.is_some() && !flags.form.is_line() { "\n" } else { "" };
        let mut kept = Vec::new();
        for (number, query) in queries.iter().enumerate() {
            let start = Instant::now();
            let text = match verb.unwrap_or(Verb::Eval) {
                Verb::Eval => {
                    flags.form.answer(&mut self.session, query, queries.len() == 1, medium)?
                }
                verb if output.is_some() => self.report(query, verb, flags, Style::Plain)?,
                verb => self.report(query, verb, flags, console.style)?,
            };
            console.settle(&mut self.session, Ok::<(), Error>(()));
            if output.is_some() {
                kept.push(text);
            } else {
                console.print(if number > 0 { between } else { "" });
                console.print(&text);
                self.acknowledge(&format!("({:.1?})", start.elapsed()), console);
            }
            if self.session.interrupt().is_raised() {
                break;
            }
        }
        if let Some((output, file)) = output.zip(flags.output.as_ref()) {
            output.write(&kept.join(between))?;
            self.acknowledge(&format!("wrote {}", file.display()), console);
        }
        Ok(())
    }

    fn report(
        &mut self,
        query: &Query,
        verb: Verb,
        flags: &Flags,
        style: Style,
    ) -> Result<String, Error> {
        let Flags { settings, form, .. } = flags;
        let (session, budget) = (&mut self.session, settings.budget);
        Ok(match verb {
            Verb::Test => match session.test(query, &settings.test)? {
                found if form.json => found.to_json(),
                found if flags.dot => dot::test(&found),
                found => report::test::text(&found, style),
            },
            Verb::Check => match session.check(query, budget)? {
                found if form.json => found.to_json(),
                found if flags.dot => dot::check(&found),
                found => report::check::text(&found, style),
            },
            Verb::Approx => {
                report::program::approximation(&session.approximate(query, "", budget)?)
            }
            Verb::Hard => {
                let chart =
                    report::growth::chart(&session.growth(query, budget, settings.seed())?, style);
                abbreviated(&chart, session.prefixes())
            }
            Verb::Distance => {
                let options = DistanceOptions { budget, realizations: flags.realizations };
                match with_spinner(|watch| session.measure(query, &options, watch))? {
                    found if form.json => found.to_json(),
                    found => report::distance::text(&found, style),
                }
            }
            Verb::Why => {
                let found = session.why_within(query, budget)?;
                let (query, prefixes) = (&query.to_string(), session.prefixes());
                match found.as_ref() {
                    found if form.json => json::line(&why::json(query, found)),
                    found if flags.dot => dot::why(query, found, prefixes),
                    Some(found) => why::tree(found, prefixes, style),
                    None => why::text(query, None, prefixes, style),
                }
            }
            Verb::Size => format!("{}\n", session.size(query)?),
            _ => match session.sample(query, &mut self.dice)? {
                Some(fact) => abbreviated(&format!("{fact}.\n"), session.prefixes()),
                None => "no fact matches\n".to_owned(),
            },
        })
    }
}
