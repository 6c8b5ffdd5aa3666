"""The exact answers to a query."""

from collections.abc import Iterator

from . import _native

_ROWS_AT_ONCE = 4096
_ROWS_SHOWN = 10


class Answers:
    """Distinct tuples of strings, sorted. A Boolean query that holds has one, which is empty.

    They have the Arrow stream interface, so that `polars.DataFrame(answers)` makes no Python object for a cell.
    """

    query: str
    holds: bool
    columns: list[str]
    count: int

    def __init__(self, native: _native.Answers) -> None:
        self._native = native
        self.query, self.holds, self.columns, self.count = native.query, native.count > 0, native.columns, native.count

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[tuple[str, ...]]:
        for start in range(0, self.count, _ROWS_AT_ONCE):
            yield from self._native.rows(start, start + _ROWS_AT_ONCE)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """Every column is text, whatever is requested. The interface leaves a cast to the consumer."""
        return self._native.stream()

    def __str__(self) -> str:
        return self._native.text().rstrip("\n")

    def __repr__(self) -> str:
        rows = [repr(row) for row in self._native.rows(0, _ROWS_SHOWN)]
        if self.count > _ROWS_SHOWN:
            rows.append(f"… and {self.count - _ROWS_SHOWN:,} more")
        return f"<mdl.Answers to {self.query}: [{', '.join(rows)}]>"

    def to_json(self) -> str:
        """The line that `mdl eval --json` prints."""
        return self._native.json()
