//! Checked programs, and their translation into plain rules for one query.
//!
//! ```text
//! Program ──resolve──▶ Resolved ──lower──▶ Lowered ──tidy──▶ Tidy ──split──▶ plan::Steps
//! ```

mod automaton;
mod candidates;
mod chain;
mod closure;
mod definitions;
mod display;
mod flow;
mod guard;
mod lint;
mod looping;
mod lower;
mod mentions;
mod merging;
mod obstacle;
mod parameters;
mod peel;
mod permute;
mod query;
mod resolve;
mod rule;
mod rules;
mod safety;
mod stage;
mod strata;
mod template;
mod tidy;
mod traps;
mod typed;

pub use automaton::Letter;
pub use candidates::candidates;
pub use chain::PathReading;
pub use closure::{Closure, with_closures};
pub use definitions::{Definition, Entry, Program, TRUE, Unread};
pub use flow::{Source, aliases, sources};
pub use lint::{constants_like_variables, variables_like_constants};
pub use lower::Purpose;
pub use mentions::{Columns, Mention, Spot, mentions};
pub use merging::{Merging, merging, tallies};
pub use obstacle::{Obstacle, ObstacleKind};
pub use parameters::{Arguments, CLOCK};
pub use query::{Query, Reading};
pub use resolve::{Schema, resolve, resolve_rule};
pub use rule::{ConstantId, Literal, RelationId, Rule, Term, Terms, Variable};
pub use rules::{
    Absence, Absent, Aggregate, Best, Column, Consulted, Cycles, Fixing, Kind, Question, Relation,
    Rules,
};
pub use stage::{Lowered, Resolved, Tidied, Tidy};
pub use strata::check_stratified;
pub use template::{derives, instantiate};
pub use traps::traps;
pub use typed::Typed;
