"""From a tape as it was saved to a Portfolio: file, header, cells, columns, rows, units, loans."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from xlcredit import cache, runtime
from xlcredit.errors import InputError, quoted
from xlcredit.portfolio.columns import ColumnSet, Deferred, Values
from xlcredit.portfolio.facts import ESSENTIALS, Facilities, Protection
from xlcredit.portfolio.labels import label_key
from xlcredit.portfolio.portfolio import LeftOutRow, Portfolio
from xlcredit.reading import messages, units
from xlcredit.reading.cells import read_cells
from xlcredit.reading.fields import FIELDS, MAIN_FIELDS, read_heading
from xlcredit.reading.files import open_source
from xlcredit.reading.findings import Findings
from xlcredit.reading.header import find_header
from xlcredit.reading.loans import LoanRows
from xlcredit.reading.matching import match_columns
from xlcredit.reading.names import read_labels
from xlcredit.reading.options import ReadOptions
from xlcredit.reading.sources import InMemory
from xlcredit.warning_codes import CodedWarning

_BYTES_A_ROW = 250
# A fault in a row as a whole, or in one of these, stops every function. Any other stops those that use its column.
_ALWAYS_USED = ("", "count", "ead", "drawn", "limit", "undrawn", "limit_id", "ccf", "pd", "rating", "lgd", "recovery")


def load_tape(source: Any, options: Mapping[str, Any], new: Any = None) -> Portfolio:
    """A bad row raises InputError unless `options` has skip_bad_rows. The loans of `new` come after the tape's."""
    return read_tapes(source, options, new).portfolio(bool(options.get("skip_bad_rows")))


@dataclass
class ReadTapes:
    """A tape, and perhaps a second of new loans."""

    parts: Sequence[LoanRows]
    _portfolios: dict[bool, Portfolio] = field(default_factory=dict)

    def size(self) -> int:
        cells = [part.tape.cells for part in self.parts]
        return sum(len(each) * _BYTES_A_ROW + sum(column.nbytes for column in each.columns) for each in cells)

    def portfolio(self, skips: bool) -> Portfolio:
        skips = skips and any(part.tape.problems for part in self.parts)
        if skips not in self._portfolios:
            book = _portfolio(self.parts[0], skips, False, messages.unused_options(self.parts))
            for part in self.parts[1:]:
                with messages.naming_new(True):
                    book = book.with_new_loans(_portfolio(part, skips, True, ()))
            self._portfolios[skips] = book
        return self._portfolios[skips]


@runtime.stage("reading the tape")
def read_tapes(source: Any, options: Mapping[str, Any], new: Any = None) -> ReadTapes:
    opened = [open_source(source, "tape"), *([] if new is None else [open_source(new, "new")])]
    settled, keys = ReadOptions.of(options), [each.content_key for each in opened]
    settled = replace(settled, sheet=None) if isinstance(opened[0], InMemory) else settled

    def read_one(is_new: bool) -> LoanRows:
        with messages.naming_new(is_new):
            # Nothing here keeps hold of a large file's bytes once its cells are read.
            sheet = None if is_new else settled.sheet
            cells = read_cells(find_header(opened.pop(0).sheets(sheet, settled.encoding), settled))
            own = settled.for_new_loans(cells.headings) if is_new else settled
            tape = Findings(cells, own, np.ones(len(cells), bool), warnings=cells.warnings, notes=cells.notes)
            match_columns(tape, is_new)
            return LoanRows(tape)

    def read() -> ReadTapes:
        return ReadTapes([read_one(number > 0) for number in range(len(keys))])

    return read() if None in keys else cache.remembered(cache.digest("tape", keys, settled), read, ReadTapes.size)


def check_columns(part: LoanRows, more: Sequence[str] = ()) -> None:
    """Raises if a column that every function uses, or one of `more`, cannot be told, or its unit cannot."""
    unused = {*part.unneeded, *({"rating"} - part.labels.keys()), *(() if "undrawn" in part.figures else ["limit_id"])}
    for name in (*_ALWAYS_USED, *more):
        if name not in unused:
            part.tape.check(name)


