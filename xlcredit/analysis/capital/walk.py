"""The books that lie between two tapes, when one kind of change is made at a time. Loans are matched by id."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from xlcredit.analysis.grouping import Grouping, group_rows
from xlcredit.errors import InputError, quoted
from xlcredit.portfolio.columns import ColumnSet, Values
from xlcredit.portfolio.facts import MONEY_COLUMNS, Facilities, Protection
from xlcredit.portfolio.labels import Labels, column_name
from xlcredit.portfolio.portfolio import BorrowerPd, Portfolio, some_rows

STEPS = ("opening", "repaid", "new", "exposure", "defaults", "pd", "lgd", "other")
OPENING, REPAID, NEW, EXPOSURE, DEFAULTS, PD, LGD, OTHER = range(len(STEPS))
_NEVER, _ABSENT = len(STEPS), -1
_STEP_OF_COLUMN = {
    **dict.fromkeys(("ead", "undrawn", "ccf", "ccf_sd", "drawn", "commitment", "stated_ccf", "count"), EXPOSURE),
    **dict.fromkeys(("currency", "fx_rate", "limit_id", "commitment_type"), EXPOSURE),
    **dict.fromkeys(("pd", "pd_multiplier", "rating", "external_rating", "slot", "stage", "days_past_due"), PD),
    **dict.fromkeys(("lgd", "lgd_sd", "downturn_lgd", "seniority", "elbe", "provision", *Protection.facts()), LGD),
}
# These follow exchange rates at EXPOSURE, as the loan does, and change otherwise at their own step.
_COVER_AMOUNTS = tuple(name for name in MONEY_COLUMNS if _STEP_OF_COLUMN[name] > EXPOSURE)
_ROUNDING = 1e-12
_NOT_TERMS = ("id", "source_row", "is_new")

Columns = TypeVar("Columns", bound=ColumnSet)


class BookAfterStep(NamedTuple):
    """The book, or None if it has no loan; and the number of the loan in each of its rows."""

    book: Portfolio | None
    loans: np.ndarray


def _ids(book: Portfolio, which: str) -> dict[str, int]:
    facilities, ids = book.facilities, book.facilities.id.tolist()
    # The readers call a row with no id by its number.
    nameless = [
        row for row, name in enumerate(ids) if name[:4] == "row " and name == f"row {facilities.source_row[row]:.0f}"
    ]
    if len(nameless) == len(ids):
        raise InputError(f'{which} has no ids, and loans are matched by id: add a column, or set columns="id=..."')
    if nameless:
        raise InputError(
            f"in {which}, {facilities.rows_named(np.array(nameless))}: id is empty, and loans are matched by id"
        )
    rows = dict(zip(ids, range(len(ids)), strict=True))
    if len(rows) < len(ids):
        name = next(name for row, name in enumerate(ids) if rows[name] != row)
        where = facilities.rows_named(np.flatnonzero(facilities.id == name))
        raise InputError(f"in {which}, {where}: the id {quoted(name)} is repeated, and loans are matched by id")
    return rows


def _step_if_absent(ids: np.ndarray, tape: Portfolio, usual: np.ndarray | int) -> np.ndarray:
    """A loan that is on a tape but was left out of it was not repaid or lent: it defaulted or was cured, or its row
    is bad."""
    steps = {row.id: DEFAULTS if row.reason == "excluded" else OTHER for row in tape.left_out}
    found = np.array([steps.get(name, _ABSENT) for name in ids.tolist()])
    return np.where(found == _ABSENT, usual, found)


class Walk:
    """Loans are numbered: those of the opening tape, and then those that only the closing one has."""

    def __init__(self, opening: Portfolio, closing: Portfolio, borrower_pd: BorrowerPd) -> None:
        self.opening, self.closing, self._borrower_pd = opening, closing, borrower_pd
        known, later = _ids(opening, "the tape"), _ids(closing, "new")
        self._of_closing = np.array([known.get(name, _ABSENT) for name in later])
        is_added = self._of_closing == _ABSENT
        self._of_closing[is_added] = len(opening) + np.arange(np.count_nonzero(is_added))
        # Each loan's row on either tape, in a book that has both. A loan that is on one alone has that row twice.
        self._both = opening.with_new_loans(closing)
        self._before = np.append(np.arange(len(opening)), len(opening) + np.flatnonzero(is_added))
        self._after = self._before.copy()
        self._after[self._of_closing] = len(opening) + np.arange(len(closing))
        self.is_kept, is_new = self._before != self._after, self._before >= len(opening)

        facilities = self._both.facilities
        ids, pd = facilities.id[self._before], facilities.pd
        self._entry_pd = np.where(is_new, self._pd_on_entry(), pd[self._before])
        lent = np.where((pd[self._after] == 1) & (self._entry_pd < 1), DEFAULTS, NEW)
        self._joins = np.where(is_new, _step_if_absent(ids, opening, lent), OPENING)
        self._leaves = np.where(is_new | self.is_kept, _NEVER, _step_if_absent(ids, closing, REPAID))
        self._flips = (self._entry_pd == 1) != (pd[self._after] == 1)

    def _pd_on_entry(self) -> np.ndarray:
        """A new loan joins at its borrower's opening PD if that has risen since. Otherwise, through the rule that a
        borrower has one PD, the downgrade of its older loans would count as new lending."""
        pd = self._both.facilities.pd
        loans = self._of_closing[np.argsort(self._after[self._of_closing])]
        in_force = []
        for rows in (self._before, self._after):
            facilities = self.closing.facilities.but(pd=np.where(self.is_kept, pd[rows], 0)[loans])
            in_force.append(np.zeros(len(rows)))
            in_force[-1][loans] = replace(self.closing, facilities=facilities).pd_in_force(self._borrower_pd)
        own = pd[self._after]
        return np.where(own <= in_force[1], np.minimum(own, in_force[0]), own)

    def _step_of(self, column: str) -> np.ndarray:
        """At which each loan takes the closing tape's value."""
        step = _STEP_OF_COLUMN.get(column, OTHER)
        if column == "guarantor_pd":
            in_default = self._both.protection.guarantor_pd == 1
            return np.where(in_default[self._before] != in_default[self._after], DEFAULTS, step)
        return np.where(self._flips & (step == PD or column in ("elbe", "provision")), DEFAULTS, step)

    def _differs(self, column: Values) -> np.ndarray:
        values = column.codes if isinstance(column, Labels) else column
        before, after = values[self._before], values[self._after]
        return (before != after) & ((before == before) | (after == after))

    @cached_property
    def _fx_move(self) -> np.ndarray:
        """Each loan's closing exchange rate over its opening one, unless it has changed its currency."""
        facilities = self._both.facilities
        move = facilities.fx_rate[self._after] / facilities.fx_rate[self._before]
        return np.where(self._differs(facilities.currency), 1, move) if facilities.has("fx_rate") else move

    def _changes(self, name: str, column: Values) -> np.ndarray:
        """Whether each loan's value changes at the column's own step."""
        if name not in _COVER_AMOUNTS or isinstance(column, Labels):
            return self._differs(column)
        return ~np.isclose(column[self._before] * self._fx_move, column[self._after], _ROUNDING, 0, equal_nan=True)

    @cached_property
    def touched(self) -> np.ndarray:
        """For each step and loan, whether the step changes it."""
        steps = np.arange(len(STEPS))[:, None]
        touched = ((steps == self._joins) & (steps > OPENING)) | (steps == self._leaves)
        moves_pd = (self._entry_pd != self._both.facilities.pd[self._after]) & (self._joins < OTHER)
        touched |= (steps == self._step_of("pd")) & moves_pd
        for columns in (self._both.facilities, self._both.protection):
            for name in filter(columns.has, columns.facts().keys() - {*_NOT_TERMS}):
                # A column that cannot be read is one that no figure here uses, or the tapes' own figures would stop.
                with suppress(InputError):
                    touched |= (steps == self._step_of(name)) & self._changes(name, columns.column(name))
        touched[OTHER] |= self._differs(self._both.stated_classes)
        return touched

    def stages(self) -> Iterator[BookAfterStep]:
        """After each of STEPS. A step that changes nothing has the very same book as the one before it."""
        changes = [each.any() for each in self.touched]
        last = max(np.flatnonzero(changes), default=OTHER)
        stage = BookAfterStep(self.opening, np.arange(len(self.opening)))
        for step in range(len(STEPS)):
            if step == last:
                stage = BookAfterStep(self.closing, self._of_closing)
            elif changes[step]:
                loans = np.flatnonzero((self._joins <= step) & (step < self._leaves))
                stage = BookAfterStep(self._book(step, loans) if len(loans) else None, loans)
            yield stage

    def _rows(self, column: str, step: int, loans: np.ndarray) -> np.ndarray:
        return np.where(self._step_of(column) <= step, self._after, self._before)[loans]

    def _book(self, step: int, loans: np.ndarray) -> Portfolio:
        def mixed(taken: Columns, both: Columns) -> Columns:
            def column(name: str) -> Values:
                values = both.column(name).take(self._rows(name, step, loans))
                if name not in _COVER_AMOUNTS or isinstance(values, Labels):
                    return values
                return values * np.where((step >= EXPOSURE) & (step < self._step_of(name)), self._fx_move, 1)[loans]

            changed = [name for name in _STEP_OF_COLUMN if both.has(name)]
            return taken.but(**{name: both.derived(name, lambda _, name=name: column(name)) for name in changed})  # type: ignore[misc]

        book = some_rows(self._both, self._before[loans])
        pd = np.where(self._step_of("pd") <= step, self._both.facilities.pd[self._after], self._entry_pd)[loans]
        facilities = mixed(book.facilities, self._both.facilities).but(pd=pd, is_new=np.broadcast_to(False, len(pd)))
        if facilities.has("group") and facilities.has("borrower"):
            taken = facilities
            facilities = taken.but(
                group=taken.derived("group", lambda _: _old_groups(taken, loans >= len(self.opening)))
            )
        return replace(book, facilities=facilities, protection=mixed(book.protection, self._both.protection))

    def groupings(self, by: str | Sequence[str], stages: list[BookAfterStep]) -> list[Grouping]:
        """For each stage, with the same groups. A loan moves between them at the step that changes its label."""
        # A pooled row is on both tapes, and must not be taken for two rows of one borrower.
        both = replace(self._both, facilities=self._both.facilities.but(count=np.ones(len(self._both), np.int64)))
        headings, labels, codes = group_rows(self.opening, by).headings, [], []
        for heading in headings:
            column = "rating" if self.opening.is_rating(heading) else heading
            try:
                self.closing.labels(column)
            except InputError as error:
                raise InputError(f"in new, {error}", error.code) from None
            groups = group_rows(both, [column])
            rows = [self._rows(column_name(column), step, stage.loans) for step, stage in enumerate(stages)]
            labels.append(groups.labels[0])
            codes.append(groups.of_row[np.concatenate(rows)])
        group = codes[0]
        for more in codes[1:]:
            group = np.unique(group * (more.max() + 1) + more, return_inverse=True)[1]
        _, example, group = np.unique(group, return_index=True, return_inverse=True)
        named = [[names[code] for code in each[example].tolist()] for names, each in zip(labels, codes, strict=True)]
        ends = np.cumsum([len(stage.loans) for stage in stages])
        return [Grouping(headings, named, of_row) for of_row in np.split(group, ends[:-1])]


def _old_groups(facilities: Facilities, is_new: np.ndarray) -> Labels:
    """A borrower that has moved to another group stays in its old one until the last step, with its new loans."""
    group, borrower = facilities.group, facilities.borrower
    old = np.full(len(borrower.names), _ABSENT)
    stated = ~is_new & ~group.blank & ~borrower.blank
    old[borrower.codes[stated]] = group.codes[stated]
    return Labels.of(np.where(is_new & (old[borrower.codes] >= 0), old[borrower.codes], group.codes), group.names)
