"""Dates as a spreadsheet's day numbers, for maturities that are given as dates."""

import datetime
import re
from typing import Any

from xlcredit.errors import InputError, quoted

DAYS_A_YEAR = 365.25
# From 1954 to 2173: no maturity in years or months is this large.
_FIRST_DAY, _LAST_DAY = 20_000, 100_000
_DAY_ZERO = datetime.date(1899, 12, 30).toordinal()
_ISO = re.compile(r"(\d{4})[-/.]?(\d\d)[-/.]?(\d\d)(?:[T ][\d:.]+)?", re.ASCII)
_DAY_AND_MONTH = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})(?: [\d:]+)?", re.ASCII)
_NAMED_MONTH = re.compile(r"(\d\d?)([-/ ])([a-z]{3,9})\2(\d{4}|\d\d)", re.ASCII | re.IGNORECASE)
# The calendar module would give the machine's own language.
_MONTHS = re.findall(r"\w+", "january february march april may june july august september october november december")
_ANY_DATE = re.compile(r"\d{1,4}([-/. ])\w{1,9}\1\d{2,4}(?:[T ].*)?")


def looks_like_date(cell: Any) -> bool:
    return day_number(cell) is not None or (isinstance(cell, str) and bool(_ANY_DATE.fullmatch(cell.strip())))


def day_first(cell: Any) -> bool | None:
    """Whether this text proves that the day comes before the month, or after it; None if it proves neither."""
    parts = _DAY_AND_MONTH.fullmatch(cell.strip()) if isinstance(cell, str) else None
    if not parts:
        return None
    return False if int(parts[3]) > 12 else True if int(parts[1]) > 12 or parts[2] == "." else None


def day_number(cell: Any, is_day_first: bool | None = None) -> float | None:
    """None for what is not a date, and for 01/02/2030 where the order of day and month is not known."""
    if isinstance(cell, datetime.date):
        return float(cell.toordinal() - _DAY_ZERO)
    if isinstance(cell, int | float):
        if 19_000_000 < cell < 22_000_000 and cell % 1 == 0:
            return day_number(f"{cell:.0f}")
        return float(cell) if _FIRST_DAY <= cell <= _LAST_DAY else None
    text = cell.strip() if isinstance(cell, str) else ""
    order = day_first(text) if is_day_first is None else is_day_first
    if parts := _ISO.fullmatch(text):
        year, month, day = parts.groups()
    elif (parts := _DAY_AND_MONTH.fullmatch(text)) and order is not None:
        year, month, day = (parts[4], parts[3], parts[1]) if order else (parts[4], parts[1], parts[3])
    elif parts := _NAMED_MONTH.fullmatch(text):
        month = next((number for number, name in enumerate(_MONTHS, 1) if name.startswith(parts[3].lower())), 0)
        year, day = parts[4] if len(parts[4]) == 4 else f"20{parts[4]}", parts[1]
    else:
        return day_number(int(text)) if re.fullmatch(r"[0-9]{5}", text) else None
    try:
        return day_number(datetime.date(int(year), int(month), int(day)))
    except ValueError:
        return None


def date_of(day: float) -> datetime.date:
    return datetime.date.fromordinal(_DAY_ZERO + int(day))


def reporting_day(as_of: Any) -> float | None:
    if as_of is None:
        return None
    day = day_number(as_of) if isinstance(as_of, str | int | float | datetime.date) else None
    if day is None:
        raise InputError(f"as_of is {quoted(as_of)}: give a date cell, or text such as 2025-12-31")
    return day


def reporting_date(as_of: Any) -> datetime.date | None:
    day = reporting_day(as_of)
    return None if day is None else date_of(day)
