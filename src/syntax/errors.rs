//! Turns "unexpected token" into what the author most likely meant.

use std::convert::Infallible;

use crate::diagnostic::{Code, Diagnostic, Source, Span, closest};
use crate::text::printable;
use crate::text::{Token, tokens};

pub(super) type ParseError<'a> = lalrpop_util::ParseError<usize, Token<'a>, Infallible>;

pub const DIRECTIVES: [&str; 8] =
    ["@relation", "@path", "@prefix", "@load", "@attach", "@import", "@template", "@apply"];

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

fn unexpected(source: &Source, span: Span, expected: &[String]) -> Diagnostic {
    let text = source.slice(span);
    let token = tokens(text).next().map_or(Token::Invalid, |(token, _)| token);
    let previous = previous_token(source, span.start).unwrap_or(span);
    let after_term = expects(expected, ")") && expects(expected, ",");
    let after_atom = expects(expected, ".") && !expects(expected, "|");
    let starts_line = source.slice(Span::new(previous.end, span.start)).contains(['\n', '\r']);

    match token {
        _ if source.slice(previous) == "not" => negation(previous),
        Token::Negation => negation(span),
        Token::Bang if expects(expected, "[") => negation(span),
        Token::Comparison => comparison(span),
        Token::Equals if after_atom => comparison(span),
        Token::Minus | Token::Word("is") if !starts_line => arithmetic(span),
        Token::Plus | Token::Star | Token::Slash if after_term => arithmetic(span),
        Token::Number(number) if after_term && number.starts_with('-') => arithmetic(span),
        Token::OpenString => Diagnostic::new(Code::StringInvalid, "this string is never closed")
            .label(span, "the line ends before the closing `\"`")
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
        _ => Diagnostic::new(
            Code::TokenUnexpected,
            format!("unexpected {}", describe(token, text)),
        )
        .label(span, format!("expected {}", alternatives(expected)))
        .hint(match token {
            Token::Dot if after_term => "put a constant that has a `.` in double quotes",
            Token::Plus | Token::Star | Token::Slash | Token::Caret if !expects(expected, "]") => {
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
        "'" | "`" => "strings take double quotes: `\"like this\"`",
        "#" => "comments start with `%` or `//`",
        ";" => "for \"or\", write two rules with the same head; statements end with a `.`",
        "&" | "∧" => "separate the atoms of a body with `,`",
        "←" => "write a rule as `head :- body.`",
        _ => "put a name or constant that has this character in double quotes",
    };
    Diagnostic::new(Code::TokenInvalid, format!("unexpected character `{}`", printable(text)))
        .label(span, "not part of the language")
        .hint(hint)
}

fn unsupported(what: &str, span: Span, hint: &str) -> Diagnostic {
    Diagnostic::new(Code::FeatureUnsupported, format!("the language has no {what}"))
        .label(span, format!("{what} here"))
        .hint(hint)
}

fn negation(span: Span) -> Diagnostic {
    let hint = "a match must stay a match when facts are added; store the complement as a relation";
    unsupported("negation", span, hint)
}

fn comparison(span: Span) -> Diagnostic {
    let hint = "for equality use one variable twice; store any other test as a relation";
    unsupported("comparison", span, hint)
}

fn arithmetic(span: Span) -> Diagnostic {
    let hint =
        "constants are text: compute values before loading them, and quote text like \"a-b\"";
    unsupported("arithmetic", span, hint)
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
    let names = expects(expected, "word");
    let mut phrases: Vec<String> = Vec::new();
    for terminal in expected.iter().map(|quoted| quoted.trim_matches('"')) {
        phrases.push(match terminal {
            "word" if expects(expected, "number") => "a constant or a variable".to_owned(),
            "word" => "a name".to_owned(),
            "variable" | "number" | "string" | "iri" | "prefixed" if names => continue,
            "number" | "string" => format!("a {terminal}"),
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
