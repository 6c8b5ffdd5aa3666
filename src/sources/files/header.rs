//! Finds where a delimited file's table starts, and whether its first row names the columns.

use super::cell::Cell;
use super::fault::excerpt;
use super::sample::{Sample, SampleRow};
use super::settings::Settings;
use super::split::filled;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::sources::request::positions_named;

/// The rows of a title that may lie above a header.
const TITLE_ROWS: usize = 20;

/// Words that name columns far more often than they name things.
const COLUMN_WORDS: &str = "callee caller category child count date dependency dest destination dst \
    employee end followee follower from head id item key label manager name node node1 node2 object \
    origin owner package parent payee payer predicate receiver recipient relation sender source src \
    start subject tail target time timestamp to type user value weight";

/// What the constants of a column often all have, and its name does not.
const TRAITS: [fn(&str) -> bool; 4] = [
    |text| text.contains(|c: char| c.is_ascii_digit()),
    |text| text.contains(['@', '/', ':']),
    |text| text.starts_with(char::is_uppercase),
    |text| text.len() > 1 && text.chars().all(|c| c.is_ascii_uppercase()),
];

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
        wanted.extend(settings.partitioned.iter().map(String::as_str));
    }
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
        // As data, such a row would lack a value, or have the empty constant among numbers.
        return Ok((settings.header.is_none() && has_index(&sample.rows)).then_some(0));
    }
    let is_title = |row: &SampleRow| is_remark(row) || sample.width > 1 && filled(&row.cells) == 1;
    Ok(sample.rows.iter().position(|row| !is_title(row)).or(sample.rows.len().checked_sub(1)))
}

/// Whether the first of some rows is a header as pandas and R write it: the first column has no
/// name, and holds the numbers of the rows.
pub fn has_index(rows: &[SampleRow]) -> bool {
    let Some((first, below @ [_, ..])) = rows.split_first() else { return false };
    let is_name = |cell: &Cell| cell.as_deref().is_some_and(|name| !name.is_empty());
    let [index, names @ ..] = &first.cells[..filled(&first.cells)] else { return false };
    let number = |row: &SampleRow| row.cells[0].as_deref()?.parse::<u64>().ok();
    // Without quotes, that row would give no fact anyway. With them, it takes more evidence.
    let is_counted = || {
        below.iter().all(|row| row.text.starts_with('"'))
            && below.iter().map(number).is_sorted_by(|a, b| a < b)
            && (below.len() > 1 || number(&below[0]) <= Some(1))
    };
    !is_name(index)
        && names.iter().all(is_name)
        && !names.is_empty()
        && below.iter().all(|row| number(row).is_some())
        && (index.is_none() || is_counted())
}

/// The warning due if the first of some rows was taken for the header only because it has the
/// declared names, and one of those is also a constant below it.
pub fn recurrence(rows: &[SampleRow], name: &str, settings: &Settings) -> Option<Diagnostic> {
    let is_asked_for = settings.header.is_some() || settings.named_columns().next().is_some();
    let (first, below) = rows.split_first().filter(|_| !is_asked_for)?;
    let mut cells = below.iter().filter(|row| row.cells != first.cells).flat_map(|row| &row.cells);
    let is_name =
        |cell: &&str| settings.declared.iter().any(|name| name.eq_ignore_ascii_case(cell));
    let cell = cells
        .find_map(|cell| cell.as_deref().filter(is_name).filter(|_| first.cells.contains(cell)))?;
    let (row, cell) = (excerpt(first.text.trim_ascii()), excerpt(cell));
    let message = format!(
        "{name} starts with {row}, which was taken for a header, but {cell} is also in its data"
    );
    Some(
        Diagnostic::new(Code::ReadingGuessed, message)
            .hint("add `header = true` or `header = false`"),
    )
}

/// The warning due if the first of some rows, all read as data, looks like a header. `is_shared`
/// says whether another file of the load starts with the same cells.
pub fn suspicion(
    rows: &[SampleRow],
    is_shared: bool,
    name: &str,
    settings: &Settings,
) -> Option<Diagnostic> {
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
        let is_camel = text.ends_with("Id") || text.ends_with("ID") && text.len() > 4;
        let text = text.to_lowercase();
        let parts: Vec<&str> = text.split(['_', ' ', '-', '.']).collect();
        is_camel
            || matches!(parts[..], [.., "id" | "name"] | ["from" | "to" | "source" | "target", _])
            || COLUMN_WORDS.split(' ').any(|word| word == text)
    };
    // For each trait that a column has all the way down, whether its first cell has it too.
    let likeness = (0..first.cells.len()).flat_map(|column| {
        let has = move |row: &SampleRow, has_trait: fn(&str) -> bool| {
            row.cells.get(column).and_then(Option::as_deref).map(has_trait)
        };
        let is_common =
            move |&has_trait: &_| below.iter().all(|row| has(row, has_trait) == Some(true));
        let alike: Vec<bool> =
            TRAITS.into_iter().filter(is_common).filter_map(|one| has(first, one)).collect();
        (!alike.is_empty()).then(|| alike.iter().all(|&is_alike| is_alike))
    });
    let likeness: Vec<bool> = likeness.collect();
    let recurs = below
        .iter()
        .flat_map(|row| row.cells.iter().flatten())
        .any(|cell| texts().any(|text| text == cell));
    let stands_out =
        below.len() > 1 && !recurs && !likeness.is_empty() && !likeness.contains(&true);
    let tops_numbers = |column: usize| {
        let is_number = |row: &SampleRow| row.cells.get(column).is_some_and(is_number);
        first.cells[column].is_some() && below.len() > 1 && below.iter().all(is_number)
    };
    // One-letter columns are as likely to meet one-letter constants by chance.
    let is_declared = settings.declared.iter().any(|name| name.len() > 1 && holds(first, [*name]));
    let is_suspect = !first.cells.iter().any(is_number)
        && (is_declared
            || stands_out
            || is_shared && !recurs && !below.is_empty()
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
