//! Reports as one web page each, which loads nothing and runs no script.

mod audit;
mod check;
mod excerpt;
mod geometry;
mod layout;
mod page;
mod svg;

pub use audit::audit;
pub use check::check;
