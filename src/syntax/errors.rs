//! Turns "unexpected token" into what the author most likely meant.

use std::convert::Infallible;

use super::input::{Doubt, starts_with_date};
use crate::condition::Signature;
use crate::diagnostic::{Code, Diagnostic, Source, Span, closest};
use crate::text::{Token, printable, quoted, tokens};

pub(super) type ParseError<'a> = lalrpop_util::ParseError<usize, Token<'a>, Infallible>;

pub const DIRECTIVES: [&str; 13] = [
    "@relation",
    "@path",
    "@prefix",
    "@load",
    "@attach",
    "@import",
    "@template",
    "@apply",
    "@fixed",
    "@forbid",
    "@param",
    "@allow",
    "@label",
];

const AGGREGATES: &str = "an aggregate is a column of a head, `fan_in(Y, #count(X)) :- pays(X, Y).`, \
                          or binds a variable in a body, `N = #count { X : pays(X, Y) }`";

pub(super) fn explain(source: &Source, error: ParseError<'_>) -> Diagnostic {
    match error {
        ParseError::UnrecognizedToken { token: (start, _, end), expected } => {
            unexpected(source, Span::new(start, end), &expected)
        }
        ParseError::ExtraToken { token: (start, _, end) } => {
            unexpected(source, Span::new(start, end), &[])
        }
        ParseError::InvalidToken { location } => {
            unexpected(source, Span::new(location, location), &[])
        }
        ParseError::UnrecognizedEof { location, expected } => {
            let location = location.max(source.start);
            let hint = if expects(&expected, ".") {
                "every statement ends with a `.`".to_owned()
            } else {
                format!("go on with {}", alternatives(&expected))
            };
            let last = previous_token(source, location).unwrap_or(Span::new(location, location));
            Diagnostic::new(Code::TokenUnexpected, "the text ends in the middle of a statement")
                .label(last, format!("expected {} after this", alternatives(&expected)))
                .hint(hint)
        }
    }
}

pub(super) fn doubt(doubt: Doubt, span: Span) -> Diagnostic {
    let (message, label, hint) = match doubt {
        Doubt::Dot => (
            "this dot ends a statement, though in SPARQL it would be part of the name",
            "the name stops before the dot",
            "write `\\.` for a dot in the name, or put a space after a dot that ends a statement",
        ),
        Doubt::Percent => (
            "this `%` starts a comment, though in SPARQL it would be part of the name",
            "the rest of the line is ignored",
            "write `\\%` for a percent sign in the name, or put a space before a comment",
        ),
        Doubt::ClingoComment => (
            "this comment ends with its line, and not at `*%` as it would in clingo",
            "a comment of one line",
            "write a block comment as `/* … */`",
        ),
    };
    Diagnostic::new(Code::PasteMisread, message).label(span, label).hint(hint)
}

