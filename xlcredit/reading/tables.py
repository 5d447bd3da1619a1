"""The one reader of small tables: rating scales, matrices, scenarios, exchange rates and histories.

It finds the table in a range, a DataFrame or a file, and takes off what surrounds it. Each kind then has a parser.
"""

import contextlib
import re
from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from typing import Any, TypeVar

import numpy as np

from xlcredit import cache
from xlcredit.errors import ERROR_CODES, NUM, InputError
from xlcredit.portfolio.labels import label_key, text_of
from xlcredit.reading.column import CellColumn
from xlcredit.reading.dates import looks_like_date
from xlcredit.reading.files import grid_of, open_source
from xlcredit.reading.numbers import Form, Numbers, read_cell, read_column, why_unreadable

Grid = list[list[Any]]
Parsed = TypeVar("Parsed")

_MAX_CELLS = 1_100_000
# A lone word or two may be a label whose figures are missing.
_FOOTNOTE = re.compile(r"^[*(]|:|\S\s+\S+\s+\S")
_MISTYPED_NUMBER = re.compile(r"[-+.,\s]*\d[-\d.,\s%]*")
_TOTALS = ("total", "totals", "sum", "grand total", "row total", "row sum")


def read_table(
    source: Any,
    name: str,
    parse: Callable[[Grid, bool], Parsed],
    settings: Any = None,
    encoding: str | None = None,
    may_share_sheet: bool = False,
) -> Parsed:
    """`parse(grid, from_text_file)` of the one sheet that holds such a table. `settings` are all that it depends on.

    The grid has no title, footnotes, closing totals or empty rows and columns. An empty cell is None. With
    `may_share_sheet`, other tables may lie above, below or beside it: `parse` must then refuse one cut short.
    """
    if hasattr(source, "iloc") and source.index.name is None and source.index.dtype.kind != "i":
        source = source.rename_axis("name")
    opened = open_source(source, name)

    def compute() -> Parsed:
        found, errors = [], []
        for sheet in opened.sheets(None, encoding):
            whole = grid_of(sheet, _MAX_CELLS)
            try:
                found += [parse(_bare(whole), sheet.delimiter is not None)] if whole else []
            except InputError as error:
                errors.append(error)
                blocks = list(map(_bare, _blocks(whole))) if may_share_sheet else []
                for block in blocks * (1 < len(blocks) < 50):
                    with contextlib.suppress(InputError):
                        # Another of the same shape may be the one that was meant, with a fault.
                        alike = sum((len(each), len(each[0])) == (len(block), len(block[0])) for each in blocks)
                        found += [parse(block, sheet.delimiter is not None)] * alike
        if len(found) == 1:
            return found[0]
        if found or len(errors) > 1:
            raise InputError(f"{name} needs its place among other tables, written as book.xlsx#Sheet!A1:B20")
        raise errors[0] if errors else InputError(f"{name} is empty")

    if (content := opened.content_key) is None:
        return compute()
    return cache.remembered(cache.digest("table", name, content, encoding, settings), compute, lambda _: 2**21)


def as_rows(source: Any) -> Any:
    """A mapping from labels to single values as a table of two columns. Any other source is left as it is."""
    if isinstance(source, Mapping) and not any(map(np.ndim, source.values())):
        return [list(item) for item in source.items()]
    return source


def transposed(grid: Grid) -> Grid:
    return [list(row) for row in zip(*grid, strict=True)]


def _runs(grid: Grid) -> list[Grid]:
    """The groups of rows that empty rows part."""
    return [list(rows) for is_filled, rows in groupby(grid, lambda row: row.count(None) < len(row)) if is_filled]


def _blocks(grid: Grid) -> list[Grid]:
    return [block for rows in _runs(grid) for part in _runs(transposed(rows)) for block in _runs(transposed(part))]


def _trimmed(grid: Grid) -> Grid:
    for _ in range(2):
        grid = transposed([row for row in grid if row.count(None) < len(row)])
    return grid


def _bare(grid: Grid) -> Grid:
    grid = _trimmed(grid)
    while len(grid) > 2 and len(cells := [cell for cell in grid[-1] if cell is not None]) == 1:
        if not (isinstance(cells[0], str) and _FOOTNOTE.search(cells[0].strip())):
            break
        grid.pop()
    grid = _trimmed(grid)
    while _has_title(grid):
        grid = _trimmed(grid[1:])
    if len(grid) > 2 and _is_total(grid[-1][0]):
        grid = grid[:-1]
    return [row[:-1] for row in grid] if len(grid[0]) > 2 and _is_total(grid[0][-1]) else grid


def _has_title(grid: Grid) -> bool:
    """In a narrow table a lone label may instead be a row whose figure is missing, unless a header follows it."""
    cells = [cell for cell in grid[0] if cell is not None]
    if len(grid) < 2 or len(cells) > 1 or is_number(cells[0]):
        return False
    return len(grid[0]) > 2 or not any(map(is_number, grid[1][-1:]))


def _is_total(cell: Any) -> bool:
    return label_key(text_of(cell)) in _TOTALS


def is_number(cell: Any) -> bool:
    return not np.isnan(read_cell(cell).value)


def is_heading(cell: Any) -> bool:
    """Whether it can head a column of figures. An error value, "n/a" or a mistyped number is a row's faulty figure."""
    if read_cell(cell).form != Form.UNREADABLE or (text := text_of(cell)) in ERROR_CODES:
        return False
    return looks_like_date(cell) or not _MISTYPED_NUMBER.fullmatch(text)


def is_header(cells: Sequence[Any]) -> bool:
    """Some of its cells may be empty."""
    return all(cell is None or is_heading(cell) for cell in cells)


def check_size(grid: Grid, name: str, largest: int) -> None:
    height, width = len(grid), len(grid[0])
    if max(height, width) > largest:
        raise InputError(f"{name} is {height:,} rows by {width:,} columns, above the limit of {largest:,}", NUM)


def read_figures(cells: Sequence[Any], describe: Callable[[int], str], may_be_empty: bool = False) -> Numbers:
    """Rates or correlations. `describe` names a cell by its place, for the error if it cannot be read."""
    numbers = read_column(CellColumn.of(cells))
    wrong = numbers.forms == Form.UNREADABLE if may_be_empty else np.isnan(numbers.values)
    for place in np.flatnonzero(wrong | numbers.has_currency)[:1].tolist():
        raise InputError(*why_unreadable(describe(place), cells[place]))
    return numbers
