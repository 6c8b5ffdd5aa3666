//! Long work that Ctrl-C can stop.
//!
//! Python runs signal handlers only on its main thread, and only when asked. So the work gets a
//! thread of its own, and the caller's thread waits for it and asks.

use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{mem, process, thread};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::error::Result;

const BETWEEN_CHECKS: Duration = Duration::from_millis(50);

/// As much as the `mdl` command has, however little the calling thread has left.
const STACK: usize = 8 << 20;

/// Runs `work` without the interpreter lock. If a signal handler raises an exception, the work is
/// interrupted, and that exception is the result.
///
/// A handler may also fork. The child has no worker to wait for, so the worker owns the session, and
/// in the child it never comes back.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    session: &mut mdl::Session,
    work: impl FnOnce(&mut mdl::Session) -> Result<T, mdl::Error> + Send + 'static,
) -> Result<T> {
    let interrupt = session.interrupt();
    let parent = process::id();
    py.detach(|| {
        // The session follows once there is a thread, so that it is not lost if there is none.
        let (lend, borrow) = mpsc::channel();
        // Nothing is sent: the channel closes when the work ends, in whatever way.
        let (running, ended) = mpsc::channel::<()>();
        let worker = thread::Builder::new().stack_size(STACK).spawn(move || {
            let _running = running;
            let mut session: mdl::Session = borrow.recv().unwrap_or_default();
            (panic::catch_unwind(AssertUnwindSafe(|| work(&mut session))), session)
        });
        let worker = worker.map_err(PyErr::from)?;
        _ = lend.send(mem::take(session));

        let mut signals = Ok(());
        while signals.is_ok()
            && ended.recv_timeout(BETWEEN_CHECKS) == Err(RecvTimeoutError::Timeout)
        {
            // An interpreter that is shutting down has no handlers to run.
            signals = Python::try_attach(|py| py.check_signals()).unwrap_or(Ok(()));
            if process::id() != parent {
                mem::forget(worker);
                signals?;
                let message = "this process was forked during the call, which only its parent ends";
                return Err(PyRuntimeError::new_err(message).into());
            }
        }
        if signals.is_err() {
            interrupt.raise();
        }
        let result;
        (result, *session) = worker.join().unwrap_or_else(|panic| panic::resume_unwind(panic));
        interrupt.clear();
        signals?;
        Ok(result.unwrap_or_else(|panic| panic::resume_unwind(panic))?)
    })
}
