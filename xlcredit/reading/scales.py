"""A rating scale: each rating and its one-year PD."""

from typing import Any

import numpy as np

from xlcredit.errors import NUM, InputError, quoted
from xlcredit.portfolio.labels import Labels, text_of
from xlcredit.portfolio.ratings import RatingScale, grade_key
from xlcredit.reading.fields import read_heading, stated_units
from xlcredit.reading.rates import RateColumn, agency_pds, as_fractions
from xlcredit.reading.tables import Grid, as_rows, is_header, is_number, read_figures, read_table, transposed
from xlcredit.warning_codes import CodedWarning

MAX_RATINGS = 10_000
# A master scale gives each grade's bounds too.
_PD_OF_A_GRADE = {"1y", "1", "12m"} | {
    key for word in ("mid", "midpoint", "mean", "average", "central") for key in (f"pd{word}", f"{word}pd")
}


def read_scale(source: Any, unit: str | None, encoding: str | None) -> RatingScale:
    if isinstance(source, RatingScale):
        return source
    source = source.reset_index() if hasattr(source, "iloc") and source.shape[1] == 1 else as_rows(source)
    return read_table(source, "rating_scale", lambda grid, is_text: _scale(grid, unit, is_text), unit, encoding)


def _advice(unit: str) -> str:
    return f"{unit}=pd" if unit in ("percent", "fraction") else f'units="pd={unit}"'


def _scale(grid: Grid, unit: str | None, is_text: bool) -> RatingScale:
    if len(grid) == 2 and len(grid[0]) > 2 and all(map(is_number, grid[1][1:])):
        grid = transposed(grid)
    headings = [text_of(cell) for cell in grid[0]]
    fields = ["pd" if read_heading(each).key in _PD_OF_A_GRADE else read_heading(each).field for each in headings]
    has_header = len(grid) > 1 and is_header(grid[0][1:]) and (any(fields) or grid[0][-1] is not None)
    rating = fields.index("rating") if has_header and "rating" in fields else 0
    places = [place for place in range(len(headings)) if place != rating]
    if len(places) > 1:
        places = [place for place in places if has_header and fields[place] == "pd"]
    if len(places) != 1:
        raise InputError(
            "rating_scale must have two columns, each rating and its one-year PD, or headings that say so: "
            "call one column Rating and one PD"
        )
    rows = [(text_of(row[rating]), row[places[0]]) for row in grid[has_header:]]
    rows = [row for row in rows if row != ("", None)]
    if not 0 < len(rows) <= MAX_RATINGS:
        raise InputError(f"rating_scale has {len(rows):,} ratings: give from 1 to {MAX_RATINGS:,}", NUM)
    numbers = read_figures([pd for _, pd in rows], lambda place: f"the PD of {quoted(rows[place][0])} in rating_scale")
    heading = headings[places[0]] if has_header else "PD"
    column = RateColumn("pd", heading, numbers, np.ones(len(rows), bool), is_text, _advice)
    column.expected = agency_pds(Labels.of_texts([[name for name, _ in rows]]))
    try:
        unit, _, warning = column.unit(min(stated_units("pd", unit or ""), default=None))
    except InputError as error:
        raise InputError(f"in rating_scale, {error}", error.code) from None
    scale: dict[str, tuple[str, float]] = {}
    for (name, written), pd in zip(rows, as_fractions(numbers, unit).tolist(), strict=True):
        if not name:
            raise InputError(f"rating_scale has a PD of {text_of(written)} without a rating")
        if not 0 <= pd <= 1:
            hint = ": if the scale is in percent, set percent=pd" if unit == "fraction" and pd > 1 else ""
            raise InputError(f"rating_scale gives {quoted(name)} a PD of {text_of(written)}, outside 0 to 1{hint}", NUM)
        if scale.setdefault(grade_key(name), (name, pd))[1] != pd:
            raise InputError(f"rating_scale has {quoted(name)} twice, with different PDs")
    ratings, pds = zip(*scale.values(), strict=True)
    return RatingScale(ratings, pds, (CodedWarning("rate_unit", f"In rating_scale: {warning}"),) if warning else ())
