//! Taking in statements, all or nothing.
//!
//! Definitions go first and data second, so a load knows its relation's columns wherever in the
//! text they are declared, and a mistake in a rule is reported before any large file is read.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::desk::Desk;
use super::fixed::selection;
use super::pending::{Data, Pending};
use super::rulebook::Bookmark;
use super::{Entry, Error, Session};
use crate::diagnostic::{Code, Diagnostic, Result, Source, Span, grouped};
use crate::limits;
use crate::program::{
    Definition, Query, Reading, Typed, Unread, check_stratified, constants_like_variables,
    instantiate, traps, variables_like_constants,
};
use crate::sources::canonical;
use crate::store::{Mark, Sink};
use crate::syntax::{Clause, Literal, Name, Prefixes, Statement, StatementKind, Term, Text};

/// More errors or warnings than this from one input would bury the first.
const MOST_DIAGNOSTICS: usize = 20;

/// Whether an input has to make sense alone, or may use relations that later ones define.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Extent {
    Whole,
    Part,
}

/// How far a session had come, so that what followed can be taken back.
pub(super) struct Checkpoint {
    definitions: usize,
    pub memory: Mark,
    attached: usize,
    journal: usize,
    deliveries: usize,
    warnings: usize,
    imported: usize,
    asked: usize,
    rulebook: Bookmark,
    prefixes: Prefixes,
    headers: BTreeMap<Text, Vec<Text>>,
}

/// What one input has brought so far.
#[derive(Default)]
pub(super) struct Intake {
    pub pending: Vec<Pending>,
    pub errors: Vec<Diagnostic>,
    /// The files being read, outermost first.
    pub importing: Vec<PathBuf>,
    /// Where the files are read, if they are an editor's.
    pub desk: Option<Desk>,
    /// The `@apply` statements being expanded, outermost first.
    applying: Vec<Name>,
    applied_atoms: usize,
    rules: Vec<Arc<Clause>>,
    questions: Vec<Query>,
    /// The relations that it declares, and that had no types before.
    declared: Vec<Text>,
}

impl Intake {
    pub fn of_file(file: &Path) -> Self {
        Self { importing: canonical(file).into_iter().collect(), ..Self::default() }
    }
}

impl Session {
    /// Reads a `.mdl` file, and the data that it names. A data file or an index is read as if a program
    /// had named it, and a table's relation is named after its file.
    ///
    /// If the file was loaded before, what it gave then is replaced.
    pub fn load(&mut self, file: impl AsRef<Path>) -> Result<(), Error> {
        let file = file.as_ref();
        let loaded = self.as_input(|session| {
            let (_, entries) = session.entries_of(file)?;
            session.refit_to(entries.iter().map(|entry| &entry.statement));
            session.inputs.push(file.to_owned());
            session.take_file(file, entries, Extent::Whole)
        });
        loaded.map(drop).map_err(|error| self.placed(error))
    }

    /// Adds statements. File names in them are relative to the working directory, and they may use
    /// relations that are only defined later.
    pub fn add(&mut self, text: &str) -> Result<(), Error> {
        let source = self.sources.add("input", text);
        let added = self.as_input(|session| {
            let statements = session.parse(&source, session.prefixes.clone(), Path::new(""))?;
            session.refit_to(&statements);
            session.accept(Entry::all(statements), Intake::default(), Extent::Part, None)
        });
        added.map(drop).map_err(|error| self.placed(error))
    }

    /// Reads a file, and streams all its stored relations, attached ones too, into `sink` instead of
    /// keeping them. Returns the data files that were read.
    pub(crate) fn pour(&mut self, file: &Path, sink: &mut dyn Sink) -> Result<Vec<PathBuf>, Error> {
        let (_, entries) = self.entries_of(file)?;
        self.inputs.push(file.to_owned());
        self.accept(entries, Intake::of_file(file), Extent::Whole, Some(sink))
    }

    /// The text of a file, and its statements.
    pub(super) fn entries_of(&mut self, file: &Path) -> Result<(Source, Vec<Entry>), Error> {
        let (source, base) = (self.source_of(file)?, file.parent().unwrap_or(file));
        let statements = self.parse(&source, Prefixes::new(), base)?;
        Ok((source, Entry::of_file(statements, base, identity(file).as_deref())))
    }

    /// Takes in the statements of a file. If they replace earlier ones, it returns the session as it was.
    pub(super) fn take_file(
        &mut self,
        file: &Path,
        entries: Vec<Entry>,
        extent: Extent,
    ) -> Result<Option<Session>, Error> {
        match identity(file).filter(|file| self.has_read(file)) {
            Some(file) => self.rebuild(self.journal_with(&file, entries), extent).map(Some),
            None => self.accept(entries, Intake::of_file(file), extent, None).map(|_| None),
        }
    }

