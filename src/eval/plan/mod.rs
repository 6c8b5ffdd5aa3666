//! Prepares rules for the executors. Nothing here derives a row.
//!
//! ```text
//!                         ┌─ atoms ───────────────────────────────────▶ tables     ┐ demand
//! rules ──▶ linked rules ─┼─ moves ───────────────────────────────────▶ frontiers  ┘
//!                         ├─ network ─────────────────────────────────▶ bitmaps    ┐ bulk
//!                         └─ restrict, body, variables, levels, walks ▶ joins      ┘
//! ```

pub mod atoms;
pub mod body;
pub mod keys;
pub mod levels;
pub mod linked;
pub mod moves;
pub mod network;
pub mod restrict;
pub mod twins;
pub mod variables;
pub mod walks;
