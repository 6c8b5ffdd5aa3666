//! Results and diagnostics as text, JSON, DOT and HTML. Nothing here prints; it all returns strings.

mod anchors;
pub mod answers;
pub mod arguments;
pub mod audit;
pub mod brief;
pub mod check;
pub mod derivation;
mod diagnostic;
pub mod distance;
pub mod dot;
mod estimate;
mod figure;
pub mod growth;
pub mod html;
pub mod json;
pub mod listing;
mod markup;
pub mod plans;
pub mod program;
mod provisos;
mod public;
pub mod saved;
mod style;
pub mod test;
mod undecided;
mod untestable;
pub mod warnings;
pub mod why;

pub use diagnostic::{diagnostic, explanation};
pub use style::{Style, Tone, wrapped};
