//! `mdl._native`: the public Rust API, as far as Python needs it.
//!
//! The package around it, in `python/mdl`, is what users see. It has the signatures, the lock on a
//! session and the fields of reports. This crate converts values, and runs work without the
//! interpreter lock.

mod answers;
mod arrow;
mod error;
mod report;
mod session;
mod target;
mod tuples;
mod worker;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{answers::Answers, report::Report, session::Session, tuples::constants};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
