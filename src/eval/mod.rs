//! Exact evaluation, and derivations in the user's own rules.
//!
//! [`Evaluator::choose`] is the one place that picks an evaluator. A query starts in one that works from its
//! goal. If that takes long, and the rules allow, it passes to one that reads whole relations.
//!
//! A negation, an aggregate or a search for cycles is an [oracle](oracles), which runs them in turn.
//!
//! | evaluator | it runs | why it exists |
//! |---|---|---|
//! | [`Search`] | everything else | Tabled and goal-directed, it takes any rules. Estimates, derivations and `distance` use it directly, since only it can go on after a match. |
//! | [`Tabled`](tabled::Tabled) | around each `Search` of a whole query | It restarts the search bottom-up once a table for each constant costs more than reading everything. |
//! | [`Bulk`](bulk::Bulk) | any other rules whose answers take a large part of the data | It computes each view once, by joins of sorted relations that are planned from their sizes and run on all cores. |
//! | [`Flood`](flood::Flood) | monadic rules that need a large part of the data | A relation is a bitmap, so an edge takes no hashing, and all cores can follow edges. |
//! | [`Frontier`](frontier::Frontier) | the anchors of a walk | A walk's derivation is a path, so it needs no tables, and sends a level's probes together. |
//! | [`Meet`](meet::Meet) | a Boolean query that is a walk | It is two frontiers, one from each end, which meet long before either has covered a giant component. |
//!
//! Once a query is known to hold, [`shortest()`] looks for its best derivation with [a search of its own](cheapest).

mod answers;
mod bulk;
mod cheapest;
mod derivation;
mod edges;
mod evaluator;
mod exact;
mod flood;
mod footing;
mod frontier;
mod linked;
mod meet;
mod moves;
mod oracles;
mod order;
mod scalars;
mod search;
mod shortest;
mod subquery;
mod support;
mod tabled;
mod threads;
mod vertices;

pub use derivation::{Derivation, Reason, Step, derive};
pub use evaluator::{Evaluator, Task};
pub use exact::{answers, answers_so_far, holds, witness};
pub use footing::{Footing, Footings};
pub use linked::{Bindings, Goal, Linked, probed_size, unbound};
pub use moves::{Lookup, MoveId, Moves};
pub use search::Search;
pub use shortest::shortest;
pub use support::Support;
pub use vertices::{Level, Vertices};

/// Where a search for a derivation stands.
#[derive(Debug)]
pub enum Progress {
    Going,
    Found(Support),
    /// There is none.
    Exhausted,
}

/// Rows asked of a store at a time: enough to spread the cost of a call, yet a hub waits its turn.
const PAGE: usize = 256;

#[cfg(test)]
mod tests;
