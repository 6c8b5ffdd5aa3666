//! Finds where a delimited file's table starts, and whether its first row names the columns.

use super::Cell;
use super::fault::excerpt;
use super::sample::{Sample, SampleRow};
use super::settings::Settings;
use super::split::filled;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::sources::request::positions_named;

/// The rows of a title that may lie above a header.
const TITLE_ROWS: usize = 20;

/// Words that name columns far more often than they name things.
const COLUMN_WORDS: &str = "child count dest destination dst end from head id key label name node \
    node1 node2 object parent predicate relation source src start subject tail target to type \
    value weight";

/// The names in a header. The `#` of one that is written as a comment is no part of them.
pub fn names<'a>(row: &'a SampleRow) -> Vec<&'a str> {
    let mut names: Vec<&str> = row.cells.iter().map(|cell| cell.as_deref().unwrap_or("")).collect();
    if let Some(name) = names[0].strip_prefix("# ") {
        names[0] = name;
    }
    names
}

fn holds<'a>(row: &SampleRow, wanted: impl IntoIterator<Item = &'a str>) -> bool {
    let names = names(row);
    wanted.into_iter().all(|name| !positions_named(name, &names).is_empty())
}

/// The first row that holds the names that the options pick or, if they pick none, the declared ones.
pub fn find_named(sample: &Sample, settings: &Settings) -> Option<usize> {
    let mut wanted: Vec<&str> = settings.named_columns().collect();
    if wanted.is_empty() {
        wanted.clone_from(&settings.declared);
    }
    if wanted.is_empty() || settings.header == Some(false) {
        return None;
    }
    let mut rows = sample.rows.iter().enumerate();
    let top = rows.clone().take_while(|(_, row)| row.text.starts_with('#')).count();
    // A comment may mention the names, but has the table's width only if it is the header.
    let fits = |position, row: &SampleRow| position >= top || row.cells.len() == sample.width;
    rows.by_ref()
        .take(top + TITLE_ROWS)
        .find(|&(position, row)| fits(position, row) && holds(row, wanted.iter().copied()))
        .map(|(position, _)| position)
}

/// Whether a row above the table is a remark, even if it splits like the table's rows.
pub fn is_remark(row: &SampleRow, width: usize, settings: &Settings) -> bool {
    let Some(after) = row.text.strip_prefix('#') else { return false };
    let is_spaced = after.is_empty() || after.starts_with([' ', '#', '\r', '\n']);
    settings.comments.unwrap_or(is_spaced || row.cells.len() != width)
}

/// The position of the header among the sample's rows. `first_line` is the sample's.
pub fn find(
    sample: &Sample,
    name: &str,
    first_line: u64,
    settings: &Settings,
) -> Result<Option<usize>> {
    let is_remark = |row: &SampleRow| is_remark(row, sample.width, settings);
    if let Some(position) = find_named(sample, settings) {
        let header = &sample.rows[position];
        let is_data = |row: &&SampleRow| {
            let values = row.cells.iter().flatten().count();
            values >= header.cells.iter().flatten().count() && !is_remark(row)
        };
        let Some(row) = sample.rows[..position].iter().find(is_data) else {
            return Ok(Some(position));
        };
        let (above, line) = (first_line + row.line, first_line + header.line);
        let message =
            format!("{name}, line {line} looks like the header, but line {above} looks like data");
        return Err(Diagnostic::new(Code::FileAmbiguous, message).hint(format!(
            "add `skip = {}` to start at the header, or `header = false` if all rows are data",
            line - 1
        )));
    }
    if settings.header != Some(true) && settings.named_columns().next().is_none() {
        return Ok(None);
    }
    let is_title = |row: &SampleRow| is_remark(row) || sample.width > 1 && filled(&row.cells) == 1;
    Ok(sample.rows.iter().position(|row| !is_title(row)).or(sample.rows.len().checked_sub(1)))
}

/// The warning due if the first of some rows, all read as data, looks like a header.
pub fn suspicion(rows: &[SampleRow], name: &str, settings: &Settings) -> Option<Diagnostic> {
    // A title has gaps, and gives no fact.
    let is_whole = |row: &SampleRow| row.cells.iter().flatten().count() > 1 || row.cells.len() == 1;
    let start = rows.iter().position(is_whole).filter(|_| settings.header.is_none())?;
    let (first, below) = rows[start..].split_first()?;
    let texts = || first.cells.iter().flatten();
    let is_number = |cell: &Cell| {
        let has_digit = |text: &&str| text.contains(|c: char| c.is_ascii_digit());
        cell.as_deref().filter(has_digit).is_some_and(|text| text.parse::<f64>().is_ok())
    };
    let is_column_word = |text: &str| {
        let text = text.to_lowercase();
        let last = text.rsplit(['_', ' ', '-', '.']).next().unwrap_or_default();
        last == "id" || COLUMN_WORDS.split(' ').any(|word| word == text)
    };
    let tops_numbers = |column: usize| {
        let is_number = |row: &SampleRow| row.cells.get(column).is_some_and(is_number);
        first.cells[column].is_some() && below.len() > 1 && below.iter().all(is_number)
    };
    // One-letter columns are as likely to meet one-letter constants by chance.
    let is_declared = settings.declared.iter().any(|name| name.len() > 1 && holds(first, [*name]));
    let is_suspect = !first.cells.iter().any(is_number)
        && (is_declared
            || 2 * texts().filter(|text| is_column_word(text)).count() > texts().count()
            || (0..first.cells.len()).any(tops_numbers));
    is_suspect.then(|| {
        let row = excerpt(first.text.trim_ascii());
        let message =
            format!("{name} starts with {row}, which looks like a header but is read as data");
        Diagnostic::new(Code::HeaderSuspected, message)
            .hint("add `header = true` or `header = false`")
    })
}
