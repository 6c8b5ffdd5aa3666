//! Exact evaluation, and derivations in the user's own rules.

mod anchored;
mod answers;
mod derivation;
mod exact;
mod frontier;
mod linked;
mod meet;
mod moves;
mod order;
mod search;
mod support;

pub use anchored::Anchored;
pub use derivation::{Derivation, Node, Reason, derive};
pub use exact::{Exact, answers, decide, scope};
pub use linked::{Bindings, Goal, Linked, probed_size};
pub use moves::{MoveId, Moves};
pub use search::Search;
pub use support::Support;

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
