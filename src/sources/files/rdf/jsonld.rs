//! JSON-LD. A context that is not in the file itself is never fetched.

use std::cell::Cell;
use std::io::{self, BufRead, Read};
use std::sync::{Arc, OnceLock};

use oxjsonld::{JsonLdParseError, JsonLdParser};

use super::graph::{self, BASE, Graph, malformed};
use super::stream::Stream;
use crate::diagnostic::{Code, Diagnostic, Result, grouped};
use crate::limits;
use crate::sources::files::fault::excerpt;
use crate::sources::files::intake::Intake;
use crate::sources::files::json::Brackets;
use crate::sources::files::text::Window;

pub fn read(window: &mut Window, mut graph: Graph, intake: &mut Intake) -> Result<()> {
    let (name, first, failure) = (window.name.clone(), window.line(), Cell::new(None));
    let (line, remote) = (Cell::new(first), Arc::new(OnceLock::new()));
    let stream = Stream::new(window, &failure);
    let bounded = Bounded {
        name: &name,
        stream,
        brackets: Brackets::default(),
        bytes: 0,
        is_at_line_end: false,
        line: &line,
    };
    let parser = JsonLdParser::new().lenient().with_base_iri(BASE).unwrap_or_default();
    let asked = remote.clone();
    let mut quads = parser.for_reader(bounded).with_load_document_callback(move |address, _| {
        _ = asked.set(address.replace(BASE, ""));
        Err("no context is fetched".into())
    });
    let refuse = |error: JsonLdParseError, intake: &Intake| {
        if let Some(address) = remote.get() {
            let message =
                format!("{name} needs the context {}, and none is ever fetched", excerpt(address));
            return Diagnostic::new(Code::FileUnreadable, message).hint(
                "put that context in place of its address, or load the file by paths with `format = json`",
            );
        }
        let place =
            if let JsonLdParseError::Syntax(error) = &error { error.location() } else { None };
        let line = place.map_or(line.get(), |place| first + place.start.line);
        failure.take().unwrap_or_else(|| intake.error(line, malformed(&error.to_string())))
    };
    let mut is_first = true;
    while let Some(quad) = quads.next() {
        let quad = quad.map_err(|error| refuse(error, intake))?;
        // Prefixes go out of scope with their object.
        if std::mem::take(&mut is_first) {
            graph::declare(quads.prefixes(), intake);
        }
        graph.add(&quad, line.get(), intake)?;
    }
    Ok(())
}

/// Keeps the parser, which holds whole objects and recurses into them, within the limits.
struct Bounded<'a> {
    name: &'a str,
    stream: Stream<'a>,
    brackets: Brackets,
    bytes: usize,
    is_at_line_end: bool,
    /// The line that the parser has got to.
    line: &'a Cell<u64>,
}

impl Read for Bounded<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        // A line at a time, so that an error can be placed.
        let ready = self.stream.fill_buf()?;
        let ready = &ready[..ready.len().min(out.len())];
        let count = (&ready[..memchr::memchr(b'\n', ready).map_or(ready.len(), |end| end + 1)])
            .read(out)?;
        self.stream.consume(count);
        self.line.set(self.line.get() + u64::from(self.is_at_line_end && count > 0));
        self.is_at_line_end = out[..count].ends_with(b"\n");
        self.brackets.close(&out[..count]);
        self.bytes += count;
        let cause = if self.brackets.deepest > limits::JSON_LD_DEPTH {
            format!("is nested more than {} deep", limits::JSON_LD_DEPTH)
        } else if self.bytes > limits::DOCUMENT_BYTES {
            format!("is longer than {} bytes", grouped(limits::DOCUMENT_BYTES))
        } else {
            return Ok(count);
        };
        let error = Diagnostic::new(Code::LimitExceeded, format!("{} {cause}", self.name));
        Err(self.stream.fail(error.hint("convert it to N-Quads")))
    }
}
