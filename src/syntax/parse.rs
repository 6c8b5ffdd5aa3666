//! Runs the generated parser, and does the checks that its actions need.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::num::NonZeroU64;
use std::ops::Range;

use super::errors::{self, ParseError};
use super::grammar::{ProgramParser, QueryParser};
use super::input::{InContext, in_context};
use super::tree::{Literal, Name, Path, PathKind, Statement, StatementKind};
use crate::diagnostic::{Code, Diagnostic, Source, Sources, Span, closest, grouped};
use crate::limits;
use crate::text::{Text, Token, normalized};

/// The IRI that each declared prefix stands for.
pub type Prefixes = BTreeMap<Text, Text>;

/// Parsing stops after this many errors: the text is probably not a program at all.
const MOST_ERRORS: usize = 20;

/// What could be made of a text. With errors, some statements are missing or are stand-ins.
pub struct Parsed {
    pub statements: Vec<Statement>,
    pub errors: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
    /// From the first place at which the parser had to skip something to the last.
    pub skipped: Option<Span>,
}

/// Parses a program, and adds the prefixes that it declares.
pub fn parse(source: &Source, prefixes: &mut Prefixes) -> Parsed {
    let mut tokens = in_context(&source.text, prefixes);
    let mut builder = Builder::new(source, prefixes);
    let parsed = ProgramParser::new().parse(&mut builder, placed(&mut tokens, source));
    let statements = parsed.map_err(|error| builder.unexpected(error)).unwrap_or_default();
    let Builder { errors, skipped, .. } = builder;
    Parsed { statements, errors, warnings: doubts(tokens, source).collect(), skipped }
}

/// The statements that some tokens make, whatever errors there are between them.
pub(super) fn statements_of<'a>(
    tokens: impl Iterator<Item = (Token<'a>, Range<usize>)>,
    source: &Source,
    prefixes: &mut Prefixes,
) -> Vec<Statement> {
    let mut builder = Builder::new(source, prefixes);
    ProgramParser::new().parse(&mut builder, placed(tokens, source)).unwrap_or_default()
}

#[cfg(test)]
pub fn parse_program(
    source: &Source,
    prefixes: &mut Prefixes,
) -> Result<Vec<Statement>, Vec<Diagnostic>> {
    let Parsed { statements, errors, .. } = parse(source, prefixes);
    if errors.is_empty() { Ok(statements) } else { Err(errors) }
}

/// Parses a query: a rule body, with or without `?-` and the final dot.
pub fn parse_body(
    source: &Source,
    prefixes: &Prefixes,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<Literal>, Vec<Diagnostic>> {
    let (mut tokens, mut prefixes) =
        (in_context(&source.text, prefixes).of_query(), prefixes.clone());
    let mut builder = Builder::new(source, &mut prefixes);
    let parsed = QueryParser::new().parse(&mut builder, placed(&mut tokens, source));
    warnings.extend(doubts(tokens, source));
    builder.finish(parsed)
}

/// Whether a text is the faultless beginning of a program, and needs more to be one.
pub fn is_incomplete(text: &str) -> bool {
    let source = Sources::default().add("", text);
    let (mut prefixes, mut is_open) = (Prefixes::new(), false);
    let tokens = in_context(text, &prefixes).take_while(|(token, range)| {
        is_open = *token == Token::Invalid && text[range.clone()].starts_with("/*");
        !is_open
    });
    let mut builder = Builder::new(&source, &mut prefixes);
    _ = ProgramParser::new().parse(&mut builder, placed(tokens, &source));
    if builder.skipped.is_some() { builder.is_only_cut_short } else { is_open }
}

fn placed<'a>(
    tokens: impl Iterator<Item = (Token<'a>, Range<usize>)>,
    source: &Source,
) -> impl Iterator<Item = Result<(usize, Token<'a>, usize), Infallible>> {
    tokens.map(|(token, range)| Ok((source.start + range.start, token, source.start + range.end)))
}

fn doubts(tokens: InContext, source: &Source) -> impl Iterator<Item = Diagnostic> + use<> {
    let start = source.start;
    let explain = move |(doubt, range): (_, Range<usize>)| {
        errors::doubt(doubt, Span::new(start + range.start, start + range.end))
    };
    tokens.doubts.into_iter().take(MOST_ERRORS).map(explain)
}

/// A Prolog atom in single quotes, as a JSON string.
fn in_double_quotes(inside: &str) -> String {
    let (mut text, mut characters) = (String::from('"'), inside.chars());
    while let Some(c) = characters.next() {
        match c {
            '"' => text += "\\\"",
            '\'' => text.extend(characters.next()),
            '\\' => match characters.next() {
                Some('\'') => text.push('\''),
                other => text.extend([c].into_iter().chain(other)),
            },
            _ => text.push(c),
        }
    }
    text + "\""
}

/// The state of one parse. A method that finds an error records it and returns a stand-in.
pub struct Builder<'a> {
    source: &'a Source,
    prefixes: &'a mut Prefixes,
    errors: Vec<Diagnostic>,
    /// From the first syntax error to the last.
    skipped: Option<Span>,
    /// Whether the one syntax error is that the text ends.
    is_only_cut_short: bool,
    /// The last dot that came in the middle of a statement.
    stray_dot: Option<usize>,
}

impl<'a> Builder<'a> {
    fn new(source: &'a Source, prefixes: &'a mut Prefixes) -> Self {
        Self {
            source,
            prefixes,
            errors: Vec::new(),
            skipped: None,
            is_only_cut_short: false,
            stray_dot: None,
        }
    }

