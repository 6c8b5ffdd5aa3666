//! What conditions mean: how texts are read as numbers and instants, and how they are compared.

mod example;
mod formula;
mod instant;
mod number;
mod patterns;
mod scalar;

pub use example::examples;
pub use formula::{Comparison, Formula, Mismatch, Operator, Piece};
pub use number::Number;
pub use patterns::{Pattern, Patterns};
pub use scalar::{Operand, Scalar};
