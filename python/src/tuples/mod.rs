//! Facts from an iterable of tuples, whose columns are named by their positions.

mod value;

use mdl::{Datum, Session};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyIterator, PyList, PyMapping, PyString, PyTuple};

use crate::error::{Failure, Result};
use crate::target::Target;

const ROWS_BETWEEN_CHECKS: usize = 1 << 16;

const CONVERT: &str = "convert it to text, or leave its column out with `columns`";

pub fn add(session: &mut Session, target: &Target, rows: Bound<'_, PyIterator>) -> Result<()> {
    let (py, relation) = (rows.py(), target.relation());
    let mut rows = rows.enumerate().map(|(position, row)| as_tuple(row?, relation, position));
    let first = rows.next().transpose()?;
    let width = first.as_ref().map_or(0, |row| row.len());
    let names: Vec<String> = (0..width).map(|column| column.to_string()).collect();
    let mut frame = target.open(session, &names)?;

    for (position, row) in first.map(Ok).into_iter().chain(rows).enumerate() {
        let row = row?;
        if row.len() != width {
            let cause =
                format!("its length is {}, but that of the first row is {width}", row.len());
            return Err(Failure::bad_row(relation, position, cause, "write `None` for no value"));
        }
        let items = frame.columns().iter().map(|&column| row.get_item(column));
        let items = items.collect::<PyResult<Vec<_>>>()?;
        let values = items.iter().map(|item| datum(item, relation, position));
        frame.add(&values.collect::<Result<Vec<_>>>()?)?;
        // Going through a list runs no Python code, which would do both of these by itself.
        if (position + 1) % ROWS_BETWEEN_CHECKS == 0 {
            py.detach(|| ());
            py.check_signals()?;
        }
    }
    Ok(frame.finish()?)
}

/// The constants of a column of Python objects. `None` is no value.
#[pyfunction]
pub fn constants(
    relation: &str,
    column: &str,
    values: Vec<Bound<'_, PyAny>>,
) -> Result<Vec<Option<String>>> {
    let constant = |(position, item): (usize, &Bound<'_, PyAny>)| {
        item.py().check_signals()?;
        Ok(match value::datum(item)? {
            Some(Datum::Null) => None,
            Some(Datum::Float64(number)) if number.is_nan() => None,
            Some(Datum::Float32(number)) if number.is_nan() => None,
            Some(datum) => Some(datum.to_string()),
            None => {
                let kind = item.get_type().name()?;
                let cause = format!("the `{kind}` in its column `{column}` has no usual text");
                return Err(Failure::bad_row(relation, position, cause, CONVERT));
            }
        })
    };
    values.iter().enumerate().map(constant).collect()
}

/// A row may be any sequence but text, which would fall into its characters, or a mapping, which would
/// give its keys.
fn as_tuple<'py>(
    row: Bound<'py, PyAny>,
    relation: &str,
    position: usize,
) -> Result<Bound<'py, PyTuple>> {
    if let Ok(tuple) = row.cast::<PyTuple>() {
        return Ok(tuple.clone());
    }
    let is_no_row = row.is_instance_of::<PyString>()
        || row.is_instance_of::<PyBytes>()
        || row.is_instance_of::<PyByteArray>()
        || !row.is_instance_of::<PyList>() && row.cast::<PyMapping>().is_ok();
    match row.extract::<Vec<Bound<'py, PyAny>>>() {
        Ok(items) if !is_no_row => Ok(PyTuple::new(row.py(), items)?),
        Err(error) if !error.is_instance_of::<PyTypeError>(row.py()) => Err(error.into()),
        _ => {
            let cause = format!("a row of type `{}` is no tuple", row.get_type().name()?);
            let hint = "give a tuple for each fact, such as `(\"ann\",)` for one column";
            Err(Failure::bad_row(relation, position, cause, hint))
        }
    }
}

fn datum<'a>(item: &'a Bound<'_, PyAny>, relation: &str, position: usize) -> Result<Datum<'a>> {
    match value::datum(item)? {
        Some(datum) => Ok(datum),
        None => {
            let cause = format!("this `{}` has no usual text", item.get_type().name()?);
            Err(Failure::bad_row(relation, position, cause, CONVERT))
        }
    }
}
