//! Where a token stands: in a head, a body or a directive, and inside which brackets.

use crate::text::Token;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Part {
    /// Between two statements.
    Nothing,
    /// `@relation`
    Declaration,
    /// Any other.
    Directive,
    /// Of a rule, or a whole fact.
    Head,
    Body,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Bracket {
    /// Around terms or expressions.
    Values,
    /// It opens where a literal starts, so it may hold the parts of an "or".
    Group,
    Path,
    /// An aggregate's brace, before its colon and after it.
    Counted,
    Counting,
}

pub struct Nesting {
    part: Part,
    open: Vec<Bracket>,
    /// Whether the next token is the first of a literal, or of what a `not` negates.
    is_at_literal: bool,
}

impl Nesting {
    pub fn of_program() -> Self {
        Self { part: Part::Nothing, open: Vec::new(), is_at_literal: false }
    }

    pub fn of_query() -> Self {
        Self { part: Part::Body, open: Vec::new(), is_at_literal: true }
    }

    pub fn is_at_literal(&self) -> bool {
        self.is_at_literal
    }

    pub fn is_in_statement(&self) -> bool {
        self.part != Part::Nothing
    }

    pub fn is_declaring(&self) -> bool {
        self.part == Part::Declaration
    }

    /// Whether an expression may stand here.
    pub fn admits_expressions(&self) -> bool {
        self.open.last() != Some(&Bracket::Path)
            && (self.part == Part::Body || self.part == Part::Head && !self.open.is_empty())
    }

    /// Whether it is in an aggregate's braces, before the colon.
    pub fn awaits_colon(&self) -> bool {
        self.open.last() == Some(&Bracket::Counted)
    }

    pub fn pass(&mut self, previous: Token, token: Token) {
        let was_at_literal = std::mem::take(&mut self.is_at_literal);
        let innermost = self.open.last().copied();
        let is_among_literals = self.part == Part::Body
            && matches!(innermost, None | Some(Bracket::Group | Bracket::Counting));
        match token {
            Token::Dot => *self = Self::of_program(),
            Token::AtRelation => self.part = Part::Declaration,
            Token::If | Token::Ask => *self = Self::of_query(),
            Token::OpenBrace if self.part == Part::Directive && innermost.is_none() => {
                // The statements of a template follow, unless this is a repetition in `@path`.
                self.part = if previous == Token::CloseParen { Part::Nothing } else { self.part };
            }
            Token::OpenParen | Token::OpenBracket | Token::OpenBrace => {
                let bracket = match token {
                    _ if innermost == Some(Bracket::Path) => Bracket::Path,
                    Token::OpenParen if was_at_literal => Bracket::Group,
                    Token::OpenBracket if was_at_literal => Bracket::Path,
                    Token::OpenBrace if matches!(previous, Token::Aggregate(_)) => Bracket::Counted,
                    _ => Bracket::Values,
                };
                self.is_at_literal = bracket == Bracket::Group;
                self.open.push(bracket);
            }
            Token::CloseParen | Token::CloseBracket | Token::CloseBrace => _ = self.open.pop(),
            Token::Colon if self.awaits_colon() => {
                self.open.pop();
                self.open.push(Bracket::Counting);
                self.is_at_literal = true;
            }
            Token::Comma | Token::Semicolon => self.is_at_literal = is_among_literals,
            Token::Not | Token::Bang => self.is_at_literal = was_at_literal,
            _ if self.part != Part::Nothing => {}
            _ => self.part = if token.is_name() { Part::Head } else { Part::Directive },
        }
    }
}