    pub(super) fn accept(
        &mut self,
        entries: Vec<Entry>,
        mut intake: Intake,
        extent: Extent,
        sink: Option<&mut dyn Sink>,
    ) -> Result<Vec<PathBuf>, Error> {
        let checkpoint = self.checkpoint();
        self.forget_spellings();
        for Entry { statement, base, file } in &entries {
            if let StatementKind::Prefix { prefix, iri } = &statement.kind {
                self.prefixes.insert(prefix.clone(), iri.clone());
            }
            // An `@import` may have brought the file's statements already.
            if !self.imported.iter().any(|imported| file.as_deref() == Some(imported)) {
                self.take(statement, base, &mut intake);
            }
        }
        let files =
            self.finish(intake, extent, sink).inspect_err(|_| self.roll_back(&checkpoint))?;
        self.journal.extend(entries);
        Ok(files)
    }

    pub(super) fn finish(
        &mut self,
        mut intake: Intake,
        extent: Extent,
        sink: Option<&mut dyn Sink>,
    ) -> Result<Vec<PathBuf>, Error> {
        if !intake.errors.is_empty() {
            intake.errors.truncate(MOST_DIAGNOSTICS);
            return Err(intake.errors.into());
        }
        check_stratified(&self.program)?;
        Typed::new(&self.program).program()?;
        self.check_earlier_facts(&intake.declared)?;
        let files = self.read_data(intake.pending, sink)?;
        if extent == Extent::Whole {
            self.check_defined()?;
        }
        let earlier = self.warnings.len();
        for clause in &intake.rules {
            self.warnings.extend(constants_like_variables(clause));
            self.warn_of_traps(clause);
            self.lint_against_data(&Vec::from_iter(clause.needed().cloned()), &clause.body)?;
        }
        for question in &intake.questions {
            self.warn_of_traps(&question.clause(&self.program, Reading::Existential));
        }
        self.warnings.truncate(earlier + MOST_DIAGNOSTICS);
        Ok(files)
    }

    /// Takes in one statement, or notes why not.
    pub(super) fn take(&mut self, statement: &Statement, base: &Arc<Path>, intake: &mut Intake) {
        if intake.errors.len() >= MOST_DIAGNOSTICS {
            return;
        }
        if let Err(error) = self.define(statement, base, intake) {
            let in_template = |error: Diagnostic, name: &Name| {
                error.label(name.span, format!("in this use of `{name}`"))
            };
            intake.errors.push(intake.applying.iter().take(2).fold(error, in_template));
        }
    }

    fn define(
        &mut self,
        statement: &Statement,
        base: &Arc<Path>,
        intake: &mut Intake,
    ) -> Result<()> {
        let definition = match &statement.kind {
            StatementKind::Fact(fact) => {
                check_ground(&fact.atom.terms)?;
                let (name, arity) = (fact.atom.relation.clone(), Some(fact.atom.terms.len()));
                intake.pending.push(Pending::Fact(fact.clone()));
                Definition::Stored { name, arity }
            }
            StatementKind::Rule(clause) => {
                let clause = Arc::new(clause.clone());
                intake.rules.push(clause.clone());
                Definition::Rule(clause)
            }
            StatementKind::Relation { name, columns } => {
                let is_new = !self.program.types().contains_key(&name.text);
                intake.declared.extend(is_new.then(|| name.text.clone()));
                Definition::Schema { name: name.clone(), columns: columns.clone() }
            }
            StatementKind::Path { name, path } => {
                Definition::Path { name: name.clone(), path: path.clone() }
            }
            StatementKind::Template(template) => Definition::Template(Arc::new(template.clone())),
            StatementKind::Load(source) | StatementKind::Attach(source) => {
                self.check_access(statement.span)?;
                let is_load = matches!(statement.kind, StatementKind::Load(_));
                let pending = if is_load { Pending::Load } else { Pending::Attach };
                if !self.has_received(source.location.span) {
                    intake.pending.push(pending(source.clone(), base.clone()));
                }
                match &source.relation {
                    Some(name) => Definition::Stored { name: name.clone(), arity: None },
                    None if self.data == Data::Skip => {
                        Definition::UnreadData(if is_load { Unread::Binary } else { Unread::Any })
                    }
                    None => return Ok(()),
                }
            }
            StatementKind::Ask(body) => {
                self.asked.push(Query::new(body.clone()));
                intake.questions.push(Query::new(body.clone()));
                Definition::Question(body.clone())
            }
            StatementKind::Fixed(names) => {
                return names
                    .iter()
                    .try_for_each(|name| self.program.define(Definition::Fixed(name.clone())));
            }
            StatementKind::FixedPart { atom, body } => {
                let selection = Arc::new(selection(atom, body, statement.span));
                intake.rules.push(selection.clone());
                Definition::FixedPart(selection)
            }
            StatementKind::Forbid { name, settings } => return self.forbid(name, settings),
            StatementKind::Parameter { name, value } => {
                Definition::Parameter { name: name.clone(), value: value.clone() }
            }
            StatementKind::Allow { answer, settings } => return self.allow(answer, settings),
            StatementKind::Label(names) => return names.iter().try_for_each(|it| self.label(it)),
            StatementKind::Import(file) => return self.import(file, base, intake),
            StatementKind::Apply { template, arguments } => {
                return self.apply(template, arguments, base, intake);
            }
            StatementKind::Prefix { .. } => return Ok(()),
        };
        self.program.define(definition)
    }

