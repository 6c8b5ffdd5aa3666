//! Renaming, which is refused wherever it could change what a program means.
//!
//! A name may mean something outside the texts: [`check_free`] refuses those. For the texts
//! themselves, each program is read again with the edits, and must have the [`shape`] it had.

mod shape;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use lsp_types::{Position, Range, TextEdit, WorkspaceEdit};

use self::shape::{Difference, difference};
use super::analysis::Analysis;
use super::edits::versioned;
use super::names::{Kind, Occurrence, Role, Symbol};
use super::navigation::Reach;
use super::workspace::{Buffer, Workspace};
use crate::diagnostic::Span;
use crate::program::TRUE;
use crate::sources::{read_verbatim, replace};
use crate::syntax::{StatementKind, Token, normalized, printable, sole_token};

/// What would be renamed, or why nothing can be.
pub fn prepare(analysis: &Analysis, position: Position) -> Result<Range, String> {
    let name = renamable(analysis, position)?;
    check_free(analysis, &name.symbol)?;
    Ok(analysis.range(name.span))
}

pub fn rename(
    stale: &Analysis,
    workspace: &Workspace,
    position: Position,
    written: &str,
) -> Result<WorkspaceEdit, String> {
    // An import may have changed on disk without a word from the editor.
    let mut analysis = Analysis::new(stale.buffer.clone(), workspace.clone());
    analysis.stop = stale.stop.clone();
    let old = &renamable(&analysis, position)?.symbol;
    let new = Symbol { kind: old.kind, name: normalized(written).into() };
    check_spelling(&new)?;
    let reach = Reach::of(old, &analysis, workspace);
    check_free(&analysis, old)?;
    for program in reach.programs().skip(1) {
        if old.kind.is_global() { check_free(program, old) } else { check_readable(program) }?;
    }
    if let Some(gap) = &reach.gap {
        return Err(format!("not all files that may use `{}` can be read: {gap}", old.name));
    }

    let mut files = BTreeMap::new();
    for (program, name) in reach.occurrences() {
        let identity = &*program.file(name.span).identity;
        let file = files.entry(identity).or_insert_with(|| Edited::new(program, name.span));
        file.names.insert((program.bytes(name.span).start, program.bytes(name.span).end));
    }
    let mut edited = workspace.clone();
    let mut changes = Vec::new();
    for (&identity, file) in &files {
        check_editable(identity, old, workspace)?;
        let unnamed = || format!("{} has no address", file_name(identity));
        let open = workspace.open.iter().find(|buffer| buffer.identity == identity);
        let saved = || Some(file.program.location(file.place)?.uri);
        let uri = open.map(|buffer| buffer.uri.clone()).or_else(saved).ok_or_else(unnamed)?;
        edited.open.retain(|buffer| buffer.identity != identity);
        edited.open.push(Buffer::saved(uri.clone(), identity.to_owned(), file.text(written)));
        changes.push((uri, file.edits(written)));
    }
    for program in reach.programs() {
        let own = edited.open.iter().find(|buffer| buffer.identity == program.buffer.identity);
        let text = own.unwrap_or(&program.buffer).text.clone();
        let after = Analysis::new(Buffer { text, ..program.buffer.clone() }, edited.clone());
        let is_renamed = |name: &Occurrence| {
            let bytes = program.bytes(name.span);
            let file = files.get(&*program.file(name.span).identity);
            file.is_some_and(|file| file.names.contains(&(bytes.start, bytes.end)))
        };
        let file = file_name(&program.buffer.identity);
        match difference(program, &after, is_renamed, &new.name) {
            None => {}
            Some(Difference::Merged) => return Err(format!("`{written}` is taken in {file}")),
            Some(Difference::Other) => {
                return Err(format!("with `{written}`, {file} would be read in another way"));
            }
        }
    }
    Ok(versioned(workspace, changes))
}

/// A file that has the old name.
struct Edited<'a> {
    /// One program that it is a part of, and a place in it there.
    program: &'a Analysis,
    place: Span,
    /// The bytes at which each occurrence starts and ends.
    names: BTreeSet<(usize, usize)>,
}

impl<'a> Edited<'a> {
    fn new(program: &'a Analysis, place: Span) -> Self {
        Self { program, place, names: BTreeSet::new() }
    }

    fn text(&self, written: &str) -> Arc<str> {
        let old = &self.program.file(self.place).source.text;
        let (mut new, mut done) = (String::new(), 0);
        for &(start, end) in &self.names {
            // If the file changed while it was being read, the shapes will differ.
            new.extend([old.get(done..start).unwrap_or_default(), written]);
            done = end;
        }
        (new + old.get(done..).unwrap_or_default()).into()
    }

