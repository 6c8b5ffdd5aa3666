//! A time, as people type it.

use std::time::Duration;

use crate::session::DEFAULT_BUDGET;

pub fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.strip_suffix('s').unwrap_or(text).parse().ok();
    seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()).ok_or_else(|| {
        format!("give a number of seconds, such as 0.5 or {}", DEFAULT_BUDGET.as_secs())
    })
}
