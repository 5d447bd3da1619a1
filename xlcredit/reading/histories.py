"""One series of a history, such as its default rates, from a file that may hold several."""

import re
from typing import Any, NamedTuple

import numpy as np

from xlcredit.errors import InputError, quoted
from xlcredit.portfolio.labels import label_key, text_of
from xlcredit.reading.fields import read_heading
from xlcredit.reading.numbers import parse_numbers
from xlcredit.reading.tables import Grid, is_header, read_table

_PERIOD = re.compile(r"(year|date|period|quarter|month)s?")
# The headings that each series goes by, without case, units or punctuation.
_HEADINGS = {
    "default_rates": re.compile(r"(observed)?default(rate|frequency)s?|odf|odr|dr|rates?"),
    "defaults": re.compile(r"(numberof)?defaults|(observed)?default(rate|frequency)s?|odf|odr|dr|rates?"),
    "obligors": re.compile(r"(numberof)?(obligors|borrowers|issuers|loans)"),
    "lgds": re.compile(r"(mean|average|realised|realized)?(lgds?|lossgivendefault)(mean)?"),
}


class StoredSeries(NamedTuple):
    # None is an empty cell.
    values: list[float | None]
    # Whether the heading says percent, and the figures have no sign of their own.
    says_percent: bool


def read_series(path: Any, name: str) -> StoredSeries:
    return read_table(path, name, lambda grid, _: _series(grid, name))


def _series(grid: Grid, name: str) -> StoredSeries:
    has_header = is_header(grid[0])
    headings = [text_of(cell) if has_header else "" for cell in grid[0]]
    places = [place for place, heading in enumerate(headings) if not _PERIOD.fullmatch(label_key(heading))]
    if len(places) > 1:
        places = [place for place in places if _HEADINGS[name].fullmatch(read_heading(headings[place]).key)]
    if len(places) != 1 or len(grid) == has_header:
        shown = f" among {', '.join(map(quoted, headings[:10]))}" if has_header else ""
        raise InputError(f"the column of {name} cannot be told{shown}: give its area, as in history.csv#B1:B25")
    cells, heading = [row[places[0]] for row in grid[has_header:]], headings[places[0]]
    values = [None if np.isnan(value) else value for value in parse_numbers(cells, name).tolist()]
    has_signs = any(isinstance(cell, str) and "%" in cell for cell in cells)
    return StoredSeries(values, "percent" in read_heading(heading).units and not has_signs)
