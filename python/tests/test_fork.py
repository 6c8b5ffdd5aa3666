"""Sessions in forked processes, as `multiprocessing` makes them."""

import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
import uuid
from collections.abc import Callable
from pathlib import Path

import mdl
import pytest

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork"),
    pytest.mark.filterwarnings("ignore::mdl.Warning", "ignore:.*fork.*:DeprecationWarning"),
]

# On a chain of 100,000 edges this compares all pairs of nodes, for minutes, and has no answer.
ENDLESS = "e(A, B), e(C, D), A < C, D < B"


def start(work: Callable[[], object]) -> Callable[[], object]:
    """Forks a child to do some work. The function that is returned waits for its result or its exception."""
    reading, writing = os.pipe()
    child = os.fork()
    if child == 0:
        try:
            # A child that hangs is ended, and gives no result.
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(60)
            try:
                result = work()
            except Exception as error:
                result = f"{type(error).__name__}: {error}"
            os.write(writing, pickle.dumps(result))
        finally:
            os._exit(0)
    os.close(writing)

    def finish() -> object:
        with open(reading, "rb") as pipe:
            result = pipe.read()
        assert os.waitpid(child, 0)[1] == 0
        return pickle.loads(result)

    return finish


def successors(session: mdl.Session, nodes: range) -> list[int]:
    return [int(node) for n in nodes for (node,) in session.eval(f"e({n}, Y)")]


def attach_postgres(session: mdl.Session) -> None:
    """Attaches the chain `e`, and `backend`, which has the process id of the connection's server."""
    url = os.environ.get("MDL_TEST_POSTGRES") or pytest.skip("needs PostgreSQL")
    schema = f"test_{uuid.uuid4().hex}"
    sql = f"""CREATE SCHEMA {schema}; CREATE VIEW {schema}.backend AS SELECT pg_backend_pid();
        CREATE TABLE {schema}.e AS SELECT n AS a, n + 1 AS b FROM generate_series(0, 99) n"""
    subprocess.run(["psql", "-qX", url, "-c", sql], check=True)
    for table in ["e", "backend"]:
        session.add(f'@attach {table} "{url}" (schema = {schema}, timeout = 30).')


def write_sqlite(sql: str) -> str:
    """Runs SQL in another process, since this one must leave the file to `mdl`. Gives the file's `@attach`."""
    script = "import sqlite3, sys; c = sqlite3.connect('e.sqlite'); c.executescript(sys.argv[1]); c.close()"
    subprocess.run([sys.executable, "-c", script, sql], check=True)
    return '@attach e "e.sqlite".'


def test_each_child_has_a_connection_of_its_own(session: mdl.Session) -> None:
    attach_postgres(session)
    backend = list(session.eval("backend"))

    def work() -> object:
        is_shared = list(session.eval("backend")) == backend
        return is_shared, successors(session, range(20)), start(lambda: successors(session, range(2)))()

    children = [start(work) for _ in range(3)]
    assert successors(session, range(20)) == list(range(1, 21))
    assert [finish() for finish in children] == [(False, list(range(1, 21)), [1, 2])] * 3
    assert list(session.eval("backend")) == backend


def test_a_child_that_drops_a_session_leaves_the_connection_to_its_parent() -> None:
    sessions = [mdl.Session()]
    attach_postgres(sessions[0])
    backend = list(sessions[0].eval("backend"))

    def drop() -> None:
        sessions.clear()
        gc.collect()

    assert start(drop)() is None
    assert list(sessions[0].eval("backend")) == backend


@pytest.mark.parametrize("is_new", [False, True])
def test_a_child_takes_its_own_locks_on_a_sqlite_file(is_new: bool) -> None:
    attach = write_sqlite("PRAGMA journal_mode = WAL; CREATE TABLE e (a, b); INSERT INTO e VALUES (0, 1)")
    sessions = [mdl.Session(), mdl.Session()]
    for session in sessions:
        session.add(attach)
        assert successors(session, range(2)) == [1]
    del session
    reading, writing = os.pipe()

    def work() -> object:
        session = mdl.Session() if is_new else sessions[0]
        if is_new:
            session.add(attach)
        before = successors(session, range(2))
        os.read(reading, 1)
        # A writer that sees no other lock deletes the log as it closes, under the feet of any reader.
        write_sqlite("INSERT INTO e VALUES (1, 2)")
        return before, Path("e.sqlite-wal").exists(), successors(session, range(2))

    finish = start(work)
    assert successors(sessions[0], range(2)) == [1]
    sessions.clear()
    os.write(writing, b"!")
    assert finish() == ([1], True, [1, 2])


def test_a_child_builds_and_reads_indexes(session: mdl.Session) -> None:
    session.facts("e", ((n, n + 1) for n in range(1000)))
    session.index("parent.mdlx")
    attached = mdl.Session()
    attached.load("parent.mdlx")

    def work() -> object:
        session.index("child.mdlx")
        return successors(attached, range(3))

    assert start(work)() == [1, 2, 3]
    assert Path("child.mdlx").read_bytes() == Path("parent.mdlx").read_bytes()


def test_children_draw_different_seeds(session: mdl.Session) -> None:
    session.add("e(0, 1).")

    def seeds() -> object:
        return tuple(session.test("e(X, X)").seed for _ in range(2))

    assert len({seeds(), start(seeds)(), start(seeds)(), seeds()}) == 4


def test_a_session_that_another_thread_was_using_is_refused(session: mdl.Session) -> None:
    idle = mdl.Session()
    idle.add("e(0, 1).")
    is_reading, may_end = threading.Event(), threading.Event()

    def row(n: int) -> tuple[int, int]:
        is_reading.set()
        may_end.wait()
        return n, n + 1

    thread = threading.Thread(target=session.facts, args=["e", map(row, range(2))])
    thread.start()
    is_reading.wait()
    children = [start(lambda: successors(session, range(2))), start(lambda: successors(idle, range(2)))]
    may_end.set()
    thread.join()
    refusal = "RuntimeError: this process was forked during a call of the session; make a new one"
    assert [finish() for finish in children] == [refusal, [1]]
    assert successors(session, range(2)) == [1, 2]


def test_a_call_ends_in_the_child_of_a_signal_handler(session: mdl.Session) -> None:
    session.facts("e", ((n, n + 1) for n in range(100_000)))

    def fork(*_: object) -> None:
        if not session._is_busy:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.1)
        elif child := os.fork():
            raise TimeoutError(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
        else:
            signal.alarm(30)

    def work() -> object:
        signal.signal(signal.SIGVTALRM, fork)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.1)
        try:
            return session.eval(ENDLESS)
        except TimeoutError as error:
            return error.args, successors(session, range(2))
        except RuntimeError:
            with pytest.raises(RuntimeError, match="make a new one"):
                session.eval("e")
            os._exit(7)

    assert start(work)() == ((7,), [1, 2])


def test_sqlite_is_refused_if_another_thread_was_inside_it(session: mdl.Session) -> None:
    view = "CREATE VIEW e AS WITH RECURSIVE r(a) AS (SELECT 0 UNION ALL SELECT a FROM r) SELECT a, a AS b FROM r"
    attach = write_sqlite(view)
    session.add(attach)

    def fork(*_: object) -> None:
        raise TimeoutError(start(lambda: mdl.Session().add(attach))())

    def work() -> object:
        # The timer counts the work that is done, and nearly all of that is the endless scan.
        signal.signal(signal.SIGVTALRM, fork)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.5)
        return session.eval("e")

    assert "forked while another thread was reading a SQLite file" in str(start(work)())
