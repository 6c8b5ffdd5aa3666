"""Reports, whose attributes are the fields of the commands' JSON. A field that a report lacks is `None`."""

import html
import json
import keyword
from typing import Any, Literal, NoReturn

from . import _native

_Fact = list[str]
_Object = dict[str, Any]
_Status = Literal["pass", "tolerated", "fail", "unknown"]


class _Result:
    warnings: list[_Object] | None = None

    def _take_fields(self, line: str) -> None:
        for name, value in json.loads(line).items():
            setattr(self, f"{name}_" if keyword.iskeyword(name) else name, value)

    def __bool__(self) -> NoReturn:
        # Otherwise `assert session.audit()` would pass whatever the audit found.
        raise TypeError("a report is neither true nor false; ask for its `outcome`, `verdict`, `upper` or `status`")


class _Report(_Result):
    def __init__(self, native: _native.Report) -> None:
        self._native = native

    def __repr__(self) -> str:
        return self._native.text().rstrip("\n")

    def to_json(self) -> str:
        """What the command prints with `--json`."""
        return self._native.json()

    def to_html(self) -> str:
        """One web page with the report's drawings, which loads nothing and runs no script."""
        return self._native.html()

    def _repr_html_(self) -> str:
        # The frame keeps the page's style sheet away from the notebook, and the base keeps its links within it.
        page = self.to_html().replace("<head>", '<head><base href="about:srcdoc">', 1)
        style = "width: 100%; height: 40em; border: 0; resize: vertical"
        return f'<iframe sandbox title="mdl report" style="{style}" srcdoc="{html.escape(page)}"></iframe>'


class _QueryReport(_Report):
    query: str

    def __init__(self, native: _native.Report) -> None:
        super().__init__(native)
        self._take_fields(native.json())


class _Provisos:
    """The relations that a bound treats specially."""

    fixed: list[str] | None = None
    held: list[str] | None = None
    spared: list[str] | None = None
    might_help: list[str] | None = None


class TestReport(_QueryReport, _Provisos):
    """What a test found, and what that cost."""

    # Despite its name, pytest should not collect it.
    __test__ = False

    outcome: Literal["match", "no-match", "close", "inconclusive"]
    by: str
    probes: int
    round_trips: int
    size: int
    epsilon: float
    confidence: float
    seed: int
    witness: _Object | None = None
    max_deletions: int | None = None
    supported_epsilon: float | None = None
    rewriting: list[str] | None = None


class CheckReport(_QueryReport):
    """Whether a query is testable, with a plan or a certificate."""

    verdict: Literal["testable", "untestable", "undecided"]
    class_: str
    basis: str
    recursive: bool
    linear: bool
    self_join_free: bool
    candidate: list[str] | None = None
    takes: str | None = None
    held: list[str] | None = None
    plan: _Object | None = None
    format: int | None = None
    certificate: _Object | None = None
    theorem: str | None = None
    suggestions: list[_Object] | None = None
    reason: str | None = None
    place: str | None = None


class DistanceReport(_QueryReport, _Provisos):
    """Proven bounds on the deletions that make a query false. They are `None` if no deletion helps."""

    size: int
    lower: int | None
    upper: int | None
    exact: bool
    lower_epsilon: float | None
    upper_epsilon: float | None
    repair: list[_Fact] | None
    matches_remain: bool | None = None


class PolicyReport(_Result, _Provisos):
    """What an audit found for one policy."""

    query: str
    status: _Status | Literal["warn"]
    because: str | None
    tolerate: float
    count: int
    count_exact: bool
    answers: list[list[str]]
    witness: _Object | None
    size: int
    lower: int | None
    upper: int | None
    repair: list[_Fact] | None
    confidence: float | None
    seed: int
    matches_remain: bool | None = None
    held_lower: int | None = None
    partial_repair: list[_Object] | None = None
    clears: list[int] | None = None
    level: str | None = None
    messages: list[str] | None = None
    labels: dict[str, str] | None = None
    waived: int | None = None
    waivers: list[_Object] | None = None

    def __init__(self, line: str) -> None:
        self._take_fields(line)

    def __repr__(self) -> str:
        return f"<mdl.PolicyReport on {self.query}: {self.status}>"


class Audit(_Report):
    """What an audit found."""

    status: _Status
    """The worst of the policies: `fail`, then `unknown`, then `tolerated`, as which `warn` counts."""
    policies: list[PolicyReport]

    def __init__(self, status: _Status, native: _native.Report) -> None:
        super().__init__(native)
        self.status = status
        self.policies = [PolicyReport(line) for line in native.json().splitlines()]

    def raise_for_status(self) -> None:
        """Raises `AssertionError` with the audit's text, unless every policy passed or is tolerated."""
        __tracebackhide__ = True
        if self.status not in ("pass", "tolerated"):
            raise AssertionError(str(self))
