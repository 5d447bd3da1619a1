"""Reading and checking a labelled one-year rating transition matrix."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from xlcredit.errors import NUM, InputError, did_you_mean, quoted
from xlcredit.portfolio.labels import text_of
from xlcredit.portfolio.ratings import TransitionMatrix, grade_key, means_not_rated, state_word
from xlcredit.reading.numbers import Form, Written, parse_numbers, read_cell, why_unreadable
from xlcredit.reading.tables import Grid, check_size, is_number, read_table

MAX_STATES = 200
# What rounding each of a row's published cells can add up to.
ROW_TOLERANCE = 0.003
# In order of preference: on a scale from A to E with a column "Default", D is a rating.
_DEFAULT_NAMES = ("default", "defaulted", "defaults", "def", "d", "sdd", "dsd", "rdd", "sd")


def read_transitions(source: Any, name: str, options: Mapping[str, Any]) -> TransitionMatrix:
    """From a range, a DataFrame or a file. The options are default_state, not_rated and rescale_rows."""
    settings = {each: options.get(each) for each in ("default_state", "not_rated", "rescale_rows", "decimal")}
    return read_table(
        source, name, lambda grid, _: _matrix(grid, name, settings), settings, options.get("encoding"), True
    )


def _matrix(grid: Grid, name: str, options: Mapping[str, Any]) -> TransitionMatrix:
    check_size(grid, name, MAX_STATES + 1)
    if grid[0][0] is not None and len(grid) > 1 and _lacks_row_labels(grid):
        grid = [[None, *grid[0]], *([label, *row] for label, row in zip(grid[0], grid[1:], strict=False))]
    rows, columns, values = _figures(grid, options.get("decimal"))
    row_of, column_of = _places(rows, "rows"), _places(columns, "columns")
    default = _default_column(columns, column_of, options["default_state"])
    not_rated = [j for j, label in enumerate(columns) if means_not_rated(label) and j != default]
    rated = [j for j in range(len(columns)) if j != default and j not in not_rated]
    for label in rows:
        if grade_key(label) not in column_of:
            raise InputError(f"the matrix has a row {quoted(label)} but no such column")
    for j in rated:
        if grade_key(columns[j]) not in row_of:
            raise InputError(
                f"the matrix has a column {quoted(columns[j])} but no such row: if it holds withdrawn ratings, "
                "call it NR; otherwise add its row or leave it out"
            )
    if not rated:
        raise InputError("the matrix has no rating but default")
    labels = [columns[j] for j in rated]
    notes = _check_default_row(values, row_of.get(grade_key(columns[default])), default, columns, options)
    used = [row_of[grade_key(label)] for label in labels]
    written = [[read_cell(cell) for cell in grid[row + 1][1:]] for row in used]
    _check_cells(written, values[used], labels, default, options["rescale_rows"])
    shares, scaling = _shares(values[used], labels, options["rescale_rows"])
    moves, defaults, withdrawn = shares[:, rated], shares[:, default], shares[:, not_rated].sum(axis=1)
    _check_defaults(moves, defaults, labels, columns[default], options["default_state"] is not None)
    if not_rated:
        moves, defaults = _without_withdrawals(moves, defaults, withdrawn, labels, options["not_rated"])
        notes.append(f"The column {columns[not_rated[0]]} holds withdrawn ratings: not_rated={options['not_rated']}.")
    states = {grade_key(label): state for state, label in enumerate(labels)}
    return TransitionMatrix(states, labels, columns[default], moves, defaults, (*scaling, *notes))


def _lacks_row_labels(grid: Grid) -> bool:
    """Its rows are then in the order of its columns, so each rating is likeliest to stay where it is."""
    across = {grade_key(text_of(cell)) for cell in grid[0][1:]}
    if len(grid) > len(grid[0]) + 1 or all(grade_key(text_of(row[0])) in across for row in grid[1:]):
        return False
    rows = np.nan_to_num([[read_cell(cell).value for cell in row] for row in grid[1:]])
    return is_number(grid[1][0]) and bool(np.mean(rows.argmax(axis=1) == np.arange(len(rows))) > 0.5)


def _figures(grid: Sequence[Sequence[Any]], decimal: str | None) -> tuple[list[str], list[str], np.ndarray]:
    """The rows' labels, the columns' and the figures. An empty cell is 0."""
    rows, columns = [text_of(row[0]) for row in grid[1:]], [text_of(cell) for cell in grid[0][1:]]
    if not (rows and columns and all(rows) and all(columns)):
        raise InputError(
            "the matrix needs a label for each row in its first column, and for each column in its first row"
        )
    cells = [cell for row in grid[1:] for cell in row[1:]]
    for place, cell in enumerate(cells):
        if read_cell(cell).form == Form.UNREADABLE:
            move = f"{quoted(rows[place // len(columns)])} to {quoted(columns[place % len(columns)])}"
            raise InputError(*why_unreadable(f"in the matrix, {move}", cell))
    values = np.nan_to_num(parse_numbers(cells, "a cell of the matrix", decimal)).reshape(len(rows), len(columns))
    for row, column in np.argwhere(values < 0)[:1]:
        move = f"{quoted(rows[row])} to {quoted(columns[column])}"
        raise InputError(f"the matrix has {values[row, column]:.6g} for {move}, below 0", NUM)
    return rows, columns, values


def _places(labels: Sequence[str], what: str) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, label in enumerate(labels):
        if places.setdefault(grade_key(label), place) != place:
            raise InputError(f"the matrix has two {what} called {quoted(label)}")
    return places


def _default_column(columns: Sequence[str], column_of: Mapping[str, int], named: str | None) -> int:
    if named is not None:
        if grade_key(named) not in column_of:
            raise InputError(f"default_state is {quoted(named)}, which is not a column: {did_you_mean(named, columns)}")
        return column_of[grade_key(named)]
    words = [state_word(label) for label in columns]
    for name in _DEFAULT_NAMES:
        if name in words:
            return words.index(name)
    raise InputError("the matrix has no column called D or Default: name the default column with default_state")


def _check_default_row(
    values: np.ndarray, row: int | None, default: int, columns: Sequence[str], options: Mapping[str, Any]
) -> list[str]:
    if row is None or not np.delete(values[row], default).any():
        return []
    if options["default_state"] is None:
        raise InputError(
            f"obligors leave state {quoted(columns[default])}, so it may not be default, or the matrix may be "
            "transposed: rows are where a year starts. Name the default column with default_state"
        )
    return ["Cures are ignored: the PD is that of defaulting at least once."]


def _whole(sums: np.ndarray) -> int:
    """The rows' sums tell percentages from fractions."""
    return 100 if np.median(sums) > 10 else 1


