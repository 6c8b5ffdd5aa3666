//! From text to a tree with spans, and back.

mod build;
mod errors;
mod field;
mod input;
mod nesting;
mod parse;
mod print;
mod salvage;
mod secret;
mod side;
mod tree;

pub use errors::DIRECTIVES;
pub use input::{in_context, is_operand, with_comments};
#[cfg(test)]
pub use parse::parse_program;
pub use parse::{Parsed, Prefixes, is_incomplete, parse, parse_body};
pub use print::abbreviated;
pub use salvage::salvage;
pub use secret::{credentials_end, with_passwords_masked, without_passwords};
pub use tree::*;

pub use crate::text::{
    Cell, Constant, Labels, RelationName, Text, Token, applied, is_unprintable, joined, normalized,
    printable, quoted, sole_token, tokens,
};

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    grammar,
    "/mdl.rs"
);

#[cfg(test)]
mod tests;
