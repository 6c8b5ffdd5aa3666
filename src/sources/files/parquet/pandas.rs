//! What pandas says about a frame in a file's metadata, and Parquet's own types do not.

use parquet::file::metadata::FileMetaData;
use serde_json::Value;

/// Null for a file from another writer.
pub struct Notes(Value);

/// A named index of evenly spaced integers, which is stored in no column.
pub struct RangeIndex {
    pub name: String,
    start: i128,
    step: i128,
}

impl Notes {
    pub fn of(file: &FileMetaData) -> Self {
        let pair = file.key_value_metadata().into_iter().flatten().find(|it| it.key == "pandas");
        let text = pair.and_then(|pair| pair.value.as_deref());
        Self(text.and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default())
    }

    /// A file that holds only a part of a frame may keep the notes of the whole, so the `rows` must fit.
    pub fn range_index(&self, rows: i64) -> Option<RangeIndex> {
        let index = &self.0["index_columns"][0];
        let number = |key: &str| index[key].as_i64().map(i128::from);
        let (start, stop, step) = (number("start")?, number("stop")?, number("step")?);
        let length = (stop - start + step - step.signum()).checked_div(step)?.max(0);
        let name = index["name"].as_str()?.to_owned();
        (length == rows.into()).then_some(RangeIndex { name, start, step })
    }

    /// The type of a column whose integers stand for something else.
    pub fn counted_type(&self, column: &str) -> Option<&str> {
        let notes = self.0["columns"].as_array()?.iter().find(|it| it["field_name"] == column)?;
        let is_counted = |kind: &&str| {
            ["period[", "timedelta64[", "duration["].iter().any(|it| kind.starts_with(it))
        };
        notes["numpy_type"].as_str().filter(is_counted)
    }
}

impl RangeIndex {
    /// Rows count from 1.
    pub fn text(&self, row: u64) -> String {
        (self.start + self.step * (i128::from(row) - 1)).to_string()
    }
}
