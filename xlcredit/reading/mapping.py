"""PORTFOLIO_MAPPING: which column is which, as a table that the option `mapping` takes back."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from xlcredit.errors import InputError, quoted
from xlcredit.portfolio.labels import text_of
from xlcredit.reading import units
from xlcredit.reading.dates import reporting_date
from xlcredit.reading.fields import FIELDS
from xlcredit.reading.findings import Findings
from xlcredit.reading.options import UNSETTLED
from xlcredit.reading.tape import read_tapes
from xlcredit.results import Table

HEADER = ("field", "heading", "unit", "why", "sample", "least", "median", "greatest")


def map_tape(source: Any, options: Mapping[str, Any]) -> Table:
    """What cannot be told has a question mark, which stops any run that is given the table as it is."""
    read = read_tapes(source, options).parts[0].tape
    tape = read.afresh(read.loans)
    lines = [_line(tape, name, read.units.get(name)) for name in FIELDS if name in {*tape.places, *tape.stops}]
    for place, heading in tape.unused.items():
        why = next((doubt.with_code for doubt in tape.doubts.values() if quoted(heading) in doubt), "Not used")
        lines.append([None, heading, None, why, _sample(tape, place)])
    # A heading in doubt has given way to a question mark above.
    lines += [[None, tape.heading(name), None, "Not used"] for name in tape.places if name in tape.unmatched]
    lines += [[None, None, None, f"Stopped: {tape.stops['']}"]] if "" in tape.stops else []
    return Table(HEADER, [line + [None] * (len(HEADER) - len(line)) for line in lines])


def _sample(tape: Findings, place: int, *first: Any, as_dates: bool = False) -> str:
    """Of loans alone, or a total that was left out would seem to be read."""
    cells = (*first, *tape.cells.columns[place].sample(tape.loans))
    texts = dict.fromkeys(text_of(_as_date(cell) if as_dates else cell)[:40] for cell in cells)
    return " | ".join(list(texts)[:3])


def _as_date(cell: Any) -> Any:
    """A spreadsheet passes a date as its day number."""
    with suppress(InputError):
        cell = reporting_date(cell) if isinstance(cell, int | float) else cell
    return cell


def _line(tape: Findings, name: str, known_unit: tuple[str, str] | None) -> list[Any]:
    if name not in tape.places:
        return [name, UNSETTLED if name in tape.unmatched else None, None, str(tape.stops[name])]
    spread, middle = [], []
    values = None if FIELDS[name].kind == "label" else units.in_units(tape, name, units.numbers_of(tape, [name])[name])
    if values is not None and len(rows := np.flatnonzero(tape.loans & ~np.isnan(values))):
        spread = [float(function(values[rows])) for function in (np.min, np.median, np.max)]
        rows = rows[values[rows] > 0]
        middle = [tape.column(name)[row] for row in rows[np.argsort(values[rows])][(len(rows) - 1) // 2 :][:1]]
    heading, (unit, why) = tape.heading(name), known_unit or tape.units.get(name, ("", ""))
    why = str(tape.stops.get(name) or tape.doubts.get(name) or tape.why[name] + f"; the unit is {why}" * bool(unit))
    if name in tape.stops:
        heading, unit = (UNSETTLED, "") if name in tape.unmatched else (heading, UNSETTLED)
    return [
        name,
        heading,
        unit or None,
        why,
        _sample(tape, tape.places[name], *middle, as_dates=unit == "dates"),
        *spread,
    ]
