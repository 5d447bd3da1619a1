"""What a model assumed of a book, gathered for the reader of its figures."""

from dataclasses import dataclass, field

import numpy as np

from xlcredit.errors import InputError
from xlcredit.portfolio.facts import Facilities
from xlcredit.portfolio.portfolio import Portfolio
from xlcredit.portfolio.remarks import Remark
from xlcredit.warning_codes import CodedWarning


def refuse_rows(facilities: Facilities, rows: np.ndarray, cause: str) -> None:
    """Raises if any of `rows` is true, and names those that are."""
    if rows.any():
        # The arguments of a formula have no row numbers.
        where = f"{facilities.rows_named(np.flatnonzero(rows))}: " if facilities.has("source_row") else ""
        raise InputError(where + cause)


@dataclass
class Assumptions:
    portfolio: Portfolio
    remarks: list[Remark] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[CodedWarning] = field(default_factory=list)

    def warn(self, rows: np.ndarray, column: str, code: str, text: str) -> None:
        if rows.any():
            self.remarks.append(Remark(np.flatnonzero(rows), column, CodedWarning(code, text)))

    def refuse(self, rows: np.ndarray, cause: str) -> None:
        refuse_rows(self.portfolio.facilities, rows, cause)

    def use(self, option: str, needed: str, *others: str) -> None:
        """Takes on the reader's doubts about the columns that an option uses. The tape must have the first."""
        column_sets = self.portfolio.facilities, self.portfolio.protection
        doubts = dict.fromkeys(doubt for columns in column_sets for doubt in columns.warnings_of(needed, *others))
        if not any(columns.has(needed) for columns in column_sets):
            advice = " ".join(doubts) or f'add it, or name it with columns="{needed}=..."'
            raise InputError(f"{option} needs the column {needed}, which the tape lacks: {advice}")
        self.warnings += [doubt for doubt in doubts if doubt not in self.portfolio.warnings]