def _check_cells(
    written: Sequence[Sequence[Written]], values: np.ndarray, labels: Sequence[str], default: int, rescale: bool
) -> None:
    """A good rating's PD is smaller than ROW_TOLERANCE, so its row's sum alone would let these slips through."""
    sums = values.sum(axis=1)
    whole = _whole(sums)
    for label, cells, total in zip(labels, written, sums, strict=True):
        if total > 10 and any(cell.unit == "%" and cell.value for cell in cells):
            raise InputError(f"row {quoted(label)} of the matrix has figures with a percent sign and without")
        if cells[default].form == Form.EMPTY and 0 < total < whole - 1e-9 and not rescale:
            raise InputError(
                f"row {quoted(label)} of the matrix has no figure for default, and sums to {total:.6g}, not {whole}: "
                "give the figure, even if it is 0",
                NUM,
            )


def _check_defaults(moves: np.ndarray, defaults: np.ndarray, labels: Sequence[str], default: str, named: bool) -> None:
    if not defaults.any():
        raise InputError(
            f"no rating of the matrix leads to {quoted(default)}, so every PD would be 0. "
            "It may be transposed: rows are where a year starts",
            NUM,
        )
    for label, stays in zip(labels, np.diag(moves), strict=True):
        if stays == 1 and state_word(label) in _DEFAULT_NAMES and not named:
            raise InputError(
                f"the matrix has two states of default, {quoted(label)} and {quoted(default)}: add them into one, "
                "or name the one that counts with default_state"
            )


def _shares(values: np.ndarray, labels: Sequence[str], rescale: bool) -> tuple[np.ndarray, list[str]]:
    """Rows that sum to 1."""
    sums = values.sum(axis=1)
    whole = _whole(sums)
    misses = np.abs(sums / whole - 1)
    worst = int(np.argmax(np.where(sums == 0, np.inf, misses)))
    described = f"row {quoted(labels[worst])} of the matrix sums to {sums[worst]:.6g}"
    if sums[worst] == 0:
        raise InputError(described, NUM)
    if misses[worst] > ROW_TOLERANCE + 1e-12 and not rescale:
        raise InputError(
            f"{described}, not {whole}. Rows are where a year starts, and need every column. If the matrix holds "
            "counts, or its withdrawn ratings were left out, set rescale_rows=yes",
            NUM,
        )
    notes = [f"Each row was divided by its sum; {described}."] if misses[worst] > 1e-9 else []
    return values / sums[:, None], notes


def _without_withdrawals(
    moves: np.ndarray, defaults: np.ndarray, withdrawn: np.ndarray, labels: Sequence[str], treatment: str
) -> tuple[np.ndarray, np.ndarray]:
    if treatment == "stay":
        return moves + np.diag(withdrawn), defaults
    if treatment == "survive":
        # One more state, which nobody leaves.
        return np.block([[moves, withdrawn[:, None]], [np.zeros((1, len(moves))), 1]]), np.append(defaults, 0)
    kept = moves.sum(axis=1) + defaults
    if not kept.all():
        raise InputError(f"every obligor in row {quoted(labels[int(np.argmin(kept))])} of the matrix is withdrawn", NUM)
    return moves / kept[:, None], defaults / kept
