//! Step rules: the one normal form that testers run, and the bounds that come with it.
//!
//! A step rule is `head(key) :- step, guards, subgoals`. The *step* is a
//! stored atom that holds every variable of the key and of the subgoals. A *guard* is a stored atom
//! that one size probe decides once the step is bound.

mod acyclic;
mod anchored;
mod bounds;
mod search;
mod split;
mod step;

pub use acyclic::{ears_removed, is_acyclic};
pub use anchored::{Anchored, Sizer, anchored};
pub use bounds::{Epsilon, Magnitude, Risk, TreeBound, WalkBound};
pub use search::{Plan, PlanKind, Spine};
pub use split::{into_steps, split};
pub use step::{StepRule, Steps};
