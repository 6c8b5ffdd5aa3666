//! Changing a session step by step, and taking steps back: what the prompt needs beyond files.

use std::collections::VecDeque;
use std::path::Path;

use super::input::{Checkpoint, Extent, Intake};
use super::journal::Entry;
use super::statements::{SAVED, is_about};
use super::{Error, Session};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::program::{Definition, Program, Query};
use crate::syntax::{Name, StatementKind};

/// How many steps can be undone.
const REMEMBERED: usize = 1_000;

/// The steps that can be taken back, the latest last. They are about one session, whose every change
/// must go through here.
#[derive(Default)]
pub struct History(VecDeque<Step>);

enum Step {
    Added(Checkpoint),
    /// Rules were dropped, and the data left alone.
    Edited(Box<(Program, Vec<Entry>, Vec<Diagnostic>)>),
    /// The session was built anew; this is the old one.
    Rebuilt(Box<Session>),
}

impl History {
    /// Takes in one input of the prompt, whose text starts after `lines` others. Returns its questions.
    pub fn enter(
        &mut self,
        session: &mut Session,
        text: &str,
        lines: usize,
    ) -> Result<Vec<Query>, Error> {
        let source = session.sources.add_after("input", text, lines);
        let questions = session.as_input(|session| {
            let (mut questions, mut statements) = (Vec::new(), Vec::new());
            let parsed = session.parse(&source, session.prefixes.clone(), Path::new(""))?;
            self.remember_refit(session.refit_to(&parsed));
            for statement in parsed {
                match statement.kind {
                    StatementKind::Ask(body) => questions.push(Query::new(body)),
                    _ => statements.push(statement),
                }
            }
            if !statements.is_empty() {
                let checkpoint = session.checkpoint();
                session.accept(Entry::all(statements), Intake::default(), Extent::Part, None)?;
                self.remember(Step::Added(checkpoint));
            }
            Ok::<_, Error>(questions)
        })?;
        // What is wrong with a question is no fault of the session.
        let is_asked = |place: Span| {
            let mut literals = questions.iter().flat_map(|question| &question.body);
            literals.any(|literal| literal.span().touches(place))
        };
        session.lasting.of_inputs.retain(|it| it.places().first().is_none_or(|it| !is_asked(it.0)));
        questions.iter().try_for_each(|question| session.lint_against_data(&[], &question.body))?;
        Ok(questions)
    }

    /// Takes in a file as one step. Unlike [`Session::load`], it may use what is defined later.
    pub fn enter_file(&mut self, session: &mut Session, file: &Path) -> Result<(), Error> {
        session.as_input(|session| {
            let (source, entries) = session.entries_of(file)?;
            self.remember_refit(session.refit_to(entries.iter().map(|entry| &entry.statement)));
            let added = (!entries.is_empty()).then(|| Step::Added(session.checkpoint()));
            let replaced = session.take_file(file, entries, Extent::Part)?;
            let step = replaced.map(|old| Step::Rebuilt(Box::new(old))).or(added);
            step.into_iter().for_each(|step| self.remember(step));
            // `:save` may replace what it wrote itself, but not a file with somebody's comments in it.
            session.inputs.extend((!source.text.starts_with(SAVED)).then(|| file.to_owned()));
            Ok(())
        })
    }

    /// As [`Session::query`], which may read a file again.
    pub fn query(&mut self, session: &mut Session, text: &str) -> Result<Query, Error> {
        session.fitted_query(text, |old| self.remember_refit(Some(old)))
    }

    /// Earlier steps are about the session as it was before a file was read again, so that is a step too.
    fn remember_refit(&mut self, old: Option<Session>) {
        if let Some(old) = old.filter(|_| !self.0.is_empty()) {
            self.remember(Step::Rebuilt(Box::new(old)));
        }
    }

    fn remember(&mut self, step: Step) {
        self.0.push_back(step);
        if self.0.len() > REMEMBERED {
            self.0.pop_front();
        }
    }

    /// Takes back the latest step. False if there is none.
    pub fn undo(&mut self, session: &mut Session) -> bool {
        match self.0.pop_back() {
            Some(Step::Added(checkpoint)) => session.roll_back(&checkpoint),
            Some(Step::Edited(before)) => {
                (session.program, session.journal, session.lasting.of_inputs) = *before
            }
            Some(Step::Rebuilt(before)) => _ = session.replace_with(*before),
            None => return false,
        }
        true
    }

    /// Removes the statements about a relation, a template or a file, and returns their number.
    pub fn drop_named(&mut self, session: &mut Session, name: &Name) -> Result<usize, Error> {
        let (dropped, kept): (Vec<Entry>, Vec<Entry>) = session
            .journal
            .iter()
            .cloned()
            .partition(|entry| is_about(&session.program, &entry.statement, &name.text));
        let is_rule = |entry: &Entry| {
            matches!(entry.statement.kind, StatementKind::Rule(_) | StatementKind::Path { .. })
        };
        if dropped.is_empty()
            && session.program.entry(&name.text).is_none_or(|entry| !entry.is_defined())
        {
            return Err(session.unknown(name).into());
        }
        let step = if dropped.iter().all(is_rule) {
            let is_dropped = |span: Span| {
                dropped.iter().any(|entry| entry.statement.span.range().contains(&span.start))
            };
            let program = session.program.without(|definition| match definition {
                Definition::Rule(clause) => is_dropped(clause.span),
                Definition::Path { name, .. } => is_dropped(name.span),
                _ => false,
            });
            let warnings = session.lasting.of_inputs.clone();
            session
                .lasting
                .of_inputs
                .retain(|it| it.places().first().is_none_or(|it| !is_dropped(it.0)));
            Step::Edited(Box::new((
                std::mem::replace(&mut session.program, program),
                std::mem::replace(&mut session.journal, kept),
                warnings,
            )))
        } else {
            Step::Rebuilt(Box::new(session.rebuild(kept, Extent::Part)?))
        };
        self.remember(step);
        if session.program.entry(&name.text).is_some_and(|entry| entry.is_defined()) {
            self.undo(session);
            return Err(Diagnostic::new(
                Code::DefinitionConflict,
                format!("`{name}` comes from a file that also defines other things"),
            )
            .hint("drop the whole file, by the name that it was given: `:drop \"graph.nt\"`")
            .into());
        }
        Ok(dropped.len())
    }
}
