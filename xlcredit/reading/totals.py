"""Telling totals from loans, by counting signs: a total's name, its sum, and the labels or figures that it lacks.

No sign alone drops a row. An id like the loans', and a PD or a sector of its own, count against the rest.
"""

import functools
import re
from collections.abc import Callable
from enum import IntEnum
from itertools import groupby, islice
from typing import Any

import numpy as np

from xlcredit.errors import quoted
from xlcredit.portfolio.columns import MAX_AMOUNT
from xlcredit.portfolio.labels import label_key, text_of
from xlcredit.portfolio.remarks import money
from xlcredit.reading import sums
from xlcredit.reading.fields import SOURCES
from xlcredit.reading.findings import Findings
from xlcredit.reading.numbers import Form, Numbers
from xlcredit.reading.vocabulary import CELL_WORDS

_LABELS = ("id", "borrower", "sector", "rating")
_TOTAL, _STATISTIC = CELL_WORDS["total"], CELL_WORDS["statistic"]
_STEMS = [word for word in _TOTAL if not any(each in word for each in _TOTAL - {word})]
_NAMED_STATISTICS: dict[str, Callable[..., Any]] = {"median": np.median, "minimum": np.min, "maximum": np.max}
_MEMO = re.compile(rf"\W*(?:{'|'.join(CELL_WORDS['memo'])})(?:\W|$)", re.IGNORECASE)
# The signs that a name gives: "Energy total" may be a company, and "Grand total" hardly.
_WEAK_NAME, _PLAIN_NAME = 1, 2


class Verdict(IntEnum):
    """Up to TOTAL, the number of signs."""

    LOAN = 0
    ODD_LOAN = 1
    UNSETTLED = 2
    TOTAL = 3
    # It is written as a total, but is no sum.
    BAD = 4


@functools.lru_cache(4096)
def _name_signs(text: str) -> int:
    words = re.findall(r"sous-total|[^\W_]+", label_key(text).replace(".", "")) if len(text) < 80 else []
    if not words or _TOTAL.isdisjoint((words[0], words[-1])) or CELL_WORDS["not_total"] & set(words):
        return 0
    return _PLAIN_NAME if set(words) <= _TOTAL | CELL_WORDS["with_total"] else _WEAK_NAME


@functools.lru_cache(64)
def _shape(text: str) -> str:
    return re.sub(r"\d+", "0", text)


