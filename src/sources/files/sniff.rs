//! Infers a delimited file's dialect from its first rows.

use std::cmp::Reverse;

use super::Cell;
use super::header;
use super::settings::{Flavour, Settings};
use super::split::{Delimiter, Dialect, Split, is_blank};
use super::text::first_line;
use crate::diagnostic::{Code, Diagnostic};

const SAMPLE_ROWS: usize = 200;

pub struct SampleRow<'a> {
    pub cells: Vec<Cell<'a>>,
    /// The row as it was written.
    pub text: &'a str,
    /// The bytes and the lines of the sample that lie before the row.
    pub offset: usize,
    pub line: u64,
    /// The lines that the row takes up.
    pub lines: u64,
}

/// The first rows of a file in one dialect, without blank and malformed ones.
pub struct Sample<'a> {
    pub dialect: Dialect,
    pub rows: Vec<SampleRow<'a>>,
    /// The commonest number of cells, and how many rows have it.
    pub width: usize,
    agreeing: usize,
    /// The first malformed row: the lines before it, and its fault.
    pub malformed: Option<(u64, Split)>,
}

impl<'a> Sample<'a> {
    fn new(text: &'a str, mut dialect: Dialect, settings: &Settings) -> Self {
        let (mut rows, mut offset, mut line, mut counted) = (Vec::new(), 0, 0, 0);
        let (mut line_break, mut malformed) = (None, None);
        while offset < text.len() && counted < SAMPLE_ROWS {
            let (rest, mut cells) = (&text[offset..], Vec::new());
            let is_marked = rest.starts_with('#');
            let (bytes, lines) = match dialect.split(rest, &mut cells) {
                Split::Row { bytes, lines } if !is_marked || settings.comments != Some(true) => {
                    let text = &rest[..bytes];
                    line_break = line_break
                        .or(["\r\n", "\n", "\r"].into_iter().find(|&end| text.ends_with(end)));
                    if !is_blank(&cells, text) {
                        rows.push(SampleRow { cells, text, offset, line, lines });
                    }
                    (bytes, lines)
                }
                split => {
                    malformed = malformed.or((!is_marked).then_some((line, split)));
                    if split == Split::Open && !is_marked {
                        break;
                    }
                    (first_line(rest.as_bytes()).end, 1)
                }
            };
            counted += usize::from(!is_marked && !rest[..bytes].trim_ascii().is_empty());
            (offset, line) = (offset + bytes, line + lines);
        }
        dialect.line_break = line_break.unwrap_or("\n");

        // What may be a comment has a say only if nothing else has.
        let has_plain = rows.iter().any(|row| !row.text.starts_with('#'));
        let voters = rows.iter().filter(|row| !has_plain || !row.text.starts_with('#'));
        let widths: Vec<usize> = voters.take(SAMPLE_ROWS).map(|row| row.cells.len()).collect();
        let votes = |width| widths.iter().filter(|&&other| other == width).count();
        let rank = |&width: &usize| Reverse((votes(width), Some(width) == settings.least_width()));
        let width = widths.iter().copied().min_by_key(rank).unwrap_or(0);
        Self { dialect, rows, width, agreeing: votes(width), malformed }
    }
}

/// Reads the start of a file in its likeliest dialect. A warning comes with it if another one
/// fits as well.
pub fn sniff<'a>(
    text: &'a str,
    name: &str,
    flavour: Flavour,
    stated: Option<Delimiter>,
    settings: &Settings,
) -> (Sample<'a>, Option<Diagnostic>) {
    let sample = |delimiter: Delimiter| {
        let quotes = settings.quotes.unwrap_or(flavour != Flavour::Facts);
        let trims =
            settings.trim.unwrap_or(flavour != Flavour::Facts) || delimiter == Delimiter::Blanks;
        Sample::new(text, Dialect { delimiter, quotes, trims, line_break: "\n" }, settings)
    };
    let (usual, second) = match (stated, flavour) {
        (Some(delimiter), _) => return (sample(delimiter), None),
        (None, Flavour::Facts) => return (sample(Delimiter::TAB), None),
        (None, Flavour::Edges) => return (sample(Delimiter::Blanks), None),
        (None, Flavour::Csv) => (Delimiter::COMMA, Delimiter::TAB),
        (None, Flavour::Tsv | Flavour::Unknown) => (Delimiter::TAB, Delimiter::COMMA),
    };
    let has_header = |sample: &Sample| header::find_named(sample, settings).is_some();
    let least = settings.least_width();
    let mut samples = vec![sample(usual)];
    let others = [second, Delimiter::SEMICOLON, Delimiter::BAR].map(sample);
    samples.extend(others.into_iter().filter(|other| other.width > 1 || has_header(other)));
    samples.sort_by_cached_key(|sample| {
        // Only the extension is a reason to take a line with delimiters for one cell.
        let least_width = least.unwrap_or(2).max(if flavour == Flavour::Unknown { 2 } else { 1 });
        let is_exact = Some(sample.width) == least && settings.columns.is_none();
        let is_wide = sample.width > 1;
        let fit = (sample.width >= least_width, sample.agreeing, is_exact, is_wide);
        Reverse((has_header(sample), fit))
    });
    let best = samples.remove(0);

    if flavour == Flavour::Unknown && best.dialect.delimiter == Delimiter::TAB {
        let blanks = sample(Delimiter::Blanks);
        let is_better = match best.width {
            _ if has_header(&best) => false,
            0 | 1 if least.is_none() => blanks.agreeing >= best.agreeing,
            0 | 1 => least > Some(1) || settings.columns.is_some() || has_header(&blanks),
            width => blanks.width == width && blanks.agreeing > best.agreeing,
        };
        if is_better {
            return (blanks, None);
        }
    }

    // Cells often hold commas and the like, but hardly ever tabs.
    let is_settled =
        has_header(&best) || best.dialect.delimiter == Delimiter::TAB && best.width > 1;
    let is_rival = |other: &&Sample| other.width > 1 && other.agreeing >= best.agreeing;
    let warning = samples.iter().find(is_rival).filter(|_| !is_settled).map(|rival| {
        let (chosen, other) = (&best.dialect.delimiter, &rival.dialect.delimiter);
        let message = format!("{name} was split at {chosen}, but {other} divides its rows too");
        Diagnostic::new(Code::ReadingGuessed, message)
            .hint(format!("add `delimiter = {chosen}` or `delimiter = {other}`"))
    });
    (best, warning)
}

/// The delimiter that Excel's `sep=;` line states, if the text starts with one.
pub fn excel_delimiter(text: &str) -> Option<Delimiter> {
    let line = &text[..first_line(text.as_bytes()).start];
    let line = line.strip_prefix('"').and_then(|line| line.strip_suffix('"')).unwrap_or(line);
    let (key, value) = line.split_once('=')?;
    let is_mark = value.chars().count() == 1 && !value.contains(char::is_alphanumeric);
    Delimiter::new(value).filter(|_| is_mark && key.eq_ignore_ascii_case("sep"))
}
