"""Answers, reports and errors say what the command says."""

import html
import json
import pickle
import typing
from importlib.metadata import requires, version

import duckdb
import mdl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

pytest_plugins = ["pytester"]

PROGRAM = """
e(a, b) * 2. e(b, c). e(c, "<b>"). start(a). end(c).
far(Y) :- start(X), [e+](X, Y).
back :- end(X), [e+](X, Y), start(Y).
ring :- e(X, Y), e(Y, Z), e(Z, X).
cycle :- [e+](X, X).
@forbid far (because = "Too far.").
@forbid back.
@fixed start.
"""


@pytest.fixture
def session(session, folder):
    (folder / "main.mdl").write_text(PROGRAM)
    session.load("main.mdl")
    return session


@pytest.mark.parametrize(
    "verb, query, options",
    [
        ("eval", "far", {}),
        ("eval", "back", {}),
        ("test", "far", {"seed": 1}),
        ("test", "back", {"seed": 1, "epsilon": 0.2, "confidence": 0.9}),
        ("test", "back", {"seed": 1, "max_probes": 1}),
        ("check", "far", {}),
        ("check", "ring", {}),
        ("check", "cycle", {}),
        ("distance", "far", {}),
        ("audit", "far", {"seed": 3}),
    ],
)
def test_a_result_has_the_text_and_the_fields_of_the_command(session, command, verb, query, options):
    arguments = [verb, "main.mdl", query, *(f"--{name.replace('_', '-')}={it}" for name, it in options.items())]
    result = getattr(session, verb)(query, **options)
    assert f"{result}\n" == command(*arguments).stdout
    assert result.to_json() == command(*arguments, "--json").stdout

    fields = json.loads(result.to_json())
    if verb == "eval":
        assert [list(row) for row in result] == fields.pop("answers")
    holder = result.policies[0] if verb == "audit" else result
    declared = {name.rstrip("_"): getattr(holder, name) for name in typing.get_type_hints(type(holder))}
    assert declared == dict.fromkeys(declared) | fields


def test_answers_are_a_collection(session):
    answers = session.eval("far")
    assert len(answers) == 3 and ("b",) in answers and list(answers) == [("<b>",), ("b",), ("c",)]
    assert not session.eval("back") and list(session.eval("e(a, b)")) == [()]
    session.facts("many", ((f"{n:05}",) for n in range(10_000)))
    assert [int(n) for (n,) in session.eval("many")] == list(range(10_000))
    assert repr(session.eval("many")).endswith("('00009',), … and 9,990 more]>")


def test_answers_export_arrow_again_and_again(session):
    answers = session.eval("far(To), e(From, To)")
    columns = {"To": ["<b>", "b", "c"], "From": ["c", "a", "b"]}
    assert pa.table(answers).to_pydict() == columns
    assert pl.DataFrame(answers).to_dict(as_series=False) == columns
    assert pd.DataFrame.from_arrow(answers).to_dict("list") == columns
    assert duckdb.sql("SELECT * FROM answers").fetchall() == list(answers)
    session.facts("again", answers)
    assert list(session.eval("again")) == list(answers)
    assert [pa.table(session.eval(query)).shape for query in ["e(a, b)", "e(X, a)"]] == [(1, 0), (0, 1)]


@pytest.mark.parametrize("verb", ["test", "check", "distance", "audit"])
def test_a_report_shows_its_drawing_in_a_notebook(session, verb):
    report = getattr(session, verb)('start(X), [e+](X, "<b>")')
    page = report.to_html()
    assert "<svg" in page and "&lt;b&gt;" in page and "<b>" not in page
    assert html.escape(page.partition("<head>")[2]) + '"></iframe>' in report._repr_html_()
    with pytest.raises(TypeError, match="neither true nor false"):
        bool(report)


def test_an_audit_covers_the_policies_and_has_the_worst_status(session, command):
    audit = session.audit()
    assert [(it.query, it.status) for it in audit.policies] == [("far", "fail"), ("back", "pass")]
    assert audit.status == "fail" and f"{audit}\n" == command("audit", "main.mdl").stdout
    session.audit("back").raise_for_status()
    session.add("few :- e(b, c). @forbid few (tolerate = 0.5).")
    assert session.audit("few").status == "tolerated"
    session.audit("few").raise_for_status()


