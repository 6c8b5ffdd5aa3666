//! Searches work a little at a time, so that several can take turns.

use super::support::Support;
use crate::diagnostic::Result;
use crate::store::Probes;

/// Where a search for a derivation stands.
#[derive(Debug)]
pub enum Progress {
    Going,
    Found(Support),
    /// There is none. A search for answers has found them all.
    Exhausted,
}

/// Rows asked of a store at a time: enough to spread the cost of a call, yet a hub waits its turn.
pub const PAGE: usize = 256;

/// Advances a search until it has found a derivation or is exhausted.
pub fn run_to_end(
    probes: &mut Probes,
    mut advance: impl FnMut(u64, &mut Probes) -> Result<Progress>,
) -> Result<Option<Support>> {
    let effort = if probes.is_remote() { 1 << 10 } else { 1 << 18 };
    loop {
        probes.context.check_interrupt()?;
        match advance(effort, probes)? {
            Progress::Going => {}
            Progress::Found(support) => return Ok(Some(support)),
            Progress::Exhausted => return Ok(None),
        }
    }
}
