"""A table of limits: each borrower, sector or other label, and the most exposure that it may have."""

from typing import Any

from xlcredit.errors import InputError, quoted
from xlcredit.portfolio.labels import label_key, text_of
from xlcredit.reading.numbers import parse_numbers
from xlcredit.reading.tables import Grid, as_rows, check_size, read_table

MAX_LIMITS = 100_000


def read_limits(source: Any, decimal: str | None, encoding: str | None) -> dict[str, float]:
    return read_table(as_rows(source), "limits", lambda grid, _: _limits(grid, decimal), decimal, encoding)


def _limits(grid: Grid, decimal: str | None) -> dict[str, float]:
    check_size(grid, "limits", MAX_LIMITS + 1)
    if len(grid[0]) != 2:
        raise InputError("limits must have two columns: each label, and its limit")
    has_header = len(grid) > 1 and "limit" in text_of(grid[0][1]).lower()
    limits, seen = {}, set()
    for label, written in grid[has_header:]:
        if not (name := text_of(label)):
            raise InputError(f"limits has a limit of {text_of(written)} without a label")
        if written is None or label_key(name) in seen:
            raise InputError(f"limits has {quoted(name)} {'without a limit' if written is None else 'twice'}")
        seen.add(label_key(name))
        limits[name] = written
    return dict(
        zip(limits, map(float, parse_numbers(list(limits.values()), "a limit in limits", decimal)), strict=True)
    )
