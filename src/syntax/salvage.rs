//! The statements that can still be read in a text that has syntax errors.
//!
//! After an error the parser skips to the next dot. While a statement is being typed it has no dot
//! yet, so the next statement would be lost with it, and at the end of the text all of them would.
//! Here the parser gets a dot wherever a statement evidently starts. A faultless text gets none.

use std::ops::Range;

use super::input::{Lexeme, in_context, is_name};
use super::parse::{Prefixes, statements_of};
use super::tree::Statement;
use crate::diagnostic::Source;
use crate::text::Token;

pub fn salvage(source: &Source, prefixes: &Prefixes) -> Vec<Statement> {
    let text = &*source.text;
    let lexemes: Vec<Lexeme> = in_context(text, prefixes).collect();
    let mut mended = Vec::new();
    for (at, (token, range)) in lexemes.iter().enumerate() {
        if let Some((previous, Range { end, .. })) = lexemes[..at].last() {
            let starts_line = text[*end..range.start].contains(['\n', '\r']);
            let starts_statement = match token {
                Token::Ask => true,
                _ if is_name(*token) => {
                    starts_line && (*previous == Token::CloseParen || is_head(&lexemes[at + 1..]))
                }
                Token::CloseBrace => starts_line && !in_count(&lexemes[..at]),
                _ => text[range.clone()].starts_with('@'),
            };
            let is_open = !matches!(previous, Token::Dot | Token::OpenBrace | Token::CloseBrace);
            mended.extend((starts_statement && is_open).then_some((Token::Dot, *end..*end)));
        }
        mended.push((*token, range.clone()));
    }
    // These end a statement, and then a template. One that is not needed is skipped as an error.
    let last = lexemes.last().map_or(0, |(_, range)| range.end);
    mended.extend([Token::Dot, Token::CloseBrace, Token::Dot].map(|token| (token, last..last)));
    statements_of(mended.into_iter(), source, &mut prefixes.clone())
}

/// Whether what follows a name makes it the head of a rule.
fn is_head(rest: &[Lexeme]) -> bool {
    let mut depth = 0;
    for (token, _) in rest {
        match token {
            Token::If => return depth == 0,
            Token::OpenParen if depth < 2 => depth += 1,
            Token::CloseParen if depth > 0 => depth -= 1,
            Token::Comma | Token::Number(_) | Token::Aggregate(_) if depth > 0 => {}
            _ if depth > 0 && is_name(*token) => {}
            _ => break,
        }
    }
    false
}

/// Whether these end within the braces of `p{1,3}`.
fn in_count(before: &[Lexeme]) -> bool {
    let mut back = before.iter().rev().map(|(token, _)| token);
    back.find(|token| !matches!(token, Token::Number(_) | Token::Comma)) == Some(&Token::OpenBrace)
}
