//! The tokens as the parser gets them. A few mean different things in different places.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::nesting::Nesting;
use crate::text::{Text, Token, local_piece, prefix_of, tokens};
use crate::types::Type;

pub type Lexeme<'a> = (Token<'a>, Range<usize>);

/// Something that another language reads in another way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// `ex:a.b` outside brackets, whose dot ends a statement.
    Dot,
    /// `ex:a%20b`, where the statement goes on in the next line, so that `%` starts a comment.
    Percent,
    /// clingo's `%* … *%`, which here is a comment to the end of its first line.
    ClingoComment,
}

/// The tokens of a program or a query, without its comments.
///
/// After an operand, `<` and `-` are operators, and elsewhere they start an IRI and a number. `not`
/// is a name, unless it starts a literal and an atom or a path follows. A prefixed name reaches as far
/// as in SPARQL, except where a shorter one makes sense too. `in` is an operator only after an operand, and
/// `name(…)` is a call only where it cannot be an atom. SPARQL's `PREFIX` becomes `@prefix`.
pub struct InContext<'a> {
    text: &'a str,
    previous: Token<'a>,
    done: usize,
    /// The brackets that are open.
    depth: usize,
    /// The declared prefixes.
    prefixes: BTreeSet<Text>,
    nesting: Nesting,
    /// Whether it is in a `PREFIX` line, which needs no dot.
    is_sparql: bool,
    /// Where the next `*%` was last found to end, so that no text is searched twice.
    clingo_end: Option<usize>,
    pub doubts: Vec<(Doubt, Range<usize>)>,
}

pub fn in_context<'a>(text: &'a str, prefixes: &BTreeMap<Text, Text>) -> InContext<'a> {
    InContext {
        text,
        previous: Token::Dot,
        nesting: Nesting::of_program(),
        done: 0,
        depth: 0,
        prefixes: prefixes.keys().cloned().collect(),
        is_sparql: false,
        clingo_end: Some(0),
        doubts: Vec::new(),
    }
}

/// The same tokens, with the comments between them.
pub fn with_comments<'a>(
    text: &'a str,
    prefixes: &BTreeMap<Text, Text>,
) -> impl Iterator<Item = Lexeme<'a>> + use<'a> {
    let mut done = 0;
    in_context(text, prefixes).map(Some).chain([None]).flat_map(move |lexeme| {
        let place = lexeme.as_ref().map_or(text.len()..text.len(), |(_, range)| range.clone());
        let start = std::mem::replace(&mut done, place.end);
        let comments = tokens(&text[start..place.start]);
        comments.map(move |(token, at)| (token, start + at.start..start + at.end)).chain(lexeme)
    })
}

impl<'a> Iterator for InContext<'a> {
    type Item = Lexeme<'a>;

    fn next(&mut self) -> Option<Lexeme<'a>> {
        let is_declared = self.is_sparql && matches!(self.previous, Token::Iri(_));
        self.is_sparql &= !is_declared;
        let (token, range) = match is_declared && self.token_from(self.done) != Some(Token::Dot) {
            true => (Token::Dot, self.done..self.done),
            false => {
                let lexeme = self.past_comments()?;
                self.reread(lexeme)
            }
        };
        self.depth = match token {
            Token::OpenParen | Token::OpenBracket => self.depth + 1,
            Token::CloseParen | Token::CloseBracket => self.depth.saturating_sub(1),
            Token::Dot => 0,
            _ => self.depth,
        };
        self.nesting.pass(self.previous, token);
        (self.previous, self.done) = (token, range.end);
        Some((token, range))
    }
}

impl<'a> InContext<'a> {
    /// For a text that starts as a body does.
    pub fn of_query(self) -> Self {
        Self { previous: Token::If, nesting: Nesting::of_query(), ..self }
    }

    pub fn is_in_statement(&self) -> bool {
        self.nesting.is_in_statement()
    }

    /// Goes on from an offset as if a dot stood before it.
    pub fn start_statement(&mut self, start: usize) {
        (self.previous, self.done, self.depth) = (Token::Dot, start, 0);
        (self.nesting, self.is_sparql) = (Nesting::of_program(), false);
    }

    fn lexemes_from(&self, start: usize) -> impl Iterator<Item = Lexeme<'a>> + use<'a> {
        tokens(&self.text[start..])
            .map(move |(token, at)| (token, start + at.start..start + at.end))
    }

