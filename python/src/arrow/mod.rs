//! Facts from an Arrow stream, without a Python object for any cell.
//!
//! The stream is read on the caller's thread, since its producer may be bound to that thread.

mod column;

use std::ffi::CStr;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::{ArrayStreamReader, FFI_ArrowArrayStream};
use arrow_array::{ArrayReader, ArrayRef};
use arrow_schema::{ArrowError, DataType, Field, Fields};
use mdl::{Datum, Frame, Session};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use self::column::{Column, NotText, Refusal};
use crate::error::{Failure, Result};
use crate::target::Target;

/// The name of a capsule that holds an `ArrowArrayStream`.
pub const STREAM: &CStr = c"arrow_array_stream";

/// Taking the interpreter lock back to look for signals may cost 5 ms, if another thread has it.
const ROWS_BETWEEN_CHECKS: usize = 1 << 19;

pub fn add(session: &mut Session, target: &Target, capsule: &Bound<'_, PyCapsule>) -> Result<()> {
    let (py, relation, stream) = (capsule.py(), target.relation(), take(capsule)?);
    let mut stream = py.detach(|| guarded(relation, || ArrayStreamReader::try_new(stream)))?;
    // A stream of anything but records, such as a series, is one column.
    let fields = match stream.field().data_type() {
        DataType::Struct(fields) => fields.clone(),
        _ => Fields::from([stream.field().clone()]),
    };
    let names: Vec<String> = fields.iter().map(|field| field.name().clone()).collect();
    let mut reader = Reader { relation, frame: target.open(session, &names)?, fields, position: 0 };
    loop {
        let next = py.detach(|| guarded(relation, || stream.next().transpose()));
        py.check_signals()?;
        let Some(batch) = next? else { return Ok(reader.frame.finish()?) };
        reader.add_batch(py, &batch)?;
    }
}

/// Moves the stream out of its capsule, and leaves a released one behind.
#[expect(unsafe_code, reason = "the Arrow stream interface is a C pointer")]
fn take(capsule: &Bound<'_, PyCapsule>) -> PyResult<FFI_ArrowArrayStream> {
    let pointer = capsule.pointer_checked(Some(STREAM))?;
    // SAFETY: By the Arrow PyCapsule interface, a capsule of this name points to a valid stream, which
    // its consumer may move. The capsule is alive, and the interpreter lock keeps others from it.
    Ok(unsafe { FFI_ArrowArrayStream::from_raw(pointer.cast().as_ptr()) })
}

/// Runs a step of the Arrow library, which panics on some layouts that it does not expect.
fn guarded<T>(relation: &str, step: impl FnOnce() -> Result<T, ArrowError>) -> Result<T> {
    let cause = match catch_unwind(AssertUnwindSafe(step)) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(error)) => error.to_string(),
        Err(_) => "its arrays are not laid out as Arrow prescribes".to_owned(),
    };
    Err(Failure::unreadable(relation, cause, "try with only the columns that are needed"))
}

struct Reader<'a> {
    relation: &'a str,
    frame: Frame<'a>,
    fields: Fields,
    /// That of the current batch's first row.
    position: usize,
}

impl Reader<'_> {
    fn add_batch(&mut self, py: Python<'_>, batch: &ArrayRef) -> Result<()> {
        let arrays = batch.as_struct_opt().map_or_else(|| vec![batch.clone()], |it| it.flatten().1);
        let (relation, fields, needed) = (self.relation, &self.fields, self.frame.columns());
        let column = |&at: &usize| {
            Column::new(&arrays[at], &fields[at]).map_err(|why| refuse(relation, &fields[at], why))
        };
        let columns = py.detach(|| needed.iter().map(column).collect::<Result<Vec<_>>>())?;
        for start in (0..batch.len()).step_by(ROWS_BETWEEN_CHECKS) {
            let rows = start..batch.len().min(start + ROWS_BETWEEN_CHECKS);
            py.detach(|| self.add_rows(&columns, rows))?;
            py.check_signals()?;
        }
        self.position += batch.len();
        Ok(())
    }

    fn add_rows(&mut self, columns: &[Column], rows: Range<usize>) -> Result<()> {
        let mut values = vec![Datum::Null; columns.len()];
        for row in rows {
            for (value, column) in values.iter_mut().zip(columns) {
                column.read(row, value).map_err(|NotText| self.not_text(row))?;
            }
            self.frame.add(&values)?;
        }
        Ok(())
    }

    fn not_text(&self, row: usize) -> Failure {
        let (position, cause) = (self.position + row, "a value is not UTF-8 text");
        Failure::bad_row(self.relation, position, cause, "cast its column to text")
    }
}

fn refuse(relation: &str, field: &Field, why: Refusal) -> Failure {
    let (name, kind) = (field.name(), field.data_type());
    let cause = match why {
        Refusal::NoText => format!("its column `{name}` holds {kind}, which has no usual text"),
        Refusal::Extension(kind) => {
            format!("its column `{name}` holds `{kind}`, which has no usual text")
        }
        Refusal::Damaged(error) => format!("its column `{name}` is damaged: {error}"),
    };
    Failure::unreadable(relation, cause, "cast it to text, or leave it out with `columns`")
}
