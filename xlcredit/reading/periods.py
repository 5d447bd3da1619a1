"""The years or quarters that the rows of a macroeconomic table stand for."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from xlcredit.errors import InputError, quoted
from xlcredit.portfolio.labels import text_of
from xlcredit.reading.dates import date_of

_YEAR = re.compile(r"(?:fy|year|y)? ?(-?\d{1,4})")
_YEAR_FIRST = re.compile(r"(\d{4})[ :/_.-]*q ?([1-4])")
_QUARTER_FIRST = re.compile(r"(?:q ?([1-4])|([1-4])q)[ :/_.-]*(\d{4})")
_NUMBERED_QUARTER = re.compile(r"(?:q|quarter) ?(\d{1,3})")
_ISO_DATE = re.compile(r"(\d{4})-(\d\d)(-\d\d\b.*)?")
# A spreadsheet passes a date as its serial number. These are 1927 and 2173.
_SERIALS = 10_000, 100_000
_FIRST_CALENDAR_YEAR = 1800


class Period(NamedTuple):
    """`number` counts periods from the year 0 or, if the period is not dated, from today: 1 is the coming one."""

    number: int
    per_year: int
    is_dated: bool


def period_of(cell: Any) -> Period | None:
    """A date is given as its month."""
    text = text_of(cell).strip().lower()
    if text.isdecimal() and _SERIALS[0] <= int(text[:7]) <= _SERIALS[1]:
        cell = date_of(int(text))
    if isinstance(cell, datetime.date):
        return Period(12 * cell.year + cell.month - 1, 12, True)
    if found := _YEAR.fullmatch(text):
        return Period(int(found[1]), 1, int(found[1]) >= _FIRST_CALENDAR_YEAR)
    if found := _YEAR_FIRST.fullmatch(text):
        return Period(4 * int(found[1]) + int(found[2]) - 1, 4, True)
    if found := _QUARTER_FIRST.fullmatch(text):
        return Period(4 * int(found[3]) + int(found[1] or found[2]) - 1, 4, True)
    if found := _NUMBERED_QUARTER.fullmatch(text):
        return Period(int(found[1]), 4, False)
    if (found := _ISO_DATE.fullmatch(text)) and 1 <= int(found[2]) <= 12:
        return Period(12 * int(found[1]) + int(found[2]) - 1, 12, True)
    return None


@dataclass(frozen=True)
class Periods:
    """So many consecutive periods. `per_year` is None where the table does not show it."""

    count: int
    per_year: int | None = None
    first: int = 1
    is_dated: bool = False

    @classmethod
    def read(cls, cells: Sequence[Any], heading: str, name: str) -> "Periods":
        found = []
        for row, cell in enumerate(cells, 1):
            if (period := period_of(cell)) is None:
                shown = "empty" if cell is None else quoted(text_of(cell))
                raise InputError(f"in {name}, period {row} is {shown}: write a year, 2025 Q1, or a date as 2025-03-31")
            found.append(period)
        numbers, (_, per_year, is_dated) = [each.number for each in found], found[0]
        if per_year == 12:
            months = 3 if len(numbers) > 1 and abs(numbers[1] - numbers[0]) < 12 else 12
            numbers, per_year = [number // months for number in numbers], 12 // months
        for row in range(1, len(found)):
            if numbers[row] != numbers[row - 1] + 1 or found[row][1:] != found[0][1:]:
                raise InputError(
                    f"in {name}, {text_of(cells[row])} follows {text_of(cells[row - 1])}: give every year, or every "
                    "quarter, once and oldest first"
                )
        if per_year == 1 and not is_dated and "year" not in f"{heading} {text_of(cells[0])}".lower():
            return cls(len(cells), 4 if "quarter" in heading.lower() else None, numbers[0])
        return cls(len(cells), per_year, numbers[0], is_dated)

    def label(self, row: int) -> str | int:
        number = self.first + row
        return f"{number // 4} Q{number % 4 + 1}" if self.is_dated and self.per_year == 4 else number

    def named(self, row: int) -> str:
        """For a message."""
        unit = {1: "year", 4: "quarter", None: "period"}[self.per_year]
        return str(self.label(row)) if self.is_dated else f"{unit} {self.label(row)}"

    def year(self, row: int) -> int:
        """The calendar year or, for periods that have no dates, the year counted from 1."""
        per_year = self.per_year or 1
        return (self.first + row) // per_year if self.is_dated else row // per_year + 1

    def rows_of(self, period: Any, option: str) -> range:
        """The rows of one period, or of one year's quarters. They may lie outside the table."""
        wanted, per_year = period_of(period), self.per_year or 1
        if wanted is None or wanted.is_dated != self.is_dated or (wanted.per_year == 4 and per_year == 1):
            raise InputError(
                f"{option} is {quoted(text_of(period))}, but the history's periods run from {self.label(0)} to "
                f"{self.label(self.count - 1)}"
            )
        start = (
            wanted.number * per_year // wanted.per_year - self.first if self.is_dated else wanted.number - self.first
        )
        return range(start, start + (max(per_year // wanted.per_year, 1) if self.is_dated else 1))
