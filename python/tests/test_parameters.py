"""`Session.set` gives a parameter a value, which is never program text."""

from datetime import date

import mdl
import pytest

PROGRAM = """
@param limit = 10000.
pays(ann, 12000, "2025-03-01").  pays(bob, 700, "2025-03-20").
large(X) :- pays(X, A, T), A > $limit, T > now() - days(30).
@param who = ann.
paid(A) :- pays($who, A, _).
"""


def test_parameters_and_the_clock_change_the_answers() -> None:
    session = mdl.Session()
    session.add(PROGRAM)
    session.set(now=date(2025, 3, 25))
    assert list(session.eval("large")) == [("ann",)]
    session.set(limit=500, now=date(2025, 4, 10))
    assert list(session.eval("large")) == [("bob",)]
    session.set(who="X")
    with pytest.warns(mdl.Warning, match='`"X"` is in no fact'):
        assert list(session.eval("paid")) == []


def test_an_unknown_parameter_or_a_missing_value_is_refused() -> None:
    session = mdl.Session()
    session.add(PROGRAM)
    with pytest.raises(mdl.Error, match="unknown parameter `limt`"):
        session.set(limt=1)
    with pytest.raises(ValueError, match="needs a value"):
        session.set(limit=None)
