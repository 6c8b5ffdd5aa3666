//! Reports as one web page each, which loads nothing and runs no script.

mod audit;
mod check;
mod excerpt;
mod facts;
mod geometry;
mod layout;
mod page;
mod single;
mod svg;

pub use audit::audit;
pub use check::check;
pub use page::{failed, is_page};
pub use single::{distance, test};
