//! Semantic colours: by what a name refers to, and in a broken statement by how it looks.

use std::ops::Range;

use lsp_types::{SemanticToken, SemanticTokenType, SemanticTokens};

use super::analysis::Analysis;
use super::names::{Kind, Symbol};
use crate::syntax::{Token, with_comments};

#[derive(Clone, Copy)]
enum Colour {
    Comment,
    Keyword,
    Operator,
    Number,
    String,
    Constant,
    Variable,
    Stored,
    Derived,
    Local,
    Template,
}

/// In the order of [`Colour`].
pub const LEGEND: [SemanticTokenType; 11] = [
    SemanticTokenType::COMMENT,
    SemanticTokenType::KEYWORD,
    SemanticTokenType::OPERATOR,
    SemanticTokenType::NUMBER,
    SemanticTokenType::STRING,
    SemanticTokenType::ENUM_MEMBER,
    SemanticTokenType::VARIABLE,
    SemanticTokenType::TYPE,
    SemanticTokenType::FUNCTION,
    SemanticTokenType::PARAMETER,
    SemanticTokenType::MACRO,
];

pub fn colours(analysis: &Analysis) -> SemanticTokens {
    let (own, lines, encoding) =
        (analysis.own(), analysis.own_lines(), analysis.workspace.encoding());
    let text = &*own.source.text;
    let mut names = analysis.own_names().peekable();
    let (mut data, mut last_line, mut last_start) = (Vec::new(), 0, 0);
    for (token, range) in with_comments(text, &own.borrowed) {
        let name = names.next_if(|name| name.span.start <= own.source.start + range.start);
        let colour = name.and_then(|name| by_meaning(analysis, &name.symbol, token));
        let Some(colour) = colour.or_else(|| by_look(token, &text[range.start..])) else {
            continue;
        };
        for Range { start, end } in within_lines(text, range) {
            let (line, line_start) = lines.line_at(start);
            data.push(SemanticToken {
                delta_line: line - last_line,
                delta_start: encoding.length(&text[last_start.max(line_start)..start]),
                length: encoding.length(&text[start..end]),
                token_type: colour as u32,
                token_modifiers_bitset: 0,
            });
            (last_line, last_start) = (line, start);
        }
    }
    SemanticTokens { result_id: None, data }
}

fn by_meaning(analysis: &Analysis, symbol: &Symbol, token: Token) -> Option<Colour> {
    let entry = || analysis.draft.program.entry(&symbol.name);
    Some(match symbol.kind {
        Kind::Relation if entry().is_some_and(|entry| entry.is_derived()) => Colour::Derived,
        Kind::Relation => Colour::Stored,
        Kind::Local(_) => Colour::Local,
        Kind::Template => Colour::Template,
        Kind::Variable(_) => Colour::Variable,
        Kind::Constant if matches!(token, Token::Word(_) | Token::Prefixed(_)) => Colour::Constant,
        Kind::Constant => return None,
    })
}

/// `onward` is the text from the token's start.
fn by_look(token: Token, onward: &str) -> Option<Colour> {
    Some(match token {
        Token::Comment => Colour::Comment,
        Token::Invalid if onward.starts_with("/*") => Colour::Comment,
        Token::Invalid if onward.starts_with('"') => Colour::String,
        Token::Word(name) | Token::Prefixed(name) if onward[name.len()..].starts_with('(') => {
            Colour::Stored
        }
        Token::Variable(_) => Colour::Variable,
        Token::Number(_) => Colour::Number,
        Token::String(_) | Token::Iri(_) => Colour::String,
        Token::Parameter(_) => Colour::Local,
        Token::Not | Token::In | Token::Function(_) | Token::Aggregate(_) | Token::AtPrefix => {
            Colour::Keyword
        }
        Token::Invalid | Token::Dot | Token::Comma | Token::Colon => return None,
        _ if token.is_name() || onward.starts_with(['(', ')', '[', ']', '{', '}']) => return None,
        _ if onward.starts_with('@') => Colour::Keyword,
        _ => Colour::Operator,
    })
}

/// Not every editor takes a token that spans lines.
fn within_lines(text: &str, range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let mut next = range.start;
    let parts = text[range].split(['\n', '\r']).map(move |part| {
        let start = next;
        next += part.len() + 1;
        start..start + part.len()
    });
    parts.filter(|part| !part.is_empty())
}
