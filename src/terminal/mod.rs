//! What the command line and the prompt share: the two output streams, progress, and exit codes.

mod audit;
mod console;
mod seconds;
mod spinner;

pub use audit::audit;
pub use console::{Console, Status};
pub use seconds::seconds;
pub use spinner::with_spinner;
