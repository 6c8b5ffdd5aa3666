//! From a name to its definitions, and to its other occurrences.

use std::collections::BTreeSet;
use std::path::PathBuf;

use lsp_types::{DocumentHighlight, DocumentHighlightKind, Location, Position, Range};

use super::analysis::Analysis;
use super::names::{Kind, Occurrence, Role, Symbol};
use super::uri::path_of;
use super::workspace::Workspace;

pub fn definitions(analysis: &Analysis, position: Position) -> Vec<Location> {
    let (draft, cursor) = (&analysis.draft, analysis.cursor(position));
    if let Some((_, identity)) = draft.imports.iter().find(|(span, _)| span.touches(cursor)) {
        let file = draft.files.iter().find(|file| file.identity == *identity);
        let uri = file.and_then(|file| analysis.workspace.uri(&file.identity));
        return Vec::from_iter(uri.map(|uri| Location::new(uri, Range::default())));
    }
    let name = analysis.name_at(position).into_iter();
    let found = name.flat_map(|name| analysis.names().definitions(&name.symbol));
    found.filter_map(|name| analysis.location(name.span)).collect()
}

pub fn highlights(analysis: &Analysis, position: Position) -> Option<Vec<DocumentHighlight>> {
    let symbol = &analysis.name_at(position)?.symbol;
    let highlight = |name: &Occurrence| {
        let kind = match name.role {
            Role::Used => DocumentHighlightKind::READ,
            _ => DocumentHighlightKind::WRITE,
        };
        DocumentHighlight { range: analysis.range(name.span), kind: Some(kind) }
    };
    Some(analysis.own_names().filter(|name| name.symbol == *symbol).map(highlight).collect())
}

pub fn references(
    analysis: &Analysis,
    workspace: &Workspace,
    position: Position,
    with_definitions: bool,
) -> Option<Vec<Location>> {
    let symbol = &analysis.name_at(position)?.symbol;
    let is_wanted =
        |name: &Occurrence| with_definitions || matches!(name.role, Role::Used | Role::Fact);
    Some(Reach::of(symbol, analysis, workspace).locations(is_wanted))
}

/// The programs in which a symbol is the same thing: those that share a file that has it.
pub struct Reach<'a> {
    symbol: &'a Symbol,
    own: &'a Analysis,
    others: Vec<Analysis>,
    /// Why there may be more.
    pub gap: Option<String>,
}

impl<'a> Reach<'a> {
    pub fn of(symbol: &'a Symbol, own: &'a Analysis, workspace: &Workspace) -> Self {
        let mut reach = Self { symbol, own, others: Vec::new(), gap: None };
        if matches!(symbol.kind, Kind::Variable(_)) {
            return reach;
        }
        if workspace.sandbox && path_of(&own.buffer.uri).is_some() {
            reach.gap = Some("the server runs with `--sandbox`".to_owned());
        }
        let mut rest = Vec::new();
        for importer in workspace.importers(&own.buffer.uri).take_while(|_| !own.stop.is_raised()) {
            match importer {
                Ok(buffer) if buffer.uri == own.buffer.uri => {}
                Ok(buffer) => rest.push(Analysis::new(buffer, workspace.clone())),
                Err(error) => reach.gap = Some(error.to_string()),
            }
        }
        loop {
            let files =
                reach.occurrences().map(|(program, name)| &program.file(name.span).identity);
            let files: BTreeSet<&PathBuf> = files.collect();
            let shares =
                |it: &mut Analysis| it.draft.files.iter().any(|it| files.contains(&it.identity));
            let linked: Vec<_> = rest.extract_if(.., shares).collect();
            if linked.is_empty() {
                return reach;
            }
            reach.others.extend(linked);
        }
    }

    pub fn programs(&self) -> impl Iterator<Item = &Analysis> {
        [self.own].into_iter().chain(&self.others)
    }

    /// With repeats, where programs share a file.
    pub fn occurrences(&self) -> impl Iterator<Item = (&Analysis, &Occurrence)> {
        // The kind of any other holds a span, which means nothing in another program.
        let programs =
            self.programs().take(if self.symbol.kind.is_global() { usize::MAX } else { 1 });
        programs.flat_map(|it| it.names().of_symbol(self.symbol).map(move |name| (it, name)))
    }

    /// Without repeats.
    pub fn locations(&self, is_wanted: impl Fn(&Occurrence) -> bool) -> Vec<Location> {
        let mut seen = BTreeSet::new();
        let new = self.occurrences().filter(|(program, name)| {
            is_wanted(name)
                && seen.insert((&program.file(name.span).identity, program.bytes(name.span).start))
        });
        new.filter_map(|(program, name)| program.location(name.span)).collect()
    }
}
