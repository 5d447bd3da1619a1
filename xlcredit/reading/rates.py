"""Whether a column of rates holds fractions or percentages: stated, evident, or else asked for."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xlcredit.errors import NUM, InputError, quoted
from xlcredit.portfolio.labels import Labels
from xlcredit.reading.fields import RATE_PLACES, read_heading
from xlcredit.reading.numbers import Numbers, shift_point
from xlcredit.reading.vocabulary import VOCABULARY

# A typical PD of 10% is rare, and so is one under 0.1%: this parts fractions from percentages.
_PD_DIVIDE, _SUSPECT_PD, _PD_FLOOR_IN_PERCENT = 0.1, 0.25, 0.05
# A guarantor is safer than a borrower: 0.03 is likelier to be 0.03% than 3%.
_GUARANTORS_FLOOR_IN_PERCENT = 0.01
_A_REAL_BOOK = 20


def typical(values: np.ndarray) -> float:
    middle = (len(values) - 1) // 2
    return float(np.partition(values, middle)[middle]) if len(values) else 0.0


def are_stray(wrong: int | np.integer, size: int) -> bool:
    """Whether so few cells are slips in their rows, and say nothing of their column's unit."""
    return bool(wrong <= 2 + size / 20 and 2 * wrong <= size)


def agency_pds(ratings: Labels) -> np.ndarray | None:
    """A rough PD for each row. None unless the grades are plainly an agency's, since a bank's own A may be any."""
    grades = [re.sub(r"[-+123]$", "", name.lower()) for name in ratings.names[:100]]
    known = VOCABULARY["agency_pds"].keys() & grades
    if len(grades) < len(ratings.names) or len(known) < 2 or known <= {"a", "b"}:
        return None
    return np.array([VOCABULARY["agency_pds"].get(grade, np.nan) for grade in grades])[ratings.codes]


def as_fractions(numbers: Numbers, unit: str) -> np.ndarray:
    places = RATE_PLACES[unit]
    if not places:
        return numbers.values
    return np.where(numbers.has_rate_sign, numbers.values, shift_point(numbers.values, places))


