"""Reading forward zero curves: a row for each rating, and a column for each year after the horizon."""

import re
from typing import Any

import numpy as np

from xlcredit.errors import NUM, InputError, quoted
from xlcredit.portfolio.curves import ForwardCurves
from xlcredit.portfolio.labels import text_of
from xlcredit.portfolio.ratings import grade_key
from xlcredit.reading.tables import Grid, check_size, read_figures, read_table, transposed
from xlcredit.reading.transitions import MAX_STATES

_MAX_YEARS = 100
_YEAR = re.compile(r"(?:years?|yrs?|y)?[\s_]*(\d{1,3})[\s_]*(?:years?|yrs?|y)?\s*(\(?%\)?)?", re.IGNORECASE)
# No rate is above this as a fraction, and the middle one of a table is not below it as a percentage.
_PARTING_RATE = 0.5
# As a fraction, the middle rate of a table is seldom this high.
_HIGH_RATE = 0.15


def read_curves(source: Any, encoding: str | None = None) -> ForwardCurves:
    """Forward zero rates, from a file, a list of rows or a DataFrame: ratings down the side, and years along the top.

    Year 1 is the year after the one-year horizon. Rates are compounded yearly, and are linear between the years given.
    """
    if isinstance(source, ForwardCurves):
        return source
    return read_table(source, "curves", lambda grid, _: _curves(grid), None, encoding, True)


def _years(grid: Grid) -> list[re.Match[str] | None]:
    return [_YEAR.fullmatch(text_of(cell)) for cell in grid[0][1:]]


def _curves(grid: Grid) -> ForwardCurves:
    check_size(grid, "curves", MAX_STATES + 1)
    if not all(_years(grid)) and all(_years(transposed(grid))):
        grid = transposed(grid)
    headings, ratings = [each for each in _years(grid) if each], [text_of(row[0]) for row in grid[1:]]
    if not (headings and ratings and all(ratings) and len(headings) == len(grid[0]) - 1):
        raise InputError("curves needs a rating at the start of each row, and years such as 1, 2, 3 along the top")
    years = np.array([int(each[1]) for each in headings])
    if years[0] != 1 or (np.diff(years) <= 0).any() or years[-1] > _MAX_YEARS:
        raise InputError(f"the years of curves must start at 1 and rise, to at most {_MAX_YEARS}", NUM)
    keys = list(map(grade_key, ratings))
    for rating, key in zip(ratings, keys, strict=True):
        if keys.count(key) > 1:
            raise InputError(f"curves has two rows called {quoted(rating)}")

    def place_in_words(place: int) -> str:
        return f"in curves, the rate of {quoted(ratings[place // len(years)])} for year {years[place % len(years)]}"

    cells = [cell for row in grid[1:] for cell in row[1:]]
    numbers = read_figures(cells, place_in_words)
    values, has_sign = numbers.values, numbers.has_rate_sign
    is_percent = not has_sign.all() and _is_percent(values, has_sign, all(each[2] for each in headings))
    rates = values / 100 if is_percent else values
    for place in np.flatnonzero((rates < -0.2) | (rates > 2))[:1].tolist():
        raise InputError(f"{place_in_words(place)} is {rates[place]:.2%}, outside -20% to 200%", NUM)
    every_year = [np.interp(np.arange(years[-1]) + 1, years, row) for row in rates.reshape(len(ratings), -1)]
    unit = "percentages" if is_percent or has_sign.all() else "fractions"
    note = f"curves was read as {unit}, from {rates.min():.2%} to {rates.max():.2%}."
    return ForwardCurves(tuple(ratings), np.array(every_year), (note,))


def _is_percent(values: np.ndarray, has_sign: np.ndarray, is_headed_percent: bool) -> bool:
    if has_sign.any() and values[~has_sign].any():
        raise InputError("curves has rates with a percent sign and without")
    # Under a heading in percent, 0.3 may be a rate from the years of low interest, or a cell formatted as 30%.
    if values.max() <= _PARTING_RATE and not (is_headed_percent and np.median(values) >= _HIGH_RATE):
        return False
    if (values.max() if is_headed_percent else np.median(values)) > _PARTING_RATE:
        return True
    raise InputError("the rates of curves could be fractions or percentages: write them as text, such as 0.4%", NUM)
