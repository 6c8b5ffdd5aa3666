//! The relations and templates that a file defines, or that the workspace does.

use lsp_types::{DocumentSymbol, DocumentSymbolResponse, SymbolInformation, SymbolKind};
use rustc_hash::FxHashSet;

use super::analysis::Analysis;
use super::hover::signature;
use super::names::{Kind, Occurrence, Role};
use super::workspace::Workspace;

pub fn of_document(analysis: &Analysis) -> DocumentSymbolResponse {
    let editor = analysis.workspace.editor;
    if editor.nests_symbols {
        return nested(analysis).into();
    }
    let flat = |name| information(analysis, name, editor.new_symbol_kinds);
    first_definitions(analysis).filter_map(flat).collect::<Vec<_>>().into()
}

#[expect(deprecated, reason = "the protocol's type has an old field")]
fn nested(analysis: &Analysis) -> Vec<DocumentSymbol> {
    let mut outline: Vec<DocumentSymbol> = Vec::new();
    for name in first_definitions(analysis) {
        let symbol = DocumentSymbol {
            name: analysis.slice(name.span).to_owned(),
            detail: name.template.is_none().then(|| signature(analysis, name)),
            kind: kind(name, analysis.workspace.editor.new_symbol_kinds),
            range: analysis.range(name.statement),
            selection_range: analysis.range(name.span),
            children: None,
            tags: None,
            deprecated: None,
        };
        // A template comes just before what is in it.
        match outline.last_mut().filter(|_| name.template.is_some()) {
            Some(template) => template.children.get_or_insert_default().push(symbol),
            None => outline.push(symbol),
        }
    }
    outline
}

/// Those whose names have the letters of `wanted`, in order.
pub fn of_workspace(workspace: &Workspace, wanted: &str) -> Vec<SymbolInformation> {
    let (mut found, wanted) = (Vec::new(), wanted.to_lowercase());
    for buffer in workspace.programs() {
        let analysis = Analysis::new(buffer, workspace.clone());
        let outer = first_definitions(&analysis).filter(|name| name.template.is_none());
        found.extend(outer.filter_map(|name| {
            let written = analysis.slice(name.span);
            let mut letters = written.chars().flat_map(char::to_lowercase);
            wanted.chars().all(|wanted| letters.any(|letter| letter == wanted)).then_some(())?;
            information(&analysis, name, workspace.editor.new_workspace_symbol_kinds)
        }));
    }
    found
}

#[expect(deprecated, reason = "the protocol's type has an old field")]
fn information(
    analysis: &Analysis,
    name: &Occurrence,
    new_kinds: bool,
) -> Option<SymbolInformation> {
    let template =
        name.template.and_then(|span| analysis.own_names().find(|it| it.statement == span));
    Some(SymbolInformation {
        name: analysis.slice(name.span).to_owned(),
        kind: kind(name, new_kinds),
        location: analysis.location(name.span)?,
        container_name: template.map(|template| analysis.slice(template.span).to_owned()),
        tags: None,
        deprecated: None,
    })
}

fn first_definitions(analysis: &Analysis) -> impl Iterator<Item = &Occurrence> {
    let mut seen = FxHashSet::default();
    analysis.own_names().filter(move |name| match name.role {
        Role::Used | Role::Parameter => false,
        // Even a template that is defined twice has to hold its relations.
        _ => name.symbol.kind == Kind::Template || seen.insert((&name.symbol, name.template)),
    })
}

fn kind(name: &Occurrence, may_be_new: bool) -> SymbolKind {
    match (name.symbol.kind, name.role) {
        (Kind::Template, _) => SymbolKind::MODULE,
        (_, Role::Derived) => SymbolKind::FUNCTION,
        _ if may_be_new => SymbolKind::STRUCT,
        _ => SymbolKind::CLASS,
    }
}