def test_an_unsettled_audit_does_not_pass(session):
    session.facts("chain", ((n, n + 1) for n in range(20_000)))
    with pytest.raises(AssertionError, match="1 unknown"):
        session.audit("[chain+](X, X)", budget=0).raise_for_status()


def test_a_failed_audit_fails_a_pytest_test_with_its_text(session, pytester):
    pytester.makefile(".mdl", main=PROGRAM)
    pytester.makepyfile("""
        import mdl

        def test_policies():
            session = mdl.Session()
            session.load("main.mdl")
            session.audit().raise_for_status()
    """)
    result = pytester.runpytest_subprocess()
    result.assert_outcomes(failed=1)
    result.stdout.fnmatch_lines(["E*Too far.", "E*e(a, b) * 2.*", "E*2 policies: 1 failed, 1 passed"])


def test_an_error_has_its_code_and_the_commands_report(session, folder, command):
    (folder / "bad.mdl").write_text("p(a).\nq(X) :- p(X, X).\n")
    with pytest.raises(mdl.Error) as caught:
        session.load("bad.mdl")
    for error in [caught.value, pickle.loads(pickle.dumps(caught.value))]:
        assert error.code == "E202"
        assert str(error) == error.report == command("eval", "bad.mdl").stderr.rstrip()


@pytest.mark.parametrize(
    "verb, argument, options, code",
    [
        ("load", "missing.mdl", {}, "E301"),
        ("load", "nul\0.mdl", {}, "E301"),
        ("add", "p(", {}, "E102"),
        ("eval", "farr", {}, "E201"),
        ("eval", "[" + "(" * 20_000 + "e*" + ")*" * 20_000 + "](X, Y)", {}, "E207"),
        ("test", "far", {"epsilon": float("nan")}, "E601"),
        ("audit", "far", {"confidence": 1}, "E601"),
        ("check", "far", {"budget": -1}, "E601"),
        ("distance", "far", {"budget": float("inf")}, "E601"),
        ("index", "main.mdl", {}, "E306"),
    ],
    ids=lambda it: str(it)[:20],
)
def test_a_bad_call_is_an_error_and_the_session_goes_on(session, verb, argument, options, code):
    with pytest.raises(mdl.Error) as caught:
        getattr(session, verb)(argument, **options)
    assert caught.value.code == code
    assert len(session.eval("far")) == 3


def test_an_index_holds_the_frames(session, folder, command):
    session.facts("pays", pl.DataFrame({"a": [1], "b": [2]}))
    session.index(folder / "all.mdlx")
    assert json.loads(command("eval", "all.mdlx", "pays(X, Y), start(Z)", "--json").stdout)["answers"] == [
        ["1", "2", "a"]
    ]


def test_the_wheel_has_the_command_and_needs_nothing_else(command):
    assert command("--version").stdout == f"mdl {mdl.__version__}\n" == f"mdl {version('mdl')}\n"
    assert not requires("mdl")
    run = command("test", "examples/payments.mdl", "--seed", "1")
    assert run.returncode == 1 and "dirty_cash: match" in run.stdout and "escrow_leak: close" in run.stdout


def test_a_second_load_replaces_the_first_and_keeps_the_frames(tmp_path):
    program = tmp_path / "paid.mdl"
    session = mdl.Session()
    session.facts("paid", [("bob", 5)])
    for amount in (10, 10, 20):
        program.write_text(f"paid(ann, {amount}). total(#sum(A)) :- paid(_, A).")
        session.load(program)
        assert list(session.eval("total")) == [(str(amount + 5),)]


def test_an_audit_lists_an_earlier_warning_and_a_strict_one_does_not_pass():
    session = mdl.Session()
    with pytest.warns(mdl.Warning):
        session.facts("grant", [("ann", None), ("bob", "web")])
    session.add("same :- grant(X, X).")
    (policy,) = session.audit().policies
    assert (policy.status, [warning["code"] for warning in policy.warnings]) == ("pass", ["W302"])
    assert session.audit(strict=True).status == "unknown"