fn unexpected(source: &Source, span: Span, expected: &[String]) -> Diagnostic {
    let text = source.slice(span);
    let token = tokens(text).next().map_or(Token::Invalid, |(token, _)| token);
    let previous = previous_token(source, span.start).unwrap_or(span);
    let after_term = expects(expected, ")") && expects(expected, ",");
    let starts_line = source.slice(Span::new(previous.end, span.start)).contains(['\n', '\r']);
    let before = source.slice(Span::new(source.start, span.start));
    let surprising = |hint: &str| {
        Diagnostic::new(Code::TokenUnexpected, format!("unexpected {}", describe(token, text)))
            .label(span, format!("expected {}", alternatives(expected)))
            .hint(hint)
    };
    let touches = previous.end == span.start;
    let in_word = after_term && touches && text.starts_with(['-', '+', '*', '/']);

    match token {
        _ if starts_with_date(text) => {
            Diagnostic::new(Code::TokenUnexpected, "a date needs quotes")
                .label(span, "this would be a subtraction")
                .hint(format!("put it in quotes: {}", quoted(word_at(source, span.start))))
        }
        _ if let Some(name) = broken_name(source, span.start) => {
            surprising(&format!("put it in quotes: {}", quoted(name)))
        }
        _ if in_word
            && !matches!(tokens(source.slice(previous)).next(), Some((Token::Variable(_), _))) =>
        {
            surprising(&format!("put it in quotes: {}", quoted(word_at(source, previous.start))))
        }
        Token::Minus | Token::Plus | Token::Star | Token::Slash if after_term => arithmetic(span),
        Token::Word(word) if expects(expected, "variable") && !expects(expected, "function") => {
            match Signature::named(word) {
                Some(_) => arithmetic(span),
                None => surprising("an atom cannot be an argument; is a `)` missing before it?"),
            }
        }
        Token::Word("is") if !starts_line => surprising("write `=`, as in `Y = X + 1`"),
        Token::Semicolon => surprising(
            "\"or\" needs brackets, as in `p(X), (q(X) ; r(X))`; statements end with a `.`",
        ),
        Token::Dot | Token::Number(_) if let Some(version) = dotted_number(source, span.start) => {
            Diagnostic::new(Code::TokenUnexpected, "a version or an address needs quotes")
                .label(span, "a number has only one point")
                .hint(format!("put it in quotes: {}", quoted(version)))
        }
        _ if expects(expected, "..") => surprising(
            "after `in` comes a list `[a, b]`, a range `1..N`, `split(Text, \",\")` or `spdx(Text)`",
        ),
        _ if expects(expected, ":") && expects(expected, ",") => {
            surprising("an aggregate in a body has a colon: `N = #count { R : review(P, R) }`")
        }
        Token::Comparison(">")
            if before.rsplit(char::is_whitespace).next().is_some_and(|it| it.contains("=<")) =>
        {
            surprising("`=<` means `<=`; before an IRI, leave a space: `X = <iri>`")
        }
        Token::Comparison(_) | Token::Equals
            if expects(expected, ",") && expects(expected, ".") =>
        {
            surprising(
                "a condition has one comparison, between terms, and no `not` before it: `X != Y`, or `1 < X, X < 9`",
            )
        }
        Token::OpenParen if is_in_bracketed_not(before) => {
            surprising("write `not p(X)`, without brackets around the atom")
        }
        Token::Aggregate(_) if !starts_line && previous != span => surprising(AGGREGATES),
        Token::OpenParen if source.slice(previous).starts_with('#') => surprising(AGGREGATES),
        Token::Aggregate(_) => invalid_character("#", span),
        Token::Question if expects(expected, "variable") && !expects(expected, "]") => {
            surprising("a variable starts with an upper-case letter: write `X` for SPARQL's `?x`")
        }
        Token::OpenComment => Diagnostic::new(Code::TokenInvalid, "this comment is never closed")
            .label(Span::new(span.start, span.start + 2), "it starts here")
            .hint("end it with `*/`"),
        Token::OpenString if text == "'" && touches => invalid_character(text, span),
        Token::OpenString => Diagnostic::new(Code::StringInvalid, "this string is never closed")
            .label(span, format!("the line ends before the closing `{}`", &text[..1]))
            .hint("close the string on its own line; write a line break as `\\n`"),
        Token::UnknownDirective(name) => {
            Diagnostic::new(Code::TokenUnexpected, format!("unknown directive `{name}`"))
                .label(span, "not a directive")
                .hint(match closest(name, DIRECTIVES) {
                    Some(known) => format!("did you mean `{known}`?"),
                    None => format!("the directives are {}", DIRECTIVES.join(", ")),
                })
        }
        Token::Invalid => invalid_character(text, span),
        _ if starts_line && expects(expected, ".") => {
            Diagnostic::new(Code::TokenUnexpected, "this statement does not end")
                .label(previous, format!("expected {} after this", alternatives(expected)))
                .hint("every statement ends with a `.`")
        }
        _ => surprising(match token {
            Token::Dot if after_term => "put a constant that has a `.` in double quotes",
            Token::Plus
            | Token::Star
            | Token::Slash
            | Token::Caret
            | Token::Comma
            | Token::OpenParen
                if !expects(expected, "]") && is_after_path_operator(token, before) =>
            {
                "a path in a rule goes in brackets: `[pays+](X, Y)`"
            }
            _ => "a fact is `pays(ann, bob).` and a rule is `head(X) :- pays(X, Y), flagged(Y).`",
        }),
    }
}

/// A string may hold a password, so it is not repeated.
fn describe(token: Token<'_>, text: &str) -> String {
    match token {
        Token::String(_) => "string".to_owned(),
        _ => format!("`{}`", printable(text)),
    }
}

fn invalid_character(text: &str, span: Span) -> Diagnostic {
    let hint = match text {
        "“" | "”" | "„" | "‘" | "’" | "«" | "»" => {
            "this is a curly quote, as word processors make them; use the straight `\"`"
        }
        "'" => {
            "a name has no prime or apostrophe: write `X1` for `X'`, and `\"O'Brien\"` in double quotes"
        }
        "`" => "strings take double quotes: `\"like this\"`",
        "#" => "comments start with `%` or `//`, or stand between `/*` and `*/`",
        "&" | "∧" => "separate the atoms of a body with `,`",
        "←" => "write a rule as `head :- body.`",
        _ => "put a name or constant that has this character in double quotes",
    };
    Diagnostic::new(Code::TokenInvalid, format!("unexpected character `{}`", printable(text)))
        .label(span, "not part of the language")
        .hint(hint)
}

