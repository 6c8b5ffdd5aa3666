//! JSON values, opened one level at a time.
//!
//! They stay raw until they are picked, so that a number keeps its digits and a nested value in
//! another column does no harm.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::sources::files::fault::{Fault, excerpt};
use crate::sources::files::walk::{Node, Opened};

/// The text of a value.
#[derive(Clone, Copy)]
pub struct Value<'a>(pub &'a str);

#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'a> Value<'a> {
    pub fn is_nested(self) -> bool {
        self.0.starts_with(['{', '['])
    }

    /// Opens an object or an array, and checks the syntax of all that is in it.
    pub fn record(self) -> serde_json::Result<Opened<'a, Self>> {
        let mut reader = serde_json::Deserializer::from_str(self.0);
        let opened = reader.deserialize_any(Outermost)?;
        reader.end().map(|()| opened)
    }

    pub fn malformed(self, error: &serde_json::Error) -> Fault {
        let reason = error.to_string();
        let reason = reason.rsplit_once(" at line ").map_or(&*reason, |(reason, _)| reason);
        let reason = if error.is_data() { "it is neither an object nor an array" } else { reason };
        let line = self.0.split('\n').nth(error.line().saturating_sub(1)).unwrap_or(self.0);
        // Of a long line, the part that leads up to the fault is shown.
        let line = &line[line.floor_char_boundary(error.column().saturating_sub(50))..];
        let hint = "a file holds one JSON document, or one object or array on each line";
        Fault::new(format!("{} is not a JSON record: {reason}", excerpt(line.trim())), hint)
    }
}

impl<'a> Node<'a> for Value<'a> {
    fn open(self) -> Result<Opened<'a, Self>, Fault> {
        let opened = match self.0 {
            "null" => Ok(Opened::Missing),
            _ if self.is_nested() => self.record(),
            text if text.starts_with('"') => {
                serde_json::from_str(text).map(|Text(text)| Opened::Single(text))
            }
            text => Ok(Opened::Single(text.into())),
        };
        opened.map_err(|error| self.malformed(&error))
    }

    fn shown(self) -> String {
        let words: Vec<&str> = self.0.split_ascii_whitespace().take(30).collect();
        excerpt(&words.join(" "))
    }
}

struct Outermost;

impl<'a> Visitor<'a> for Outermost {
    type Value = Opened<'a, Value<'a>>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object or an array")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut members = Vec::new();
        while let Some((Text(key), value)) = map.next_entry::<_, &RawValue>()? {
            members.push((key, Value(value.get())));
        }
        Ok(Opened::Members(members))
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut sequence: A) -> Result<Self::Value, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = sequence.next_element::<&RawValue>()? {
            items.push(Value(item.get()));
        }
        Ok(Opened::Items(items))
    }
}
