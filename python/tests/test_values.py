"""A value has one text, whether it comes in a Parquet file, an Arrow array or a tuple."""

from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from uuid import UUID

import mdl
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

NOON = datetime(2024, 2, 29, 12, 30)
ID = "123e4567-e89b-12d3-a456-426614174000"
TEXTS = [pa.string(), pa.large_string(), pa.string_view(), pa.dictionary(pa.int8(), pa.string())]
BYTES = [pa.binary(), pa.large_binary(), pa.binary_view(), pa.binary(3)]
SIGNED = [pa.int8(), pa.int16(), pa.int32(), pa.int64()]

# A Python value, the Arrow types that can hold it, and its text.
VALUES = [
    ("Zoe\u0308 and a long tail", TEXTS, "Zoë and a long tail"),
    ("", TEXTS, ""),
    (b"ann", BYTES, "ann"),
    (True, [pa.bool_()], "true"),
    (-7, SIGNED, "-7"),
    (200, [pa.uint8(), pa.uint16(), pa.uint32()], "200"),
    (2**32 - 1, [pa.uint32(), pa.int64()], "4294967295"),
    (2**64 - 1, [pa.uint64()], "18446744073709551615"),
    (2.0, [pa.float32(), pa.float64()], "2"),
    (-0.0, [pa.float64()], "-0"),
    (0.1, [pa.float32(), pa.float64()], "0.1"),
    (1e21, [pa.float64()], "1000000000000000000000"),
    (Decimal("-0.50"), [pa.decimal32(5, 2), pa.decimal64(12, 2), pa.decimal128(38, 2)], "-0.50"),
    (Decimal("12E+2"), [pa.decimal128(9, 0)], "1200"),
    (date(1969, 12, 31), [pa.date32(), pa.date64()], "1969-12-31"),
    (time(12, 30), [pa.time32("s")], "12:30:00"),
    (time(12, 30, 0, 250_000), [pa.time32("ms"), pa.time64("us"), pa.time64("ns")], "12:30:00.25"),
    (NOON, [pa.timestamp(unit) for unit in ["s", "ms", "us", "ns"]], "2024-02-29T12:30:00"),
    (NOON.replace(tzinfo=timezone(timedelta(hours=-13))), [pa.timestamp("us", "Asia/Tokyo")], "2024-03-01T01:30:00Z"),
    (pd.Timestamp(-1), [pa.timestamp("ns")], "1969-12-31T23:59:59.999999999"),
    (UUID(ID), [pa.uuid()], ID),
]


def constants(data):
    session = mdl.Session()
    session.facts("r", data)
    return [constant for (constant,) in session.eval("r")]


@pytest.mark.parametrize("value, kind, text", [(v, kind, t) for v, kinds, t in VALUES for kind in kinds], ids=str)
def test_a_value_is_spelt_as_in_parquet(session, value, kind, text):
    # The slice starts within its buffers.
    table = pa.table({"a": pa.array([None, value], kind)}).slice(1)
    pq.write_table(table, "r.parquet")
    session.load("r.parquet")
    assert list(session.eval("r")) == [(text,)]
    assert constants(table) == constants([(value,)]) == [text]


def test_the_scalars_of_numpy_are_values():
    scalars = [np.int16(-3), np.uint64(2**63), np.float32(0.1), np.float64(2), np.True_, np.str_("a")]
    assert constants((it,) for it in scalars) == ["-3", "0.1", "2", str(2**63), "a", "true"]


def test_categories_are_their_values():
    assert constants(pd.Series(["b", "a", "b"], dtype="category")) == ["a", "b"]
    assert constants(pl.Series(["b", "a"], dtype=pl.Categorical)) == ["a", "b"]
    assert constants(pl.Series(["b"], dtype=pl.Enum(["unused", "b"]))) == ["b"]


@pytest.mark.parametrize("null", [None, float("nan"), np.float32("nan"), pd.NA, pd.NaT, Decimal("NaN")], ids=repr)
def test_every_kind_of_null_is_no_value(null):
    with pytest.warns(mdl.Warning, match="skipped 1 row"):
        assert constants([("a",), (null,)]) == ["a"]


@pytest.mark.parametrize(
    "value",
    [timedelta(1), np.timedelta64(1, "ns"), np.datetime64(1, "ns"), Decimal("inf"), Decimal("1e999"), (1, 2)],
    ids=repr,
)
def test_a_value_without_a_usual_text_is_refused(value):
    with pytest.raises(mdl.Error, match="no usual text"):
        constants([(value,)])


def test_the_ends_of_each_range_have_a_text():
    for kind in [pa.timestamp("s"), pa.date64(), pa.time64("us")]:
        ends = pa.array([-(2**63), 2**63 - 1]).view(kind)
        assert len(constants(pa.table({"a": ends}))) == 2


def test_a_whole_float_is_the_integer_that_it_equals():
    for data in [[(float(2**60),)], pd.Series([float(2**60)])]:
        with pytest.warns(mdl.Warning, match="cannot tell neighbouring integers apart"):
            assert constants(data) == [str(2**60)]


def test_floats_that_may_be_merged_ids_are_reported():
    ids = pd.DataFrame({"id": [1234567890123456789, 1234567890123456788, None]}).dropna()
    for data in [ids, pl.DataFrame({"id": [2**24 + 1]}).cast(pl.Float32)]:
        with pytest.warns(mdl.Warning, match="the column `id`") as caught:
            constants(data)
        assert [it.message.code for it in caught] == ["W304"]
    assert len(constants(pd.Series([2.0**53 - 1, 1.0]))) == len(constants(pd.Series([2.0**60, 0.5]))) == 2


MONTHS = pd.Series(pd.period_range("2024-01", periods=1, freq="M"))


@pytest.mark.parametrize(
    "data",
    [
        MONTHS,
        MONTHS.to_frame(),
        MONTHS.astype("category"),
        pd.DataFrame(index=pd.PeriodIndex(MONTHS, name="month")),
        pa.array(MONTHS.astype("category")),
        pa.table({"a": MONTHS.astype("category")}),
        pa.record_batch({"a": MONTHS.astype("category")}),
        pa.table({"a": pa.ExtensionArray.from_storage(pa.opaque(pa.int32(), "ipv4", "x"), pa.array([1], pa.int32()))}),
        pa.table({"a": pa.ExtensionArray.from_storage(pa.opaque(pa.binary(), "bits", "x"), pa.array([b"a"]))}),
        pd.Series([time(1, tzinfo=timezone.utc)]),
        pl.Series([object()], dtype=pl.Object),
    ],
    ids=lambda data: type(data).__name__,
)
def test_a_type_is_not_read_as_what_it_is_stored_in(data):
    with pytest.raises(mdl.Error, match="no usual text"):
        constants(data)


def test_an_extension_of_text_is_its_text():
    assert constants(pa.array(["{}"], pa.json_())) == ["{}"]


@pytest.mark.parametrize(
    "values",
    [
        [date(2024, 2, 29), NOON],
        [NOON, NOON.replace(tzinfo=timezone.utc)],
        [NOON, 5],
        [1.5, True],
        [2**60 + 1, 0.5, "a"],
        [pd.Timestamp(1), pd.Timestamp(2)],
    ],
    ids=str,
)
def test_objects_in_a_frame_are_spelt_as_in_tuples(values):
    objects = pd.Series(values, dtype=object)
    categories = pd.Series(pd.Categorical.from_codes(range(len(values)), pd.Index(values, dtype=object)))
    for data in [objects, categories, pl.Series(values, dtype=pl.Object)]:
        assert constants(data) == constants((it,) for it in values)