class Totals:
    def __init__(self, tape: Findings, numbers: dict[str, Numbers], with_figures: np.ndarray) -> None:
        self.tape, self.figures = tape, {name: each.values for name, each in numbers.items()}
        self.field = next((name for name in ("ead", "drawn", "limit") if name in numbers), "")
        self.stated = self.figures.get(self.field, np.broadcast_to(np.nan, len(tape.cells)))
        self.amounts = np.where(np.abs(self.stated) <= MAX_AMOUNT, self.stated, 0)
        self.has_names = bool(tape.places.keys() & {"id", "borrower"})
        # The labels that each row lacks although most rows have them, as bits. Bit 0 is the one that names a row.
        self.gaps = np.zeros(len(tape.cells), np.int8)
        for bit, blank in enumerate(tape.column(name).blanks() for name in _LABELS if name in tape.places):
            self.gaps[blank] |= (2 * np.count_nonzero(blank) < len(blank)) << bit
        # A remark such as "total loss expected" in a far column does not name its row.
        places = {0, 1, *(place for place, heading in enumerate(tape.cells.headings) if not heading)}
        places |= {tape.places.get(name, 0) for name in (*_LABELS, "asset_class")}
        places -= {tape.places[name] for name in numbers}
        places |= {tape.places[name] for name, each in numbers.items() if (each.forms == Form.UNREADABLE).any()}
        self.names: dict[int, int] = {}
        self.memos: set[int] = set()
        for column in (column for place, column in enumerate(tape.cells.columns) if place in places):
            for row, text in column.containing([*_STEMS, *CELL_WORDS["memo"]]):
                if _MEMO.match(text):
                    self.memos.add(row)
                if signs := _name_signs(text):
                    self.names[row] = max(self.names.get(row, 0), signs)
        for row in map(int, with_figures[:0:-1]):
            if row not in self.names and not self._leave_out_statistic(row):
                break
        self.last = next((int(row) for row in with_figures[::-1] if tape.loans[row]), 0)

    def _leave_out_statistic(self, row: int) -> bool:
        """An average or the like that closes the table. "Median" is also a company, and "Average" a grade."""
        tape, label = self.tape, self.tape.cells.texts(row)[0]
        words = set(re.findall(r"[^\W_]+", label.lower()))
        is_grade = "rating" in tape.places and text_of(tape.column("rating")[row]) == label
        if not words & _STATISTIC or words - _STATISTIC - CELL_WORDS["with_statistic"] or is_grade:
            return False
        # Other statistics may stand between this one and the loans.
        above = np.delete(self.amounts[:row], [each for each in self.names if each < row])
        runs = [above[: len(above) - cut] for cut in range(min(4, len(above) - 1))]
        # A row of averages may give the total exposure.
        functions = [_NAMED_STATISTICS[word] for word in words & _NAMED_STATISTICS.keys()] or [np.mean, np.sum]
        figures = [function(run) for run in runs for function in functions]
        is_one = np.isnan(self.stated[row]) or np.isclose(figures, self.stated[row], 2e-3).any()
        if is_one or len(words) > 1 or self.gaps[row] or self._lacks_risk(row):
            tape.leave_out(row, "totals row")
        else:
            tape.remark([row], self.field, "total_kept", "Used as a loan, although it is named like an average")
        return not tape.loans[row]

    def _lacks_risk(self, row: int) -> bool:
        """Whether the row has no PD or rating, or no LGD, where the tape has columns for them."""
        filled = {name: not np.isnan(values[row]) for name, values in self.figures.items()}
        filled |= {"rating": bool(text_of(self.tape.column("rating")[row]))} if "rating" in self.tape.places else {}
        groups = [[filled[name] for name in SOURCES[each] if name in filled] for each in ("pd", "lgd")]
        return any(group and not any(group) for group in groups)

    def has_own_id(self, row: int, span: int = -1) -> bool:
        """Whether its id is a code like the loans'. If theirs are words, any will do beside a name such as Total."""
        column = self.tape.column("id") if "id" in self.tape.places else None
        # A totals row may count its loans in the id's column.
        if not column or not (text := text_of(column[row])) or _name_signs(text) or text == str(span):
            return False
        nearby = {*range(max(row - 4, 0), min(row + 5, len(column)))} - {row}
        others = [text_of(column[each]) for each in nearby if each not in self.names]
        if 2 * sum("0" in _shape(each) for each in others) <= len(others):
            return row in self.names
        alike = sum(_shape(each) == _shape(text) or len(each) == len(text) >= 8 for each in others)
        return "0" in _shape(text) and 2 * alike > len(others)

    def _stands_apart(self, row: int, span: int) -> bool:
        """A total's PD is an average of those that it adds up, or their sum, and a subtotal has their sector."""
        at = np.searchsorted(self.places, row + (span < 0))
        rows = self.places[max(at - span, 0) : at] if span > 0 else self.places[at : at - span]
        if "sector" in self.tape.places and 0 < len(rows) < min(len(self.places) - 1, sums.LONG_RUN):
            own, theirs = (label_key(text_of(self.tape.column("sector")[each])) for each in (row, rows[0]))
            if own and own != theirs and not _name_signs(own):
                return True
        if "pd" not in self.figures or not len(rows):
            return False
        pd, pds = self.figures["pd"][row], self.figures["pd"][rows]
        return bool((0 < pd < 0.9 * pds.min() or pd > 1.1 * pds.max()) and not np.isclose(pd, pds.sum(), 0.02))

    def set_aside(self) -> None:
        live, kinds = self.tape.loans & ~np.isnan(self.stated), self.gaps.copy()
        kinds[list(self.names)] |= sums.NAMED
        self.nameless = set(np.flatnonzero(self.gaps & 1).tolist())
        self.repeating = sums.subtotals_by_kind(self.amounts, kinds, live)
        # The rows that are taken for loans so far, as a mask and by their places.
        self.named_loans = {row for row in self.names if self.has_own_id(row) and not self._lacks_risk(row)}
        self.members = live & ~self.tape.mask(
            [*self.names.keys() - self.named_loans, *self.repeating, *self.nameless & {self.last}]
        )
        self.places = np.flatnonzero(self.members)
        self.unmarked, self.has_all_unmarked = self._unmarked_subtotals()
        self.members[list(self.unmarked)] = False
        self.largest = self.amounts[self.members & (kinds == 0)].max(initial=0)
        rows = sorted({*self.names, *self.repeating, *self.unmarked, *self.nameless, 0, self.last})
        rows = [row for row in rows if self.tape.loans[row]]
        # Which rows are totals depends on which are loans, and the reverse. A few rounds settle both.
        for _ in range(4):
            spans = sums.spans(self.amounts, self.members, live & ~self.members, rows, self.figures.get("count"))
            self.places = np.flatnonzero(self.members)
            verdicts = {row: self._verdict(row, span) for row, span in spans.items()}
            aside = [*self.unmarked, *(row for row, verdict in verdicts.items() if verdict >= Verdict.TOTAL)]
            before, self.members = self.members, live & ~self.tape.mask(aside)
            if (self.members == before).all():
                break
        self._report(verdicts, spans)
        self._check_memos()

    def _unmarked_subtotals(self) -> tuple[dict[int, int], bool]:
        """As a pivot table has them: nothing but their sums tells them from loans."""
        found, is_whole, chance = sums.subtotals_by_sum(self.amounts, self.members)
        own = (self.has_own_id(row) or self._stands_apart(row, span) for row, span in islice(found.items(), 20))
        is_likely = chance < 1e-5 or (is_whole and self.has_names and not any(own))
        return (found, is_whole) if is_likely and self.tape.options.totals != "include" else ({}, True)

    def _verdict(self, row: int, signed_span: int) -> Verdict:
        name = self.names.get(row, 0)
        # Only a row that is named, or the first, is likely to add up the rows below it.
        span = self.repeating.get(row) or (abs(signed_span) if signed_span > 0 or name or not row else 0)
        if row in self.unmarked or not (span or name or row == self.last or row in self.repeating):
            return Verdict.UNSETTLED if row in self.unmarked else Verdict.LOAN
        if row in self.named_loans and not span:
            return Verdict(name == _PLAIN_NAME)
        lacks_risk = self._lacks_risk(row)
        has_no_name = row in self.nameless or (lacks_risk and not self.has_names)
        gap = 2 if has_no_name else 1 if self.gaps[row] or lacks_risk else 0
        has_own_id = self.has_own_id(row, span) and not (name and span and lacks_risk)
        is_repeated, is_long = bool(self.repeating.get(row)) and len(self.repeating) > 1, span >= sums.LONG_RUN
        is_whole = span >= len(self.places) - self.members[row] and span > (name < _PLAIN_NAME)
        # One row's amount may be repeated by chance, so that counts only on a row that is plainly no loan.
        is_marked = bool(name and gap) or (row in self.nameless and lacks_risk)
        if not (is_repeated or is_whole or span > 1 or (span and is_marked)):
            return self._verdict_without_sum(row, name, bool(gap), has_own_id)
        is_unlikely = not name and sums.chance(self.amounts, [row]) < 0.01
        is_sure_sum = (is_long or is_whole) and (name or has_no_name or is_unlikely or (self.has_names and span > 2))
        signs = name + gap + (3 if is_repeated else 2 if is_sure_sum else 1)
        # A row with a name of its own and no PD is a bad loan, or one that needs none.
        if has_own_id or (lacks_risk and not (name or has_no_name or self.gaps[row] or span > 2)):
            signs -= 1 if is_repeated or (is_whole and span > 2 and gap) else 2
        is_marked = is_marked or has_no_name
        if not is_repeated and (has_own_id or not is_marked) and self._stands_apart(row, signed_span):
            signs -= 1 if name and is_whole and not has_own_id else 2
        # A name and a short sum may both be chance, and so may any sum on a row that has an id and every label.
        may_drop = is_repeated or is_marked or (not has_own_id and (is_long or (name and is_whole)))
        is_complete = has_own_id and not (gap or is_repeated) and "sector" in self.tape.places
        if signs > 1 and not is_complete:
            return Verdict(min(signs, Verdict.TOTAL if may_drop else Verdict.UNSETTLED))
        return Verdict(bool(name or is_long or (is_whole and is_unlikely and span > 2)))

    def _verdict_without_sum(self, row: int, name: int, has_gap: bool, has_own_id: bool) -> Verdict:
        is_plain, is_large = name == _PLAIN_NAME, self.stated[row] > self.largest
        if is_plain and not has_own_id and (self._lacks_risk(row) or np.isnan(self.stated[row])):
            return Verdict.TOTAL
        if has_own_id or np.isnan(self.stated[row]):
            return Verdict(is_plain)
        # A loan may lack a borrower, but seldom an id or every label.
        every_gap = 2 ** len(self.tape.places.keys() & _LABELS) - 1
        is_anonymous = "id" in self.tape.places or (self.has_names and self.gaps[row] == every_gap)
        ends_unnamed = row == self.last and self.nameless == {row} and is_anonymous
        if (name and has_gap) or (row == self.last and is_large and (is_plain or ends_unnamed)):
            return Verdict.BAD
        is_odd = is_plain or ends_unnamed or bool(name and is_large)
        return Verdict.UNSETTLED if row in self.repeating else Verdict(is_odd)

    def _report(self, verdicts: dict[int, Verdict], spans: dict[int, int]) -> None:
        tape, choice, size = self.tape, self.tape.options.totals, max(int(self.members.sum()), 2)
        has_grand_total = any(verdict == Verdict.TOTAL and abs(spans[row]) >= size for row, verdict in verdicts.items())
        rows: dict[Verdict, list[int]] = {each: [] for each in Verdict}
        for row, verdict in verdicts.items():
            if verdict == Verdict.UNSETTLED and has_grand_total:
                # The tape's own total adds up with this row, or without it.
                verdict = Verdict.ODD_LOAN if self.members[row] else Verdict.TOTAL
            elif choice == "include" and verdict != Verdict.TOTAL:
                verdict = Verdict.LOAN
            elif choice and verdict in (Verdict.UNSETTLED, Verdict.BAD) and self.has_all_unmarked:
                verdict = Verdict.TOTAL
            rows[verdict].append(row)
        of_loans = f"the loans add up to {money(total := self.amounts[self.members].sum())}"
        for row in {*rows[Verdict.TOTAL], *rows[Verdict.BAD]} & self.names.keys() & {0, self.last}:
            is_multiple = total and np.isclose(self.amounts[row] * np.array([2, 3]), total, 1e-4).any()
            if is_multiple and not spans[row] and choice != "include":
                advice = "if some rows are subtotals, delete them; if all are loans, set totals=include"
                tape.stop("", f"{of_loans}, a multiple of the total in {tape.listed([row])}: {advice}")
        for row in rows[Verdict.TOTAL]:
            amount = None if np.isnan(self.stated[row]) else float(self.stated[row])
            tape.leave_out(row, "totals row", amount)
            if span := abs(spans[row] or self.repeating.get(row) or self.unmarked.get(row, 0)):
                tape.agreed_totals[row] = self.field, span
            elif amount is not None:
                stated = f"The totals row, {tape.listed([row])}, gives {money(amount)} for {self.field}"
                tape.warn("total_mismatch", f"{stated}, but {of_loans}: are rows missing?")
        unnamed = [row for row in rows[Verdict.TOTAL] if row not in self.names and not self._lacks_risk(row)]
        unnamed = [row for row in unnamed if row not in self.nameless or spans[row] < sums.LONG_RUN]
        if unnamed and not choice:
            tape.warn("total_left_out", f"Left out as totals, by the sum of the rows beside: {tape.listed(unnamed)}")
        advice = "set totals=exclude if it is one, or totals=include if it is a loan"
        tape.refuse(rows[Verdict.BAD], "", f"it looks like a totals row, but {of_loans}: {advice}")
        tape.remark(rows[Verdict.ODD_LOAN], "", "total_kept", "Used as a loan, although it looks like a totals row")
        if doubtful := rows[Verdict.UNSETTLED]:
            which = f"{tape.listed(doubtful)} ({quoted(' '.join(tape.cells.texts(doubtful[0])))})"
            advice = "set totals=exclude if so" if self.has_all_unmarked else "if so, delete them and any others"
            tape.stop("", f"{which} may be totals of the rows beside: {advice}, or totals=include if they are loans")
        for row in [row for row in rows[Verdict.TOTAL] if spans[row] >= 2][-1:]:
            if spans[row] == np.count_nonzero(self.members[:row]) and choice != "include":
                self._check_below(row)

    def _check_memos(self) -> None:
        """Rows such as "of which secured" are loans only if they make up a subtotal above them, which was left out."""
        tape, choice = self.tape, self.tape.options.totals
        memos = [row for row in sorted(self.memos) if self.members[row] and choice != "include"]
        memos = [row for row in memos if row in self.names or not self.has_own_id(row)]
        for _, run in groupby(enumerate(memos), lambda each: each[1] - each[0]):
            rows = [row for _, row in run]
            subtotal = tape.others.get(rows[0] - 1, ("", None))[1] or np.nan
            if np.isclose(subtotal, self.amounts[rows].sum(), 1e-3):
                # A breakdown below the grand total adds up to it as well.
                is_grand = rows[-1] == self.last and np.isclose(2 * subtotal, self.amounts @ self.members, 1e-3)
                if not is_grand:
                    continue
            for row in rows if choice else ():
                tape.leave_out(row, "memo row")
            advice = "set totals=exclude if it does, or totals=include if it is a loan"
            tape.refuse(rows, "", f"its name says that it repeats what other rows hold: {advice}")

    def _check_below(self, total: int) -> None:
        """Figures below the grand total are more often a breakdown, or last year's, than more loans."""
        below = total + np.flatnonzero(self.members[total:])
        where = f"it is below the total in {self.tape.listed([total])}"
        if self.gaps[below].all():
            self.tape.refuse(below, "", f"{where}, and lacks a label that loans have: delete it, or fill it in")
        elif self.names.get(total) == _PLAIN_NAME:
            self.tape.remark(below, "", "total_kept", f"Used as a loan, although {where}")
