//! The style: where statements start, where spaces go, and where a long statement is folded.

use unicode_width::UnicodeWidthStr;

use super::page::{Gap, Page, Setting};
use super::piece::Piece;
use crate::syntax::{Token, is_operand};

/// The columns that a line may have, without a comment at its end.
const WIDTH: usize = 100;
const TEMPLATE_INDENT: usize = 2;
const FOLD_INDENT: usize = 4;

pub fn lay_out<'a>(mut pieces: &'a [Piece<'a>]) -> String {
    let (mut page, mut indent, mut previous) = (Page::default(), 0, None);
    while !pieces.is_empty() {
        let statement;
        (statement, pieces) = Statement::first_of(pieces);
        let (kind, first, comment_indent) = (statement.kind, &statement.pieces[0], indent);
        if kind == Kind::TemplateEnd {
            indent = 0;
        }
        let shares_line = (previous, kind) == (Some(Kind::Fact), Kind::Fact)
            && !first.is_on_new_line()
            && page.column() + 2 + statement.width() <= WIDTH;
        let setting = Setting {
            gap: if shares_line { Gap::TwoSpaces } else { Gap::Line },
            indent,
            comment_indent,
            keeps_first_blank: previous != Some(Kind::TemplateStart),
            keeps_last_blank: kind != Kind::TemplateEnd,
        };
        page.write(first, setting);
        statement.write_rest(indent, &mut page);
        if kind == Kind::TemplateStart {
            indent = TEMPLATE_INDENT;
        }
        previous = Some(kind);
    }
    page.finish()
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Fact,
    /// A rule, or a `?-` statement.
    Rule,
    Path,
    Fixed,
    /// A directive that may end in `(name = value, …)`.
    WithSettings,
    /// Up to the opening brace.
    TemplateStart,
    TemplateEnd,
    Other,
}

struct Statement<'a> {
    kind: Kind,
    pieces: &'a [Piece<'a>],
    /// One between each two pieces.
    joints: Vec<Joint>,
}

#[derive(Clone, Copy)]
struct Joint {
    /// What it is on one line.
    gap: Gap,
    /// If a folded statement starts a line here, by how much that is indented.
    fold: Option<usize>,
}

impl<'a> Statement<'a> {
    /// The first statement of some pieces, and the rest of them.
    fn first_of(all: &'a [Piece<'a>]) -> (Self, &'a [Piece<'a>]) {
        let through =
            |end| all.iter().position(|it| it.token == end).map_or(all.len(), |at| at + 1);
        let length = match all[0].token {
            Token::AtTemplate => through(Token::OpenBrace),
            Token::CloseBrace => 1 + usize::from(all[1].text == "."),
            _ => through(Token::Dot),
        };
        let (pieces, rest) = all.split_at(length);
        let kind = match pieces[0].token {
            Token::AtPath => Kind::Path,
            Token::AtFixed if pieces.iter().any(|it| it.token == Token::OpenParen) => Kind::Rule,
            Token::AtFixed | Token::AtLabel => Kind::Fixed,
            Token::AtLoad | Token::AtAttach | Token::AtForbid | Token::AtAllow => {
                Kind::WithSettings
            }
            Token::AtTemplate => Kind::TemplateStart,
            Token::CloseBrace => Kind::TemplateEnd,
            _ if pieces.iter().any(|it| matches!(it.token, Token::If | Token::Ask)) => Kind::Rule,
            token if token.is_name() => Kind::Fact,
            _ => Kind::Other,
        };
        let mut joints = joints(kind, pieces);
        // The answer that a waiver names is written as a fact is.
        if let Some(end) = end_of_waived(pieces) {
            joints.splice(1..end, self::joints(Kind::Fact, &pieces[1..=end]));
        }
        (Self { kind, pieces, joints }, rest)
    }

    fn rest(&self) -> impl Iterator<Item = (&Joint, &Piece<'a>)> {
        self.joints.iter().zip(&self.pieces[1..])
    }

    /// Its width on one line. Comments do not count.
    fn width(&self) -> usize {
        let spaces = self.joints.iter().filter(|joint| joint.gap == Gap::Space).count();
        spaces + self.pieces.iter().map(|piece| piece.text.width()).sum::<usize>()
    }

    fn write_rest(&self, indent: usize, page: &mut Page) {
        let is_folded = indent + self.width() > WIDTH
            || self.rest().any(|(joint, piece)| {
                piece.is_parted_by_comment() || joint.fold.is_some() && piece.is_on_new_line()
            });
        for (joint, piece) in self.rest() {
            let setting = Setting {
                gap: if is_folded && joint.fold.is_some() { Gap::Line } else { joint.gap },
                indent: indent + joint.fold.unwrap_or(FOLD_INDENT),
                comment_indent: indent + FOLD_INDENT,
                keeps_first_blank: false,
                keeps_last_blank: false,
            };
            page.write(piece, setting);
        }
    }
}

