//! The relations and templates that a file defines, or that the workspace does.

use lsp_types::{DocumentSymbol, SymbolInformation, SymbolKind};
use rustc_hash::FxHashSet;

use super::analysis::Analysis;
use super::hover::signature;
use super::names::{Kind, Occurrence, Role};
use super::workspace::Workspace;

#[expect(deprecated, reason = "the protocol's type has an old field")]
pub fn of_document(analysis: &Analysis) -> Vec<DocumentSymbol> {
    let mut outline: Vec<DocumentSymbol> = Vec::new();
    for name in first_definitions(analysis) {
        let symbol = DocumentSymbol {
            name: analysis.slice(name.span).to_owned(),
            detail: name.template.is_none().then(|| signature(analysis, name)),
            kind: kind(name),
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
#[expect(deprecated, reason = "the protocol's type has an old field")]
pub fn of_workspace(workspace: &Workspace, wanted: &str) -> Vec<SymbolInformation> {
    let (mut found, wanted) = (Vec::new(), wanted.to_lowercase());
    for buffer in workspace.programs() {
        let analysis = Analysis::new(buffer, workspace.clone());
        let outer = first_definitions(&analysis).filter(|name| name.template.is_none());
        found.extend(outer.filter_map(|name| {
            let written = analysis.slice(name.span);
            let mut letters = written.chars().flat_map(char::to_lowercase);
            wanted.chars().all(|wanted| letters.any(|letter| letter == wanted)).then_some(())?;
            Some(SymbolInformation {
                name: written.to_owned(),
                kind: kind(name),
                location: analysis.location(name.span)?,
                container_name: None,
                tags: None,
                deprecated: None,
            })
        }));
    }
    found
}

fn first_definitions(analysis: &Analysis) -> impl Iterator<Item = &Occurrence> {
    let mut seen = FxHashSet::default();
    analysis.own_names().filter(move |name| match name.role {
        Role::Used | Role::Parameter => false,
        // Even a template that is defined twice has to hold its relations.
        _ => name.symbol.kind == Kind::Template || seen.insert((&name.symbol, name.template)),
    })
}

fn kind(name: &Occurrence) -> SymbolKind {
    match (name.symbol.kind, name.role) {
        (Kind::Template, _) => SymbolKind::MODULE,
        (_, Role::Derived) => SymbolKind::FUNCTION,
        _ => SymbolKind::STRUCT,
    }
}
