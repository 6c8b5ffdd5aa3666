//! Exact answers, as a table or as a file that loads back.

use std::borrow::Cow;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::arguments;
use super::style::{Style, Tone, wrapped};
use crate::diagnostic::{grouped, plural};
use crate::session::Answers;
use crate::sources::is_null_marker;
use crate::syntax::{Constant, abbreviated, joined, printable};

/// How much of a table is shown.
#[derive(Clone, Copy, Debug)]
pub struct Room {
    pub rows: usize,
    /// The columns of the terminal, to which long cells are cut.
    pub width: Option<usize>,
}

impl Room {
    pub const ALL: Room = Room { rows: usize::MAX, width: None };
}

/// No cell is cut to less.
const NARROWEST: usize = 8;

/// A table with constants as they are written in a program.
pub fn table(answers: &Answers, room: Room, style: Style) -> String {
    rows(answers, room, style) + &wrapped(&arguments::sentence(&answers.arguments), 2)
}

fn rows(answers: &Answers, room: Room, style: Style) -> String {
    let query = abbreviated(&answers.query, &answers.prefixes);
    if answers.columns.is_empty() {
        return style.headline(&query, Tone::Strong, answers.holds());
    }
    let spell = |row: Vec<&str>| {
        row.into_iter()
            .map(|text| abbreviated(&Constant(text).to_string(), &answers.prefixes))
            .collect()
    };
    let rows: Vec<Vec<String>> = answers.rows().take(room.rows).map(spell).collect();
    style.headline(&query, Tone::Strong, plural(answers.count, "answer"))
        + &grid(answers, &rows, room, style)
}

/// The same without its headline, for the first answers, which are spelled already.
pub fn grid(answers: &Answers, rows: &[Vec<String>], room: Room, style: Style) -> String {
    if rows.is_empty() {
        return String::new();
    }
    let header: Vec<String> =
        answers.headings.iter().map(|name| printable(name).into_owned()).collect();
    let width = |column: usize| {
        rows.iter().chain([&header]).map(|row| row[column].width()).max().unwrap_or(0)
    };
    let mut widths: Vec<usize> = (0..header.len()).map(width).collect();
    if let Some(room) = room.width {
        let fits =
            |most: &usize| widths.iter().map(|width| 2 + width.min(most)).sum::<usize>() <= room;
        let most = (NARROWEST..room).rev().find(fits).unwrap_or(NARROWEST);
        widths.iter_mut().for_each(|width| *width = most.min(*width));
    }
    let line = |row: &[String]| {
        let cells = row.iter().zip(&widths).map(|(cell, &width)| {
            let cell = cut(cell, width);
            format!("{cell}{}", " ".repeat(width.saturating_sub(cell.width())))
        });
        format!("  {}", joined(cells, "  ").trim_end())
    };
    let mut text = style.paint(Tone::Faint, line(&header)) + "\n";
    text.extend(rows.iter().map(|row| line(row) + "\n"));
    if answers.count > rows.len() {
        text += &format!("  … and {} more\n", grouped(answers.count - rows.len()));
    }
    text
}

/// A cell without its middle, if it is too wide. Paths and IRIs often differ only at their ends.
fn cut(cell: &str, width: usize) -> Cow<'_, str> {
    fn within(characters: impl Iterator<Item = char>, mut room: usize) -> usize {
        let fits =
            |c: &char| room.checked_sub(c.width().unwrap_or(0)).map(|left| room = left).is_some();
        characters.take_while(fits).map(char::len_utf8).sum()
    }
    if cell.width() <= width {
        return cell.into();
    }
    let (start, end) =
        (within(cell.chars(), width / 2), within(cell.chars().rev(), (width - 1) / 2));
    format!("{}…{}", &cell[..start], &cell[cell.len() - end..]).into()
}

/// How to write answers as delimited text.
#[derive(Clone, Copy, Debug)]
pub struct Delimited {
    pub delimiter: char,
    /// Whether to put `'` before a cell that a spreadsheet would run as a formula.
    pub defuse_formulas: bool,
    /// Whether to escape control characters, as a terminal needs and a file must not.
    pub for_terminal: bool,
}

impl Delimited {
    /// One line for each answer. There is no header, which could be taken for an answer.
    pub fn text(self, answers: &Answers) -> String {
        let delimiter = self.delimiter.to_string();
        // A first line such as `"sep=:"` is Excel's only if that mark follows outside quotes.
        let first = answers.rows().next().and_then(|row| row.first().copied()).unwrap_or("");
        let quotes_all = first.get(..4).is_some_and(|start| start.eq_ignore_ascii_case("sep="));
        let line = |row: Vec<&str>| {
            joined(row.into_iter().map(|cell| self.cell(cell, quotes_all)), &delimiter) + "\n"
        };
        let text: String = answers.rows().map(line).collect();
        // Without a byte-order mark, many zeros would pass for UTF-16.
        if text.contains('\0') { format!("\u{feff}{text}") } else { text }
    }

    /// Only a cell that no reader could take for anything else goes without quotes.
    fn cell(self, text: &str, is_quoted: bool) -> Cow<'_, str> {
        let mut text = if self.for_terminal { printable(text) } else { text.into() };
        if self.defuse_formulas && text.trim_start().starts_with(['=', '+', '-', '@']) {
            text = format!("'{text}").into();
        }
        let is_plain = |c: char| c.is_alphanumeric() || "_.-+:/@'".contains(c);
        if !is_quoted && !text.is_empty() && text.chars().all(is_plain) && !is_null_marker(&text) {
            return text;
        }
        format!("\"{}\"", text.replace('"', "\"\"")).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::session;

    #[test]
    fn only_the_cells_that_do_not_fit_lose_their_middle() {
        let facts = format!("p(a, 東京{}都, abcdefghij).", "x".repeat(99));
        let (mut session, query) = session(&facts, "p");
        let answers = session.eval(&query).unwrap();
        let cut = table(&answers, Room { rows: 1, width: Some(30) }, Style::Plain);
        assert_eq!(cut.lines().last(), Some("  a  東京xx…xxxx都  abcdefghij"));
        assert!(!table(&answers, Room::ALL, Style::Plain).contains('…'));
    }
}
