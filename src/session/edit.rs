//! Changing a session step by step, and taking steps back: what the prompt needs beyond files.

use std::collections::VecDeque;
use std::path::Path;

use super::input::{Checkpoint, Extent, Intake};
use super::journal::Entry;
use super::{Error, Session};
use crate::diagnostic::{Code, Diagnostic, Result, Span};
use crate::program::{Definition, Program, Query, derives};
use crate::syntax::{Name, Prefixes, Statement, StatementKind};

/// The first line of a saved session. The rest is a plain program, which is all that reading needs.
const SAVED: &str = "% Saved by mdl, format 1.";

/// How many steps can be undone.
const REMEMBERED: usize = 1_000;

/// The steps that can be taken back, the latest last.
#[derive(Default)]
pub struct Steps(VecDeque<Step>);

enum Step {
    Added(Checkpoint),
    /// Rules were dropped, and the data left alone.
    Edited(Box<(Program, Vec<Entry>)>),
    /// The session was built anew; this is the old one.
    Rebuilt(Box<Session>),
}

impl Session {
    /// Takes in one input of the prompt, whose text starts after `lines` others. Returns its questions.
    pub(crate) fn enter(&mut self, text: &str, lines: usize) -> Result<Vec<Query>, Error> {
        let source = self.sources.add_after("input", text, lines);
        let (mut questions, mut statements) = (Vec::new(), Vec::new());
        for statement in self.parse(&source, self.prefixes.clone(), Path::new(""))? {
            match statement.kind {
                StatementKind::Ask(body) => questions.push(Query::new(body)),
                _ => statements.push(statement),
            }
        }
        self.step(Entry::all(statements, Path::new("")), Intake::default())?;
        questions.iter().try_for_each(|question| self.lint_against_data(&[], &question.body))?;
        Ok(questions)
    }

    /// Takes in a file as one step. Unlike [`load`](Self::load), it may use what is defined later.
    pub(crate) fn enter_file(&mut self, file: &Path) -> Result<(), Error> {
        let (source, base) = (self.source_of(file)?, file.parent().unwrap_or(file));
        let statements = self.parse(&source, Prefixes::new(), base)?;
        self.step(Entry::all(statements, base), Intake::of_file(file))?;
        // `:save` may replace what it wrote itself, but not a file with somebody's comments in it.
        self.inputs.extend((!source.text.starts_with(SAVED)).then(|| file.to_owned()));
        Ok(())
    }

    fn step(&mut self, entries: Vec<Entry>, intake: Intake) -> Result<(), Error> {
        if !entries.is_empty() {
            let checkpoint = self.checkpoint();
            self.accept(entries, intake, Extent::Part, None)?;
            self.remember(Step::Added(checkpoint));
        }
        Ok(())
    }

    fn remember(&mut self, step: Step) {
        self.steps.0.push_back(step);
        if self.steps.0.len() > REMEMBERED {
            self.steps.0.pop_front();
        }
    }

    /// Takes back the latest step. False if there is none.
    pub(crate) fn undo(&mut self) -> bool {
        match self.steps.0.pop_back() {
            Some(Step::Added(checkpoint)) => self.roll_back(&checkpoint),
            Some(Step::Edited(before)) => (self.program, self.journal) = *before,
            Some(Step::Rebuilt(before)) => _ = self.replace_with(*before),
            None => return false,
        }
        true
    }

    /// Removes the statements about a relation, a template or a file, and returns their number.
    pub(crate) fn drop_named(&mut self, name: &Name) -> Result<usize, Error> {
        let (dropped, kept): (Vec<Entry>, Vec<Entry>) = self
            .journal
            .iter()
            .cloned()
            .partition(|entry| is_about(&self.program, &entry.statement, &name.text));
        let is_rule = |entry: &Entry| {
            matches!(entry.statement.kind, StatementKind::Rule(_) | StatementKind::Path { .. })
        };
        if dropped.is_empty()
            && self.program.entry(&name.text).is_none_or(|entry| !entry.is_defined())
        {
            return Err(self.unknown(name).into());
        }
        let step = if dropped.iter().all(is_rule) {
            let is_dropped = |span: Span| {
                dropped.iter().any(|entry| entry.statement.span.range().contains(&span.start))
            };
            let program = self.program.without(|definition| match definition {
                Definition::Rule(clause) => is_dropped(clause.span),
                Definition::Path { name, .. } => is_dropped(name.span),
                _ => false,
            });
            Step::Edited(Box::new((
                std::mem::replace(&mut self.program, program),
                std::mem::replace(&mut self.journal, kept),
            )))
        } else {
            // Stores only grow, so data is dropped by reading the rest again.
            let mut rebuilt = Session {
                sources: self.sources.clone(),
                sandboxed: self.sandboxed,
                interrupt: self.interrupt(),
                ..Session::new()
            };
            let accepted = rebuilt.accept(kept, Intake::default(), Extent::Part, None);
            self.sources = std::mem::take(&mut rebuilt.sources);
            accepted?;
            Step::Rebuilt(Box::new(self.replace_with(rebuilt)))
        };
        self.remember(step);
        if self.program.entry(&name.text).is_some_and(|entry| entry.is_defined()) {
            self.undo();
            return Err(Diagnostic::new(
                Code::DefinitionConflict,
                format!("`{name}` comes from a file that also defines other things"),
            )
            .hint("drop the whole file, by the name that it was given: `:drop \"graph.nt\"`")
            .into());
        }
        Ok(dropped.len())
    }

    /// Swaps in the program and data of another session, and returns a session with the old ones.
    fn replace_with(&mut self, mut other: Session) -> Session {
        std::mem::swap(self, &mut other);
        self.sources = std::mem::take(&mut other.sources);
        self.steps = std::mem::take(&mut other.steps);
        self.inputs = std::mem::take(&mut other.inputs);
        self.warnings = std::mem::take(&mut other.warnings);
        other
    }

    /// Writes a program that loads to the same state. Data files are named, not copied.
    pub(crate) fn save(&self, file: &Path) -> Result<usize> {
        let lines = self.journal.iter().map(|entry| entry.portable() + "\n");
        self.output(file)?.write(&(format!("{SAVED}\n") + &lines.collect::<String>()))?;
        Ok(self.journal.len())
    }

    /// The statements that were accepted, or only those about one name.
    pub(crate) fn statements<'a>(
        &'a self,
        about: Option<&'a str>,
    ) -> impl Iterator<Item = &'a Statement> {
        let all = self.journal.iter().map(|entry| &entry.statement);
        all.filter(move |statement| {
            about.is_none_or(|name| is_about(&self.program, statement, name))
        })
    }
}

fn is_about(program: &Program, statement: &Statement, name: &str) -> bool {
    let is = |other: &Name| *other.text == *name;
    match &statement.kind {
        StatementKind::Fact(fact) => is(&fact.atom.relation),
        StatementKind::Rule(clause) => is(&clause.head.relation),
        StatementKind::Relation { name, .. }
        | StatementKind::Path { name, .. }
        | StatementKind::Forbid { name, .. }
        | StatementKind::Import(name) => is(name),
        StatementKind::Fixed(names) => names.iter().any(is),
        StatementKind::Load(source) | StatementKind::Attach(source) => {
            is(&source.location) || source.relation.iter().any(is)
        }
        StatementKind::Template(template) => is(&template.name),
        StatementKind::Apply { template, arguments } => {
            is(template) || derives(program, template, arguments).any(is)
        }
        StatementKind::Ask(_) | StatementKind::Prefix { .. } => false,
    }
}