@dataclass
class RateColumn:
    name: str
    heading: str
    numbers: Numbers
    rows: np.ndarray
    is_text: bool
    # The setting that would state a unit.
    advice: Callable[[str], str]
    # The typical figure of each other column whose heading says percent, and of any that an option says is.
    headed_percent: tuple[float, ...] = ()
    stated_percent: tuple[float, ...] = ()
    # What each row's rating leads one to expect.
    expected: np.ndarray | None = None

    def __post_init__(self) -> None:
        # The figures in question: those above 0 with no sign of their own.
        self.is_bare = self.rows & ~self.numbers.has_rate_sign & (self.numbers.values > 0)
        self.bare = self.numbers.values[self.is_bare]
        self.typical, self.is_pd, self.column = typical(self.bare), self.name.endswith("pd"), quoted(self.heading)

    def unit(self, stated: str | None) -> tuple[str, str, str | None]:
        """The unit of the figures that have no sign, why, and a warning if it needs one."""
        headed = min(read_heading(self.heading).units & RATE_PLACES.keys(), default=None)
        if stated and (stated != "percent" or headed in (None, "percent")):
            return stated, "as stated", self._doubt_about_percent() if stated == "percent" else None
        if headed == "basis points" and len(self.bare) and self.bare.max() < 1:
            # Cells formatted in percent, or a heading left over from an earlier layout.
            means = f"{self.bare.max():.6g} means {self.bare.max() * 100:.6g}%"
            raise InputError(
                f"column {self.column} says basis points, but every figure is below 1: set {self.advice('fraction')} "
                f"if {means}, or {self.advice(headed)} if not"
            )
        if headed not in (None, "percent"):
            return headed, "as the heading says", None
        if not len(self.bare):
            return "percent" if self.is_text and self.numbers.has_rate_sign.any() else "fraction", "as written", None
        return self._under_percent() if headed else self._under_no_unit()

    def _doubt_about_percent(self) -> str | None:
        floor = _GUARANTORS_FLOOR_IN_PERCENT if self.name == "guarantor_pd" else _PD_FLOOR_IN_PERCENT
        if len(self.bare) and self.bare.max() <= 1 and (self.typical < floor or not self.is_pd):
            reading = f"{self.typical:.6g} in {self.column} is {self.typical:.6g}%"
            return f"As stated, {reading}: set {self.advice('fraction')} if not"
        return None

    def _by_ratings(self) -> str | None:
        ratios = np.array([]) if self.expected is None else self.bare / self.expected[self.is_bare]
        ratio = typical(ratios[np.isfinite(ratios)])
        return "basis points" if ratio > 2500 else "percent" if ratio > 30 else "fraction" if 0 < ratio < 5 else None

    def _look_like_percent(self) -> bool:
        above, size = self.bare[self.bare > 1], len(self.bare)
        if not self.is_pd or not len(above):
            return self.typical > 1
        # In a book of percentages those above 1 follow on from the rest, or are defaults. A slip stands apart.
        stands_apart = size >= 8 and len(above) <= max(1, size / 20) and 100 not in above
        stands_apart = stands_apart and above.min() > 5 * self.bare[self.bare < 1].max(initial=0)
        return (self.typical >= _PD_DIVIDE and not stands_apart) or not are_stray(len(above), size)

    def _choice(self) -> str:
        figure = f"{self.typical:.6g}"
        choice = f"set {self.advice('percent')} if {figure} means {figure}%"
        if self.typical <= 1:
            return f"{choice}, or {self.advice('fraction')} if it means {self.typical * 100:.6g}%"
        points = f"{self.advice('basis points')} if it means {self.typical / 100:.6g}%"
        if self._by_ratings() == "basis points" or not are_stray(np.count_nonzero(self.bare > 100), len(self.bare)):
            in_money = [f"{self.advice('money')} if it is an amount"] * (self.name in ("lgd", "recovery"))
            return "set " + ", or ".join(in_money + [points] * bool(self.bare.max() <= 1e4 or not in_money))
        return f"{choice}, or {points}" if self.is_pd and self.typical >= 10 else choice

    def _under_no_unit(self) -> tuple[str, str, str | None]:
        bare, by_ratings, cause = self.bare, self._by_ratings(), None
        below_one = bare[bare < 1]
        level = typical(below_one) or self.typical
        is_open = self.is_pd and by_ratings != "fraction"
        is_beside_percent = is_open and max((*self.headed_percent, *self.stated_percent), default=0) > 1
        if self._look_like_percent():
            cause = f"{self.name} has figures up to {bare.max():.6g}, above 1, in column {self.column}"
        elif self.is_text and np.count_nonzero(self.numbers.has_rate_sign & self.rows) > len(bare):
            cause = f"column {self.column} has figures with a percent sign and without"
        elif by_ratings not in (None, "fraction"):
            cause = f"as fractions, the figures in {self.column} are far too high for the ratings beside them"
        elif is_beside_percent and len(below_one) and max(level, below_one.mean()) >= _PD_DIVIDE:
            cause = f"other columns are in percent, but {self.column} has no unit"
        if cause:
            raise InputError(f"{cause}: {self._choice()}", NUM)
        # A good book's PDs in percent are all below 1. A handful of high ones is more likely an example.
        is_high = len(below_one) >= _A_REAL_BOOK and np.ptp(below_one) and max(level, below_one.mean()) >= _PD_DIVIDE
        is_suspect = level >= _SUSPECT_PD or is_high or (is_beside_percent and bare.min() > 0.02)
        if is_open and len(below_one) and is_suspect:
            doubt = f"A typical {self.name} is {level:.6g}, read as {level * 100:.6g}%: {self._confirm()}"
            return "fraction", "assumed", doubt
        return "fraction", "as the figures show", None

    def _under_percent(self) -> tuple[str, str, str | None]:
        by_ratings, is_beside_percent = self._by_ratings(), max(self.headed_percent, default=0) > 1
        is_percent = self._look_like_percent() or by_ratings == "percent"
        if self.is_pd and not is_percent and by_ratings != "fraction":
            is_percent = is_beside_percent and (self.is_text or self.typical >= _PD_FLOOR_IN_PERCENT)
            is_percent |= bool(np.mean(self.bare > 1) >= 0.05)
        if is_percent:
            return "percent", "as the heading says", None
        # A cell formatted as 45% holds 0.45, under the same heading as a typed 45.
        is_formatted = not self.is_text and not is_beside_percent
        if is_formatted and (not self.is_pd or (any(self.headed_percent) and self.typical < _PD_FLOOR_IN_PERCENT)):
            reading = f"{self.typical:.6g} is {self.typical * 100:.6g}%"
            doubt = f"Column {self.column} was read as cells formatted in percent, so {reading}: {self._confirm()}"
            return "fraction", "assumed", doubt
        raise InputError(f"column {self.column} says percent, but its figures could be fractions: {self._choice()}")

    def _confirm(self) -> str:
        return f"set {self.advice('percent')} if not, or {self.advice('fraction')} to confirm"
