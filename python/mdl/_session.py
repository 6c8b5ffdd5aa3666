"""The session, which every call goes through."""

import os
import threading
import warnings
import weakref
from collections.abc import Callable, Iterable, Sequence
from os import PathLike
from typing import ParamSpec, Protocol, TypeVar, cast

from . import _native
from ._answers import Answers
from ._errors import Warning
from ._frames import arrow_stream, is_frame
from ._reports import Audit, CheckReport, DistanceReport, TestReport

_P = ParamSpec("_P")
_T = TypeVar("_T")


class _ArrowStream(Protocol):
    def __arrow_c_stream__(self) -> object: ...


class _ArrowArray(Protocol):
    def __arrow_c_array__(self) -> object: ...


class Session:
    """A program and its data, and everything that can be asked of them.

    A query is a name, such as `"dirty_cash"`, or a rule body, such as `"pays(ann, X)"`. A budget is in seconds.
    An input that fails changes nothing. Threads that share a session take turns.
    """

    def __init__(self) -> None:
        self._native = _native.Session()
        self._lock = threading.RLock()
        self._is_busy = False
        self._is_torn = False
        _SESSIONS.add(self)

    def facts(
        self,
        relation: str,
        data: _ArrowStream | _ArrowArray | Iterable[Sequence[object]],
        *,
        columns: Iterable[str | int] | None = None,
        count: str | int | None = None,
    ) -> None:
        """Adds a fact to `relation` for each row of a data frame, or each tuple of an iterable.

        `columns` picks and orders the columns, and `count` is the one that says how many copies a fact has.
        The columns of tuples are called 0, 1 and so on. A row with a null gives no fact, and a warning.
        """
        if isinstance(columns, str | bytes):
            raise TypeError(f"`columns` takes a list, such as [{columns!r}]")
        names = None if columns is None else [str(column) for column in columns]
        count = None if count is None else str(count)
        target = (relation, names, count)
        if is_frame(data):
            stream = arrow_stream(relation, data, lambda own: self._call(self._native.picks, target, own))
            self._call(self._native.add_stream, target, stream)
        else:
            self._call(self._native.add_tuples, target, iter(cast(Iterable[object], data)))

    def load(self, path: str | PathLike[str]) -> None:
        """Reads a `.mdl` file with the data that it names, or a data file, or an index.

        Each relation that the file uses must be defined by then, so add facts first.
        """
        self._call(self._native.load, path)

    def add(self, text: str) -> None:
        """Adds statements. They may use relations that are only defined later."""
        self._call(self._native.add, text)

    def set(self, **parameters: object) -> None:
        """Gives values to parameters that the program declares with `@param`, or to `now`, which sets the clock.

        Each value becomes one constant, as it would in `facts`.
        """
        for name, value in parameters.items():
            (constant,) = _native.constants("parameters", name, [value])
            if constant is None:
                raise ValueError(f"the parameter `{name}` needs a value, and {value!r} is none")
            self._call(self._native.set, name, constant)

    def index(self, path: str | PathLike[str]) -> None:
        """Writes all the facts to an index, for `@attach`. An old file is replaced once the new one is complete."""
        self._call(self._native.index, path)

    def eval(self, query: str) -> Answers:
        """Gives the exact answers."""
        return Answers(self._call(self._native.eval, query))

    def test(
        self,
        query: str,
        *,
        epsilon: float = 0.01,
        confidence: float = 0.99,
        seed: int | None = None,
        max_probes: int | None = None,
    ) -> TestReport:
        """Looks for a match in a sample of the data.

        `close` means that deleting the share `epsilon` of the facts would remove every match. If more must go, a
        match is found with the chance `confidence`. Without a `seed`, one is drawn and reported.
        """
        return TestReport(self._call(self._native.test, query, epsilon, confidence, seed, max_probes))

    def check(self, query: str, *, budget: float = 10) -> CheckReport:
        """Says whether a sample that does not grow with the data can test the query, with a proof either way."""
        return CheckReport(self._call(self._native.check, query, budget))

    def distance(self, query: str, *, budget: float = 10) -> DistanceReport:
        """Bounds the deletions that make the query false, with a repair. No data is changed."""
        return DistanceReport(self._call(self._native.distance, query, budget))

    def audit(
        self,
        query: str | None = None,
        *,
        budget: float = 10,
        confidence: float = 0.99,
        seed: int = 0,
        strict: bool = False,
    ) -> Audit:
        """Checks one query, or else the `@forbid` policies, or without those all queries. Each gets the budget.

        With `strict`, a warning about the data or the rules makes a policy `unknown` that would pass.
        """
        return Audit(*self._call(self._native.audit, query, budget, confidence, seed, strict))

    def _call(self, method: Callable[_P, _T], *args: _P.args, **kwargs: _P.kwargs) -> _T:
        """Runs a native method in this thread's turn, and passes on its warnings even if it fails."""
        __tracebackhide__ = True
        if self._is_torn:
            raise RuntimeError("this process was forked during a call of the session; make a new one")
        with self._lock:
            if self._is_busy:
                raise RuntimeError("a session cannot be used while it reads data; make a list of the rows first")
            try:
                self._is_busy = True
                return method(*args, **kwargs)
            finally:
                self._is_busy = False
                for code, report in self._native.warnings():
                    warnings.warn(Warning(code, report), stacklevel=3)


_SESSIONS: weakref.WeakSet[Session] = weakref.WeakSet()


def _after_fork() -> None:
    """Marks the sessions that were in a call. Its thread is gone, and has left its work half done."""
    for session in _SESSIONS:
        if session._is_busy or not session._lock.acquire(blocking=False):
            session._is_torn = True
        else:
            session._lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
