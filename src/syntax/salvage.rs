//! The statements that can still be read in a text that has syntax errors.
//!
//! After an error the parser skips to the next dot. While a statement is being typed it has no dot
//! yet, so the next statement is lost with it. Here the stretch with the errors is parsed again, and
//! an unfinished statement is cut off wherever another evidently starts.

use super::input::{Lexeme, in_context};
use super::parse::{Parsed, Prefixes, parse, statements_of};
use super::tree::StatementKind;
use crate::diagnostic::{Source, Span};
use crate::text::{Token, tokens};

/// Parses a program as [`parse`] does, with the same errors, but loses fewer statements to them.
pub fn salvage(source: &Source, prefixes: &Prefixes) -> Parsed {
    let mut parsed = parse(source, &mut prefixes.clone());
    let Some(skipped) = parsed.skipped else { return parsed };
    let statements = &mut parsed.statements;
    let before = statements.partition_point(|it| it.span.end <= skipped.start);
    let after = statements.partition_point(|it| it.span.start <= skipped.end);
    let start = statements[..before].last().map_or(source.start, |it| it.span.end);
    let end = statements.get(after).map_or(source.start + source.text.len(), |it| it.span.start);

    let mut prefixes = prefixes.clone();
    for statement in &statements[..before] {
        if let StatementKind::Prefix { prefix, iri } = &statement.kind {
            prefixes.insert(prefix.clone(), iri.clone());
        }
    }
    let offset = start - source.start;
    let tokens = mended(source.slice(Span::new(start, end)), &prefixes).into_iter();
    let tokens = tokens.map(|(token, at)| (token, offset + at.start..offset + at.end));
    statements.splice(before..after, statements_of(tokens, source, &mut prefixes));
    parsed
}

/// The tokens of a text, with an end to each statement and template that lacks one.
fn mended<'a>(text: &'a str, prefixes: &Prefixes) -> Vec<Lexeme<'a>> {
    let (mut lexer, mut mended) = (in_context(text, prefixes), Vec::<Lexeme>::new());
    let mut is_in_statement = false;
    while let Some((token, range)) = lexer.next() {
        let (previous, end) = mended.last().map_or((Token::Dot, 0), |(it, at)| (*it, at.end));
        let starts_line = text[end..range.start].contains(['\n', '\r']);
        let mut rest = tokens(&text[range.end..]).map(|it| it.0).filter(|it| *it != Token::Comment);
        let starts_statement = match token {
            Token::Ask => true,
            _ if token.is_name() || matches!(token, Token::Function(_)) => {
                starts_line && (previous == Token::CloseParen || is_head(rest))
            }
            // That of an aggregate has the rest of its rule after it.
            Token::CloseBrace => {
                starts_line
                    && !in_count(&mended)
                    && !matches!(rest.next(), Some(Token::Comma | Token::Dot | Token::Semicolon))
            }
            _ => text[range.clone()].starts_with('@'),
        };
        let is_open = is_in_statement
            || !matches!(previous, Token::Dot | Token::OpenBrace | Token::CloseBrace);
        if starts_statement && is_open {
            mended.extend(ending(&mended));
            lexer.start_statement(range.start);
        } else {
            mended.push((token, range));
        }
        is_in_statement = lexer.is_in_statement();
    }
    // The brace closes a template. Whatever is not needed is skipped as an error.
    mended.extend(ending(&mended));
    mended.extend([Token::CloseBrace, Token::Dot].map(|token| (token, text.len()..text.len())));
    mended
}

/// What ends the unfinished statement after some tokens. It is made to fail, since half a rule would
/// cause errors of its own. An `@import` or a `@prefix` that lacks only its dot is kept, since its
/// loss would.
fn ending<'a>(before: &[Lexeme<'a>]) -> impl Iterator<Item = Lexeme<'a>> + use<'a> {
    let is_whole = matches!(
        before,
        [.., (Token::AtImport, _), (Token::String(_), _)]
            | [.., (Token::Colon, _), (Token::Iri(_), _)]
    );
    let end = before.last().map_or(0, |(_, range)| range.end);
    let tokens = (!is_whole).then_some(Token::Invalid).into_iter().chain([Token::Dot]);
    tokens.map(move |token| (token, end..end))
}

/// Whether what follows a name makes it the head of a rule.
fn is_head<'a>(rest: impl Iterator<Item = Token<'a>>) -> bool {
    /// Without a limit, each of many open brackets would be followed to the end of the text.
    const DEEPEST: usize = 16;
    let mut depth = 0;
    for token in rest {
        match token {
            Token::If => return depth == 0,
            Token::OpenParen if depth < DEEPEST => depth += 1,
            Token::CloseParen if depth > 0 => depth -= 1,
            Token::OpenParen | Token::Dot => break,
            _ if depth == 0 => break,
            _ => {}
        }
    }
    false
}

/// Whether these end within the braces of `p{1,3}`.
fn in_count(before: &[Lexeme]) -> bool {
    let mut back = before.iter().rev().map(|(token, _)| token);
    back.find(|token| !matches!(token, Token::Number(_) | Token::Comma)) == Some(&Token::OpenBrace)
}
