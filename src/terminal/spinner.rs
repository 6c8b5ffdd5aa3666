//! Progress on standard error.

use std::time::{Duration, Instant};

use indicatif::ProgressBar;

use crate::distance::Stage;
use crate::report::distance;

/// Shows the stages of a run on standard error, if that is a terminal.
pub fn with_spinner<T>(run: impl FnOnce(&mut dyn FnMut(Stage)) -> T) -> T {
    const TICK: Duration = Duration::from_millis(100);
    let spinner = ProgressBar::new_spinner();
    if spinner.is_hidden() {
        return run(&mut |_| {});
    }
    spinner.enable_steady_tick(TICK);
    let mut shown = None;
    let result = run(&mut |stage| {
        let kind = std::mem::discriminant(&stage);
        if shown.is_none_or(|(last, at): (_, Instant)| last != kind || at.elapsed() >= TICK) {
            shown = Some((kind, Instant::now()));
            spinner.set_message(distance::progress(stage));
        }
    });
    spinner.finish_and_clear();
    result
}
