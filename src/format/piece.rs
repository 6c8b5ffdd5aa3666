//! Tokens, each with the comments and the line breaks that come before it.

use crate::syntax::{Prefixes, Token, with_comments};

pub struct Piece<'a> {
    pub comments: Vec<Comment<'a>>,
    pub after: Break,
    pub token: Token<'a>,
    pub text: &'a str,
}

pub struct Comment<'a> {
    pub after: Break,
    pub text: &'a str,
}

/// What white space came before a token or a comment.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Break {
    None,
    Line,
    BlankLine,
}

impl Break {
    fn of(space: &str) -> Self {
        match space.matches(['\n', '\r']).count() - space.matches("\r\n").count() {
            0 => Break::None,
            1 => Break::Line,
            _ => Break::BlankLine,
        }
    }
}

impl Piece<'_> {
    /// Whether a line ends between the token before and this one.
    pub fn is_on_new_line(&self) -> bool {
        self.after != Break::None || self.comments.iter().any(|it| it.after != Break::None)
    }

    /// Whether that is so next to a comment, where it has to stay so.
    pub fn is_parted_by_comment(&self) -> bool {
        !self.comments.is_empty() && self.is_on_new_line()
    }
}

/// The last piece has no text, and holds the comments at the end.
pub fn pieces<'a>(text: &'a str, prefixes: &Prefixes) -> Vec<Piece<'a>> {
    let (mut pieces, mut comments, mut done) = (Vec::new(), Vec::new(), 0);
    for (token, range) in with_comments(text, prefixes) {
        let after = Break::of(&text[done..range.start]);
        done = range.end;
        let text = &text[range];
        match token {
            Token::Comment => comments.push(Comment { after, text }),
            _ => pieces.push(Piece { comments: std::mem::take(&mut comments), after, token, text }),
        }
    }
    pieces.push(Piece { comments, after: Break::Line, token: Token::Dot, text: "" });
    pieces
}
