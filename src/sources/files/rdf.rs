//! N-Triples and Turtle. An IRI becomes its text, and a literal its lexical form.

use std::borrow::Cow;

use oxrdf::{BlankNode, NamedOrBlankNode, Term, Triple};
use oxttl::{NTriplesParser, TurtleParser, TurtleSyntaxError};
use rustc_hash::FxHashMap;

use super::columns::Picks;
use super::fault::Fault;
use super::intake::Intake;
use super::settings::TRIPLE;
use super::text::{Window, line_count};
use crate::diagnostic::Result;
use crate::syntax::printable;

/// The base of a Turtle file that states none. It is taken off again, so that `<a>` is `a`, as in a
/// program, wherever the file lies.
const SCHEME: &str = "x-mdl-relative:";
const BASE: &str = "x-mdl-relative:/here/";

pub fn read_lines(window: &mut Window, intake: &mut Intake) -> Result<()> {
    let mut graph = Graph::new(window, intake, None)?;
    window.for_lines(intake, |text, line, intake| {
        let mut triples = NTriplesParser::new().for_slice(text);
        match (triples.next().transpose(), triples.next()) {
            (Err(error), _) | (_, Some(Err(error))) => intake.reject(line, malformed(&error)),
            (_, Some(Ok(_))) => {
                intake.reject(line, Fault::new("there are two triples", "add `format = turtle`"))
            }
            (Ok(triple), None) => triple.map_or(Ok(()), |triple| graph.add(&triple, line, intake)),
        }
    })
}

pub fn read_turtle(window: &mut Window, intake: &mut Intake) -> Result<()> {
    let mut graph = Graph::new(window, intake, Some(FxHashMap::default()))?;
    let mut parser = TurtleParser::new().with_base_iri(BASE).unwrap_or_default().low_level();
    let first = window.line();
    loop {
        if let Some((line, fault)) = window.flaw(window.line()..u64::MAX) {
            return Err(intake.error(line, fault));
        }
        let (text, line) = (window.rest().as_bytes(), window.line());
        parser.extend_from_slice(text);
        if window.is_last() {
            parser.end();
        }
        while let Some(triple) = parser.parse_next() {
            let at = |error: &TurtleSyntaxError| first + error.location().start.line;
            let triple = triple.map_err(|error| intake.error(at(&error), malformed(&error)))?;
            graph.add(&triple, line, intake)?;
        }
        if window.is_last() {
            parser.prefixes().for_each(|(prefix, text)| intake.prefix(prefix, &iri(text)));
            return Ok(());
        }
        window.advance(text.len(), line_count(text));
        window.extend()?;
    }
}

fn malformed(error: &TurtleSyntaxError) -> Fault {
    let message: String = printable(error.message()).chars().take(200).collect();
    Fault::new(message.replace(BASE, ""), "check the RDF syntax there, and the `format`")
}

struct Graph {
    picks: Picks,
    /// Sets this file's blank nodes apart from those of others. It comes from the file's name and
    /// start, and so is the same in every run and every folder.
    scope: String,
    /// Numbers, in order of appearance, for the nodes that the Turtle parser names at random.
    anonymous: Option<FxHashMap<u128, usize>>,
}

impl Graph {
    fn new(
        window: &Window,
        intake: &mut Intake,
        anonymous: Option<FxHashMap<u128, usize>>,
    ) -> Result<Self> {
        // White space is left out, so that line ends make no difference.
        let mut start = crc32fast::Hasher::new();
        window
            .rest()
            .split_ascii_whitespace()
            .take(1000)
            .for_each(|word| start.update(word.as_bytes()));
        let scope =
            format!("{:08x}{:08x}", crc32fast::hash(window.name.as_bytes()), start.finalize());
        Ok(Self { picks: intake.pick(&TRIPLE, &window.name)?, scope, anonymous })
    }

    fn add(&mut self, triple: &Triple, line: u64, intake: &mut Intake) -> Result<()> {
        let subject = match &triple.subject {
            NamedOrBlankNode::NamedNode(node) => iri(node.as_str()),
            NamedOrBlankNode::BlankNode(node) => self.blank(node),
        };
        let object = match &triple.object {
            Term::NamedNode(node) => iri(node.as_str()),
            Term::BlankNode(node) => self.blank(node),
            Term::Literal(literal) => literal.value().into(),
        };
        let cells = [subject, iri(triple.predicate.as_str()), object].map(Some);
        intake.row(&cells, &self.picks, line)
    }

    fn blank(&mut self, node: &BlankNode) -> Cow<'static, str> {
        // A label such as `b1` reads as a number too, but a random one is longer.
        let random = node.as_ref().unique_id().filter(|&id| id > u64::MAX.into());
        match random.zip(self.anonymous.as_mut()) {
            Some((id, numbers)) => {
                let next = numbers.len() + 1;
                format!("_:[{}]@{}", numbers.entry(id).or_insert(next), self.scope).into()
            }
            None => format!("_:{}@{}", node.as_str(), self.scope).into(),
        }
    }
}

fn iri(text: &str) -> Cow<'_, str> {
    text.strip_prefix(BASE).or(text.strip_prefix(SCHEME)).unwrap_or(text).into()
}
