"""`Session.facts`: where rows come from, which columns count, and what is refused."""

import random
import sqlite3
from collections import Counter, UserDict

import duckdb
import mdl
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

PAYMENTS = {"payee": ["bob", "cy", "cy"], "times": [2, 3, 0], "payer": ["ann", "bob", "dan"]}
LIBRARIES = {
    "pandas": pd.DataFrame,
    "polars": pl.DataFrame,
    "pyarrow": pa.table,
    "batches": lambda columns: pa.table(columns).to_reader(max_chunksize=2),
    "duckdb": lambda columns: duckdb.from_arrow(pa.table(columns)),
}


@pytest.fixture(params=LIBRARIES)
def frame(request):
    return LIBRARIES[request.param]


def test_columns_are_picked_and_counted(session, frame):
    session.facts("pays", frame(PAYMENTS), columns=["payer", "payee"], count="times")
    assert list(session.eval("pays")) == [("ann", "bob"), ("bob", "cy")]
    assert session.distance("pays(_, _)").upper == 5
    assert str(session.eval("pays")).splitlines()[1].split() == ["payer", "payee"]
    with pytest.warns(mdl.Warning, match="`dan` is in no fact"):
        session.eval("pays(dan, X)")


def test_declared_columns_are_found_by_name(session, frame):
    session.add("@relation pays(payer, payee).")
    session.facts("pays", frame(PAYMENTS))
    assert list(session.eval("pays(ann, X)")) == [("bob",)]


def test_a_null_gives_no_fact_and_one_warning(session, frame):
    with pytest.warns(mdl.Warning, match="skipped 2 rows .* the first at position 2") as caught:
        session.facts("e", frame({"a": [1, 2, None, 4], "b": ["x", "y", "z", None]}))
    assert [(it.message.code, it.filename) for it in caught] == [("W302", __file__)]
    # In pandas, the null has made floats of the other ids.
    assert list(session.eval("e")) == [("1", "x"), ("2", "y")]


def test_an_unknown_column_gets_a_suggestion(session, frame):
    with pytest.raises(mdl.Error, match="did you mean `payer`") as caught:
        session.facts("pays", frame(PAYMENTS), columns=["payr", "payee"])
    assert caught.value.code == "E304"


def test_a_column_without_text_is_refused_only_if_it_is_picked(session, frame):
    columns = {"id": [1], "tags": [["a"]]}
    with pytest.raises(mdl.Error, match="column `tags` holds .*List"):
        session.facts("r", frame(columns))
    session.facts("r", frame(columns), columns=["id"])
    assert list(session.eval("r")) == [("1",)]


def test_columns_that_arrow_cannot_hold_are_no_obstacle_unless_picked(session):
    session.facts("r", pd.DataFrame({"id": [1, 2], "mixed": [object(), "x"]}), columns=["id"])
    session.facts("r", pl.DataFrame({"id": [3], "wide": pl.Series([1], dtype=pl.Int128)}), columns=["id"])
    assert len(session.eval("r")) == 3


def test_the_index_of_a_filtered_pandas_frame_is_left_out(session):
    session.facts("e", pd.DataFrame({0: [1, 2, 3, 4], 1: [5, 6, 7, 8]}).iloc[[0, 1, 3]])
    assert list(session.eval("e")) == [("1", "5"), ("2", "6"), ("4", "8")]


STAFF = pd.DataFrame({"id": [1, 2, 3], "boss": [3, 3, 9]})


def held(data, program="", **options):
    session = mdl.Session()
    session.add(program)
    session.facts("r", data, **options)
    return [" ".join(fact) for fact in session.eval("r")]


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0], [0, 2, 1]], ids=str)
@pytest.mark.parametrize("part", [["boss"], "boss"], ids=["frame", "series"])
def test_a_named_index_follows_the_columns(order, part):
    data = STAFF.iloc[order].set_index("id")[part]
    assert held(data) == ["3 1", "3 2", "9 3"]
    assert held(data, "@relation r(id, boss).") == held(data, columns=["id", "boss"]) == ["1 3", "2 3", "3 9"]
    assert held(data, "q :- r(_).") == held(data, columns=["boss"]) == ["3", "9"]
    with pytest.raises(mdl.Error, match="has 2 columns, but `r` has 3"):
        held(data, "q :- r(_, _, _).")


