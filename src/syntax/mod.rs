//! From text to a tree with spans, and back.

mod errors;
mod parse;
mod print;
mod secret;
mod text;
mod token;
mod tree;

pub use errors::DIRECTIVES;
pub use parse::{Prefixes, is_incomplete, parse_body, parse_program};
pub use print::{Constant, RelationName, abbreviated, applied, joined};
pub use secret::{credentials_end, with_passwords_masked, without_passwords};
pub use text::{Text, is_unprintable, normalized, printable, quoted};
pub use token::{Token, tokens};
pub use tree::*;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    grammar,
    "/mdl.rs"
);

#[cfg(test)]
mod tests;
