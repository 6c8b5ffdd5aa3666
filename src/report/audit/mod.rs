//! The report of `audit`: for a terminal, and as JSON, JUnit XML and SARIF.

mod audited;
mod json;
mod junit;
pub mod lists;
pub mod objection;
mod sarif;
mod text;
pub mod wording;

pub use self::audited::{Audited, Grade, all_warnings};
pub use self::json::json;
pub use self::junit::{failed_junit, is_junit, junit};
pub use self::sarif::{failed_sarif, is_sarif, sarif};
pub use self::text::{closing, line, name_width};
