//! From a file or a text to statements.

use std::collections::BTreeMap;
use std::path::Path;

use super::Session;
use super::borrowed::{is_graph, lacks_prefix, stand_ins};
use super::delivery::adopt;
use super::pending::{Data, Pending};
use crate::diagnostic::{Code, Diagnostic, Result, Source, Sources};
use crate::interrupt::Interrupt;
use crate::sources::{DataFile, Request, data_file, read_start, read_text};
use crate::store::{Copies, Sink, TableId};
use crate::syntax::{
    DataSource, Literal, Parsed, Prefixes, RelationName, Statement, StatementKind, Text, bare_name,
    normalized, parse, parse_body, quoted,
};

impl Session {
    /// The text of a program, or for a data file the statement that reads it.
    pub(super) fn source_of(&mut self, file: &Path) -> Result<Source> {
        Ok(match statement_for(file).filter(|_| !starts_like_program(file)) {
            Some(statement) => self.sources.add("input", &statement),
            None => {
                let text = read_text(file, &mut self.warnings)?;
                self.sources.add(file.display().to_string(), &text)
            }
        })
    }

    /// Parses a text whose file names are relative to `base`. If it uses a prefix that it does not
    /// declare, the RDF files that it loads are read for theirs.
    pub(super) fn parse(
        &mut self,
        source: &Source,
        mut prefixes: Prefixes,
        base: &Path,
    ) -> Result<Vec<Statement>, Vec<Diagnostic>> {
        let mut parsed = parse(source, &mut prefixes.clone());
        if lacks_prefix(&parsed.errors) && !self.sandboxed {
            let loads = parsed.statements.iter().filter_map(|statement| match &statement.kind {
                StatementKind::Load(source) => Some((source, base)),
                _ => None,
            });
            let loaded = self.prefixes_of(loads).map_err(|error| vec![error])?;
            if self.data == Data::Skip {
                adopt(&mut self.prefixes, loaded.clone());
            }
            adopt(&mut prefixes, loaded);
            parsed = parse(source, &mut prefixes);
        }
        let Parsed { statements, errors, warnings, .. } = parsed;
        self.warnings.extend(warnings);
        if errors.is_empty() { Ok(statements) } else { Err(errors) }
    }

    /// Parses a query. For a prefix that is unknown, it looks into the RDF files that were skipped.
    pub(super) fn parse_query(&mut self, source: &Source) -> Result<Vec<Literal>, Vec<Diagnostic>> {
        if self.data == Data::Skip
            && parse_body(source, &self.prefixes, &mut Vec::new())
                .is_err_and(|it| lacks_prefix(&it))
        {
            let loads = self.unread.iter().filter_map(|pending| match pending {
                Pending::Load(source, base) => Some((source, &**base)),
                _ => None,
            });
            let loaded = self.prefixes_of(loads).map_err(|error| vec![error])?;
            adopt(&mut self.prefixes, loaded);
        }
        parse_body(source, &self.prefixes, &mut self.warnings)
    }

    /// The arity with which the coming query uses each relation. Its errors are reported when it is asked.
    pub(super) fn asked_arities(&self) -> BTreeMap<Text, usize> {
        let Some(text) = &self.coming_query else { return BTreeMap::new() };
        let mut prefixes = self.prefixes.clone();
        adopt(&mut prefixes, stand_ins(text));
        match parse_body(&Sources::default().add("", text), &prefixes, &mut Vec::new()) {
            Ok(body) if bare_name(&body).is_none() => {
                let uses = body.iter().flat_map(Literal::relations);
                uses.map(|(name, arity)| (name.text.clone(), arity)).collect()
            }
            _ => BTreeMap::new(),
        }
    }

    fn prefixes_of<'a>(
        &self,
        loads: impl Iterator<Item = (&'a DataSource, &'a Path)>,
    ) -> Result<Prefixes> {
        let mut prefixes = Prefixes::new();
        for (source, base) in loads {
            if is_graph(source) {
                let request = Request::new(source, base);
                let loaded = self.registry.load(&request, &mut Drain(&self.interrupt));
                let placed =
                    |error: Diagnostic| error.or_label(source.location.span, "loaded here");
                adopt(&mut prefixes, loaded.map_err(placed)?.prefixes);
            }
        }
        Ok(prefixes)
    }
}

/// Whether a file starts with more statements than errors. Those that data may hold by chance do not
/// count: the prefixes of Turtle, and a word with a dot after it.
fn starts_like_program(file: &Path) -> bool {
    let Some(start) = read_start(file) else { return false };
    let Parsed { statements, errors, skipped, .. } =
        parse(&Sources::default().add("", &start), &mut stand_ins(&start));
    let is_telling = |statement: &&Statement| match &statement.kind {
        StatementKind::Prefix { .. } => false,
        StatementKind::Fact(fact) => !fact.atom.terms.is_empty(),
        _ => true,
    };
    let mut telling = statements.iter().filter(is_telling);
    let is_first = |it: &Statement| skipped.is_none_or(|skipped| it.span.end <= skipped.start);
    telling.next().is_some_and(is_first) && telling.count() >= errors.len()
}

/// A table's relation is named after its file: `my-edges.csv.gz` gives `my_edges`.
fn statement_for(file: &Path) -> Option<String> {
    let name = file.file_name()?.to_str()?;
    if file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("mdlx")) {
        return Some(format!("@attach {}.", quoted(name)));
    }
    let stem = normalized(name.split('.').find(|part| !part.is_empty())?);
    let relation = stem.replace(|c: char| !c.is_alphanumeric(), "_");
    Some(match data_file(file)? {
        DataFile::Table => format!("@load {} {}.", RelationName(&relation), quoted(name)),
        DataFile::Graph => format!("@load {}.", quoted(name)),
    })
}

/// Takes facts, and keeps none.
struct Drain<'a>(&'a Interrupt);

impl Sink for Drain<'_> {
    fn table(&mut self, _: &str, _: usize) -> Result<TableId> {
        Ok(TableId(0))
    }

    fn add(&mut self, _: TableId, _: &[&str], _: Copies) -> Result<()> {
        match self.0.is_raised() {
            true => {
                Err(Diagnostic::new(Code::Interrupted, "interrupted; nothing of this load remains"))
            }
            false => Ok(()),
        }
    }
}
