"""A table of labels and their weights. Only the weights' proportions count, so they need no unit."""

from typing import Any

from xlcredit.errors import InputError, quoted
from xlcredit.portfolio.correlations import MAX_SECTORS
from xlcredit.portfolio.labels import label_key, text_of
from xlcredit.reading.tables import Grid, check_size, is_heading, read_figures, read_table


def read_weights(source: Any, name: str, encoding: str | None) -> dict[str, float]:
    return read_table(source, name, lambda grid, _: _weights(grid, name), None, encoding)


def _weights(grid: Grid, name: str) -> dict[str, float]:
    check_size(grid, name, MAX_SECTORS + 1)
    if len(grid[0]) != 2:
        raise InputError(f"{name} needs two columns: labels, and their weights")
    rows = grid[1:] if is_heading(grid[0][1]) else grid
    labels, cells = [text_of(label) for label, _ in rows], [cell for _, cell in rows]
    if not all(labels) or len(set(map(label_key, labels))) < len(labels):
        raise InputError(f"each row of {name} needs a label of its own")
    weights = read_figures(cells, lambda row: f"in {name}, the weight of {quoted(labels[row])}")
    if len(set(weights.has_rate_sign[weights.values != 0])) > 1:
        raise InputError(f"{name} has weights with a percent sign and without")
    return dict(zip(labels, weights.values.tolist(), strict=True))
