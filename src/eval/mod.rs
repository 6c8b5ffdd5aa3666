//! Exact evaluation, and derivations in the user's own rules.
//!
//! Rules are [planned](plan) for two executors. [`demand`] works from the goal, and reads only what that
//! needs. [`bulk`] reads whole relations, on all cores. [`choose`] lets them take turns, and whichever ends
//! first decides. Both keep their rows in the structures of [`relation`].
//!
//! A negation, an aggregate or a search for cycles is an [oracle](oracles), which evaluates a query of its
//! own in the same way. Once a query is known to hold, [`proof`] says why.

mod bulk;
mod choose;
mod demand;
mod evaluator;
mod exact;
mod instances;
mod lookup;
mod oracles;
mod plan;
mod product;
mod progress;
mod proof;
mod relation;
mod support;

pub use demand::Search;
pub use evaluator::{Evaluator, Task};
pub use exact::{answers, answers_so_far, holds, witness};
pub use instances::Instances;
pub use lookup::look_up;
pub use oracles::oracle_for;
pub use plan::linked::{Bindings, Goal, Linked, probed_size, unbound};
pub use plan::moves::{Lookup, MoveId, Moves};
pub use product::{Level, NO_CYCLE, Vertices, cyclic_components};
pub use progress::Progress;
pub use proof::{
    Counted, CountedAtom, Derivation, Footing, Footings, Reason, Step, derive, itemize, shortest,
};
pub use relation::Table;
pub use support::Support;

#[cfg(test)]
mod tests;
