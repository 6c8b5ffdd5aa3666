//! The statements that a session has accepted.

use std::path::Path;
use std::sync::Arc;

use crate::syntax::{Name, Statement, StatementKind, without_passwords};

/// A statement, and the folder that its file names are relative to.
#[derive(Clone, Debug)]
pub struct Entry {
    pub statement: Statement,
    pub base: Arc<Path>,
}

impl Entry {
    pub fn all(statements: Vec<Statement>, base: &Path) -> Vec<Entry> {
        let base: Arc<Path> = base.into();
        statements.into_iter().map(|statement| Entry { statement, base: base.clone() }).collect()
    }

    /// The statement as text that means the same in a file anywhere, without its password.
    pub fn portable(&self) -> String {
        let mut statement = self.statement.clone();
        match &mut statement.kind {
            StatementKind::Load(source) | StatementKind::Attach(source) => {
                self.anchor(&mut source.location)
            }
            StatementKind::Import(file) if !super::import::is_standard(&file.text) => {
                self.anchor(file)
            }
            _ => {}
        }
        statement.to_string()
    }

    fn anchor(&self, location: &mut Name) {
        let text = &*location.text;
        location.text = match std::path::absolute(self.base.join(text)) {
            Ok(path) if text != "-" && !text.contains("://") => path.to_string_lossy().into(),
            _ => without_passwords(text).into(),
        };
    }
}
