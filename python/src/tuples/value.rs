//! A Python object as the typed value that a data frame would hold for it.

use mdl::Datum;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyBytes, PyDate, PyDateTime, PyFloat, PyInt, PyString, PyTime, PyType};

const SECOND: i128 = 1_000_000_000;
const DAY: i128 = 86_400 * SECOND;

/// `None` if it has no usual text.
pub fn datum<'a>(value: &'a Bound<'_, PyAny>) -> PyResult<Option<Datum<'a>>> {
    Ok(if let Ok(text) = value.cast::<PyString>() {
        text.to_str().ok().map(Datum::Text)
    } else if let Ok(truth) = value.cast::<PyBool>() {
        Some(Datum::Boolean(truth.is_true()))
    } else if value.is_instance_of::<PyInt>() {
        value.extract().ok().map(Datum::Integer)
    } else if let Ok(number) = value.cast::<PyFloat>() {
        Some(Datum::Float64(number.value()))
    } else if value.is_none() {
        Some(Datum::Null)
    } else if let Ok(bytes) = value.cast::<PyBytes>() {
        str::from_utf8(bytes.as_bytes()).ok().map(Datum::Text)
    } else {
        of_library(value)?
    })
}

/// The types of the standard library, NumPy and pandas. The last two are told by name, so that
/// neither is imported.
fn of_library(value: &Bound<'_, PyAny>) -> PyResult<Option<Datum<'static>>> {
    static DECIMAL: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    static UUID: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    let py = value.py();
    Ok(Some(match value.get_type().name()?.to_str()? {
        "NAType" | "NaTType" => Datum::Null,
        "bool" | "bool_" => Datum::Boolean(value.is_truthy()?),
        "float32" => Datum::Float32(value.extract()?),
        _ if value.hasattr("__index__")? => return Ok(value.extract().ok().map(Datum::Integer)),
        _ if value.is_instance_of::<PyDateTime>() => timestamp(value)?,
        _ if value.is_instance_of::<PyDate>() => Datum::Date(days(value)?),
        _ if value.is_instance_of::<PyTime>() && value.getattr("tzinfo")?.is_none() => {
            Datum::Time(since_midnight(value)?)
        }
        _ if value.is_instance(UUID.import(py, "uuid", "UUID")?)? => {
            Datum::Uuid(value.getattr("int")?.extract()?)
        }
        _ if value.is_instance(DECIMAL.import(py, "decimal", "Decimal")?)? => {
            return decimal(value);
        }
        _ => return Ok(None),
    }))
}

fn part(value: &Bound<'_, PyAny>, name: &str) -> PyResult<i128> {
    value.getattr(name)?.extract::<i32>().map(i128::from)
}

fn days(date: &Bound<'_, PyAny>) -> PyResult<i64> {
    const ORDINAL_OF_1970: i64 = 719_163;
    Ok(i64::from(date.call_method0("toordinal")?.extract::<i32>()?) - ORDINAL_OF_1970)
}

fn since_midnight(time: &Bound<'_, PyAny>) -> PyResult<i128> {
    let seconds = 3600 * part(time, "hour")? + 60 * part(time, "minute")? + part(time, "second")?;
    // Only the timestamps of pandas have nanoseconds.
    let rest = if time.hasattr("nanosecond")? { part(time, "nanosecond")? } else { 0 };
    Ok(seconds * SECOND + 1000 * part(time, "microsecond")? + rest)
}

fn timestamp(moment: &Bound<'_, PyAny>) -> PyResult<Datum<'static>> {
    let mut nanoseconds = i128::from(days(moment)?) * DAY + since_midnight(moment)?;
    let offset = moment.call_method0("utcoffset")?;
    if !offset.is_none() {
        nanoseconds -= part(&offset, "days")? * DAY
            + part(&offset, "seconds")? * SECOND
            + part(&offset, "microseconds")? * 1000;
    }
    Ok(Datum::Timestamp { nanoseconds, is_utc: !offset.is_none() })
}

/// `None` for an infinity, and for more digits or places than a column can hold.
fn decimal(number: &Bound<'_, PyAny>) -> PyResult<Option<Datum<'static>>> {
    if number.call_method0("is_nan")?.is_truthy()? {
        return Ok(Some(Datum::Null));
    }
    let (sign, digits, exponent): (u8, Vec<u8>, Bound<'_, PyAny>) =
        number.call_method0("as_tuple")?.extract()?;
    let append = |sum: i128, &digit: &u8| sum.checked_mul(10)?.checked_add(digit.into());
    let unscaled = digits.iter().try_fold(0, append).map(|it| if sign == 0 { it } else { -it });
    let scale = exponent.extract().ok().and_then(i8::checked_neg);
    Ok(unscaled.zip(scale).map(|(unscaled, scale)| Datum::Decimal { unscaled, scale }))
}
