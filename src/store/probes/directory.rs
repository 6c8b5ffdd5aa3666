//! Which of a source's many tables have a constant.
//!
//! `true`, or `!p` in a graph of many predicates, may span thousands of tables. Asking each about
//! each constant would take quadratic time. So a table is read once, and never asked in vain again,
//! as soon as it has been asked more often than it has copies.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::store::Value;

/// Tables are known by their positions in the source.
#[derive(Default)]
pub struct Directory {
    /// The probes with a constant so far.
    pub asked: u64,
    pub unread: BTreeSet<usize>,
    /// Of those that were read, the ones with a value in a column.
    pub holders: FxHashMap<(usize, Value), BTreeSet<usize>>,
}
