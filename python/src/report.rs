//! A report, which is rendered only in the forms that are asked for.

use pyo3::prelude::*;

pub trait Rendered: ToString + Send + Sync + 'static {
    fn json(&self) -> String;
    fn html(&self) -> String;
}

macro_rules! rendered {
    ($($report:ty),*) => {$(
        impl Rendered for $report {
            fn json(&self) -> String {
                self.to_json()
            }

            fn html(&self) -> String {
                self.to_html()
            }
        }
    )*};
}

rendered!(mdl::Audit, mdl::CheckReport, mdl::DistanceReport, mdl::TestReport);

#[pyclass(frozen, module = "mdl._native")]
pub struct Report(Box<dyn Rendered>);

impl Report {
    pub fn new(report: impl Rendered) -> Self {
        Self(Box::new(report))
    }
}

#[pymethods]
impl Report {
    fn text(&self, py: Python<'_>) -> String {
        py.detach(|| self.0.to_string())
    }

    fn json(&self, py: Python<'_>) -> String {
        py.detach(|| self.0.json())
    }

    fn html(&self, py: Python<'_>) -> String {
        py.detach(|| self.0.html())
    }
}