@runtime.stage("reading the tape")
def _portfolio(part: LoanRows, skips: bool, is_new: bool, more_warnings: Sequence[CodedWarning]) -> Portfolio:
    tape, is_good = part.tape, part.tape.loans & ~part.tape.refused()
    check_columns(part)
    is_used, faults = (is_good, []) if skips and is_good.any() else (tape.loans, tape.problems)
    if any(problem.column in (*_ALWAYS_USED, "currency") for problem in faults):
        raise messages.first_problem(tape, faults, is_good.any())
    rows, left_out, numbers = np.flatnonzero(is_used), np.flatnonzero(tape.loans & ~is_used), tape.cells.source_rows

    def used(values: Any) -> Any:
        return values if len(rows) == len(is_used) else values.take(rows)

    def on_demand(name: str) -> tuple[Values, Sequence[CodedWarning]]:
        with messages.naming_new(is_new):
            tape.check(name)
            if problems := [each for each in faults if each.column == name]:
                raise messages.first_problem(tape, problems, is_good.any())
            values, warnings = _read_on_demand(part, name, is_used)
        return used(values), warnings

    def ids(of: np.ndarray) -> list[str]:
        column = next((tape.column(name) for name in ("id", "borrower") if name in tape.places and len(of)), None)
        texts = column.texts() if column else None
        return [(texts and texts[row]) or f"{'new ' * is_new}row {numbers[row]}" for row in of.tolist()]

    ready = dict.fromkeys(ESSENTIALS, part.nothing) | part.figures | part.labels
    later = {name for name in (*tape.places, *part.fillers) if name not in MAIN_FIELDS or name == "rating"}
    later |= {*tape.stops, *(problem.column for problem in faults)} - {*part.unneeded}
    columns = {name: used(values) for name, values in ready.items()}
    columns |= {"count": columns["count"].astype(np.int64)} if "count" in columns else {}
    columns |= {name: Deferred(partial(on_demand, name)) for name in later}
    columns |= {"source_row": used(numbers), "id": Deferred(lambda: (np.array(ids(rows), object), ()))}
    columns |= {"fx_rate": used(part.fx_rate)} if isinstance(part.fx_rate, np.ndarray) else {}
    doubts = {name: [messages.as_sentence(each)] for name, each in tape.doubts.items()}
    skipped = zip(ids(left_out), numbers[left_out].tolist(), part.exposure[left_out].tolist(), strict=True)
    return Portfolio(
        Facilities(len(rows), {name: columns[name] for name in Facilities.facts() if name in columns}, doubts),
        Protection(len(rows), {name: columns[name] for name in Protection.facts() if name in columns}, doubts),
        _every_column_as_text(tape, rows),
        tuple(filter(None, tape.cells.headings)),
        tape.options.rating_scale,
        tuple(LeftOutRow(name, row, None if math.isnan(ead) else ead, "skipped") for name, row, ead in skipped),
        messages.notes(tape, is_used),
        messages.warnings(part, is_used, more_warnings),
    )


def _read_on_demand(part: LoanRows, name: str, is_used: np.ndarray) -> tuple[Values, Sequence[CodedWarning]]:
    """A bad cell raises InputError even where bad rows are skipped, since its row is in the portfolio already."""
    tape, filler = part.tape.afresh(is_used), part.fillers.get(name)
    values: Values
    if FIELDS[name].kind == "label":
        values = read_labels(tape, name) if filler is None else read_labels(tape, name).filled(filler)
    else:
        values = _figures(tape, name) if name in tape.places else part.nothing
        values = values if filler is None else np.where(np.isnan(values), filler, values)
        if FIELDS[name].kind == "amount":
            is_total = any(unit.endswith("total") for unit, _ in part.tape.units.values())
            values = values * part.fx_rate / (part.figures["count"] if is_total else 1)
    tape.check(name)
    if tape.problems:
        raise messages.first_problem(tape, tape.problems, may_skip=False)
    doubts = [messages.as_sentence(tape.doubts[name])] if name in tape.doubts else []
    return values, (*messages.warnings_of(tape, is_used), *doubts)


def _figures(tape: Findings, name: str) -> np.ndarray:
    scale, heading, key = tape.options.rating_scale, quoted(tape.heading(name)), read_heading(tape.heading(name)).key
    if name != "origination_pd" or "pd" in key or not ("rating" in key or "grade" in key):
        values = units.in_units(tape, name, units.numbers_of(tape, [name])[name])
        return np.full(len(tape.cells), np.nan) if values is None else values
    if scale is None:
        raise InputError(f"column {heading} holds ratings: give rating_scale, so that they can be read as PDs")
    pds = scale.pds_of(ratings := read_labels(tape, name))
    unknown = np.isnan(pds) & ~ratings.blank
    tape.refuse(unknown, name, lambda row: f"{heading} is {quoted(ratings[row])}, which is not in rating_scale")
    return pds


def _every_column_as_text(tape: Findings, rows: np.ndarray) -> ColumnSet:
    """Under the name that it was read as, its heading, and its heading without units; the first of these prevails."""
    headed = [(place, heading) for place, heading in enumerate(tape.cells.headings) if heading][::-1]
    places = {read_heading(heading).key: place for place, heading in headed}
    places |= {label_key(heading): place for place, heading in headed}
    places |= {name: place for name, place in tape.places.items() if name not in tape.unmatched}
    texts = [Deferred(partial(lambda each: (each.labels().take(rows), ()), column)) for column in tape.cells.columns]
    return ColumnSet(len(rows), {name: texts[place] for name, place in places.items() if name})
