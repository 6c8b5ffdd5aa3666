//! JSON Lines: one object or array a line.
//!
//! Values stay raw until they are picked, so that a number keeps its digits and a nested value in
//! another column does no harm.

use std::borrow::Cow;
use std::fmt;

use indexmap::IndexSet;
use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use super::Cell;
use super::columns::Picks;
use super::fault::{Fault, excerpt};
use super::intake::Intake;
use super::text::Window;
use crate::diagnostic::{Result, plural};

const ONE_A_LINE: &str = "JSON Lines has one flat object or array on each line, with no comma \
    after it; `jq -c '.[]'` makes that of one big array";

enum Record<'a> {
    Object(Vec<(Key<'a>, &'a RawValue)>),
    Array(Vec<&'a RawValue>),
}

#[derive(Deserialize)]
struct Key<'a>(#[serde(borrow)] Cow<'a, str>);

/// The columns of a file: the keys of its first objects, or the places in its first array.
struct Layout {
    keys: Option<IndexSet<String>>,
    width: usize,
    picks: Picks,
}

pub fn read(window: &mut Window, intake: &mut Intake) -> Result<()> {
    // A key that the first object leaves out may come in a later one.
    let mut keys = IndexSet::new();
    for line in window.rest().split(['\n', '\r']) {
        if let Ok(Record::Object(members)) = serde_json::from_str(line) {
            keys.extend(members.into_iter().map(|(Key(key), _)| key.into_owned()));
        }
    }
    let (name, mut layout) = (window.name.clone(), None);
    window.for_lines(intake, |text, line, intake| {
        let record = match serde_json::from_str(text) {
            Ok(Record::Array(items))
                if items.iter().all(|item| is_nested(item)) && !items.is_empty() =>
            {
                return intake.reject(line, Fault::new("this is an array of records", ONE_A_LINE));
            }
            Ok(record) => record,
            Err(error) => return intake.reject(line, malformed(text, &error)),
        };
        let layout = match &mut layout {
            Some(layout) => layout,
            None => layout.insert(Layout::new(&record, std::mem::take(&mut keys), &name, intake)?),
        };
        match layout.cells(record) {
            Ok(cells) => intake.row(&cells, &layout.picks, line),
            Err(fault) => intake.reject(line, fault),
        }
    })
}

impl Layout {
    fn new(
        first: &Record,
        mut keys: IndexSet<String>,
        name: &str,
        intake: &mut Intake,
    ) -> Result<Self> {
        let columns = match first {
            Record::Object(members) => {
                keys.extend(members.iter().map(|(Key(key), _)| key.to_string()));
                keys.iter().map(String::as_str).collect()
            }
            Record::Array(items) => vec![""; items.len()],
        };
        let (width, picks) = (columns.len(), intake.pick(&columns, name)?);
        Ok(Self { keys: matches!(first, Record::Object(_)).then_some(keys), width, picks })
    }

    /// A record's cells. Those that are not picked are left empty.
    fn cells<'a>(&self, record: Record<'a>) -> Result<Vec<Cell<'a>>, Fault> {
        let unlike = |what: String| Fault::new(what, "give every line the shape of the first");
        let values = match (record, &self.keys) {
            (Record::Array(items), None) if items.len() == self.width => {
                items.into_iter().map(Some).collect()
            }
            (Record::Array(items), None) => {
                let items = plural(items.len(), "item");
                return Err(unlike(format!("this array has {items}, not {}", self.width)));
            }
            (Record::Object(members), Some(keys)) => {
                let mut values = vec![None; self.width];
                for (Key(key), value) in members {
                    if keys
                        .get_index_of(&*key)
                        .is_some_and(|at| values[at].replace(value).is_some())
                    {
                        let cause = format!("the key {} is given twice", excerpt(&key));
                        return Err(Fault::new(cause, "keep one of them"));
                    }
                }
                values
            }
            _ => return Err(unlike("the file mixes objects and arrays".to_owned())),
        };
        let mut cells = vec![None; self.width];
        for position in self.picks.all() {
            cells[position] = values[position].map(cell).transpose()?.flatten();
        }
        Ok(cells)
    }
}

fn is_nested(value: &RawValue) -> bool {
    value.get().starts_with(['{', '['])
}

fn cell(value: &RawValue) -> Result<Cell<'_>, Fault> {
    match value.get() {
        "null" => Ok(None),
        text if is_nested(value) => {
            let cause = format!("{} is not a single value", excerpt(text));
            Err(Fault::new(cause, "pick only strings, numbers and Booleans, with `columns`"))
        }
        text if text.starts_with('"') => {
            serde_json::from_str(text).map(|Key(text)| Some(text)).map_err(|e| malformed(text, &e))
        }
        text => Ok(Some(text.into())),
    }
}

fn malformed(text: &str, error: &serde_json::Error) -> Fault {
    let reason = error.to_string();
    let reason = reason.rsplit_once(" at line ").map_or(&*reason, |(reason, _)| reason);
    let reason = if error.is_data() { "it is neither an object nor an array" } else { reason };
    Fault::new(format!("{} is not a JSON record: {reason}", excerpt(text)), ONE_A_LINE)
}

impl<'a> Deserialize<'a> for Record<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(RecordVisitor)
    }
}

struct RecordVisitor;

impl<'a> Visitor<'a> for RecordVisitor {
    type Value = Record<'a>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object or an array")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<Record<'a>, A::Error> {
        let members = std::iter::from_fn(|| map.next_entry().transpose());
        members.collect::<Result<_, _>>().map(Record::Object)
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut items: A) -> Result<Record<'a>, A::Error> {
        let items = std::iter::from_fn(|| items.next_element().transpose());
        items.collect::<Result<_, _>>().map(Record::Array)
    }
}
