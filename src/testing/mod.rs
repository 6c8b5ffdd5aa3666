//! What the property tests share: random programs, and a naive evaluator to check answers against.

mod claims;
mod clingo;
mod computing;
mod conditions;
pub mod cyclic;
pub mod least;
pub mod naive;
mod packages;
pub mod random;
pub mod remote;

use crate::program::Query;
use crate::session::Session;

/// A session with a program in it, and one query.
pub fn session(program: &str, query: &str) -> (Session, Query) {
    let mut session = Session::new();
    session.add(program).unwrap_or_else(|error| panic!("{error}\n{program}"));
    let query = session.query(query).unwrap();
    (session, query)
}

/// The seeds of a property test. `MDL_TEST_SCALE=100` runs a hundred times as many.
pub fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("MDL_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}
