//! The `--threads` flag.

use std::num::NonZeroUsize;

use crate::session::Session;

#[derive(clap::Args)]
pub struct Threads {
    /// The most threads for exact work; results do not depend on it [default: one for each core]
    #[arg(long = "threads", value_name = "N")]
    most: Option<NonZeroUsize>,
}

impl Threads {
    pub fn apply(&self, session: &mut Session) {
        session.threads = self.most;
    }
}
