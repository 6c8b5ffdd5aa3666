//! The statements of a session, to be listed or saved.

use std::path::Path;

use super::Session;
use crate::diagnostic::Result;
use crate::program::{Program, derives};
use crate::syntax::{Name, Statement, StatementKind, quoted};

/// The first line of a saved session. The rest is a plain program, which is all that reading needs.
pub(super) const SAVED: &str = "% Saved by mdl, format 1.";

impl Session {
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

pub(super) fn is_about(program: &Program, statement: &Statement, name: &str) -> bool {
    let is = |other: &Name| *other.text == *name;
    match &statement.kind {
        StatementKind::Fact(fact) => is(&fact.atom.relation),
        StatementKind::Allow { answer, .. } => is(&answer.relation),
        StatementKind::Label(names) => names.iter().any(is),
        StatementKind::Rule(clause) => is(&clause.head.relation),
        StatementKind::Relation { name, .. }
        | StatementKind::Path { name, .. }
        | StatementKind::Forbid { name, .. }
        | StatementKind::Parameter { name, .. }
        | StatementKind::Import(name) => is(name),
        StatementKind::FixedPart { atom, .. } => is(&atom.relation),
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
