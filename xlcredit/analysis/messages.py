"""The notes and warnings that go with a book's figures, and the checks of its rows that raise them."""

import numpy as np

from xlcredit.models.assumptions import refuse_rows
from xlcredit.models.factor_model import AppliedFactors
from xlcredit.portfolio.facts import Facilities
from xlcredit.portfolio.portfolio import Portfolio
from xlcredit.warning_codes import CodedWarning


def book_messages(portfolio: Portfolio, applied: AppliedFactors) -> tuple[tuple[str, ...], tuple[CodedWarning, ...]]:
    """The notes and the warnings: how the tape was read, and then what the factor model assumed of it."""
    warnings = (*portfolio.warnings, *portfolio.in_words(applied.remarks), *applied.warnings)
    return (*portfolio.notes, *applied.notes), warnings


class RowChecks:
    """Refuses some of a book's rows, or gathers warnings on them. `rows` is true for those that a message names."""

    def __init__(self, facilities: Facilities) -> None:
        self.facilities = facilities
        self.warnings: list[CodedWarning] = []

    def refuse(self, rows: np.ndarray, cause: str) -> None:
        refuse_rows(self.facilities, rows, cause)

    def warn(self, rows: np.ndarray, code: str, text: str) -> None:
        # A formula's arguments have no rows, and its cell has no room for a warning.
        if rows.any() and self.facilities.has("source_row"):
            self.warnings.append(CodedWarning(code, f"{text}: {self.facilities.rows_named(np.flatnonzero(rows))}."))
