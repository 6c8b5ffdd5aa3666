//! Names and constants, written so that they read back as themselves.

use std::fmt::{self, Display, Formatter};

use super::token::{Token, tokens};
use super::{is_unprintable, quoted};

/// A constant, spelled so that it reads back as itself.
pub struct Constant<'a>(pub &'a str);

/// A relation's name, spelled so that it reads back as itself.
pub struct RelationName<'a>(pub &'a str);

/// The token that a text is, if it is exactly one.
pub fn sole_token(text: &str) -> Option<Token<'_>> {
    let (token, range) = tokens(text).next()?;
    (range == (0..text.len())).then_some(token)
}

fn write_quoted(text: &str, f: &mut Formatter<'_>) -> fmt::Result {
    if text.contains("://") && !text.contains(is_unprintable) {
        let iri = format!("<{text}>");
        if matches!(sole_token(&iri), Some(Token::Iri(_))) {
            return f.write_str(&iri);
        }
    }
    f.write_str(&quoted(text))
}

impl Display for Constant<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match sole_token(self.0) {
            Some(Token::Word(text) | Token::Number(text)) => f.write_str(text),
            _ => write_quoted(self.0, f),
        }
    }
}

impl Display for RelationName<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match sole_token(self.0) {
            Some(Token::Word(text) | Token::Variable(text)) => f.write_str(text),
            _ => write_quoted(self.0, f),
        }
    }
}

/// Items with a separator between them.
pub fn joined<T: Display>(items: impl IntoIterator<Item = T>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

/// `name(a, b)`, or the bare name where there are no arguments.
pub fn applied<T: Display>(name: impl Display, arguments: impl IntoIterator<Item = T>) -> String {
    match joined(arguments, ", ") {
        arguments if arguments.is_empty() => name.to_string(),
        arguments => format!("{name}({arguments})"),
    }
}