    fn lexeme_from(&self, start: usize) -> Option<Lexeme<'a>> {
        self.lexemes_from(start).find(|(token, _)| *token != Token::Comment)
    }

    fn token_from(&self, start: usize) -> Option<Token<'a>> {
        self.lexeme_from(start).map(|(token, _)| token)
    }

    fn past_comments(&mut self) -> Option<Lexeme<'a>> {
        self.lexemes_from(self.done).find(|(token, range)| {
            if *token == Token::Comment && self.is_clingo_comment(range) {
                self.doubts.push((Doubt::ClingoComment, range.start..range.start + 2));
            }
            *token != Token::Comment
        })
    }

    /// Whether clingo would end a comment elsewhere, with something of a program in between. A row of
    /// stars is only a banner.
    fn is_clingo_comment(&mut self, comment: &Range<usize>) -> bool {
        let (text, inside) = (self.text, comment.start + 2);
        if !text[comment.clone()].starts_with("%*") || text[inside..].starts_with('*') {
            return false;
        }
        if self.clingo_end.is_some_and(|end| end < inside + 2) {
            self.clingo_end = text[inside..].find("*%").map(|at| inside + at + 2);
        }
        self.clingo_end.is_some_and(|end| {
            let between = &text[end.min(comment.end)..end.max(comment.end)];
            tokens(between).take(100).any(|(token, _)| token != Token::Comment)
        })
    }

    fn reread(&mut self, (token, range): Lexeme<'a>) -> Lexeme<'a> {
        let (text, previous, start) = (self.text, self.previous, range.start);
        let (rest, first) = (&text[start..], |length: usize| start..start + length);
        match token {
            Token::Iri(_) if is_operand(previous) => {
                let length = if rest.starts_with("<=") || rest.starts_with("<>") { 2 } else { 1 };
                (Token::Comparison(&rest[..length]), first(length))
            }
            Token::Number(_) if is_operand(previous) && rest.starts_with('-') => {
                (Token::Minus, first(1))
            }
            // It would be a subtraction, which nobody means.
            Token::Number(_) if starts_with_date(rest) => (Token::Invalid, first(10)),
            Token::Word(_) | Token::Variable(_)
                if previous == Token::AtPrefix
                    && let Some(prefix) = prefix_of(rest) =>
            {
                self.prefixes.insert(prefix.into());
                (Token::Word(prefix), first(prefix.len()))
            }
            Token::Word(word) | Token::Variable(word)
                if word.eq_ignore_ascii_case("prefix") && self.declares(range.end) =>
            {
                self.is_sparql = true;
                (Token::AtPrefix, range)
            }
            Token::Word(_) | Token::Variable(_) | Token::Prefixed(_) | Token::Colon
                if let Some(prefix) =
                    self.before_type(start).or_else(|| self.before_body(start)) =>
            {
                let (token, own) = tokens(prefix).next().unwrap_or((Token::Colon, 0..1));
                (token, first(own.end))
            }
            Token::Word(_) | Token::Variable(_) | Token::Prefixed(_) | Token::Colon
                if let Some(length) = self.prefixed(start) =>
            {
                (Token::Prefixed(&rest[..length]), first(length))
            }
            Token::Word("not")
                if (self.nesting.is_at_literal() && previous != Token::Not || self.done == 0)
                    && self.token_from(range.end).is_some_and(starts_atom) =>
            {
                (Token::Not, range)
            }
            Token::Word(word) if self.nesting.admits_expressions() => {
                (self.in_expression(word, range.end), range)
            }
            // A prime, as in `X'`, or an apostrophe.
            Token::String(_) | Token::OpenString
                if rest.starts_with('\'') && start == self.done && is_operand(previous) =>
            {
                (Token::Invalid, first(1))
            }
            Token::OpenString | Token::OpenComment | Token::UnknownDirective(_) => {
                (Token::Invalid, range)
            }
            _ => (token, range),
        }
    }

    /// What a word is that ends at an offset, where an expression may stand.
    fn in_expression(&self, word: &'a str, end: usize) -> Token<'a> {
        let is_at_literal = self.nesting.is_at_literal();
        let follows_operand =
            is_operand(self.previous) || self.previous == Token::Not && !is_at_literal;
        // Most words are constants in facts, and these need no look ahead.
        let next = || (!self.text[end..].starts_with([',', ')'])).then(|| self.token_from(end))?;
        match word {
            "in" if follows_operand => Token::In,
            "not" if follows_operand && next() == Some(Token::Word("in")) => Token::Not,
            "split" | "spdx" if self.previous == Token::In => Token::Word(word),
            _ if follows_operand || next() != Some(Token::OpenParen) => Token::Word(word),
            _ if is_at_literal && !self.goes_on_as_expression(end) => Token::Word(word),
            _ => Token::Function(word),
        }
    }

    /// Whether what follows the brackets that open after an offset could not follow an atom.
    fn goes_on_as_expression(&self, offset: usize) -> bool {
        let tokens = self.lexemes_from(offset).map(|(token, _)| token);
        let mut tokens =
            tokens.filter(|&it| it != Token::Comment).take_while(|&it| it != Token::Dot);
        let mut depth = 0;
        tokens.find(|&token| {
            depth += i64::from(token == Token::OpenParen) - i64::from(token == Token::CloseParen);
            depth == 0
        });
        match tokens.next() {
            Some(Token::CloseParen) => self.previous == Token::OpenParen,
            Some(Token::Number(number)) => number.starts_with('-'),
            Some(Token::Word("in" | "not")) => tokens.next() != Some(Token::OpenParen),
            Some(Token::Plus | Token::Minus | Token::Star | Token::Slash) => true,
            Some(Token::Equals | Token::Comparison(_) | Token::Iri(_)) => true,
            _ => false,
        }
    }

    /// Whether a statement starts here, and goes on like `ex: <iri>` from an offset.
    fn declares(&self, offset: usize) -> bool {
        let rest = self.text[offset..].trim_start();
        let after = |prefix: &str| self.token_from(self.text.len() - rest.len() + prefix.len() + 1);
        (self.done == 0 || matches!(self.previous, Token::Dot | Token::CloseBrace))
            && matches!(prefix_of(rest).and_then(after), Some(Token::Iri(_)))
    }

    /// What stands between an offset and the colon before a column's type. In `amount:number`, a
    /// declared prefix wins.
    fn before_type(&self, start: usize) -> Option<&'a str> {
        let column = prefix_of(&self.text[start..])
            .filter(|_| self.nesting.is_declaring() && self.depth > 0)?;
        let after = start + column.len() + 1;
        let is_type = match self.lexeme_from(after)? {
            _ if column.is_empty() => self.previous.is_name() || self.previous == Token::Question,
            (Token::Word(_) | Token::Variable(_), at) if at.start > after => true,
            (Token::Word(word), _) => {
                Type::named(word).is_some() && !self.prefixes.contains(column)
            }
            _ => false,
        };
        is_type.then_some(column)
    }

    /// The same for the term before the colon of an aggregate. A declared prefix wins there too.
    fn before_body(&self, start: usize) -> Option<&'a str> {
        prefix_of(&self.text[start..])
            .filter(|it| self.nesting.awaits_colon() && !self.prefixes.contains(*it))
    }

    /// The length of the prefixed name at an offset, if there is one.
    fn prefixed(&mut self, start: usize) -> Option<usize> {
        let (rest, is_inside) = (&self.text[start..], self.depth > 0);
        let prefix = prefix_of(rest)?;
        let mut length = prefix.len() + 1;
        if prefix.contains('.') && !is_inside && !self.prefixes.contains(prefix)
            || rest[length..].starts_with(['-', '.'])
            || self.is_sparql
            || matches!(self.previous, Token::AtPrefix)
        {
            return None;
        }
        while let Some(piece) = local_piece(&rest[length..]) {
            let doubt = match rest.as_bytes()[length] {
                b':' if !is_inside && rest[length..].starts_with(":-") => break,
                b'.' if !is_inside => Doubt::Dot,
                b'%' if !rest[..length].contains('%') && self.goes_on(start + length) => {
                    Doubt::Percent
                }
                _ => {
                    length += piece;
                    continue;
                }
            };
            // In `ex:a.%de`, a comment follows a statement.
            if !rest[length..].starts_with(".%") {
                self.doubts.push((doubt, start..start + length + piece));
            }
            break;
        }
        let is_bare = length == prefix.len() + 1;
        (!is_bare || is_inside || !prefix.is_empty() && rest[length..].starts_with('('))
            .then_some(length)
    }

    /// Whether the statement could go on after a name, if a comment starts at an offset.
    fn goes_on(&self, offset: usize) -> bool {
        self.token_from(offset).is_some_and(|next| match next {
            Token::String(_) => matches!(self.previous, Token::AtLoad | Token::AtAttach),
            Token::Dot | Token::Comma | Token::If | Token::Equals | Token::Bar | Token::Slash => {
                true
            }
            Token::Star | Token::Plus | Token::Question | Token::OpenBrace => true,
            Token::OpenParen | Token::CloseParen | Token::CloseBracket => true,
            _ => false,
        })
    }
}

pub fn is_operand(token: Token) -> bool {
    token.is_name() || matches!(token, Token::Number(_) | Token::Parameter(_) | Token::CloseParen)
}

fn starts_atom(token: Token) -> bool {
    token.is_name() || token == Token::OpenBracket
}

pub fn starts_with_date(text: &str) -> bool {
    let shape = text.bytes().take(11).map(|byte| if byte.is_ascii_digit() { b'0' } else { byte });
    shape.clone().take(10).eq(*b"0000-00-00") && shape.skip(10).all(|next| next != b'0')
}
