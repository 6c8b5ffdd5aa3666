//! Renaming, which is refused wherever it could change what a program means.

use lsp_types::{Position, Range, TextEdit, WorkspaceEdit};

use super::analysis::Analysis;
use super::names::{Kind, Occurrence, Role, Symbol};
use super::navigation::Reach;
use super::workspace::Workspace;
use crate::program::TRUE;
use crate::syntax::{Token, normalized, sole_token};

/// What would be renamed, or why nothing can be.
pub fn prepare(analysis: &Analysis, position: Position) -> Result<Range, String> {
    let name = renamable(analysis, position)?;
    check_free(analysis, &name.symbol)?;
    Ok(analysis.range(name.span))
}

pub fn rename(
    analysis: &Analysis,
    workspace: &Workspace,
    position: Position,
    written: &str,
) -> Result<WorkspaceEdit, String> {
    let old = &renamable(analysis, position)?.symbol;
    let new = Symbol { kind: old.kind, name: normalized(written).into() };
    check_spelling(&new)?;
    let reach = Reach::of(old, analysis, workspace);
    for program in reach.programs() {
        check_free(program, old)?;
        if *old != new && would_merge(program, old, &new) {
            return Err(format!("`{written}` is taken in {}", file_name(&program.buffer.identity)));
        }
    }
    let mut edit = WorkspaceEdit::default();
    for location in reach.locations(|_| true) {
        let edits = edit.changes.get_or_insert_default().entry(location.uri).or_default();
        edits.push(TextEdit::new(location.range, written.to_owned()));
    }
    Ok(edit)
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

/// Checks that all that goes by a name in a program can be edited.
fn check_free(program: &Analysis, symbol: &Symbol) -> Result<(), String> {
    check_readable(program)?;
    let name = &symbol.name;
    let any = |holds: &dyn Fn(&Occurrence) -> bool| program.names().of_symbol(symbol).any(holds);
    let may_be_in_data = symbol.kind == Kind::Relation
        && program.draft.program.has_unread_data()
        && !any(&|it| matches!(it.role, Role::Derived | Role::Loaded));
    if any(&|it| program.is_standard(it.span)) {
        Err(format!("`{name}` belongs to the standard library"))
    } else if any(&|it| it.role == Role::Attached) {
        Err(format!("`@attach` finds the data of `{name}` by this name"))
    } else if may_be_in_data {
        Err(format!("the data names its own relations, and `{name}` may be one of them"))
    } else {
        Ok(())
    }
}

/// Whether the new name means something else at any place of the old one. In a template, its own
/// relations hide the others.
fn would_merge(program: &Analysis, old: &Symbol, new: &Symbol) -> bool {
    let is_relation = |symbol: &Symbol| matches!(symbol.kind, Kind::Relation | Kind::Local(_));
    let names = program.names();
    let templates: Vec<_> = names.of_symbol(old).filter_map(|name| name.template).collect();
    names.all().iter().filter(|other| other.symbol.name == new.name).any(|other| {
        let shares_template = other.template.is_some_and(|it| templates.contains(&it));
        other.symbol == *new || shares_template && is_relation(old) && is_relation(&other.symbol)
    })
}

fn file_name(file: &std::path::Path) -> impl std::fmt::Display {
    file.file_name().unwrap_or_default().display()
}
