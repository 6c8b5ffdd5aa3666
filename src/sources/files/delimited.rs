//! CSV, TSV, edge lists and Soufflé facts.

use std::borrow::Cow;

use super::columns::Picks;
use super::fault::{Fault, excerpt};
use super::intake::{Intake, Irregularity};
use super::plain::Scanner;
use super::sample::{Sample, SampleRow};
use super::settings::{Flavour, Settings};
use super::split::{Delimiter, Dialect, Split, filled, is_blank};
use super::text::{Window, first_line};
use super::{Cell, header, sniff};
use crate::diagnostic::{Result, plural};
use crate::limits;
use crate::syntax::normalized;

/// All that is inferred about a file before its rows are read.
struct Layout {
    dialect: Dialect,
    /// Every row has so many cells, and after them only empty ones.
    width: usize,
    picks: Picks,
    header: Option<Vec<Cell<'static>>>,
    /// Whether a line that starts with `#` is a comment. `None`: only if it cannot be a row.
    comments: Option<bool>,
    /// Whether spaces around a cell are kept only because that is the format's habit.
    doubts_spaces: bool,
}

pub fn read(
    window: &mut Window,
    flavour: Flavour,
    settings: &Settings,
    intake: &mut Intake,
) -> Result<()> {
    let Some(layout) = Layout::infer(window, flavour, settings, intake)? else { return Ok(()) };
    loop {
        let (bytes, lines) = layout.pour(window, intake)?;
        window.advance(bytes, lines);
        if window.is_last() {
            return Ok(());
        }
        window.extend()?;
    }
}

impl Layout {
    /// Moves the window to the first row of data. A file without rows has no layout.
    fn infer(
        window: &mut Window,
        flavour: Flavour,
        settings: &Settings,
        intake: &mut Intake,
    ) -> Result<Option<Self>> {
        let excel = sniff::excel_delimiter(window.rest());
        if excel.is_some() {
            window.pass_lines(1)?;
        }
        let stated = settings.delimiter.clone().or(excel);
        loop {
            let (name, text) = (&window.name, window.rest());
            let (sample, doubt) = sniff::sniff(text, name, flavour, stated.clone(), settings);
            let comments = settings.comments.or(match flavour {
                Flavour::Facts => Some(false),
                _ => (sample.dialect.delimiter == Delimiter::Blanks).then_some(true),
            });
            let is_remark = |row: &SampleRow| match comments {
                Some(comments) => comments && row.text.starts_with('#'),
                None => header::is_remark(row, sample.width, settings),
            };
            let first = sample.rows.iter().position(|row| !is_remark(row));
            // A long preamble, or one long row, can fill the window.
            let is_cut = first.is_none() || matches!(sample.malformed, Some((_, Split::Open)));
            if is_cut && !window.is_last() && text.len() <= limits::LINE_BYTES {
                window.extend()?;
                continue;
            }
            let header = header::find(&sample, name, window.line(), settings)?;
            let Some(start) = header.or(first) else {
                let Some((before, split)) = sample.malformed else { return Ok(None) };
                intake.reject(window.line() + before, misquoted(split))?;
                window.pass_lines(before + 1)?;
                continue;
            };
            let names = columns(&sample, header, settings);
            let picks = intake.pick(&names, name)?;
            let suspicion = header::suspicion(&sample.rows[start..], name, settings);
            doubt
                .into_iter()
                .chain(suspicion.filter(|_| header.is_none()))
                .for_each(|w| intake.warn(w));

            let row = &sample.rows[start];
            let (bytes, lines) = match (header, sample.malformed) {
                (Some(_), _) => (row.offset + row.text.len(), row.line + row.lines),
                (None, Some((line, _))) if line < row.line => (0, 0),
                (None, _) => (row.offset, row.line),
            };
            let owned = |cell: &Cell| cell.as_deref().map(|text| Cow::Owned(text.to_owned()));
            let header = header.map(|_| row.cells.iter().map(owned).collect());
            let layout = Self {
                dialect: sample.dialect.clone(),
                width: names.len(),
                picks,
                header,
                comments,
                doubts_spaces: !sample.dialect.trims && settings.trim.is_none(),
            };
            window.advance(bytes, lines);
            return Ok(Some(layout));
        }
    }

