//! Long work that Ctrl-C can stop.
//!
//! Python runs signal handlers only on its main thread, and only when asked. So the work gets a
//! thread of its own, and the caller's thread waits for it and asks.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use pyo3::prelude::*;

use crate::error::Result;

const BETWEEN_CHECKS: Duration = Duration::from_millis(50);

/// As much as the `mdl` command has, however little the calling thread has left.
const STACK: usize = 8 << 20;

/// Runs `work` without the interpreter lock. If a signal handler raises an exception, the work is
/// interrupted, and that exception is the result.
pub fn run<T: Send>(
    py: Python<'_>,
    session: &mut mdl::Session,
    work: impl FnOnce(&mut mdl::Session) -> Result<T, mdl::Error> + Send,
) -> Result<T> {
    let interrupt = session.interrupt();
    py.detach(|| {
        thread::scope(|scope| {
            // Nothing is sent: the channel closes when the work ends, in whatever way.
            let (running, ended) = mpsc::channel::<()>();
            let worker = thread::Builder::new().stack_size(STACK).spawn_scoped(scope, move || {
                let _running = running;
                work(session)
            });
            let worker = worker.map_err(PyErr::from)?;
            let mut signals = Ok(());
            while signals.is_ok()
                && ended.recv_timeout(BETWEEN_CHECKS) == Err(RecvTimeoutError::Timeout)
            {
                // An interpreter that is shutting down has no handlers to run.
                signals = Python::try_attach(|py| py.check_signals()).unwrap_or(Ok(()));
            }
            if signals.is_err() {
                interrupt.raise();
            }
            let result = worker.join();
            interrupt.clear();
            signals?;
            Ok(result.unwrap_or_else(|panic| std::panic::resume_unwind(panic))?)
        })
    })
}
