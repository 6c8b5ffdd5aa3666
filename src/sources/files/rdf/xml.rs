//! RDF/XML.
//!
//! The parser takes a file that is cut short for a whole one, expands entities without bound, and
//! knows no lines. So it is fed one piece of markup at a time, by a reader that sees to all three.

use std::cell::Cell;
use std::io::{self, BufRead, Cursor, Read};

use oxrdf::GraphName;
use oxrdfxml::{RdfXmlParseError, RdfXmlParser};
use quick_xml::events::Event;
use rustc_hash::FxHashMap;

use super::graph::{self, BASE, Graph, malformed};
use super::stream::Stream;
use crate::diagnostic::{Code, Diagnostic, Result, grouped};
use crate::limits;
use crate::sources::files::intake::Intake;
use crate::sources::files::text::{Window, line_count};

pub fn read(window: &mut Window, mut graph: Graph, intake: &mut Intake) -> Result<()> {
    let (line, failure) = (Cell::new(window.line()), Cell::new(None));
    let markup = Markup {
        name: window.name.clone(),
        reader: quick_xml::Reader::from_reader(Copying {
            stream: Stream::new(window, &failure),
            copy: Vec::new(),
        }),
        event: Vec::new(),
        ready: Cursor::default(),
        depth: 0,
        entities: FxHashMap::default(),
        line: &line,
        failure: &failure,
    };
    let parser = RdfXmlParser::new().lenient().with_base_iri(BASE).unwrap_or_default();
    let (mut triples, mut is_first) = (parser.for_reader(markup), true);
    while let Some(triple) = triples.next() {
        let refuse =
            |error: RdfXmlParseError| intake.error(line.get(), malformed(&error.to_string()));
        let triple = triple.map_err(|error| failure.take().unwrap_or_else(|| refuse(error)))?;
        // Prefixes go out of scope with their element.
        if std::mem::take(&mut is_first) {
            graph::declare(triples.prefixes(), intake);
        }
        graph.add(&triple.in_graph(GraphName::DefaultGraph), line.get(), intake)?;
    }
    Ok(())
}

struct Markup<'a> {
    name: String,
    reader: quick_xml::Reader<Copying<'a>>,
    event: Vec<u8>,
    /// The last piece of markup.
    ready: Cursor<Vec<u8>>,
    depth: usize,
    /// The length of each entity, once it is expanded.
    entities: FxHashMap<String, usize>,
    /// The line on which the last piece ends.
    line: &'a Cell<u64>,
    failure: &'a Cell<Option<Diagnostic>>,
}

impl Markup<'_> {
    /// Makes the next piece ready, and returns whether there was one.
    fn next(&mut self) -> io::Result<bool> {
        self.event.clear();
        let event = self.reader.read_event_into(&mut self.event);
        let mut piece = std::mem::take(&mut self.reader.get_mut().copy);
        self.line.set(self.line.get() + line_count(&piece));
        let mut longest = 0;
        match event.map_err(io::Error::other)? {
            Event::Eof if self.depth > 0 => {
                return Err(io::Error::other("the file ends inside an element"));
            }
            Event::Eof if piece.is_empty() => return Ok(false),
            Event::Start(_) => self.depth += 1,
            Event::End(_) => self.depth = self.depth.saturating_sub(1),
            // The `<` that ended a text belongs to the next piece.
            Event::Text(_) => self.reader.get_mut().copy.extend(piece.pop_if(|last| *last == b'<')),
            // The parser wants the text of an element in one piece, and it is UTF-8 by now.
            Event::Decl(_) | Event::Comment(_) => piece.clear(),
            Event::CData(text) => piece = text.escape().map_err(io::Error::other)?.to_vec(),
            Event::DocType(text) => {
                longest = declare(&String::from_utf8_lossy(&text), &mut self.entities)
            }
            _ => {}
        }
        if self.depth > limits::NESTING {
            return Err(
                self.refuse(format!("elements are nested more than {} deep", limits::NESTING))
            );
        } else if longest > limits::ENTITY_BYTES {
            let limit = grouped(limits::ENTITY_BYTES);
            return Err(self.refuse(format!("an entity stands for more than {limit} bytes")));
        }
        // XML reads every line end as LF.
        if piece.contains(&b'\r') {
            piece =
                String::from_utf8_lossy(&piece).replace("\r\n", "\n").replace('\r', "\n").into();
        }
        self.ready = Cursor::new(piece);
        Ok(true)
    }

    fn refuse(&self, cause: String) -> io::Error {
        let message = format!("{}, line {}: {cause}", self.name, self.line.get());
        self.failure
            .set(Some(Diagnostic::new(Code::LimitExceeded, message).hint("convert it to Turtle")));
        io::Error::other(cause)
    }
}

/// Notes the lengths of the entities in a document type, and returns the greatest.
fn declare(doctype: &str, entities: &mut FxHashMap<String, usize>) -> usize {
    let mut longest = 0;
    for declaration in doctype.split('<').filter_map(|piece| piece.strip_prefix("!ENTITY")) {
        let declaration = declaration.trim_start().trim_start_matches('%').trim_start();
        let Some((name, rest)) = declaration.split_once(|c: char| c.is_ascii_whitespace()) else {
            continue;
        };
        let value = rest.split('"').nth(1).unwrap_or("");
        let used =
            value.split('&').skip(1).filter_map(|rest| entities.get(rest.split_once(';')?.0));
        let length = used.fold(value.len(), |sum, &length| sum.saturating_add(length));
        entities.insert(name.to_owned(), length);
        longest = longest.max(length);
    }
    longest
}

impl Read for Markup<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.ready.fill_buf()?.is_empty() && self.next()? {}
        self.ready.read(out)
    }
}

/// Keeps a copy of what is read from a stream.
struct Copying<'a> {
    stream: Stream<'a>,
    copy: Vec<u8>,
}

impl Read for Copying<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(out)?;
        self.consume(count);
        Ok(count)
    }
}

impl BufRead for Copying<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.copy.len() > limits::LINE_BYTES {
            return Err(self.stream.too_long());
        }
        self.stream.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        self.copy.extend(&self.stream.buffer()[..count]);
        self.stream.consume(count);
    }
}
