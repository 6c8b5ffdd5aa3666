//! The `--budget` flag.

use std::time::Duration;

use crate::terminal::seconds;

#[derive(clap::Args)]
pub struct Budget {
    /// The time to spend on each query, at most
    #[arg(long = "budget", value_name = "SECONDS", default_value = "10", value_parser = seconds)]
    pub time: Duration,
}