def test_other_kinds_of_index():
    assert held(STAFF.boss.value_counts()) == ["1 9", "2 3"]
    assert held(STAFF.boss.value_counts(), count="count") == ["3", "9"]
    assert held(STAFF.groupby(["boss", "id"]).size()) == ["1 3 1", "1 3 2", "1 9 3"]
    assert held(STAFF.set_index("id", drop=False)) == held(STAFF)
    assert held(pd.DataFrame(index=pd.date_range("2024-02-29", periods=1, name="day"))) == ["2024-02-29T00:00:00"]
    assert held(pd.Series({"ann": "bob"})) == ["bob"]
    assert held(pd.Series({"ann": "bob"}), "q :- r(_, _).") == ["bob ann"]
    assert held(pd.Series([1, 2], index=[object(), "a"])) == ["1", "2"]


def test_an_index_that_is_only_in_the_metadata_of_a_parquet_file_can_be_loaded(session):
    STAFF.set_index("id").to_parquet("r.parquet")
    session.add('@relation r(id, boss). @load r "r.parquet".')
    assert list(session.eval("r(3, X)")) == [("9",)]


def test_records_have_a_column_for_each_field():
    records = pa.array([{"a": 1, "b": 2}])
    for data in [
        records,
        pd.Series(records.to_pylist()),
        pd.Series(records, dtype=pd.ArrowDtype(records.type)),
        pd.Series(pd.interval_range(1, 2)),
    ]:
        assert held(data) == ["1 2"]


@pytest.mark.parametrize("series", [pd.Series, pl.Series, pa.array, lambda values: pa.chunked_array([values])])
def test_a_series_is_one_column(session, series):
    session.facts("flagged", series(["bob", "ann"]))
    assert list(session.eval("flagged")) == [("ann",), ("bob",)]


def test_a_null_record_and_a_column_of_nulls_give_no_facts(session):
    for data in [
        pa.chunked_array([[{"a": 1}, None]]),
        pl.DataFrame({"a": [None]}),
        pl.Series([None]),
        pa.table({"a": [None]}),
    ]:
        with pytest.warns(mdl.Warning) as caught:
            session.facts("r", data)
        assert caught[0].message.code == "W302"
    assert list(session.eval("r")) == [("1",)]


@pytest.mark.parametrize(
    "rows",
    [
        [[1, 2]],
        np.array([[1, 2]]),
        np.array([[1.0, 2.0]], dtype=np.float32),
        zip([1], ["2"], strict=True),
        nx.DiGraph([(1, 2)]).edges,
        sqlite3.connect(":memory:").execute("SELECT 1, 2"),
        pd.DataFrame({"a": [1], "b": [2]}).itertuples(index=False),
    ],
    ids=lambda rows: type(rows).__name__,
)
def test_any_iterable_of_rows_will_do(session, rows):
    session.facts("e", rows)
    assert list(session.eval("e")) == [("1", "2")]


def test_the_columns_of_tuples_are_their_positions(session):
    graph = nx.DiGraph([("a", "b", {"weight": 4})])
    session.facts("back", graph.edges(data=True), columns=[1, 0])
    session.facts("e", graph.edges(data="weight"), count=2)
    assert list(session.eval("back")) == [("b", "a")]
    assert session.distance("e(a, b)").upper == 4


@pytest.mark.parametrize("nothing", [[], pl.DataFrame({"a": []}, schema={"a": pl.Int64}), pa.table({})])
def test_no_rows_give_an_empty_relation(session, nothing):
    with pytest.warns(mdl.Warning, match="gives no facts"):
        session.facts("flagged", nothing)
    session.add("bad :- flagged(X).")
    assert session.test("bad").outcome == "no-match"
    assert session.audit().status == "pass"


def invalid(kind, offsets, data):
    """An array that PyArrow has not checked."""
    buffers = [None, pa.py_buffer(np.array(offsets, np.int32).tobytes()), pa.py_buffer(data)]
    return pa.table({"a": pa.Array.from_buffers(kind, len(offsets) - 1, buffers)})


def broken_stream():
    def batches():
        yield pa.record_batch({"a": ["lost"]})
        raise OSError("the disk is gone")

    return pa.RecordBatchReader.from_batches(pa.schema({"a": pa.string()}), batches())


