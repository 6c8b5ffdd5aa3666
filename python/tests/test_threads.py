"""Long calls, other threads and Ctrl-C."""

import itertools
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import mdl
import numpy as np
import pyarrow as pa
import pytest

# On a chain of 100,000 edges this compares all pairs of nodes, for minutes, and has no answer.
ENDLESS = "e(A, B), e(C, D), A < C, D < B"


def endless_stream():
    """Batches without end, from a producer that runs no Python code."""
    batch = pa.record_batch({"a": np.zeros(100_000, np.int8), "n": np.zeros(100_000, np.int8)})
    return pa.RecordBatchReader.from_batches(batch.schema, itertools.repeat(batch))


CALLS = {
    "eval": lambda session: session.eval(ENDLESS),
    "test": lambda session: session.test(ENDLESS, epsilon=1e-9, max_probes=2**62),
    "distance": lambda session: session.distance(ENDLESS, budget=1e6),
    "audit": lambda session: session.audit(ENDLESS, budget=1e6),
    "tuples": lambda session: session.facts("new", itertools.repeat(("a", 0)), count=1),
    "stream": lambda session: session.facts("new", endless_stream(), count="n"),
}


@pytest.fixture
def ctrl_c():
    """A shell starts a background job with the signal ignored, and Python then leaves it so."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)


@pytest.mark.filterwarnings("ignore::mdl.Warning")
@pytest.mark.parametrize("call", CALLS)
def test_ctrl_c_stops_a_long_call(session, ctrl_c, call):
    session.facts("e", pa.table({"a": np.arange(100_000), "b": np.arange(100_000) + 1}))
    # The timer is Python code, so it fires only if the call lets go of the interpreter lock.
    timer = threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT])
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            CALLS[call](session)
    finally:
        timer.cancel()
    assert list(session.eval("e(0, X)")) == [("1",)]
    with pytest.raises(mdl.Error, match="E201"):
        session.eval("new")


def test_threads_that_share_a_session_take_turns(session):
    def work(number):
        session.facts("r", ((number, n) for n in range(2000)))
        return len(session.eval(f"r({number}, X)"))

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(8))) == [2000] * 8


def test_rows_cannot_use_the_session_that_reads_them(session):
    session.add("p(a).")
    with pytest.raises(RuntimeError, match="while it reads data"):
        session.facts("r", ((len(session.eval("p")),) for _ in range(2)))
    assert len(session.eval("p")) == 1


def test_the_interpreter_can_exit_during_a_call_and_has_imported_no_library():
    script = f"""
import sys, threading, time, mdl
session = mdl.Session()
session.facts("e", ((n, n + 1) for n in range(100_000)))
threading.Thread(target=session.eval, args=[{ENDLESS!r}], daemon=True).start()
time.sleep(0.2)
assert not {{"numpy", "pandas", "polars", "pyarrow"}} & set(sys.modules)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120)
    assert (run.returncode, run.stderr) == (0, b"")
