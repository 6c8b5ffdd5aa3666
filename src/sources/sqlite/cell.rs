//! SQLite's values as constants.
//!
//! Any column may hold any type, so a constant may be there as text and as one other value. SQL's
//! own conversions would make `007` equal 7, so they only narrow a search, and never decide it.

use std::fmt::Write;

use rusqlite::types::{Value, ValueRef};

/// The constant that a value stands for. NULL and text that is not UTF-8 stand for none.
pub fn constant(value: ValueRef) -> Option<String> {
    Some(match value {
        ValueRef::Null => return None,
        ValueRef::Integer(integer) => integer.to_string(),
        // Adding zero turns -0.0 into the 0.0 that it equals.
        ValueRef::Real(real) => format!("{:?}", real + 0.0),
        ValueRef::Text(text) => str::from_utf8(text).ok()?.to_owned(),
        ValueRef::Blob(bytes) => {
            let is_uuid = bytes.len() == 16;
            let mut text = String::from(if is_uuid { "" } else { "\\x" });
            for (position, byte) in bytes.iter().enumerate() {
                let dash = if is_uuid && matches!(position, 4 | 6 | 8 | 10) { "-" } else { "" };
                _ = write!(text, "{dash}{byte:02x}");
            }
            text
        }
    })
}

/// The two values that may stand for a constant, to bind for [`equals`].
pub fn spellings(text: &str) -> [Value; 2] {
    let digits: Vec<u32> =
        text.trim_start_matches("\\x").chars().flat_map(|c| c.to_digit(16)).collect();
    let bytes = digits.chunks_exact(2).map(|pair| (pair[0] * 16 + pair[1]) as u8).collect();
    let candidates = [
        text.parse().ok().map(Value::Integer),
        text.parse().ok().map(Value::Real),
        Some(Value::Blob(bytes)),
    ];
    let spells = |value: &Value| constant(value.into()).as_deref() == Some(text);
    [
        Value::Text(text.to_owned()),
        candidates.into_iter().flatten().find(spells).unwrap_or(Value::Null),
    ]
}

/// The condition that a column holds the constant whose spellings are parameters `first` and the
/// one after. `IN` can use an index; the rest is exact, whatever the affinity and collation.
pub fn equals(column: &str, first: usize) -> String {
    let (text, other) = (format!("?{first}"), format!("?{}", first + 1));
    format!(
        "{column} IN ({text}, {other}) AND CASE typeof({column}) \
         WHEN 'text' THEN +{column} = {text} COLLATE BINARY \
         WHEN typeof({other}) THEN +{column} = {other} END"
    )
}
