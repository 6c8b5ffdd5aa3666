//! What conditions and expressions mean: how texts are read as numbers, instants and versions, how they are
//! compared, and what functions make of them.

mod among;
mod builtin;
mod datum;
mod example;
mod expression;
mod formula;
pub mod instant;
mod licence;
mod mismatch;
mod number;
mod patterns;
mod rereading;
mod rounding;
mod scalar;
mod signatures;
mod slots;
mod version;

pub use among::{Among, Members};
pub use builtin::{Builtin, Sort};
pub use example::examples;
pub use expression::{Expression, Operator, Piece, infix, operands, sort};
pub use formula::{Block, Comparison, Formula, Input, Wary};
pub use mismatch::Mismatch;
pub use number::Number;
pub use patterns::{Pattern, Patterns};
pub use rereading::Rereading;
pub use scalar::{Operand, Scalar, is_word};
pub use signatures::{SIGNATURES, Signature};
pub use slots::Slot;
pub use version::{Scheme, Version};
