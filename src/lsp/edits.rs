//! Changes to texts, in the form that the editor takes.

use lsp_types::{
    CodeAction, CodeActionOrCommand, Command, DocumentChanges, OneOf,
    OptionalVersionedTextDocumentIdentifier, TextDocumentEdit, TextEdit, Uri, WorkspaceEdit,
};
use serde_json::json;

use super::abilities::Fixes;
use super::analysis::Analysis;
use super::workspace::Workspace;
use crate::format::format;

/// The command that stands for a quick fix. Its arguments are the document, with its version, and
/// the edit.
pub const APPLY_FIX: &str = "mdl.applyFix";

/// With the versions of the open texts, if the editor can check them.
pub fn versioned(
    workspace: &Workspace,
    changes: impl IntoIterator<Item = (Uri, Vec<TextEdit>)>,
) -> WorkspaceEdit {
    if !workspace.editor.checks_versions {
        return WorkspaceEdit::new(changes.into_iter().collect());
    }
    let edit = |(uri, edits): (Uri, Vec<TextEdit>)| {
        let version = workspace.open.iter().find(|it| it.uri == uri).and_then(|it| it.version);
        TextDocumentEdit {
            text_document: OptionalVersionedTextDocumentIdentifier { uri, version },
            edits: edits.into_iter().map(OneOf::Left).collect(),
        }
    };
    let edits = DocumentChanges::Edits(changes.into_iter().map(edit).collect());
    WorkspaceEdit { document_changes: Some(edits), ..WorkspaceEdit::default() }
}

pub fn offered(analysis: &Analysis, mut fix: CodeAction) -> Option<CodeActionOrCommand> {
    let Analysis { workspace, buffer, .. } = analysis;
    let edit = versioned(workspace, fix.edit.take()?.changes?);
    match workspace.editor.fixes {
        Fixes::Edits => Some(CodeAction { edit: Some(edit), ..fix }.into()),
        Fixes::Commands => {
            let document = json!({ "uri": buffer.uri, "version": buffer.version });
            let arguments = Some(vec![document, json!(edit)]);
            Some(Command::new(fix.title, APPLY_FIX.to_owned(), arguments).into())
        }
        Fixes::None => None,
    }
}

/// An edit for each stretch of white space that changes. The rest is not sent back, since the server
/// has stand-ins for what is no character. A text with syntax errors gets no edit, and so can still
/// be saved.
pub fn formatting(analysis: &Analysis) -> Vec<TextEdit> {
    let source = &analysis.own().source;
    let Ok(formatted) = format(source) else { return Vec::new() };
    let edit = |(old, new): (std::ops::Range<usize>, _)| {
        let new = &formatted.text[new];
        let is_changed = source.text[old.clone()] != *new;
        is_changed.then(|| TextEdit::new(analysis.own_lines().range(old), String::from(new)))
    };
    gaps(&source.text).zip(gaps(&formatted.text)).filter_map(edit).collect()
}

/// The white space before each other character, and at the end. Most are empty.
fn gaps(text: &str) -> impl Iterator<Item = std::ops::Range<usize>> {
    let others = text.match_indices(|c: char| !c.is_whitespace() && c != '\u{feff}');
    let mut done = 0;
    others
        .chain([(text.len(), "")])
        .map(move |(at, other)| std::mem::replace(&mut done, at + other.len())..at)
}