/// For `@allow name(terms)`, the place of the closing bracket.
fn end_of_waived(pieces: &[Piece]) -> Option<usize> {
    let mut tokens = pieces.iter().map(|piece| piece.token);
    (tokens.next()? == Token::AtAllow).then_some(())?;
    let end = 1 + tokens.position(|it| matches!(it, Token::CloseParen | Token::Equals))?;
    (pieces[end].token == Token::CloseParen).then_some(end)
}

fn joints<'a>(kind: Kind, pieces: &[Piece<'a>]) -> Vec<Joint> {
    let (mut depth, mut in_path, mut earlier) = (0, kind == Kind::Path, Token::Dot);
    let joint = |pair: &[Piece<'a>]| {
        let (left, right) = (pair[0].token, pair[1].token);
        match left {
            Token::OpenParen | Token::OpenBracket | Token::OpenBrace => depth += 1,
            Token::CloseParen | Token::CloseBracket | Token::CloseBrace if depth > 0 => depth -= 1,
            _ => {}
        }
        if kind == Kind::Rule && matches!(left, Token::OpenBracket | Token::CloseBracket) {
            in_path = left == Token::OpenBracket && earlier != Token::In;
        }
        let follows_operand = is_operand(std::mem::replace(&mut earlier, left));
        let is_tight = match (left, right) {
            (_, Token::Comma | Token::Dot | Token::CloseParen | Token::CloseBracket) => true,
            (Token::OpenParen | Token::OpenBracket | Token::Caret | Token::Bang, _) => true,
            (_, Token::Colon) => left != Token::AtPrefix && kind != Kind::Rule,
            (Token::Range, _) | (_, Token::Range) => true,
            (_, Token::Question) => true,
            (_, Token::Star | Token::Plus) => in_path,
            (_, Token::OpenBrace | Token::CloseBrace) => in_path,
            (Token::OpenBrace | Token::Comma, _) => in_path,
            // `-3` is a constant, and `- 3` is arithmetic.
            (Token::Minus, Token::Number(_)) => false,
            (Token::Minus, _) => !follows_operand,
            // A prefix alone is a name only directly before a bracket.
            (Token::Prefixed(name), Token::OpenParen) if name.ends_with(':') => true,
            (Token::CloseBracket | Token::Aggregate(_) | Token::Function(_), Token::OpenParen) => {
                true
            }
            (_, Token::OpenParen) => left.is_name() && kind != Kind::WithSettings,
            _ => false,
        };
        Joint {
            gap: if is_tight { Gap::Tight } else { Gap::Space },
            fold: fold(kind, depth, left, right),
        }
    };
    pieces.windows(2).map(joint).collect()
}

/// Whether a folded statement starts a line between two tokens, inside `depth` brackets.
fn fold(kind: Kind, depth: usize, left: Token, right: Token) -> Option<usize> {
    match (kind, depth, left, right) {
        (Kind::Rule, 0, Token::If | Token::Ask | Token::Comma, _)
        | (Kind::Path, 0, Token::Equals | Token::Bar, _)
        | (Kind::Fixed, 0, Token::AtFixed | Token::AtLabel | Token::Comma, _) => Some(FOLD_INDENT),
        (Kind::Fact | Kind::Rule | Kind::Path, ..)
        | (_, _, Token::OpenParen, Token::CloseParen) => None,
        (_, 1, Token::OpenParen | Token::Comma, _) => Some(FOLD_INDENT),
        (_, 1, _, Token::CloseParen) => Some(0),
        _ => None,
    }
}