    /// Reads the whole rows in the window, and returns their bytes and lines.
    fn pour(&self, window: &Window, intake: &mut Intake) -> Result<(usize, u64)> {
        let (mut rest, mut line, mut cells) = (window.rest(), window.line(), Vec::new());
        let mut plain = intake.table().zip(self.scanner(window));
        while !rest.is_empty() {
            if let Some((table, scanner)) = &mut plain
                && let (bytes, rows @ 1..) = scanner.scan(rest)
            {
                intake.rows(*table, rows, &rest[..bytes], &scanner.cells)?;
                (rest, line) = (&rest[bytes..], line + rows as u64);
                continue;
            }
            let is_marked = rest.starts_with('#') && self.comments != Some(false);
            let one_line = || (first_line(rest.as_bytes()).end, 1);
            let (bytes, lines) = match self.dialect.split(rest, &mut cells) {
                _ if is_marked && self.comments == Some(true) => one_line(),
                Split::Open if !window.is_last() && rest.len() <= limits::LINE_BYTES => break,
                Split::Row { bytes, lines } if !is_marked || self.fits(&cells) => {
                    if is_marked {
                        intake.note(Irregularity::LikeComment, line, "");
                    }
                    match window.flaw(line..line + lines) {
                        Some((line, fault)) => intake.reject(line, fault)?,
                        None => self.row(&cells, &rest[..bytes], line, intake)?,
                    }
                    (bytes, lines)
                }
                _ if is_marked => one_line(),
                Split::Open if !window.is_last() => return Err(window.too_long(line)),
                split => {
                    intake.reject(line, misquoted(split))?;
                    one_line()
                }
            };
            (rest, line) = (&rest[bytes..], line + lines);
        }
        Ok((window.rest().len() - rest.len(), line - window.line()))
    }

    /// The fast path, if it can serve for the text in the window.
    fn scanner(&self, window: &Window) -> Option<Scanner<'_>> {
        let Picks { constants, count } = &self.picks;
        let is_clean = count.is_none()
            && window.flaw(0..u64::MAX).is_none()
            && matches!(normalized(window.rest()), Cow::Borrowed(_));
        let heading =
            self.header.as_ref().and_then(|header| header[*constants.first()?].as_deref());
        Scanner::new(&self.dialect.delimiter, self.width, constants, heading.unwrap_or(""))
            .filter(|_| is_clean)
    }

    fn fits(&self, cells: &[Cell]) -> bool {
        cells.len() == self.width || cells.len() > self.width && filled(cells) <= self.width
    }

    #[inline]
    fn row(&self, cells: &[Cell], text: &str, line: u64, intake: &mut Intake) -> Result<()> {
        if is_blank(cells, text) {
            Ok(())
        } else if !self.fits(cells) {
            let cells = plural(cells.len(), "cell");
            let row = excerpt(text.trim_ascii_end());
            let cause =
                format!("{row} has {cells}, but the table has {}", plural(self.width, "column"));
            let hint = "quote a cell that holds the delimiter, and `skip` the lines of a title";
            intake.reject(line, Fault::new(cause, hint))
        } else if self.header.as_deref() == Some(cells) {
            intake.note(Irregularity::HeaderRepeated, line, "");
            Ok(())
        } else {
            let is_padded =
                |at: usize| cells[at].as_deref().is_some_and(|text| text.trim_matches(' ') != text);
            if self.doubts_spaces && self.picks.all().any(is_padded) {
                intake.note(Irregularity::Padded, line, "");
            }
            intake.row(cells, &self.picks, line)
        }
    }
}

/// The names of the table's columns. Empty columns at the right are no part of it.
fn columns<'a>(sample: &'a Sample, header: Option<usize>, settings: &Settings) -> Vec<&'a str> {
    let mut names = header.map_or(vec![""; sample.width], |row| header::names(&sample.rows[row]));
    let rows = sample.rows[header.unwrap_or(0)..].iter();
    let used = rows.filter(|row| row.cells.len() == names.len()).map(|row| filled(&row.cells));
    names.truncate(used.chain(settings.least_width()).max().unwrap_or(0));
    names
}

fn misquoted(split: Split) -> Fault {
    let cause = match split {
        Split::Open => "a quote opens here and is never closed",
        _ => "a quoted cell that starts here goes on after its closing quote",
    };
    Fault::new(cause, "double each quote inside quotes, or add `quotes = false` if quotes are data")
}
