//! What the command line and the prompt share: the two output streams, progress, and exit codes.

mod answers;
mod audit;
mod console;
mod seconds;
mod spinner;

pub use answers::{Form, Format, Medium};
pub use audit::{audit, number_of_answers};
pub use console::{Console, Status};
pub use seconds::seconds;
pub use spinner::with_spinner;

/// The draws behind `--estimate`, unless `--draws` is given.
pub const DEFAULT_DRAWS: u64 = 2000;
