//! Results and diagnostics as text, JSON and DOT. Nothing here prints; it all returns strings.

pub mod answers;
pub mod derivation;
mod diagnostic;
pub mod distance;
mod estimate;
pub mod json;
mod style;
pub mod test;

pub use diagnostic::{diagnostic, explanation};
pub use style::{Style, Tone, percent, wrapped};
