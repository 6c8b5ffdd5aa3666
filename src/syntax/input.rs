//! The tokens as the parser gets them. A few mean different things in different places.

use std::ops::Range;

use crate::text::{Token, tokens};

/// The tokens of a program or a query, without its comments.
///
/// After an operand, `<` and `-` are operators, and elsewhere they start an IRI and a number. `not`
/// is a name, unless it starts a literal and an atom or a path follows.
pub fn in_context(text: &str) -> impl Iterator<Item = (Token<'_>, Range<usize>)> {
    let from = move |start: usize| {
        let (token, range) = tokens(&text[start..]).find(|(token, _)| *token != Token::Comment)?;
        Some((token, start + range.start..start + range.end))
    };
    // A query starts as a body does.
    let (mut previous, mut done) = (Token::If, 0);
    std::iter::from_fn(move || {
        let (mut token, mut range) = from(done)?;
        let rest = &text[range.start..];
        match token {
            Token::Iri(_) if is_operand(previous) => {
                range.end = range.start
                    + if rest.starts_with("<=") || rest.starts_with("<>") { 2 } else { 1 };
                token = Token::Comparison(&text[range.clone()]);
            }
            Token::Number(_) if is_operand(previous) && rest.starts_with('-') => {
                (token, range.end) = (Token::Minus, range.start + 1);
            }
            // It would be a subtraction, which nobody means.
            Token::Number(_) if starts_with_date(rest) => {
                (token, range.end) = (Token::Invalid, range.start + 10)
            }
            Token::Word("not")
                if matches!(previous, Token::If | Token::Ask | Token::Comma)
                    && from(range.end).is_some_and(|(next, _)| starts_atom(next)) =>
            {
                token = Token::Not;
            }
            Token::OpenString | Token::UnknownDirective(_) => token = Token::Invalid,
            _ => {}
        }
        (previous, done) = (token, range.end);
        Some((token, range))
    })
}

fn is_name(token: Token) -> bool {
    matches!(
        token,
        Token::Word(_) | Token::Variable(_) | Token::String(_) | Token::Iri(_) | Token::Prefixed(_)
    )
}

fn is_operand(token: Token) -> bool {
    is_name(token) || matches!(token, Token::Number(_) | Token::CloseParen)
}

fn starts_atom(token: Token) -> bool {
    is_name(token) || token == Token::OpenBracket
}

pub fn starts_with_date(text: &str) -> bool {
    let shape = text.bytes().take(11).map(|byte| if byte.is_ascii_digit() { b'0' } else { byte });
    shape.clone().take(10).eq(*b"0000-00-00") && shape.skip(10).all(|next| next != b'0')
}