    fn finish<T>(mut self, parsed: Result<T, ParseError<'_>>) -> Result<T, Vec<Diagnostic>> {
        match parsed {
            Ok(tree) if self.errors.is_empty() => return Ok(tree),
            Ok(_) => {}
            Err(error) => self.unexpected(error),
        }
        Err(self.errors)
    }

    pub(super) fn report(&mut self, error: Diagnostic) {
        if self.errors.len() < MOST_ERRORS {
            self.errors.push(error);
        }
    }

    /// Reports an error, unless the last one was about the same part of the text.
    pub(super) fn report_once(&mut self, error: Diagnostic, part: Span) {
        let last = self.errors.last().and_then(|last| last.places().first());
        if !last.is_some_and(|(place, _)| part.range().contains(&place.start)) {
            self.report(error);
        }
    }

    pub(super) fn unexpected(&mut self, error: ParseError<'_>) {
        self.is_only_cut_short =
            self.skipped.is_none() && matches!(error, ParseError::UnrecognizedEof { .. });
        let place = match error {
            ParseError::UnrecognizedToken { token: (start, token, _), .. } => Some((start, token)),
            _ => None,
        };
        let at = place.map_or(self.source.start + self.source.text.len(), |(start, _)| start);
        self.skipped.get_or_insert(Span::new(at, at)).end = at;
        // After `site(example.org)` fails at its dot, the rest of the line is no statement.
        let is_echo = self.stray_dot.zip(place).is_some_and(|(dot, (start, _))| {
            !self.source.slice(Span::new(dot, start)).contains('\n')
        });
        if let Some((start, Token::Dot)) = place {
            self.stray_dot = Some(start);
        }
        if !is_echo && self.errors.len() < MOST_ERRORS {
            self.report(errors::explain(self.source, error));
        }
    }

    /// The text under a span.
    pub(super) fn slice(&self, span: Span) -> &'a str {
        self.source.slice(span)
    }

    pub(super) fn name(&self, text: &str, span: Span) -> Name {
        Name { text: normalized(text).into(), span }
    }

    pub(super) fn string(&mut self, literal: &str, span: Span) -> Name {
        let inside = &literal[1..literal.len() - 1];
        let is_atom = literal.starts_with('\'');
        if !inside.contains('\\') {
            let text = if is_atom { inside.replace("''", "'").into() } else { inside.into() };
            return Name { text, span };
        }
        let literal = if is_atom { &in_double_quotes(inside) } else { literal };
        // JSON forbids a raw tab, which is harmless here.
        let text: String = serde_json::from_str(&literal.replace('\t', "\\t")).unwrap_or_else(|_| {
            self.report(
                Diagnostic::new(Code::StringInvalid, "this string has an invalid escape")
                    .label(span, "in this string")
                    .hint(r#"strings take JSON escapes: \" \\ \n \t \u00e9; write \\ for a backslash"#),
            );
            String::new()
        });
        Name { text: text.into(), span }
    }

    pub(super) fn prefix(&mut self, prefix: Option<Name>, iri: Name) -> StatementKind {
        let prefix = prefix.map_or_else(Text::default, |name| name.text);
        self.prefixes.insert(prefix.clone(), iri.text.clone());
        StatementKind::Prefix { prefix, iri: iri.text }
    }

    pub(super) fn expand(&mut self, name: Name) -> Name {
        let (prefix, local) = name.text.split_once(':').unwrap_or_default();
        if let Some(iri) = self.prefixes.get(prefix) {
            return self.name(&format!("{iri}{}", local.replace('\\', "")), name.span);
        }
        let hint = match closest(prefix, self.prefixes.keys().map(|known| &**known)) {
            Some(known) => format!("did you mean `{known}:`?"),
            None => format!("declare it first, in this file: `@prefix {prefix}: <http://…>.`"),
        };
        self.report(
            Diagnostic::new(Code::PrefixUnknown, format!("unknown prefix `{prefix}:`"))
                .label(name.span, "used here")
                .hint(hint),
        );
        name
    }

    pub(super) fn copies(&mut self, number: Name) -> NonZeroU64 {
        let copies = number.text.parse::<NonZeroU64>().ok();
        copies.filter(|copies| copies.get() <= limits::COPIES).unwrap_or_else(|| {
            self.report(
                Diagnostic::new(Code::NumberInvalid, "this is not a number of copies")
                    .label(number.span, "out of range")
                    .hint(format!("write a whole number from 1 to {}", grouped(limits::COPIES))),
            );
            NonZeroU64::MIN
        })
    }

    pub(super) fn times(&mut self, min: &Name, max: Option<&Name>) -> (u32, Option<u32>) {
        match (min.text.parse(), max.map(|max| max.text.parse()).transpose()) {
            (Ok(min), Ok(max)) if max.is_none_or(|max| min <= max) => return (min, max),
            _ => self.report(
                Diagnostic::new(Code::NumberInvalid, "this is not a number of repetitions")
                    .label(Span::new(min.span.start, max.unwrap_or(min).span.end), "out of range")
                    .hint("write whole numbers, the smaller first: `p{2}`, `p{1,3}` or `p{2,}`"),
            ),
        }
        (1, None)
    }

    /// Cuts a path off as soon as it is too deep: even dropping a deep tree overflows the stack.
    pub(super) fn path(&mut self, path: Path, span: Span) -> Path {
        if path.depth() <= limits::PATH_DEPTH {
            return path;
        }
        if !self.errors.iter().any(|error| error.kind() == Code::LimitExceeded) {
            self.report(
                Diagnostic::new(Code::LimitExceeded, "this path is nested too deeply")
                    .label(Span::new(span.start, span.start + 1), "from here")
                    .hint(format!("a path may have {} levels of operators", limits::PATH_DEPTH)),
            );
        }
        Path::new(PathKind::Other(Vec::new()))
    }
}
