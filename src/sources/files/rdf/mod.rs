//! RDF in its six usual syntaxes, through the parsers of Oxigraph.
//!
//! They run leniently, since real dumps are full of IRIs that the standard forbids and to `mdl` an
//! IRI is only a text. [`graph`] refuses those that point to a missing `>`.

mod graph;
mod jsonld;
mod stream;
mod undefined;
mod xml;

use oxttl::{NQuadsParser, TriGParser, TurtleSyntaxError};

use self::graph::{BASE, Graph, malformed};
use super::fault::Fault;
use super::format::Syntax;
use super::intake::Intake;
use super::text::{Window, line_count};
use crate::diagnostic::Result;
use crate::limits;

pub fn read(window: &mut Window, syntax: Syntax, intake: &mut Intake) -> Result<()> {
    let graph = Graph::new(window, intake, syntax)?;
    match syntax {
        Syntax::Lines => read_lines(window, graph, intake),
        Syntax::Turtle => read_turtle(window, graph, intake),
        Syntax::Xml => xml::read(window, graph, intake),
        Syntax::JsonLd => jsonld::read(window, graph, intake),
    }
}

fn read_lines(window: &mut Window, mut graph: Graph, intake: &mut Intake) -> Result<()> {
    window.for_lines(intake, |text, line, intake| {
        let mut quads = NQuadsParser::new().lenient().for_slice(text);
        let fault = match (quads.next().transpose(), quads.next()) {
            (Err(error), _) | (_, Some(Err(error))) => malformed(error.message()),
            (_, Some(Ok(_))) => Fault::new("there are two triples", "add `format = turtle`"),
            (Ok(None), None) => return Ok(()),
            (Ok(Some(quad)), None) => match graph::unclosed(&quad) {
                Some((_, fault)) => fault,
                None => return graph.add(&quad, line, intake),
            },
        };
        intake.reject(line, fault)
    })
}

fn read_turtle(window: &mut Window, mut graph: Graph, intake: &mut Intake) -> Result<()> {
    let mut parser =
        TriGParser::new().lenient().with_base_iri(BASE).unwrap_or_default().low_level();
    let first = window.line();
    // The bytes since the last triple, which the parser may be holding, and their first line.
    let mut pending = (0, first);
    loop {
        if let Some((line, fault)) = window.flaw(window.line()..u64::MAX) {
            return Err(intake.error(line, fault));
        }
        let (text, line) = (window.rest(), window.line());
        parser.extend_from_slice(text.as_bytes());
        pending.0 += text.len();
        if window.is_last() {
            parser.end();
        }
        while let Some(quad) = parser.parse_next() {
            let at = |error: &TurtleSyntaxError| first + error.location().start.line;
            let quad =
                quad.map_err(|error| intake.error(at(&error), malformed(error.message())))?;
            if let Some((iri, fault)) = graph::unclosed(&quad) {
                let before = &text.as_bytes()[..text.find(iri).unwrap_or(0)];
                return Err(intake.error(line + line_count(before), fault));
            }
            graph.add(&quad, line, intake)?;
            pending = (0, line);
        }
        if window.is_last() {
            graph::declare(parser.prefixes(), intake);
            return Ok(());
        } else if pending.0 > limits::LINE_BYTES {
            return Err(window.too_long(pending.1));
        }
        window.advance(text.len(), line_count(text.as_bytes()));
        window.extend()?;
    }
}
