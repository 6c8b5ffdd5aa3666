//! Checked programs, and their translation into plain rules for one query.
//!
//! ```text
//! Program ──query──▶ Rules with paths ──lower──▶ monadic Rules ──tidy──▶ Rules for testers
//! ```

mod automaton;
mod candidates;
mod chain;
mod closure;
mod definitions;
mod display;
mod lint;
mod lower;
mod peel;
mod query;
mod resolve;
mod rule;
mod rules;
mod template;
mod tidy;

pub use candidates::candidates;
pub use chain::PathReading;
pub use closure::{Closure, with_closures};
pub use definitions::{Definition, Entry, Program, TRUE, Unread};
pub use lint::{constants_like_variables, variables_like_constants};
pub use lower::{Shape, lower};
pub use query::{Query, Reading};
pub use resolve::{Resolved, Schema, resolve};
pub use rule::{Atom, ConstantId, Rule, Term, Terms, Variable};
pub use rules::{Kind, Relation, RelationId, Rules, Stratum};
pub use template::{derives, instantiate};
pub use tidy::{Tidy, tidy};
