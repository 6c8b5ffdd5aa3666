//! A property tester for recursive database queries.

mod diagnostic;
mod limits;
mod store;
mod syntax;

pub use diagnostic::Diagnostic;
