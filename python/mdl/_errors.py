"""Errors and warnings, each with its code and the report that the command prints."""


class _Diagnostic(Exception):
    code: str
    """A stable code such as `E201`, which `mdl explain` explains."""
    report: str
    """The message, with the lines of source that it is about. `str` gives the same."""

    def __init__(self, code: str, report: str) -> None:
        super().__init__(code, report)
        self.code, self.report = code, report

    def __str__(self) -> str:
        return self.report


class Error(_Diagnostic):
    """A program, a query, a setting or some data is wrong. The session is as it was before."""

    __module__ = "mdl"


class Warning(_Diagnostic, UserWarning):
    """The category of what a session reports through `warnings`."""

    __module__ = "mdl"