BAD_DATA = {
    "text for a row": (["ann"], {}, "E303", "position 0: a row of type `str` is no tuple"),
    "a dict for a row": ([("lost",), {0: "a"}], {}, "E303", "position 1: a row of type `dict`"),
    "a mapping for a row": ([UserDict({"a": 1})], {}, "E303", "a row of type `UserDict`"),
    "a set for a row": ([{"a"}], {}, "E303", "a row of type `set`"),
    "ragged": ([("lost",), ("a", "b")], {}, "E303", "position 1: its length is 2"),
    "no values": ([()], {}, "E303", "no values"),
    "an object": ([("lost",), (object(),)], {}, "E303", "this `object` has no usual text"),
    "a surrogate": ([("\ud800",)], {}, "E303", "no usual text"),
    "a huge number": ([(10**5000,)], {}, "E303", "no usual text"),
    "too wide": ([("a", "b")], {}, "E202", "has 2 columns, but `r` has 1"),
    "a negative count": ([("lost", 1), ("a", -1)], {"count": 1}, "E303", "position 1: the count `-1`"),
    "a fractional count": (pa.table({"a": [1], "n": [0.5]}), {"count": "n"}, "E303", "not a whole number"),
    "too many copies": ([("a", 2**60)], {"count": 1}, "E207", "copies in all"),
    "one name twice": (pa.table([[1], [2]], names=["a", "a"]), {"columns": ["a"]}, "E305", "more than one"),
    "bytes": (pa.table({"a": [b"lost", b"\xff"]}), {}, "E303", "position 1: a value is not UTF-8"),
    "bad text": (invalid(pa.string(), [0, 1], b"\xff"), {}, "E303", "not UTF-8"),
    "half a character": (invalid(pa.string(), [0, 1, 2], "é".encode()), {}, "E303", "not UTF-8"),
    "bad text offsets": (invalid(pa.string(), [0, 1 << 30, 1], b"a"), {}, "E303", "position 0"),
    "bad byte offsets": (invalid(pa.binary(), [0, 1 << 30, 1], b"a"), {}, "E301", "damaged"),
    "bad keys": (pa.table({"a": pa.DictionaryArray.from_arrays([7], ["x"], safe=False)}), {}, "E301", "damaged"),
    "a broken stream": (broken_stream(), {}, "E301", "the disk is gone"),
}


@pytest.mark.parametrize("case", BAD_DATA)
def test_bad_data_is_explained_and_changes_nothing(session, case):
    data, options, code, message = BAD_DATA[case]
    session.add("r(kept).")
    with pytest.raises(mdl.Error, match=message) as caught:
        session.facts("r", data, **options)
    assert caught.value.code == code
    assert list(session.eval("true(X)")) == [("kept",)]


def test_an_exception_of_the_iterable_passes_through_and_changes_nothing(session):
    with pytest.raises(ZeroDivisionError):
        session.facts("r", ((n, 1 // (5000 - n)) for n in range(5001)))
    session.facts("r", [("other width",)])
    assert len(session.eval("true(X)")) == 1


def test_what_is_no_stream_is_not_read_as_one(session):
    class Offers:
        def __init__(self, capsule):
            self.__arrow_c_stream__ = lambda: capsule

    table = pa.table({"a": [1]})
    for data in [Offers(None), 5]:
        with pytest.raises(TypeError):
            session.facts("r", data)
    with pytest.raises(ValueError):
        session.facts("r", Offers(table.schema.__arrow_c_schema__()))
    once = Offers(table.__arrow_c_stream__())
    session.facts("r", once)
    with pytest.raises(mdl.Error, match="already released"):
        session.facts("r", once)


def test_a_seed_repeats_a_test_of_the_same_rows_in_a_file(session, folder):
    dice = random.Random(1)
    edges = [(dice.randrange(3000), dice.choice([1, -1, 2**40]) * dice.randrange(3000)) for _ in range(9000)]
    (folder / "e.csv").write_text("".join(f"{a},{b}\n" for a, b in edges))
    session.facts("e", pl.DataFrame(edges, orient="row"))
    from_file = mdl.Session()
    from_file.load("e.csv")
    query = "e(A, B), e(B, C), e(C, D)"
    assert session.test(query, seed=1).to_json() == from_file.test(query, seed=1).to_json()


@pytest.mark.parametrize("seed", range(5))
def test_reachability_and_cuts_agree_with_networkx(session, frame, seed):
    dice = random.Random(seed)
    edges = [(n, n + 1) for n in range(10)] + [(dice.randrange(40), dice.randrange(40)) for _ in range(150)]
    session.facts("e", frame({"a": [a for a, _ in edges], "b": [float(b) for _, b in edges]}))
    graph = nx.DiGraph((a, b, {"capacity": copies}) for (a, b), copies in Counter(edges).items())
    assert {int(node) for (node,) in session.eval("[e*](0, X)")} == nx.descendants(graph, 0) | {0}
    assert session.distance("[e+](0, 10)").upper == nx.minimum_cut_value(graph, 0, 10)
