"""Exchange rates: each currency, and the value of one unit of it in the reporting currency."""

from typing import Any

from xlcredit.errors import NUM, InputError, quoted
from xlcredit.portfolio.labels import label_key, text_of
from xlcredit.reading.numbers import Form, parse_numbers, read_cell
from xlcredit.reading.pairs import text_pairs
from xlcredit.reading.tables import Grid, as_rows, check_size, is_heading, read_table, transposed

MAX_CURRENCIES = 1000
_LAYOUT = "fx_rates must have two columns: each currency, and the value of one unit of it in the reporting currency"


def read_fx_rates(source: Any, decimal: str | None, encoding: str | None) -> dict[str, float]:
    """By each currency's `label_key`. Text such as "EUR=1, USD=0.92" will do for a table."""
    if isinstance(source, str) and "=" in source:
        source = text_pairs(source)
    return read_table(as_rows(source), "fx_rates", lambda grid, _: _rates(grid, decimal), decimal, encoding)


def _rates(grid: Grid, decimal: str | None) -> dict[str, float]:
    if len(grid) == 2 and len(grid[0]) > 2:
        grid = transposed(grid)
    check_size(grid, "fx_rates", MAX_CURRENCIES + 1)
    if len(grid[0]) != 2:
        raise InputError(_LAYOUT)
    rows = grid[1:] if is_heading(grid[0][1]) else grid
    if not rows:
        raise InputError(_LAYOUT)
    # The option describes the tape. A rate of 1.175 is too common to be made 1,175 on that evidence alone.
    as_thousands = Form.OPEN_POINT if decimal == "comma" else Form.OPEN_COMMA
    decimal = None if any(read_cell(rate).form == as_thousands for _, rate in rows) else decimal
    rates: dict[str, float] = {}
    for (currency, written), rate in zip(
        rows, parse_numbers([row[1] for row in rows], "a rate in fx_rates", decimal), strict=True
    ):
        if not text_of(currency):
            raise InputError(f"fx_rates has a rate of {text_of(written)} without a currency")
        if not 0 < rate < 1e12:
            raise InputError(
                f"fx_rates gives {quoted(text_of(currency))} the rate {quoted(text_of(written))}: give one above 0", NUM
            )
        if rates.setdefault(label_key(text_of(currency)), float(rate)) != rate:
            raise InputError(f"fx_rates has {quoted(text_of(currency))} twice, with different rates")
    return rates
