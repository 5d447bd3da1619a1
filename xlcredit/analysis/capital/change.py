"""Why a book's EAD, EL, RWA and EC moved from one tape to the next."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from xlcredit.analysis.capital.contributions import first_and_rest
from xlcredit.analysis.capital.losses import Losses
from xlcredit.analysis.capital.pillar1.settings import RulesOrName
from xlcredit.analysis.capital.regulatory import RegimeName, total
from xlcredit.analysis.capital.reported import Reported
from xlcredit.analysis.capital.walk import OTHER, STEPS, BookAfterStep, Walk
from xlcredit.analysis.grouping import Grouping
from xlcredit.engine.contributions import contributions, replicated_contributions
from xlcredit.engine.figures import BATCHES, REPLICATES, standard_error
from xlcredit.errors import NUM, InputError, quoted
from xlcredit.parameters import Choice, Number
from xlcredit.portfolio.portfolio import Portfolio
from xlcredit.results import Table, announces
from xlcredit.warning_codes import CodedWarning

MEASURES = ("ead", "el", "rwa", "ec")
TOP = Number(
    "top",
    "In place of the steps, this many loans, or groups under by, that moved most",
    None,
    low=1,
    high=10**5,
    whole=True,
)
RANK_BY = Choice("rank_by", "What top ranks by: the change in ec, ead, el or rwa, up or down", "ec", choices=MEASURES)
MAX_GROUPS = 100_000
_COLUMNS = ("step", *MEASURES, "ec_se", "el_se")
_FEW_MATCHED = 0.5
_ROUNDING = 1e-13


@announces
def capital_change(
    losses: Losses,
    new: Portfolio,
    *,
    by: str | Sequence[str] | None = None,
    top: int | None = None,
    rank_by: Literal["ec", "ead", "el", "rwa"] = "ec",
    regime: RegimeName = "basel3",
    rules: RulesOrName | None = None,
) -> Table:
    """The walk from a book to the later one, `new`, with loans matched by id. The steps add up to the closing figures.

    They are repaid, new, exposure, defaults, pd, lgd and other, and their sizes depend on that order.

    by: a walk for each group of loans.
    top, rank_by: in place of the walk, the loans or groups whose figure moved most, with the steps that changed them.
    rules: RWA is then Pillar 1's before the output floor, and the whole book's walk also has `rwa_floored`.
    """
    if not isinstance(new, Portfolio):
        raise InputError(f"capital_change takes the later book as a Portfolio, not {quoted(new)}")
    top, rank_by, later = TOP.parse(top), RANK_BY.parse(rank_by), losses.but(portfolio=new)
    walk = Walk(losses.book, later.book, losses.factors.borrower_pd)
    figures = _BookValuer(losses, later, regime, rules)
    # The two tapes come first, so that a fault in either is told as its own.
    messages = figures.messages()
    if top:
        table = _movers(walk, figures, "id" if by is None else by, top, rank_by)
    else:
        table = _in_total(walk, figures) if by is None else _by_group(walk, figures, by)
    matched, warnings = np.count_nonzero(walk.is_kept), list(messages.warnings)
    if matched < _FEW_MATCHED * min(len(walk.opening), len(walk.closing)):
        text = f"Only {matched:,} ids are on both tapes, so most loans count as repaid or new: are they written alike?"
        warnings.append(CodedWarning("ids_unmatched", text))
    note = f"Of {len(walk.opening):,} opening rows and {len(walk.closing):,} closing ones, {matched:,} match by id."
    return table.with_messages((note, *messages.notes), warnings)


@contextmanager
def _naming(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}, {error}", error.code) from None


@dataclass(frozen=True)
class _BookValuer:
    opening: Losses
    closing: Losses
    regime: str
    rules: RulesOrName | None

    def _losses(self, book: Portfolio) -> Losses:
        for known in (self.opening, self.closing):
            if book is known.book:
                return known
        return self.opening.but(portfolio=book, stress=replace(self.opening.stress, shocks=()))

    def _reported(self, book: Portfolio) -> Reported:
        return Reported.of(book, self.opening.factors, self.regime, self.rules)

    def messages(self) -> Table:
        def of(losses: Losses) -> Table:
            reported = self._reported(losses.book)
            return losses.annotated(Table((), [], notes=reported.notes, warnings=reported.warnings))

        opening = of(self.opening)
        with _naming("in new"):
            closing = of(self.closing)
        return opening.with_messages(
            (*opening.notes, *(f"In new: {each}" for each in closing.notes if each not in opening.notes)),
            (
                *opening.warnings,
                *(each.prefixed("In new: ") for each in closing.warnings if each not in opening.warnings),
            ),
        )

    def totals(self, book: Portfolio | None) -> np.ndarray:
        """A row for each of MEASURES and one for the floored RWA: its value, and then each batch's deviation."""
        out = np.zeros((len(MEASURES) + 1, BATCHES + 1))
        if book is not None:
            measures, reported = self._losses(book).measures, self._reported(book)
            out[[0, 2, 4], 0] = total(book.facilities.exposure), total(reported.rwa), reported.floored_rwa
            out[[1, 3]] = measures.el.to_array(), measures.ec.to_array()
        return out

    def of_groups(self, book: Portfolio | None, groups: Grouping, with_errors: bool = True) -> np.ndarray:
        """By measure and group: the value, and then each replicate's deviation."""
        out = np.zeros((len(MEASURES), len(groups), 1 + REPLICATES * with_errors))
        if book is not None:
            present, group = np.unique(groups.of_row, return_inverse=True)
            shares = (replicated_contributions if with_errors else contributions)(self._losses(book).simulation, group)
            out[1, present], out[3, present] = (shares[name].reshape(len(present), -1) for name in ("el", "ec"))
            out[[0, 2], :, 0] = groups.total(book.facilities.exposure), groups.total(self._reported(book).rwa)
        return out


