//! Why a query holds: derivations in the user's own rules, and the facts that they rest on.

mod counted;
mod derivation;
mod footing;
mod shortest;

pub use counted::itemize;
pub use derivation::{Counted, CountedAtom, Derivation, Reason, Step, derive};
pub use footing::{Footing, Footings};
pub use shortest::shortest;
