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
    /// Opens an object or an array, and checks the syntax of all that is in it.
    pub fn record(self) -> serde_json::Result<Opened<'a, Self>> {
        self.record_of(|value| value)
    }

    /// The same, with something else in place of each value.
    pub fn record_of<N>(self, node: impl Fn(Self) -> N) -> serde_json::Result<Opened<'a, N>> {
        let mut reader = serde_json::Deserializer::from_str(self.0);
        let opened = reader.deserialize_any(Outermost(node))?;
        reader.end().map(|()| opened)
    }

    /// What a string holds, or how a number or a Boolean is written.
    pub fn text(self) -> Result<Cow<'a, str>, Fault> {
        if !self.0.starts_with('"') {
            return Ok(self.0.into());
        }
        serde_json::from_str(self.0).map(|Text(text)| text).map_err(|error| self.malformed(&error))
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
        match self.0 {
            "null" => Ok(Opened::Missing),
            _ if self.is_nested() => self.record().map_err(|error| self.malformed(&error)),
            _ => self.text().map(Opened::Single),
        }
    }

    fn is_nested(self) -> bool {
        self.0.starts_with(['{', '['])
    }

    fn shown(self) -> String {
        let words: Vec<&str> = self.0.split_ascii_whitespace().take(30).collect();
        excerpt(&words.join(" "))
    }
}

struct Outermost<F>(F);

impl<'a, N, F: Fn(Value<'a>) -> N> Visitor<'a> for Outermost<F> {
    type Value = Opened<'a, N>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object or an array")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut members = Vec::new();
        while let Some((Text(key), value)) = map.next_entry::<_, &RawValue>()? {
            members.push((key, self.0(Value(value.get()))));
        }
        Ok(Opened::Members(members))
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut sequence: A) -> Result<Self::Value, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = sequence.next_element::<&RawValue>()? {
            items.push(self.0(Value(item.get())));
        }
        Ok(Opened::Items(items))
    }
}
