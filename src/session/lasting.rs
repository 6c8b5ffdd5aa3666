//! The warnings that still hold after they have been shown.

use rustc_hash::FxHashMap;

use crate::diagnostic::Diagnostic;
use crate::program::Spot;
use crate::syntax::Text;
use crate::types::Sightings;

#[derive(Default)]
pub(super) struct Lasting {
    /// About the statements and the facts that were taken in.
    pub of_inputs: Vec<Diagnostic>,
    /// A store gives each of its warnings once, in whichever run first meets the cause.
    pub of_stores: Vec<Diagnostic>,
    /// The constants that have been looked for in the data since the last input, each with the warning
    /// if it was missing.
    pub spelled: FxHashMap<(Spot, Text), Option<Diagnostic>>,
    /// Those of these warnings that the present verb would have given again.
    pub recalled: Vec<Diagnostic>,
    /// What the runs of the present verb have noticed of their values.
    pub sightings: Sightings,
}