def _change(after: np.ndarray, before: np.ndarray) -> np.ndarray:
    """Sums of the same loans in another order differ by rounding, which must not show as a change."""
    change, size = after - before, np.abs(after[..., :1]) + np.abs(before[..., :1])
    change[(np.abs(change[..., :1]) <= _ROUNDING * size)[..., 0] & (np.abs(change) <= 1e-6 * size).all(axis=-1)] = 0
    return change


def _cells(figures: np.ndarray) -> np.ndarray:
    """The four measures and two standard errors, along the last axis."""
    errors = standard_error(np.moveaxis(figures[[3, 1], ..., 1:], -1, 0))
    return np.moveaxis(np.concatenate([figures[:4, ..., 0], errors, figures[4:, ..., 0]]), 0, -1)


def _steps(levels: Iterator[np.ndarray]) -> list[np.ndarray]:
    """The first level, each change, and the last level."""
    previous = next(levels)
    rows = [_cells(previous)]
    for step in STEPS[1:]:
        with _naming(f"after the step {step}"):
            level = next(levels)
        rows.append(_cells(_change(level, previous)))
        previous = level
    return [*rows, _cells(previous)]


def _in_total(walk: Walk, figures: _BookValuer) -> Table:
    rows = _steps(figures.totals(stage.book) for stage in walk.stages())
    header = (*_COLUMNS, *(["rwa_floored"] if figures.rules else []))
    return Table(
        header, [[step, *row.tolist()][: len(header)] for step, row in zip((*STEPS, "closing"), rows, strict=True)]
    )


def _by_group(walk: Walk, figures: _BookValuer, by: str | Sequence[str]) -> Table:
    stages = list(walk.stages())
    groupings = walk.groupings(by, stages)
    if len(groupings[0]) > MAX_GROUPS:
        raise InputError(f"by gives {len(groupings[0]):,} groups, above the limit of {MAX_GROUPS:,}: add top", NUM)
    cells = np.stack(_steps(map(figures.of_groups, (stage.book for stage in stages), groupings)), axis=1).tolist()
    rows = [
        [*labels, step, *row]
        for labels, of_group in zip(zip(*groupings[0].labels, strict=True), cells, strict=True)
        for step, row in zip((*STEPS, "closing"), of_group, strict=True)
    ]
    return Table((*groupings[0].headings, *_COLUMNS), rows)


def _movers(walk: Walk, figures: _BookValuer, by: str | Sequence[str], top: int, rank_by: str) -> Table:
    stages: list[BookAfterStep] = list(walk.stages())
    groupings = walk.groupings(by, stages)
    first, last = groupings[0], groupings[OTHER]
    change = _change(figures.of_groups(walk.closing, last, False), figures.of_groups(walk.opening, first, False))
    order = np.argsort(-np.abs(change[MEASURES.index(rank_by), :, 0]), kind="stable")
    groupings = [first_and_rest(each, order, top) for each in groupings]
    first, last = groupings[0], groupings[OTHER]
    cells = _cells(_change(figures.of_groups(walk.closing, last), figures.of_groups(walk.opening, first))).tolist()
    touched = np.zeros((len(first), len(STEPS)), bool)
    for step in range(1, len(STEPS)):
        for side in (step - 1, step):
            touched[groupings[side].of_row[walk.touched[step, stages[side].loans]], step] = True
    steps = [", ".join(STEPS[step] for step in np.flatnonzero(each)) or "(none)" for each in touched]
    rows = [[*names, step, *row] for *names, step, row in zip(*first.labels, steps, cells, strict=True)]
    return Table((*first.headings, *_COLUMNS), rows)
