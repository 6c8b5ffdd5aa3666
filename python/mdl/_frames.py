"""Frames as Arrow streams, without what the exports of pandas and Polars would lose. Neither is imported here."""

import importlib
import sys
from collections.abc import Callable
from datetime import datetime, time
from typing import Any

from ._errors import Error
from ._native import constants

# Gives the positions of the columns that are read, if a frame's columns have these names.
Picker = Callable[[list[str]], list[int]]

_WRONG_WIDTH = "E202"


def is_frame(data: object) -> bool:
    return hasattr(data, "__arrow_c_stream__") or hasattr(data, "__arrow_c_array__")


def arrow_stream(relation: str, data: Any, pick: Picker) -> object:
    """The capsule of a stream. Columns that are not read may be left empty, as some cannot be converted."""
    if _is(data, "pandas", "Series"):
        data = _from_pandas(relation, _as_frame(data), pick)
    elif _is(data, "pandas", "DataFrame"):
        data = _from_pandas(relation, data, pick)
    elif _is(data, "polars", "Series"):
        data = _from_polars(relation, data.to_frame(), pick)
    elif _is(data, "polars", "DataFrame"):
        data = _from_polars(relation, data, pick)
    elif not hasattr(data, "__arrow_c_stream__"):
        data = _arrow().chunked_array([_arrow().array(data)])

    if _is(data, "pyarrow", "ChunkedArray"):
        data = _unhidden(data)
    elif _is(data, "pyarrow", "Table", "RecordBatch"):
        data = _arrow().table(data) if _is(data, "pyarrow", "RecordBatch") else data
        for position, column in enumerate(data.columns):
            if (plain := _unhidden(column)) is not column:
                data = data.set_column(position, data.field(position).name, plain)
    return data.__arrow_c_stream__()


def _is(data: object, module: str, *names: str) -> bool:
    return any(isinstance(data, getattr(sys.modules.get(module), name, ())) for name in names)


def _arrow() -> Any:
    return importlib.import_module("pyarrow")


def _unhidden(array: Any) -> Any:
    """The reader cannot see an extension type inside a dictionary, and would take its values as they are stored."""
    if _is(array.type, "pyarrow", "DictionaryType") and _is(array.type.value_type, "pyarrow", "BaseExtensionType"):
        return _arrow().chunked_array([it.dictionary.take(it.indices) for it in array.chunks], array.type.value_type)
    return array


def _as_frame(series: Any) -> Any:
    """A series of records has a column for each field."""
    pandas = sys.modules["pandas"]
    kind = type(next(iter(series.dropna()), None)) if series.dtype == object else series.dtype.type
    if not issubclass(kind, dict | pandas.Interval):
        return series.to_frame("" if series.name is None else series.name)
    records = _arrow().chunked_array(series)
    if _is(records.type, "pyarrow", "BaseExtensionType"):
        records = records.cast(records.type.storage_type)
    return _arrow().table(records).to_pandas(types_mapper=pandas.ArrowDtype).set_axis(series.index)


def _from_pandas(relation: str, frame: Any, pick: Picker) -> Any:
    """The levels of the index follow the columns, as they do in a Parquet file."""
    names, index = [str(label) for label in frame.columns], frame.index
    width = len(names)
    levels = [] if _is(index, "pandas", "RangeIndex") and index.name is None else list(index.names)
    spare = [f"__index_level_{level}__" for level in range(len(levels))]
    named = [other if it is None or str(it) in names else str(it) for it, other in zip(levels, spare, strict=True)]
    try:
        picked = pick(names + named)
        names += named
    except Error as error:
        if error.code != _WRONG_WIDTH or named == spare:
            raise
        # The relation may have no room for the index.
        try:
            picked = pick(names)
        except Error:
            raise error from None

    def array(position: int) -> Any:
        if position not in picked:
            return _arrow().nulls(len(frame))
        column = frame.iloc[:, position] if position < width else index.get_level_values(position - width)
        return _exactly(relation, names[position], column)

    return _arrow().table([array(position) for position in range(len(names))], names=names)


def _exactly(relation: str, name: str, column: Any) -> Any:
    """PyArrow casts objects to the type of the first, and drops their nanoseconds and some of their zones."""
    values = column.dtype.categories if _is(column.dtype, "pandas", "CategoricalDtype") else column
    kinds = set(map(type, values.dropna().to_numpy())) if values.dtype == object else set()
    if len(kinds) > 1 and not all(issubclass(kind, str) for kind in kinds) or _has_times(kinds):
        return _arrow().array(constants(relation, name, list(column)), _arrow().large_string())
    return _arrow().array(column, from_pandas=True)


def _has_times(kinds: set[type]) -> bool:
    return any(issubclass(kind, datetime | time) for kind in kinds)


def _from_polars(relation: str, frame: Any, pick: Picker) -> Any:
    polars, picked = sys.modules["polars"], pick(frame.columns)

    def series(position: int, column: Any) -> Any:
        # Polars gives a column of type `Null` a buffer, which the Arrow library refuses.
        if position not in picked or column.dtype == polars.Null:
            return polars.repeat(None, len(column), dtype=polars.Boolean, eager=True)
        # Of objects, it would export the addresses.
        if column.dtype == polars.Object:
            return polars.Series(constants(relation, column.name, column.to_list()), dtype=polars.String)
        return column

    return polars.DataFrame({it.name: series(position, it) for position, it in enumerate(frame.get_columns())})
