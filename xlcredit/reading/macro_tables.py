"""Tables of macroeconomic series, a row for each period: a history, or one or more scenarios."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlcredit.errors import NUM, InputError, quoted
from xlcredit.parameters import squeeze
from xlcredit.portfolio.labels import label_key, text_of
from xlcredit.reading.numbers import parse_numbers
from xlcredit.reading.periods import Periods, period_of
from xlcredit.reading.scenarios import MAX_SCENARIOS, as_probabilities
from xlcredit.reading.tables import Grid, check_size, is_number, read_table, transposed

MAX_PERIODS = 10_000
_ROLES = {
    "period": re.compile(r"(observation|reporting)?(date|period|time)|years?|quarters?|qtr|yearquarter"),
    "scenario": re.compile(r"scenario(name)?"),
    "weight": re.compile(r"(scenario|probability)?(weight|weighting)(pct)?|probability"),
    "remark": re.compile(r"description|narrative|notes?|comments?|remarks?|source"),
}


@dataclass(frozen=True)
class MacroTable:
    """One history or one scenario. `name` is the argument that gave it, for messages."""

    name: str
    periods: Periods
    cells: Mapping[str, Sequence[Any]]
    decimal: str | None = None
    scenario: str = ""
    weight: float | None = None

    def __getitem__(self, heading: str) -> np.ndarray:
        """NaN is an empty cell. A column is read on use, so that a bad one stops only those who need it."""
        return parse_numbers(self.cells[heading], f"in {self.name}, {heading}", self.decimal)

    def has_percent_signs(self, heading: str) -> bool:
        return any(isinstance(cell, str) and "%" in cell for cell in self.cells[heading])

    def between(self, start: int, stop: int) -> "MacroTable":
        periods = replace(self.periods, count=stop - start, first=self.periods.first + start)
        return replace(self, periods=periods, cells={key: cells[start:stop] for key, cells in self.cells.items()})


def read_macro_history(source: Any, name: str, decimal: str | None = None, encoding: str | None = None) -> MacroTable:
    first, *others = read_macro_tables(source, name, decimal, encoding)
    if others:
        raise InputError(f"{name} holds several scenarios, but must be one history")
    return first


def read_macro_tables(
    source: Any, name: str, decimal: str | None = None, encoding: str | None = None
) -> list[MacroTable]:
    """One for each scenario that the table names. A bare row or column of numbers is headed factor."""
    if isinstance(source, str) and all(map(is_number, source.split(","))):
        if re.fullmatch(r"\s*-?\d+,\d+\s*", source):
            raise InputError(f"{name} is {quoted(source)}, which is one number or two: put a space after a comma")
        source = source.split(",")
    if isinstance(source, int | float):
        source = [source]
    if isinstance(source, list | tuple | np.ndarray) and len(source) and np.isscalar(source[0]):
        source = [[each] for each in source]
    return read_table(source, name, lambda grid, _: _tables(grid, name, decimal), decimal, encoding)


def _tables(grid: Grid, name: str, decimal: str | None) -> list[MacroTable]:
    check_size(grid, name, MAX_PERIODS + 1)
    if all(map(is_number, grid[0])) and 1 in (len(grid), len(grid[0])):
        grid = [["factor"], *([cell] for row in grid for cell in row)]
    elif len(grid) > 1 and len(grid[0]) > 1 and all(map(period_of, grid[0][1:])) and not is_number(grid[1][0]):
        grid = transposed([["period", *grid[0][1:]], *grid[1:]])
    if len(grid) < 2 or any(map(is_number, grid[0])):
        raise InputError(f"{name} needs a row of headings, and then a row for each year or quarter")
    series, roles = _columns(grid, name)
    names = [""] * (len(grid) - 1) if "scenario" not in roles else _scenario_names(roles["scenario"][1], name)
    rows_of: dict[str, list[int]] = {}
    for row, each in enumerate(names):
        rows_of.setdefault(label_key(each), []).append(row)
    if len(rows_of) > MAX_SCENARIOS:
        raise InputError(f"{name} has {len(rows_of):,} scenarios, above the limit of {MAX_SCENARIOS}", NUM)
    weights = parse_numbers(roles["weight"][1], f"in {name}, weight", decimal) if "weight" in roles else None
    tables = []
    for rows in rows_of.values():
        scenario = names[rows[0]]
        where = f"{name} ({scenario})" if len(rows_of) > 1 else name
        periods = Periods(len(rows))
        if "period" in roles:
            periods = Periods.read([roles["period"][1][row] for row in rows], roles["period"][0], where)
        cells = {heading: [column[row] for row in rows] for heading, column in series.items()}
        weight = None if weights is None else _weight(weights[rows], where)
        tables.append(MacroTable(where, periods, cells, decimal, scenario, weight))
    return tables


def _columns(grid: Grid, name: str) -> tuple[dict[str, list[Any]], dict[str, tuple[str, list[Any]]]]:
    """The series by heading, and the heading and cells of each column that has another role."""
    series: dict[str, list[Any]] = {}
    roles: dict[str, tuple[str, list[Any]]] = {}
    for place, (cell, *cells) in enumerate(transposed(grid)):
        heading = text_of(cell).strip()
        role = next((role for role, pattern in _ROLES.items() if pattern.fullmatch(squeeze(heading))), None)
        # A DataFrame's index, or a corner cell that was left empty.
        if place == 0 and (heading in ("", "name") or not is_number(cells[0])) and period_of(cells[0]):
            role = "period"
        if role == "period" and role in roles:
            roles[role] = "quarter", _joined(roles[role], (heading, cells), name)
        elif role in roles or (role is None and squeeze(heading) in map(squeeze, series)):
            raise InputError(f"{name} has two columns for {quoted(heading)}")
        elif role is None and not heading:
            raise InputError(f"in {name}, column {place + 1} has no heading")
        elif role is None:
            series[heading] = cells
        elif role != "remark":
            roles[role] = heading, cells
    return series, roles


def _joined(one: tuple[str, list[Any]], other: tuple[str, list[Any]], name: str) -> list[str]:
    """A column of years and one of quarters."""
    (year, years), (quarter, quarters) = sorted((one, other), key=lambda column: "year" not in column[0].lower())
    if "year" not in year.lower() or not squeeze(quarter).startswith("q"):
        raise InputError(f"{name} has two columns of periods, {quoted(one[0])} and {quoted(other[0])}: keep one")
    return [f"{text_of(a)} Q{text_of(b).lstrip('Qq')}" for a, b in zip(years, quarters, strict=True)]


def _scenario_names(cells: Sequence[Any], name: str) -> list[str]:
    """A name may stand in its scenario's first row alone."""
    if not text_of(cells[0]):
        raise InputError(f"in {name}, the first row names no scenario")
    names: list[str] = []
    for cell in cells:
        names.append(text_of(cell) or names[-1])
    return names


def _weight(values: np.ndarray, where: str) -> float | None:
    stated = set(values[~np.isnan(values)].tolist())
    if len(stated) > 1 or min(stated, default=0) < 0:
        raise InputError(f"in {where}, give one weight of 0 or more: in the scenario's first row, or in all", NUM)
    return stated.pop() if stated else None


def shares_of(tables: Sequence[MacroTable]) -> list[float]:
    """The scenarios' weights, rescaled to sum to 1 exactly. One scenario needs none."""
    if len(tables) == 1 and tables[0].weight is None:
        return [1.0]
    for table in tables:
        if table.weight is None:
            raise InputError(f"{table.name} has no weight: give each scenario's probability in a column weight")
    return as_probabilities([table.weight or 0.0 for table in tables], "the scenarios' weights")
