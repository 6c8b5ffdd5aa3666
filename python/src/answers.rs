//! Exact answers, as tuples and as an Arrow stream.

use std::sync::Arc;

use arrow_array::builder::LargeStringBuilder;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{
    ArrayRef, LargeStringArray, RecordBatch, RecordBatchIterator, RecordBatchOptions,
};
use arrow_schema::{DataType, Field, Schema};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyTuple};

use crate::arrow::STREAM;

#[pyclass(frozen, module = "mdl._native")]
pub struct Answers {
    answers: mdl::Answers,
    /// The same, column by column.
    arrays: Vec<LargeStringArray>,
    #[pyo3(get)]
    query: String,
    #[pyo3(get)]
    count: usize,
}

impl Answers {
    pub fn new(query: &mdl::Query, answers: mdl::Answers) -> Self {
        let mut builders: Vec<_> = answers.columns().map(|_| LargeStringBuilder::new()).collect();
        let mut count = 0;
        for row in answers.rows() {
            builders.iter_mut().zip(row).for_each(|(builder, text)| builder.append_value(text));
            count += 1;
        }
        let arrays = builders.iter_mut().map(LargeStringBuilder::finish).collect();
        Self { answers, arrays, query: query.to_string(), count }
    }
}

#[pymethods]
impl Answers {
    #[getter]
    fn columns(&self) -> Vec<&str> {
        self.answers.columns().collect()
    }

    /// The answers from `start` up to `stop`, as far as there are any.
    fn rows<'py>(
        &self,
        py: Python<'py>,
        start: usize,
        stop: usize,
    ) -> PyResult<Vec<Bound<'py, PyTuple>>> {
        let row = |row| PyTuple::new(py, self.arrays.iter().map(|array| array.value(row)));
        (start..stop.min(self.count)).map(row).collect()
    }

    fn stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let fields = self.answers.columns().map(|it| Field::new(it, DataType::LargeUtf8, false));
        let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
        let arrays = self.arrays.iter().map(|array| Arc::new(array.clone()) as ArrayRef).collect();
        let options = RecordBatchOptions::new().with_row_count(Some(self.count));
        let batch = RecordBatch::try_new_with_options(schema.clone(), arrays, &options);
        let reader = Box::new(RecordBatchIterator::new([batch], schema));
        PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(reader), STREAM)
    }

    fn text(&self, py: Python<'_>) -> String {
        py.detach(|| self.answers.to_string())
    }

    fn json(&self, py: Python<'_>) -> String {
        py.detach(|| self.answers.to_json())
    }
}
