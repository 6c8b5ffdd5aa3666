//! Prefixes that a program leaves to an RDF file to declare, where that file is not to be opened.

use std::path::Path;

use crate::diagnostic::{Code, Diagnostic, Source};
use crate::sources::{DataFile, data_file};
use crate::syntax::{
    DataSource, Parsed, Prefixes, Statement, StatementKind, Text, Token, in_context, normalized,
    salvage,
};

/// Parses a text that is being worked on: no file is opened, and errors cost as few statements as
/// they can. If it may borrow prefixes from an RDF file that it loads, they get stand-ins, which are
/// returned too.
pub fn parse_without_data(source: &Source) -> (Parsed, Prefixes) {
    let parsed = salvage(source, &Prefixes::new());
    let loads_graph = |it: &Statement| matches!(&it.kind, StatementKind::Load(it) if is_graph(it));
    if lacks_prefix(&parsed.errors) && parsed.statements.iter().any(loads_graph) {
        let borrowed = stand_ins(&source.text);
        return (salvage(source, &borrowed), borrowed);
    }
    (parsed, Prefixes::new())
}

/// The prefixes that a text uses, each standing for itself. In `a.b:c`, only the RDF file could tell
/// whether the dot ends a statement, so `b` gets none.
pub(super) fn stand_ins(text: &str) -> Prefixes {
    let lexemes: Vec<_> = in_context(text, &Prefixes::new()).collect();
    let prefix = |token: &Token| match token {
        Token::Prefixed(name) => name.split_once(':').map(|(prefix, _)| normalized(prefix).into()),
        _ => None,
    };
    let used = lexemes.iter().filter_map(|(token, _)| prefix(token));
    let mut prefixes: Prefixes =
        used.map(|it: Text| (it.clone(), format!("{it}:").into())).collect();
    for [(before, left), (between, _), (after, right)] in lexemes.array_windows() {
        let is_dotted = before.is_name() && *between == Token::Dot && left.end + 1 == right.start;
        if is_dotted && let Some(doubtful) = prefix(after) {
            prefixes.remove(&doubtful);
        }
    }
    prefixes
}

pub(super) fn is_graph(source: &DataSource) -> bool {
    data_file(Path::new(&*source.location.text)) == Some(DataFile::Graph)
}

pub(super) fn lacks_prefix(errors: &[Diagnostic]) -> bool {
    errors.iter().any(|error| error.kind() == Code::PrefixUnknown)
}