    fn edits(&self, written: &str) -> Vec<TextEdit> {
        let lines = self.program.lines(self.place);
        let edit = |&(start, end)| TextEdit::new(lines.range(start..end), written.to_owned());
        self.names.iter().map(edit).collect()
    }
}

fn renamable(analysis: &Analysis, position: Position) -> Result<&Occurrence, String> {
    check_readable(analysis)?;
    match analysis.name_at(position) {
        None => Err("there is no relation, template or variable here".into()),
        Some(name) if name.symbol.kind == Kind::Constant => {
            Err("a constant cannot be renamed, since the data may have it too".into())
        }
        Some(name) if is_built_in(&name.symbol) => Err("`true` is built in".into()),
        Some(name) => Ok(name),
    }
}

fn is_built_in(Symbol { kind, name }: &Symbol) -> bool {
    matches!(kind, Kind::Relation | Kind::Local(_)) && &**name == TRUE
}

fn check_spelling(new: &Symbol) -> Result<(), String> {
    match (new.kind, sole_token(&new.name)) {
        _ if is_built_in(new) => Err("`true` is built in".into()),
        (Kind::Variable(_), Some(Token::Variable(name))) if name != "_" => Ok(()),
        (Kind::Variable(_), _) => {
            Err("a variable is a word that starts with an upper-case letter or `_`".into())
        }
        (_, Some(Token::Word(_) | Token::Variable(_))) => Ok(()),
        _ => Err("the new name must be one word, of letters, digits and `_`".into()),
    }
}

/// A statement that cannot be read may have the name too.
fn check_readable(program: &Analysis) -> Result<(), String> {
    match program.draft.files.iter().find(|file| file.has_syntax_errors) {
        Some(file) => Err(format!("mend the syntax errors in {} first", file_name(&file.identity))),
        None => Ok(()),
    }
}

/// Checks that all that goes by a name in a program is in its texts, and is the user's to edit.
fn check_free(program: &Analysis, symbol: &Symbol) -> Result<(), String> {
    check_readable(program)?;
    let (name, draft) = (printable(&symbol.name), &program.draft);
    let any = |holds: &dyn Fn(&Occurrence) -> bool| program.names().of_symbol(symbol).any(holds);
    if any(&|it| program.is_standard(it.span)) {
        return Err(format!("`{name}` belongs to the standard library"));
    }
    if any(&|it| it.role == Role::Attached) {
        return Err(format!("`@attach` finds the data of `{name}` by this name"));
    }
    if name.contains(':') && draft.files.iter().any(|file| !file.borrowed.is_empty()) {
        return Err(format!("only an RDF file can tell what `{name}` is; declare its prefix"));
    }
    let is_read = |import: Span| {
        let named = draft.imports.iter().find(|(span, _)| *span == import);
        named.is_some_and(|(_, identity)| draft.files.iter().any(|it| it.identity == *identity))
    };
    for statement in draft.files.iter().flat_map(|file| file.statements.iter()) {
        let place = || {
            let line = program.range(statement.span).start.line + 1;
            format!("{}:{line}", file_name(&program.file(statement.span).identity))
        };
        match &statement.kind {
            StatementKind::Import(file) if symbol.kind.is_global() && !is_read(file.span) => {
                return Err(format!(
                    "the import at {} was not read, and may have `{name}`",
                    place()
                ));
            }
            // Even with other columns, a relation of the new name would clash with this one.
            StatementKind::Load(source) | StatementKind::Attach(source)
                if symbol.kind == Kind::Relation && source.relation.is_none() =>
            {
                return Err(format!(
                    "the data at {} names its own relations, and may have `{name}` or the new name",
                    place()
                ));
            }
            _ => {}
        }
    }
    Ok(())
}

/// Checks that the editor can make the edits to a file, and that they reach no other.
fn check_editable(file: &Path, symbol: &Symbol, workspace: &Workspace) -> Result<(), String> {
    let name = file_name(file);
    if symbol.kind.is_global() && replace::has_other_names(file) {
        return Err(format!("{name} has a hard link, by which other programs may import it"));
    }
    match workspace.open.iter().filter(|buffer| buffer.identity == file).count() {
        0 => {
            replace::check_writable(file).map_err(|why| format!("cannot edit {name}: {why}"))?;
            // The editor may decode any other file in another way, and count other columns.
            read_verbatim(file).map(drop).map_err(|why| format!("cannot edit {name}: {why}"))
        }
        1 => Ok(()),
        _ => Err(format!("{name} is open under two names; close one")),
    }
}

fn file_name(file: &Path) -> impl std::fmt::Display {
    file.file_name().unwrap_or_default().display()
}

#[cfg(test)]
mod tests;
