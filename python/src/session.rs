//! The verbs of a session.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use mdl::{AuditOptions, Query, TestOptions};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyIterator};

use crate::answers::Answers;
use crate::error::{Failure, Result, code};
use crate::report::Report;
use crate::target::Target;
use crate::{arrow, tuples, worker};

/// The package lets one thread at a time use it, so the mutex only makes it `Sync`.
#[pyclass(module = "mdl._native")]
pub struct Session(Mutex<mdl::Session>);

impl Session {
    fn inner(&mut self) -> &mut mdl::Session {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs a verb on a query, as work that Ctrl-C can stop.
    fn ask<T: Send + 'static>(
        &mut self,
        py: Python<'_>,
        query: &str,
        verb: impl FnOnce(&mut mdl::Session, &Query) -> Result<T, mdl::Error> + Send + 'static,
    ) -> Result<T> {
        let query = query.to_owned();
        worker::run(py, self.inner(), move |session| {
            let query = session.query(&query)?;
            verb(session, &query)
        })
    }
}

#[pymethods]
impl Session {
    #[new]
    fn new() -> Self {
        Self(Mutex::default())
    }

    fn load(&mut self, py: Python<'_>, path: PathBuf) -> Result<()> {
        worker::run(py, self.inner(), |session| session.load(path))
    }

    fn add(&mut self, py: Python<'_>, text: String) -> Result<()> {
        worker::run(py, self.inner(), move |session| session.add(&text))
    }

    fn set(&mut self, py: Python<'_>, name: String, value: String) -> Result<()> {
        worker::run(py, self.inner(), move |session| session.set_parameter(&name, &value))
    }

    /// The positions of the columns that would be read from a frame. It changes nothing.
    fn picks(&mut self, target: Target, names: Vec<String>) -> Result<Vec<usize>> {
        Ok(target.open(self.inner(), &names)?.columns().to_vec())
    }

    fn add_stream(&mut self, target: Target, stream: &Bound<'_, PyCapsule>) -> Result<()> {
        arrow::add(self.inner(), &target, stream)
    }

    fn add_tuples(&mut self, target: Target, rows: Bound<'_, PyIterator>) -> Result<()> {
        tuples::add(self.inner(), &target, rows)
    }

    fn index(&mut self, py: Python<'_>, path: PathBuf) -> Result<()> {
        worker::run(py, self.inner(), |session| session.write_index(path))
    }

    fn eval(&mut self, py: Python<'_>, query: &str) -> Result<Answers> {
        self.ask(py, query, |session, query| Ok(Answers::new(query, session.eval(query)?)))
    }

    fn test(
        &mut self,
        py: Python<'_>,
        query: &str,
        epsilon: f64,
        confidence: f64,
        seed: Option<u64>,
        max_probes: Option<u64>,
    ) -> Result<Report> {
        let mut options = TestOptions::default();
        (options.epsilon, options.confidence, options.seed) = (epsilon, confidence, seed);
        options.max_probes = max_probes.unwrap_or(options.max_probes);
        self.ask(py, query, move |session, query| session.test(query, &options)).map(Report::new)
    }

    fn check(&mut self, py: Python<'_>, query: &str, budget: f64) -> Result<Report> {
        let budget = seconds(budget)?;
        self.ask(py, query, move |session, query| session.check(query, budget)).map(Report::new)
    }

    fn distance(&mut self, py: Python<'_>, query: &str, budget: f64) -> Result<Report> {
        let budget = seconds(budget)?;
        self.ask(py, query, move |session, query| session.distance(query, budget)).map(Report::new)
    }

    /// The worst status, and the report.
    fn audit(
        &mut self,
        py: Python<'_>,
        query: Option<String>,
        budget: f64,
        confidence: f64,
        seed: u64,
        strict: bool,
    ) -> Result<(&'static str, Report)> {
        let mut options = AuditOptions::default();
        (options.budget, options.confidence, options.seed) = (seconds(budget)?, confidence, seed);
        options.strict = strict;
        let audit = worker::run(py, self.inner(), move |session| {
            let query = query.map(|query| session.query(&query)).transpose()?;
            session.audit(query.as_ref(), &options)
        })?;
        Ok((audit.status().as_str(), Report::new(audit)))
    }

    /// Takes the code and the report of each warning since the last call.
    fn warnings(&mut self) -> Vec<(String, String)> {
        let session = self.inner();
        let warnings = session.warnings();
        warnings.iter().map(|it| (code(it), session.describe(it).trim_end().to_owned())).collect()
    }
}

fn seconds(budget: f64) -> Result<Duration> {
    Duration::try_from_secs_f64(budget).map_err(|_| {
        let message = format!("{budget} is no budget");
        Failure::bad_setting(message, "give a number of seconds, such as 0.5 or 10")
    })
}