fn arithmetic(span: Span) -> Diagnostic {
    Diagnostic::new(Code::FeatureUnsupported, "an atom of a body cannot have an expression")
        .label(span, "this would be computed")
        .hint("give the value a name, as in `p(X), p(Y), Y = X + 1`")
}

/// The text such as `1.10.0` that an offset is in the middle of.
fn dotted_number(source: &Source, offset: usize) -> Option<&str> {
    let before = source.slice(Span::new(source.start, offset));
    let outside = before.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
    let word = word_at(source, source.start + outside.len());
    let is_it = word.starts_with(|c: char| c.is_ascii_digit()) && word.matches('.').count() > 1;
    (is_it && outside.len() < before.len() && !word.contains("..")).then_some(word)
}

/// The text from an offset up to the end of the term that it would be with quotes.
fn word_at(source: &Source, offset: usize) -> &str {
    let rest = source.slice(Span::new(offset, source.start + source.text.len()));
    let word = rest.split(|c: char| c.is_whitespace() || ",()".contains(c)).next().unwrap_or(rest);
    word.strip_suffix('.').unwrap_or(word)
}

/// The name such as `g++` or `libglib2.0-0` that an offset is in the middle of.
fn broken_name(source: &Source, offset: usize) -> Option<&str> {
    let is_inner = |c: char| c.is_alphanumeric() || "_-+.".contains(c);
    let before = source.slice(Span::new(source.start, offset));
    let outside = before.trim_end_matches(is_inner);
    let (name, inside) =
        (word_at(source, source.start + outside.len()), before.len() - outside.len());
    let is_term = outside.trim_end().ends_with(['(', ',', '=']);
    let is_name = name.starts_with(char::is_lowercase) && name.chars().all(is_inner);
    (is_term && is_name && (1..name.len()).contains(&inside)).then_some(name)
}

/// Whether a text ends like `not (p`.
fn is_in_bracketed_not(before: &str) -> bool {
    before.rsplit_once('(').is_some_and(|(start, _)| start.trim_end().ends_with("not"))
}

/// `pays+(X, Y)` starts like a sum, and so fails only at its comma.
fn is_after_path_operator(token: Token<'_>, before: &str) -> bool {
    match token {
        Token::Comma => {
            before.rsplit_once('(').is_some_and(|(start, _)| start.ends_with(['+', '*']))
        }
        Token::OpenParen => {
            before.rsplit_once(['/', '^']).is_some_and(|(_, name)| !name.contains(['(', ',']))
        }
        _ => true,
    }
}

/// The last token that ends at or before `offset`.
fn previous_token(source: &Source, offset: usize) -> Option<Span> {
    let before = source.slice(Span::new(source.start, offset));
    let (_, range) = tokens(before).filter(|(token, _)| *token != Token::Comment).last()?;
    Some(Span::new(source.start + range.start, source.start + range.end))
}

fn expects(expected: &[String], terminal: &str) -> bool {
    expected.iter().any(|quoted| quoted.trim_matches('"') == terminal)
}

/// The grammar's terminals, as a phrase.
fn alternatives(expected: &[String]) -> String {
    if expects(expected, "@relation") {
        return "a fact, a rule or a directive".to_owned();
    }
    if expects(expected, "not") && !expects(expected, "in") {
        return "an atom, a path or a condition".to_owned();
    }
    let names = expects(expected, "word");
    let operators = expects(expected, "comparison") && expects(expected, ",");
    let mut phrases: Vec<String> = Vec::new();
    for terminal in expected.iter().map(|quoted| quoted.trim_matches('"')) {
        phrases.push(match terminal {
            "word" if expects(expected, "number") => "a constant or a variable".to_owned(),
            "word" => "a name".to_owned(),
            "variable" | "number" | "string" | "iri" | "prefixed" if names => continue,
            "(" | "-" if expects(expected, "function") => continue,
            "aggregate" | "function" | "parameter" | "not" | "in" => continue,
            "comparison" | "=" if operators => continue,
            "+" | "-" | "*" | "/" if expects(expected, "-") && expects(expected, ",") => continue,
            "comparison" | "number" | "string" => format!("a {terminal}"),
            "iri" => "an IRI".to_owned(),
            symbol => format!("`{symbol}`"),
        });
    }
    match phrases.split_last() {
        None => "nothing more".to_owned(),
        Some((only, [])) => only.clone(),
        Some((last, others)) => format!("{} or {last}", others.join(", ")),
    }
}
