//! The statements that a session has accepted.

use std::path::Path;
use std::sync::Arc;

use super::standard::is_standard;
use crate::syntax::{Name, Statement, StatementKind, without_passwords};

/// A statement, and the folder that its file names are relative to.
#[derive(Clone, Debug)]
pub struct Entry {
    pub statement: Statement,
    pub base: Arc<Path>,
    /// The canonical name of the loaded file that it is from. Loading that again replaces it.
    pub file: Option<Arc<Path>>,
}

impl Entry {
    /// Statements that were typed.
    pub fn all(statements: Vec<Statement>) -> Vec<Entry> {
        Self::of_file(statements, Path::new(""), None)
    }

    pub fn of_file(statements: Vec<Statement>, base: &Path, file: Option<&Path>) -> Vec<Entry> {
        let base: Arc<Path> = base.into();
        let file: Option<Arc<Path>> = file.map(Arc::from);
        let entry = |statement| Entry { statement, base: base.clone(), file: file.clone() };
        statements.into_iter().map(entry).collect()
    }

    pub fn is_from(&self, file: &Path) -> bool {
        self.file.as_deref() == Some(file)
    }

    /// The statement as text that means the same in a file anywhere, without its password.
    pub fn portable(&self) -> String {
        let mut statement = self.statement.clone();
        match &mut statement.kind {
            StatementKind::Load(source) | StatementKind::Attach(source) => {
                self.anchor(&mut source.location)
            }
            StatementKind::Import(file) if !is_standard(&file.text) => self.anchor(file),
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
