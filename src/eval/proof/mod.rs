//! Why a query holds: derivations in the user's own rules, and the facts that they rest on.

mod derivation;
mod footing;
mod shortest;

pub use derivation::{Derivation, Reason, Step, derive};
pub use footing::{Footing, Footings};
pub use shortest::shortest;
