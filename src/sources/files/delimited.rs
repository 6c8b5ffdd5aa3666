//! CSV, TSV, edge lists and Soufflé facts.

use std::borrow::Cow;

use super::cell::Cell;
use super::columns::{Heading, Picks};
use super::delimiter::Delimiter;
use super::fault::{Fault, excerpt};
use super::format::Flavour;
use super::intake::{Intake, Irregularity};
use super::plain::Scanner;
use super::preamble::Preamble;
use super::sample::{Sample, SampleRow};
use super::settings::Settings;
use super::spelling::Rows;
use super::split::{Dialect, ESCAPED_NULL, Split, bare, filled, is_blank};
use super::text::{Window, first_line};
use super::{header, sniff};
use crate::diagnostic::{Result, plural};
use crate::limits;
use crate::syntax::normalized;

const ESCAPE_HINT: &str = "add `escape = backslash` if a backslash escapes the character after it";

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
    /// Whether quotes are heeded only because that is the format's habit.
    doubts_quotes: bool,
    /// The cells that stand for no value. `None`: there are none, but likely ones are reported.
    nulls: Option<Vec<String>>,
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
        let preamble = Preamble::read(window, flavour, settings, intake)?;
        let stated = settings.delimiter.clone().or(preamble.delimiter);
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
                let row =
                    (0..before).fold(text, |rest, _| &rest[first_line(rest.as_bytes()).end..]);
                intake.reject(window.line() + before, misquoted(split, row, settings.escapes))?;
                window.pass_lines(before + 1)?;
                continue;
            };
            let names = columns(&sample, header, settings);
            let is_indexed = header::has_index(&sample.rows[start..]);
            let spare: Vec<usize> = match preamble.is_konect {
                true => (2..names.len()).collect(),
                false => Vec::from_iter((is_indexed && header.is_some()).then_some(0)),
            };
            let picks = intake.pick(Heading { file: name, names: &names, spare: &spare })?;
            intake.delimited_by(&sample.dialect.delimiter);
            let suspicion = match header {
                Some(_) => header::recurrence(&sample.rows[start..], name, settings),
                None => {
                    let is_shared = intake.repeats_first_row(&sample.rows[start].cells);
                    header::suspicion(&sample.rows[start..], is_shared, name, settings)
                }
            };
            doubt.into_iter().chain(suspicion).for_each(|warning| intake.warn(warning));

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
                doubts_quotes: settings.quotes.is_none(),
                nulls: nulls(settings),
            };
            window.advance(bytes, lines);
            return Ok(Some(layout));
        }
    }

    /// Reads the whole rows in the window, and returns their bytes and lines.
    fn pour(&self, window: &Window, intake: &mut Intake) -> Result<(usize, u64)> {
        let (mut rest, mut line, mut cells) = (window.rest(), window.line(), Vec::new());
        let mut plain = self.scanner(window).filter(|_| intake.takes_rows());
        while !rest.is_empty() {
            if let Some(scanner) = &mut plain
                && let (bytes, rows @ 1..) = scanner.scan(rest)
            {
                let arity = self.picks.constants.len();
                intake.rows(Rows { text: &rest[..bytes], cells: &scanner.cells, arity }, line)?;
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
                    if lines > 1
                        && self.doubts_quotes
                        && self.dialect.hides_rows(&rest[..bytes], cells.len())
                    {
                        intake.note(Irregularity::Swallowing, line, "");
                    }
                    match window.flaw(line..line + lines) {
                        Some((line, fault)) => intake.reject(line, fault)?,
                        None => self.row(&mut cells, &rest[..bytes], line, intake)?,
                    }
                    (bytes, lines)
                }
                _ if is_marked => one_line(),
                Split::Open if !window.is_last() => return Err(window.too_long(line)),
                split => {
                    intake.reject(line, misquoted(split, rest, self.dialect.escapes))?;
                    one_line()
                }
            };
            (rest, line) = (&rest[bytes..], line + lines);
        }
        Ok((window.rest().len() - rest.len(), line - window.line()))
    }

    /// The fast path, if it can serve for the text in the window.
    fn scanner(&self, window: &Window) -> Option<Scanner<'_>> {
        let Picks { constants, count, .. } = &self.picks;
        let has =
            |text: &str| memchr::memmem::find(window.rest().as_bytes(), text.as_bytes()).is_some();
        if self.picks.all().count() < constants.len() {
            return None;
        }
        let is_clean = count.is_none()
            && !(self.dialect.escapes && has("\\"))
            && !self.nulls.iter().flatten().any(|null| has(null))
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
    fn row(&self, cells: &mut [Cell], text: &str, line: u64, intake: &mut Intake) -> Result<()> {
        if is_blank(cells, text) {
            Ok(())
        } else if !self.fits(cells) {
            let cells = plural(cells.len(), "cell");
            let row = excerpt(text.trim_ascii_end());
            let cause =
                format!("{row} has {cells}, but the table has {}", plural(self.width, "column"));
            let hint = match text.contains('\\') && !self.dialect.escapes {
                true => ESCAPE_HINT,
                false => "quote a cell that holds the delimiter, and `skip` the lines of a title",
            };
            intake.reject(line, Fault::new(cause, hint))
        } else if self.header.as_deref() == Some(&*cells) {
            intake.note(Irregularity::HeaderRepeated, line, "");
            Ok(())
        } else {
            let is_padded =
                |at: usize| cells[at].as_deref().is_some_and(|text| text.trim_matches(' ') != text);
            if self.doubts_spaces && self.picks.all().any(is_padded) {
                intake.note(Irregularity::Padded, line, "");
            }
            for column in self.picks.all() {
                let Some(cell) = bare(&cells[column], text) else { continue };
                match &self.nulls {
                    Some(nulls) if nulls.iter().any(|null| null == cell) => cells[column] = None,
                    Some(_) => {}
                    None => intake.bare(cell, line),
                }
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

fn nulls(settings: &Settings) -> Option<Vec<String>> {
    let given = settings.nulls.iter().flatten().copied().filter(|null| !null.is_empty());
    let nulls = given.chain(settings.escapes.then_some(ESCAPED_NULL)).map(str::to_owned);
    (settings.nulls.is_some() || settings.escapes).then(|| nulls.collect())
}

/// The fault of the row that `text` starts with.
fn misquoted(split: Split, text: &str, escapes: bool) -> Fault {
    let has_escape = !escapes && text[..first_line(text.as_bytes()).start].contains("\\\"");
    let cause = match split {
        Split::Open if escapes => {
            "a quote opens here and is never closed, or the last line end is escaped"
        }
        Split::Open => "a quote opens here and is never closed",
        _ => "a quoted cell that starts here goes on after its closing quote",
    };
    let hint = "double each quote inside quotes, or add `quotes = false` if quotes are data";
    Fault::new(cause, if has_escape { ESCAPE_HINT } else { hint })
}
