"""Looks for forbidden patterns in data frames and graphs. Everything goes through a `Session`.

>>> session = Session()
>>> session.facts("pays", [("ann", "bob"), ("bob", "cy")])
>>> session.test("[pays+](ann, cy)").outcome
'match'
"""

from . import _native
from ._answers import Answers
from ._errors import Error, Warning
from ._reports import Audit, CheckReport, DistanceReport, PolicyReport, TestReport
from ._session import Session

__all__ = [
    "Answers",
    "Audit",
    "CheckReport",
    "DistanceReport",
    "Error",
    "PolicyReport",
    "Session",
    "TestReport",
    "Warning",
]
__version__ = _native.VERSION