    fn apply(
        &mut self,
        template: &Name,
        arguments: &[Name],
        base: &Arc<Path>,
        intake: &mut Intake,
    ) -> Result<()> {
        if intake.applying.iter().any(|outer| outer.text == template.text) {
            return Err(Diagnostic::new(
                Code::TemplateInvalid,
                format!("the template `{template}` applies itself"),
            )
            .label(template.span, "this would never end")
            .hint("templates are written out once; put the recursion in a rule"));
        }
        let statements = instantiate(&mut self.program, template, arguments)?;
        let size = |statement: &Statement| match &statement.kind {
            StatementKind::Rule(clause) => 1 + clause.body.len(),
            _ => 1,
        };
        intake.applied_atoms += statements.iter().map(size).sum::<usize>();
        if intake.applying.len() >= limits::INCLUSION_DEPTH
            || intake.applied_atoms > limits::EXPANSION
        {
            return Err(too_many_templates(template));
        }
        intake.applying.push(template.clone());
        let errors = intake.errors.len();
        for statement in &statements {
            // One mistake in a template would be repeated by all that is built on it.
            if intake.errors.len() == errors {
                self.take(statement, base, intake);
            }
        }
        intake.applying.pop();
        Ok(())
    }

    pub(super) fn check_access(&self, span: Span) -> Result<()> {
        if !self.sandboxed {
            return Ok(());
        }
        Err(Diagnostic::new(
            Code::AccessForbidden,
            "this program may not read files or open connections",
        )
        .label(span, "forbidden here")
        .hint("if you trust the program, run it without `--sandbox`"))
    }

    /// A relation that nothing defines is an error, unless there is no data to tell by.
    pub(super) fn check_defined(&mut self) -> Result<(), Error> {
        let code =
            if self.data == Data::Skip { Code::RelationAssumed } else { Code::RelationUnknown };
        let undefined = self.program.undefined().filter(|_| !self.program.has_unread_data());
        let unknown: Vec<_> = undefined
            .take(MOST_DIAGNOSTICS)
            .map(|name| self.program.unknown(code, &name))
            .collect();
        if code.is_error() && !unknown.is_empty() {
            return Err(unknown.into());
        }
        self.warnings.extend(unknown);
        self.check_rulebook()?;
        Ok(self.check_all_fixable()?)
    }

    pub(super) fn warn_of_traps(&mut self, rule: &Clause) {
        self.warnings.extend(traps(&self.program, rule, &self.sources));
    }

    /// Only stores that have a dictionary are asked; a scan would cost more than a warning is worth.
    pub(super) fn lint_against_data(&mut self, head: &[Term], body: &[Literal]) -> Result<()> {
        let warnings = variables_like_constants(head, body, |text| self.is_in_dictionary(text))?;
        self.warnings.extend(warnings);
        Ok(())
    }

    pub(super) fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            definitions: self.program.log().len(),
            memory: self.database.memory.mark(),
            attached: self.database.attached.len(),
            journal: self.journal.len(),
            deliveries: self.deliveries.len(),
            warnings: self.lasting.of_inputs.len(),
            imported: self.imported.len(),
            asked: self.asked.len(),
            rulebook: self.rulebook.mark(),
            prefixes: self.prefixes.clone(),
            headers: self.headers.clone(),
        }
    }

    pub(super) fn roll_back(&mut self, checkpoint: &Checkpoint) {
        self.program.truncate(checkpoint.definitions);
        self.database.memory.roll_back(&checkpoint.memory);
        self.database.attached.truncate(checkpoint.attached);
        self.journal.truncate(checkpoint.journal);
        self.deliveries.truncate(checkpoint.deliveries);
        self.lasting.of_inputs.truncate(checkpoint.warnings);
        self.imported.truncate(checkpoint.imported);
        self.asked.truncate(checkpoint.asked);
        self.rulebook.roll_back(checkpoint.rulebook);
        self.prefixes.clone_from(&checkpoint.prefixes);
        self.headers.clone_from(&checkpoint.headers);
    }
}

/// What tells that a file is loaded again. A pipe gives other data each time, so it has no such name.
fn identity(file: &Path) -> Option<PathBuf> {
    canonical(file).filter(|file| file.is_file())
}

fn too_many_templates(template: &Name) -> Diagnostic {
    Diagnostic::new(Code::LimitExceeded, "these templates grow too large when they are written out")
        .label(template.span, "applied here")
        .hint(format!(
            "templates may nest {} deep, and make {} atoms in all",
            limits::INCLUSION_DEPTH,
            grouped(limits::EXPANSION)
        ))
}

fn check_ground(terms: &[Term]) -> Result<()> {
    let Some(Term::Variable(Name { text, span })) =
        terms.iter().find(|term| matches!(term, Term::Variable(_)))
    else {
        return Ok(());
    };
    Err(Diagnostic::new(Code::VariableUnsafe, format!("a fact cannot have the variable `{text}`"))
        .label(*span, "this starts with an upper-case letter or `_`")
        .hint(format!("write \"{text}\" for the constant; to ask a question, start with `?-`")))
}
