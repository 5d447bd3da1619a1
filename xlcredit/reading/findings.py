"""A tape while it is read: which column is which, and what has been found wrong or worth a remark."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from xlcredit.errors import VALUE, InputError, quoted
from xlcredit.portfolio.labels import text_of
from xlcredit.portfolio.remarks import Remark, listed_rows
from xlcredit.reading.cells import Cells
from xlcredit.reading.column import CellColumn
from xlcredit.reading.options import ReadOptions
from xlcredit.warning_codes import CodedWarning

# Why a row is bad, and perhaps the error value to show for it.
Reason = str | tuple[str, str]
# A mask, or places among the tape's cells.
Rows = np.ndarray | list[int]


class Problem(NamedTuple):
    """Rows that are bad for one kind of reason, which is put in words only when it is shown."""

    rows: np.ndarray
    column: str
    words: Callable[[int], Reason]

    def reason(self, row: int) -> tuple[str, str]:
        return (words, VALUE) if isinstance(words := self.words(row), str) else words


@dataclass
class Findings:
    cells: Cells
    options: ReadOptions
    # Which rows are loans; and of each other row, its kind and any amount.
    loans: np.ndarray
    others: dict[int, tuple[str, float | None]] = field(default_factory=dict)
    # Of each totals row that adds up: the field, and over how many rows.
    agreed_totals: dict[int, tuple[str, int]] = field(default_factory=dict)
    # By field: the place of its column, why that column, and the unit that it was read in and why.
    places: dict[str, int] = field(default_factory=dict)
    why: dict[str, str] = field(default_factory=dict)
    units: dict[str, tuple[str, str]] = field(default_factory=dict)
    # By field: why it cannot be used at all; and a warning about its column, or its lack of one.
    stops: dict[str, InputError] = field(default_factory=dict)
    doubts: dict[str, CodedWarning] = field(default_factory=dict)
    # The fields that are stopped because their column cannot be told, as against its unit.
    unmatched: set[str] = field(default_factory=set)
    # What the main columns show, for the rest to go by: decimal marks, currencies, and the typical figure of each
    # column that is said to be in percent.
    marks: set[str] = field(default_factory=set)
    currencies: list[str] = field(default_factory=list)
    percentages: dict[str, float] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    warnings: list[CodedWarning] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def afresh(self, rows: np.ndarray) -> "Findings":
        """For reading one more column, of these loans alone."""
        kept = {name: getattr(self, name).copy() for name in ("units", "stops", "doubts", "currencies")}
        return replace(self, loans=rows, problems=[], remarks=[], warnings=[], notes=[], **kept)

    def column(self, name: str) -> CellColumn:
        return self.cells.columns[self.places[name]]

    def heading(self, name: str) -> str:
        return self.cells.headings[self.places[name]]

    @property
    def unused(self) -> dict[int, str]:
        """The headings of the columns that are not read as a field, by their places."""
        taken = set(self.places.values())
        return {place: heading for place, heading in enumerate(self.cells.headings) if heading and place not in taken}

    def where(self, row: int) -> str:
        label = text_of(self.column("id")[row]) if "id" in self.places else ""
        return f"row {self.cells.source_rows[row]:,}" + (f" ({quoted(label)})" if label else "")

    def listed(self, rows: Rows) -> str:
        return listed_rows(self.cells.source_rows[rows])

    def mask(self, rows: Rows) -> np.ndarray:
        mask = np.zeros(len(self.loans), bool)
        mask[rows] = True
        return mask

    def leave_out(self, row: int, kind: str, amount: float | None = None) -> None:
        self.loans[row], self.others[row] = False, (kind, amount)

    def stop(self, name: str, reason: str | InputError, is_unmatched: bool = False) -> None:
        """The field "" stands for the rows as a whole."""
        self.stops.setdefault(name, InputError(reason) if isinstance(reason, str) else reason.with_traceback(None))
        self.unmatched |= {name} if is_unmatched else set()

    def check(self, name: str) -> None:
        if name in self.stops:
            raise InputError(str(self.stops[name]), self.stops[name].code)

    def _loans_among(self, rows: Rows) -> np.ndarray:
        places = np.flatnonzero(rows) if getattr(rows, "dtype", None) == np.bool else np.array(rows, int)
        return places[self.loans[places]]

    def refuse(self, rows: Rows, column: str, reason: Reason | Callable[[int], Reason]) -> None:
        if len(found := self._loans_among(rows)):
            self.problems.append(Problem(found, column, reason if callable(reason) else lambda _: reason))

    def refused(self, *columns: str) -> np.ndarray:
        """The bad rows; or those that are bad as a whole or in these columns."""
        found = [each.rows for each in self.problems if not columns or each.column in (*columns, "")]
        return self.mask(np.concatenate(found) if found else [])

    def remark(self, rows: Rows, column: str, code: str | None, text: str) -> None:
        """With no code, it is a note."""
        if len(found := self._loans_among(rows)):
            self.remarks.append(Remark(found, column, CodedWarning(code, text) if code else text))

    def warn(self, code: str, text: str) -> None:
        self.warnings.append(CodedWarning(code, text))
