//! Changing a session step by step, and taking steps back: what the prompt needs beyond files.

use std::collections::VecDeque;
use std::path::Path;

use super::input::{Checkpoint, Extent, Intake};
use super::journal::Entry;
use super::{Error, Session};
use crate::diagnostic::{Code, Diagnostic, Result, Span};
use crate::program::{Definition, Program, Query, derives};
use crate::syntax::{Literal, Name, Statement, StatementKind, bare_name, quoted};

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
    Edited(Box<(Program, Vec<Entry>, Vec<Diagnostic>)>),
    /// The session was built anew; this is the old one.
    Rebuilt(Box<Session>),
}

impl Session {
    /// Takes in one input of the prompt, whose text starts after `lines` others. Returns its questions.
    pub(crate) fn enter(&mut self, text: &str, lines: usize) -> Result<Vec<Query>, Error> {
        let source = self.sources.add_after("input", text, lines);
        let questions = self.as_input(|session| {
            let (mut questions, mut statements) = (Vec::new(), Vec::new());
            let parsed = session.parse(&source, session.prefixes.clone(), Path::new(""))?;
            session.fit_to_statements(&parsed);
            for statement in parsed {
                match statement.kind {
                    StatementKind::Ask(body) => questions.push(Query::new(body)),
                    _ => statements.push(statement),
                }
            }
            if !statements.is_empty() {
                let checkpoint = session.checkpoint();
                session.accept(Entry::all(statements), Intake::default(), Extent::Part, None)?;
                session.remember(Step::Added(checkpoint));
            }
            Ok::<_, Error>(questions)
        })?;
        // What is wrong with a question is no fault of the session.
        let is_asked = |place: Span| {
            let mut literals = questions.iter().flat_map(|question| &question.body);
            literals.any(|literal| literal.span().touches(place))
        };
        self.lasting.of_inputs.retain(|it| it.places().first().is_none_or(|it| !is_asked(it.0)));
        questions.iter().try_for_each(|question| self.lint_against_data(&[], &question.body))?;
        Ok(questions)
    }

    /// Takes in a file as one step. Unlike [`load`](Self::load), it may use what is defined later.
    pub(crate) fn enter_file(&mut self, file: &Path) -> Result<(), Error> {
        self.as_input(|session| {
            let (source, entries) = session.entries_of(file)?;
            let added = (!entries.is_empty()).then(|| Step::Added(session.checkpoint()));
            let replaced = session.take_file(file, entries, Extent::Part)?;
            let step = replaced.map(|old| Step::Rebuilt(Box::new(old))).or(added);
            step.into_iter().for_each(|step| session.remember(step));
            // `:save` may replace what it wrote itself, but not a file with somebody's comments in it.
            session.inputs.extend((!source.text.starts_with(SAVED)).then(|| file.to_owned()));
            Ok(())
        })
    }

    /// Fits the files with spare columns to the bodies in some statements.
    pub(super) fn fit_to_statements(&mut self, statements: &[Statement]) {
        fn body(statement: &Statement) -> &[Literal] {
            match &statement.kind {
                StatementKind::Rule(clause) => &clause.body,
                StatementKind::Ask(body) if bare_name(body).is_none() => body,
                _ => &[],
            }
        }
        self.fit_to(statements.iter().flat_map(body));
    }

    /// The same for some literals. Earlier steps are about the old session, so this is a step too.
    pub(super) fn fit_to<'a>(&mut self, literals: impl Iterator<Item = &'a Literal>) {
        if let Some(old) = self.refit(literals).filter(|_| !self.steps.0.is_empty()) {
            self.remember(Step::Rebuilt(Box::new(old)));
        }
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
            Some(Step::Edited(before)) => {
                (self.program, self.journal, self.lasting.of_inputs) = *before
            }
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
            let warnings = self.lasting.of_inputs.clone();
            self.lasting
                .of_inputs
                .retain(|it| it.places().first().is_none_or(|it| !is_dropped(it.0)));
            Step::Edited(Box::new((
                std::mem::replace(&mut self.program, program),
                std::mem::replace(&mut self.journal, kept),
                warnings,
            )))
        } else {
            Step::Rebuilt(Box::new(self.rebuild(kept, Extent::Part)?))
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

    /// Writes a program that loads to the same state. Data files are named, not copied.
    pub(crate) fn save(&self, file: &Path) -> Result<usize> {
        let (mut lines, mut imports) = (Vec::new(), Vec::new());
        for entry in &self.journal {
            let is_prefix = matches!(entry.statement.kind, StatementKind::Prefix { .. });
            // Written out, a file that is also imported would be there twice.
            match self.imported.iter().find(|it| entry.is_from(it) && !is_prefix) {
                Some(imported) if imports.contains(&imported) => {}
                Some(imported) => {
                    lines.push(format!("@import {}.\n", quoted(&imported.to_string_lossy())));
                    imports.push(imported);
                }
                None => lines.push(entry.portable() + "\n"),
            }
        }
        self.output(file)?.write(&(format!("{SAVED}\n") + &lines.concat()))?;
        Ok(lines.len())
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
