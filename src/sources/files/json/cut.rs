//! Cuts a JSON file into records: its lines, its documents, or the items of its one long array.

use super::scan::Brackets;
use super::value::Value;
use crate::diagnostic::{Code, Diagnostic, Result, grouped};
use crate::limits;
use crate::sources::files::fault::{Fault, excerpt};
use crate::sources::files::intake::Intake;
use crate::sources::files::text::{Window, first_line, line_count};
use crate::sources::files::walk::{Node, Opened};

/// Whether a text that starts so has one record on each line. A bad line then harms no other.
pub fn are_lines(start: &str) -> bool {
    let start = start.trim_ascii_start();
    let end = first_line(start.as_bytes());
    let (line, below) = (start[..end.start].trim_ascii_end(), &start[end.end..]);
    if !Value(line).is_nested() {
        return !line.is_empty();
    }
    match Brackets::default().close(line) {
        Some(end) if end == line.len() => {
            let is_nested = |item: &Value| item.is_nested();
            let line = super::scan::standard(line);
            !matches!(Value(&line).record(), Ok(Opened::Items(items)) if items.iter().all(is_nested))
        }
        Some(end) => !Value(line[end..].trim_ascii_start()).is_nested(),
        // The first of many lines may be cut short.
        None => below.starts_with('{') && line.starts_with('{') && !line.ends_with(['[', ',', ':']),
    }
}

/// Where a reader of documents is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Outside,
    /// In an array of records, which starts on this line.
    BeforeItem(u64),
    AfterItem(u64),
}

/// Calls `each` with every document and its line. If `unwraps`, an array that starts with an object
/// or an array is taken apart, so that only one of its items is held at a time.
pub fn for_documents(
    window: &mut Window,
    intake: &mut Intake,
    unwraps: bool,
    mut each: impl FnMut(&str, u64, &mut Intake) -> Result<()>,
) -> Result<()> {
    let (mut place, mut record) = (Place::Outside, String::new());
    while let Some(next) = next_mark(window)? {
        let line = window.line();
        record.clear();
        match (place, next) {
            (Place::Outside, '[') if unwraps => {
                window.advance(1, 0);
                match next_mark(window)? {
                    Some(']') => place = Place::AfterItem(line),
                    Some('{' | '[') => place = Place::BeforeItem(line),
                    _ => {
                        record.push('[');
                        take(window, &mut record, intake)?;
                        each(&record, line, intake)?;
                    }
                }
            }
            (Place::Outside | Place::BeforeItem(_), '{' | '[') => {
                take(window, &mut record, intake)?;
                each(&record, line, intake)?;
                if let Place::BeforeItem(start) = place {
                    place = Place::AfterItem(start);
                }
            }
            (Place::AfterItem(start), ',' | ']') => {
                window.advance(1, 0);
                place = if next == ',' { Place::BeforeItem(start) } else { Place::Outside };
            }
            _ => {
                let rest = window.rest();
                let found = excerpt(&rest[..first_line(rest.as_bytes()).start]);
                let due = if matches!(place, Place::AfterItem(_)) {
                    "`,` or `]`"
                } else {
                    "an object or an array"
                };
                let hint = "check the JSON there; the path `[]` gives the items of any array";
                return Err(intake
                    .error(line, Fault::new(format!("expected {due}, but found {found}"), hint)));
            }
        }
    }
    match place {
        Place::Outside => Ok(()),
        Place::BeforeItem(line) | Place::AfterItem(line) => Err(intake.error(line, unclosed())),
    }
}

fn unclosed() -> Fault {
    Fault::new(
        "a bracket opens here and is never closed",
        "the file may be cut short; get a new copy",
    )
}

/// Moves past white space, and returns the character that follows it.
fn next_mark(window: &mut Window) -> Result<Option<char>> {
    loop {
        let rest = window.rest();
        let trimmed = rest.trim_start_matches([' ', '\t', '\n', '\r', '\u{feff}']);
        let (next, blank) =
            (trimmed.chars().next(), &rest.as_bytes()[..rest.len() - trimmed.len()]);
        window.advance(blank.len(), line_count(blank));
        if next.is_some() || !window.extend()? {
            return Ok(next);
        }
    }
}

/// Appends the rest of an object or array to its start.
fn take(window: &mut Window, record: &mut String, intake: &mut Intake) -> Result<()> {
    let (mut brackets, first) = (Brackets::default(), window.line());
    brackets.close(&record);
    loop {
        let end = brackets.close(window.rest());
        let piece = &window.rest()[..end.unwrap_or(window.rest().len())];
        let lines = line_count(piece.as_bytes());
        if let Some((line, fault)) = window.flaw(window.line()..window.line() + lines + 1) {
            return Err(intake.error(line, fault));
        }
        if record.len() + piece.len() > limits::DOCUMENT_BYTES {
            let (name, limit) = (&window.name, grouped(limits::DOCUMENT_BYTES));
            let message = format!("{name}, line {first}: the record is longer than {limit} bytes");
            return Err(
                Diagnostic::new(Code::LimitExceeded, message).hint("write it as JSON Lines")
            );
        }
        record.push_str(piece);
        window.advance(piece.len(), lines);
        if end.is_some() {
            return Ok(());
        } else if !window.extend()? {
            return Err(intake.error(first, unclosed()));
        }
    }
}
