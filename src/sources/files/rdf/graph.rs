//! From quads to rows. An IRI becomes its text, and a literal its lexical form.

use std::borrow::Cow;

use oxrdf::{BlankNode, GraphName, NamedOrBlankNode, Quad, Term};
use rustc_hash::FxHashMap;

use crate::diagnostic::Result;
use crate::sources::files::columns::{Heading, Picks};
use crate::sources::files::fault::{Fault, excerpt};
use crate::sources::files::format::Syntax;
use crate::sources::files::intake::Intake;
use crate::sources::files::settings::QUAD;
use crate::sources::files::text::Window;
use crate::syntax::printable;

/// The base of a file that states none. It is taken off again, so that `<a>` is `a`, as in a
/// program, wherever the file lies.
pub const BASE: &str = "x-mdl-relative:/here/";
const SCHEME: &str = "x-mdl-relative:";

pub struct Graph {
    picks: Picks,
    /// Sets this file's blank nodes apart from those of others. It comes from the file's name and
    /// start, and so is the same in every run and every folder.
    scope: String,
    /// Numbers, in order of appearance, for the nodes that a parser names at random.
    anonymous: Option<FxHashMap<u128, usize>>,
}

impl Graph {
    pub fn new(window: &Window, intake: &mut Intake, syntax: Syntax) -> Result<Self> {
        // White space is left out, so that line ends make no difference.
        let mut start = crc32fast::Hasher::new();
        let words = window.rest().split_ascii_whitespace();
        words.take(1000).for_each(|word| start.update(word.as_bytes()));
        let scope =
            format!("{:08x}{:08x}", crc32fast::hash(window.name.as_bytes()), start.finalize());
        let picks = intake.pick(Heading { file: &window.name, names: &QUAD, spare: &[3] })?;
        Ok(Self { picks, scope, anonymous: (syntax != Syntax::Lines).then(FxHashMap::default) })
    }

    pub fn add(&mut self, quad: &Quad, line: u64, intake: &mut Intake) -> Result<()> {
        let subject = match &quad.subject {
            NamedOrBlankNode::NamedNode(node) => iri(node.as_str()).into(),
            NamedOrBlankNode::BlankNode(node) => self.blank(node),
        };
        let object = match &quad.object {
            Term::NamedNode(node) => iri(node.as_str()).into(),
            Term::BlankNode(node) => self.blank(node),
            Term::Literal(literal) => literal.value().into(),
        };
        let graph = match &quad.graph_name {
            GraphName::NamedNode(node) => iri(node.as_str()).into(),
            GraphName::BlankNode(node) => self.blank(node),
            GraphName::DefaultGraph => "".into(),
        };
        let cells = [subject, iri(quad.predicate.as_str()).into(), object, graph].map(Some);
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

fn iri(text: &str) -> &str {
    text.strip_prefix(BASE).or(text.strip_prefix(SCHEME)).unwrap_or(text)
}

/// Notes the prefixes that a parser has met.
pub fn declare<'a>(prefixes: impl Iterator<Item = (&'a str, &'a str)>, intake: &mut Intake) {
    prefixes.for_each(|(prefix, text)| intake.prefix(prefix, iri(text)));
}

/// An IRI of a quad that lacks its `>`, and so has taken in what follows it.
pub fn unclosed(quad: &Quad) -> Option<(&str, Fault)> {
    let subject =
        if let NamedOrBlankNode::NamedNode(node) = &quad.subject { node.as_str() } else { "" };
    let graph = if let GraphName::NamedNode(node) = &quad.graph_name { node.as_str() } else { "" };
    let object = match &quad.object {
        Term::NamedNode(node) => node.as_str(),
        Term::Literal(literal) => literal.datatype().as_str(),
        Term::BlankNode(_) => "",
    };
    let is_open = |text: &&str| memchr::memchr3(b'<', b'\n', b'\r', text.as_bytes()).is_some();
    let text = iri([subject, quad.predicate.as_str(), object, graph].into_iter().find(is_open)?);
    let cause = format!("the IRI {} holds a `<` or a line break", excerpt(text));
    Some((text, Fault::new(cause, "check that it has its closing `>`")))
}

/// The fault for a parser's message.
pub fn malformed(message: &str) -> Fault {
    let message: String = printable(message).chars().take(200).collect();
    Fault::new(message.replace(BASE, ""), "check the RDF syntax there, and the `format`")
}
