//! JSON-LD. A context that is not in the file itself is never fetched.

use std::cell::Cell;
use std::io::{self, Read};
use std::sync::{Arc, OnceLock};

use indexmap::IndexSet;
use oxjsonld::{JsonLdParseError, JsonLdParser};
use oxrdf::Quad;

use super::graph::{self, BASE, Graph, malformed};
use super::undefined::{self, Member};
use crate::diagnostic::{Code, Diagnostic, Result, grouped};
use crate::limits;
use crate::sources::files::fault::excerpt;
use crate::sources::files::intake::Intake;
use crate::sources::files::json::Brackets;
use crate::sources::files::text::{Window, line_count};
use crate::sources::request::listed;

const QUADS_BETWEEN_CHECKS: usize = 1 << 12;

pub fn read(window: &mut Window, mut graph: Graph, intake: &mut Intake) -> Result<()> {
    let first = window.line();
    let mut text = whole(window, intake)?;
    let name = &window.name;
    let dropped = undefined::members(&text, &mut |text, each| survey(text, each, intake))?;
    if let [Member { place, .. }, ..] = &dropped[..] {
        let line = first + line_count(&text.as_bytes()[..place.start]);
        intake.warn(left_out(&dropped, name, line));
        text = undefined::without(&text, &dropped);
    }

    let line = Cell::new(first);
    let lines = Lines { rest: text.as_bytes(), is_at_line_end: false, line: &line };
    let remote = Arc::new(OnceLock::new());
    let asked = remote.clone();
    let mut quads = parser().for_reader(lines).with_load_document_callback(move |address, _| {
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
        intake.error(line, malformed(&error.to_string()))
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

fn parser() -> JsonLdParser {
    JsonLdParser::new().lenient().with_base_iri(BASE).unwrap_or_default()
}

/// The rest of a file, if it is within the limits of a parser that holds whole objects and recurses
/// into them.
fn whole(window: &mut Window, intake: &mut Intake) -> Result<String> {
    let (mut text, mut brackets) = (String::new(), Brackets::default());
    while !window.rest().is_empty() || window.extend()? {
        if let Some((line, fault)) = window.flaw(window.line()..u64::MAX) {
            return Err(intake.error(line, fault));
        }
        let block = window.rest();
        text += block;
        let mut unscanned = block;
        while let Some(end) = brackets.close(unscanned) {
            unscanned = &unscanned[end..];
        }
        let cause = if brackets.deepest > limits::JSON_LD_DEPTH {
            format!("is nested more than {} deep", limits::JSON_LD_DEPTH)
        } else if text.len() > limits::DOCUMENT_BYTES {
            format!("is longer than {} bytes", grouped(limits::DOCUMENT_BYTES))
        } else {
            window.advance(block.len(), line_count(block.as_bytes()));
            intake.stay_responsive()?;
            continue;
        };
        let error = Diagnostic::new(Code::LimitExceeded, format!("{} {cause}", window.name));
        return Err(error.hint("convert it to N-Quads"));
    }
    Ok(text)
}

/// Errors are passed over, since they may lie in a member that is dropped. The last reading has the rest.
fn survey(text: &str, each: &mut dyn FnMut(Quad), intake: &mut Intake) -> Result<()> {
    for (count, quad) in parser().for_slice(text).enumerate() {
        quad.into_iter().for_each(&mut *each);
        if count.is_multiple_of(QUADS_BETWEEN_CHECKS) {
            intake.stay_responsive()?;
        }
    }
    Ok(())
}

fn left_out(members: &[Member], name: &str, line: u64) -> Diagnostic {
    let keys: IndexSet<&str> = members.iter().map(|member| &*member.key).collect();
    let keys = listed(&Vec::from_iter(keys), "and");
    let at = if members.len() == 1 { "at" } else { "the first at" };
    let message = format!("skipped {keys}, which no context defines, {at} {name}, line {line}");
    Diagnostic::new(Code::RowsSkipped, message).hint(
        "such a key gives no triple; `\"@vocab\": \"\"` in the context loads each under its own name, \
         and defining it as `null` says that it is not needed",
    )
}

/// Gives the parser a line at a time, so that an error can be placed.
struct Lines<'a> {
    rest: &'a [u8],
    is_at_line_end: bool,
    /// The line that the parser has got to.
    line: &'a Cell<u64>,
}

impl Read for Lines<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let ready = &self.rest[..self.rest.len().min(out.len())];
        let length = memchr::memchr(b'\n', ready).map_or(ready.len(), |end| end + 1);
        let count = self.rest.read(&mut out[..length])?;
        self.line.set(self.line.get() + u64::from(self.is_at_line_end && count > 0));
        self.is_at_line_end = out[..count].ends_with(b"\n");
        Ok(count)
    }
}
