//! `@import`: other files, and the modules of the standard library.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Session;
use super::input::Intake;
use super::standard::{is_standard, standard_module};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::limits;
use crate::program::Definition;
use crate::sources::{canonical, read_text};
use crate::syntax::{Name, Prefixes, Statement, StatementKind, Template, joined};

impl Session {
    pub(super) fn import(&mut self, file: &Name, base: &Path, intake: &mut Intake) -> Result<()> {
        let path = base.join(&*file.text);
        let (identity, name) = match is_standard(&file.text) {
            true => (PathBuf::from(&*file.text), file.text.to_string()),
            false => {
                self.check_access(file.span)?;
                (canonical(&path).unwrap_or_else(|| path.clone()), path.display().to_string())
            }
        };
        intake.desk.iter_mut().for_each(|desk| desk.imports.push((file.span, identity.clone())));
        let text = match &mut intake.desk {
            _ if is_standard(&file.text) => standard_module(file).map(str::to_owned),
            Some(desk) => desk.read(&identity),
            None => read_text(&path, &mut self.warnings),
        };
        let text = text.map_err(|error| error.or_label(file.span, "imported here"))?;
        check_nesting(file, &identity, &intake.importing)?;
        if self.imported.contains(&identity) {
            return Ok(());
        }
        self.imported.push(identity.clone());
        if self.has_loaded(&identity) {
            return Ok(());
        }

        let source = self.sources.add(name, &text);
        let base: Arc<Path> = path.parent().unwrap_or(base).into();
        let parsed = match &mut intake.desk {
            Some(desk) => Ok(desk.parse(&identity, source)),
            None => self.parse(&source, Prefixes::new(), &base).map(Arc::new),
        };
        intake.importing.push(identity);
        match parsed {
            Ok(statements) => {
                for statement in statements.iter() {
                    match &statement.kind {
                        StatementKind::Template(template)
                            if is_standard(&file.text) && !is_applied(template, &statements) =>
                        {
                            let offer = Definition::Offer(Arc::new(template.clone()));
                            intake.errors.extend(self.program.define(offer).err());
                        }
                        _ => self.take(statement, &base, intake),
                    }
                }
            }
            Err(errors) => intake.errors.extend(errors),
        }
        intake.importing.pop();
        Ok(())
    }
}

/// Whether some statements, or the templates among them, rely on a template.
fn is_applied(wanted: &Template, statements: &[Statement]) -> bool {
    statements.iter().any(|statement| match &statement.kind {
        StatementKind::Apply { template, .. } => template.text == wanted.name.text,
        StatementKind::Template(template) => is_applied(wanted, &template.body),
        _ => false,
    })
}

fn check_nesting(file: &Name, identity: &Path, importing: &[PathBuf]) -> Result<()> {
    if let Some(start) = importing.iter().position(|outer| outer == identity) {
        let ring = importing[start..].iter().map(PathBuf::as_path).chain([identity]);
        let ring = joined(ring.map(|path| path.file_name().unwrap_or_default().display()), " → ");
        return Err(Diagnostic::new(Code::ImportInvalid, format!("imports form a cycle: {ring}"))
            .label(file.span, "this file is already being read")
            .hint("move what the files share into one that imports neither"));
    }
    if importing.len() >= limits::INCLUSION_DEPTH {
        return Err(Diagnostic::new(Code::LimitExceeded, "imports are nested too deeply")
            .label(file.span, "imported here")
            .hint(format!("imports may nest {} deep", limits::INCLUSION_DEPTH)));
    }
    Ok(())
}
