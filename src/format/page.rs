//! The lines that are being written, and the places of comments among them.

use std::iter::repeat_n;

use unicode_width::UnicodeWidthStr;

use super::piece::{Break, Piece};

/// What goes before a token.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Gap {
    Tight,
    Space,
    TwoSpaces,
    Line,
}

/// How a token is set off from the one before it.
#[derive(Clone, Copy)]
pub struct Setting {
    pub gap: Gap,
    /// The token's indent, if it starts a line.
    pub indent: usize,
    /// The indent of the comments above it.
    pub comment_indent: usize,
    /// Whether a blank line stays before the comments above it, or before the token if it has none.
    pub keeps_first_blank: bool,
    /// Whether one stays directly before the token.
    pub keeps_last_blank: bool,
}

#[derive(Default)]
pub struct Page {
    lines: Vec<Line>,
}

#[derive(Default)]
struct Line {
    code: String,
    /// A comment after the code.
    remark: Option<String>,
}

impl Line {
    /// A block comment may have line breaks of its own.
    fn width(&self) -> usize {
        self.code.rsplit('\n').next().unwrap_or_default().width()
    }
}

impl Page {
    /// The width of the last line.
    pub fn column(&self) -> usize {
        self.lines.last().map_or(0, Line::width)
    }

    pub fn write(&mut self, piece: &Piece, setting: Setting) {
        // The line breaks around comments stay. Where there are none, the gap goes before them all.
        let mut owes_line = setting.gap == Gap::Line && !piece.is_parted_by_comment();
        let mut keeps_blank = setting.keeps_first_blank;
        let following = piece.comments.iter().skip(1).map(|it| it.after).chain([piece.after]);
        for (comment, next) in piece.comments.iter().zip(following) {
            let (text, ends_line) = (tidied(comment.text), next != Break::None);
            let stays = comment.after == Break::None && !std::mem::take(&mut owes_line);
            match self.lines.last_mut().filter(|_| stays) {
                Some(line) if ends_line => line.remark = Some(text),
                Some(line) => line.code.extend([" ", &text]),
                None => {
                    let indent = if ends_line { setting.comment_indent } else { setting.indent };
                    self.start(keeps_blank && comment.after == Break::BlankLine, indent, &text);
                    keeps_blank = true;
                }
            }
        }

        let has_comments = !piece.comments.is_empty();
        let gap = match setting.gap {
            _ if has_comments && piece.after != Break::None => Gap::Line,
            _ if has_comments && !matches!(piece.text, "," | "." | ")" | "]") => Gap::Space,
            _ if has_comments => Gap::Tight,
            gap => gap,
        };
        match (gap, self.lines.last_mut()) {
            (Gap::Tight, Some(line)) => line.code += piece.text,
            (Gap::Space, Some(line)) => line.code.extend([" ", piece.text]),
            (Gap::TwoSpaces, Some(line)) => line.code.extend(["  ", piece.text]),
            _ if piece.text.is_empty() => {}
            _ => {
                let keeps_blank = keeps_blank && setting.keeps_last_blank;
                self.start(
                    keeps_blank && piece.after == Break::BlankLine,
                    setting.indent,
                    piece.text,
                );
            }
        }
    }

    fn start(&mut self, after_blank: bool, indent: usize, text: &str) {
        self.lines.extend((after_blank && !self.lines.is_empty()).then(Line::default));
        self.lines.push(Line { code: " ".repeat(indent) + text, remark: None });
    }

    /// The text, in which the remarks of neighbouring lines stand under each other.
    pub fn finish(self) -> String {
        let mut text = String::new();
        for run in self.lines.chunk_by(|a, b| a.remark.is_some() && b.remark.is_some()) {
            let column = run.iter().map(Line::width).max().unwrap_or(0) + 2;
            for line in run {
                text += &line.code;
                if let Some(remark) = &line.remark {
                    text.extend(repeat_n(' ', column - line.width()));
                    text += remark;
                }
                text.push('\n');
            }
        }
        text
    }
}

/// A comment with LF for each line end, and no white space before one.
fn tidied(comment: &str) -> String {
    let comment = comment.replace("\r\n", "\n");
    comment.split(['\n', '\r']).map(str::trim_end).collect::<Vec<_>>().join("\n")
}
