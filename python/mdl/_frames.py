"""What pandas and Polars need before they export a frame. Neither is imported here."""

import sys
from typing import Any


def arrow_stream(data: Any, columns: list[str] | None, count: str | None) -> object:
    """The capsule of an Arrow stream that has at least the columns given."""
    if _is(data, "polars", "Series"):
        data = data.to_frame()
    if columns is not None and (_is(data, "pandas", "DataFrame") or _is(data, "polars", "DataFrame")):
        data = _narrowed(data, {*columns} if count is None else {*columns, count})
    if _is(data, "polars", "DataFrame"):
        # Polars gives a column of type `Null` a buffer, which the Arrow library refuses.
        polars = sys.modules["polars"]
        data = data.cast({polars.Null: polars.Boolean})
    return data.__arrow_c_stream__()


def _is(data: object, module: str, name: str) -> bool:
    return isinstance(data, getattr(sys.modules.get(module), name, ()))


def _narrowed(frame: Any, wanted: set[str]) -> Any:
    """Other columns would be converted for nothing, and some cannot be. Unclear names are left to the reader."""
    labels = [label for label in frame.columns if str(label) in wanted]
    return frame[labels] if sorted(map(str, labels)) == sorted(wanted) else frame
