//! Why a query holds: derivations in the user's own rules, and the facts that they rest on.

mod counted;
mod derivation;
mod footing;
mod optimum;
mod shortest;

pub use counted::itemize;
pub use derivation::{Counted, CountedAtom, Derivation, Reason, Step};
pub use footing::{Footing, Footings};
pub use optimum::derive;
pub use shortest::shortest;
