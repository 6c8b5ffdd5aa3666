//! The data that an input names, before it is read.

use std::path::Path;
use std::sync::Arc;

use crate::syntax::{DataSource, Fact};

/// Whether a session reads the files and servers that programs name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Data {
    #[default]
    Read,
    /// For verbs that are about the rules alone.
    Skip,
}

/// Data that is to be read once an input's definitions are in.
pub(super) enum Pending {
    Fact(Fact),
    Load(DataSource, Arc<Path>),
    Attach(DataSource, Arc<Path>),
}
