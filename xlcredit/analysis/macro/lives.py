"""Each loan's expected life along a path: its defaults, stage, provision and write-off, year by year.

Given the path, loans default independently, so these are the exact means of what a simulation of their lives gives.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlcredit import runtime
from xlcredit.analysis.ecl.collateral import PropertyCover
from xlcredit.analysis.ecl.losses import Conditions, FactorPath, Schedule, Terms, moved_loss, within_year
from xlcredit.analysis.ecl.stages import Staging
from xlcredit.analysis.macro.transfers import Stage2Shares
from xlcredit.cache import Arrays, cached
from xlcredit.models import vasicek
from xlcredit.models.exposures import Exposures
from xlcredit.models.lgd.base import LgdModel, MeanLosses

_ROWS_A_CHUNK = 2**13
# Each of the second kind has two figures: with the links, and without them.
_EXPOSURES = ("defaults", "ead_stage1", "ead_stage2", "ead_stage3")
_LOSSES = ("losses", "charge", "write_offs", "ecl_stage1", "ecl_stage2", "ecl_stage3")
UNLINKED = "_unlinked"
TOTALS = (*_EXPOSURES, *(name + suffix for name in _LOSSES for suffix in ("", UNLINKED)))


class RowStates(NamedTuple):
    """What RWA needs, by year and row. The first three are shares of today's exposure."""

    # Not in default along the path, and not written off.
    surviving: np.ndarray
    balance: np.ndarray
    # In default since today, and not yet written off.
    defaulted: np.ndarray
    # The provision on that, in money, with the links.
    provision: np.ndarray
    # The PD over all economies, for a loan of that age.
    pd: np.ndarray


@dataclass(frozen=True)
class LivesInputs:
    exposures: Exposures
    model: LgdModel
    terms: Terms
    cover: PropertyCover | None
    path: FactorPath
    # Today's.
    stage: np.ndarray
    staging: Staging
    # What a rise in PD is measured from, and the rows that stay in stage 2 whatever their PD.
    reference_pd: np.ndarray
    held_in_stage2: np.ndarray
    pd_dispersion: float
    runs_off: bool
    foresight: bool
    reversion_years: int
    write_off_years: int
    # Each row's group, from 0.
    group: np.ndarray


def expected_lives(inputs: LivesInputs) -> Arrays:
    """`totals`, by name in TOTALS, year from 0 and group; and `rows`, which are RowStates."""

    def compute() -> dict[str, np.ndarray]:
        # Longest first, so that the loans that reach any age are the first so many of a chunk.
        order, years = np.argsort(-inputs.terms.maturity, kind="stable"), len(inputs.path.factors) + 1
        chunks = np.array_split(order, math.ceil(len(order) / _ROWS_A_CHUNK))
        means = inputs.model.conditional_moments(inputs.exposures).given_factor()
        totals = np.zeros((len(TOTALS), years, inputs.group.max() + 1))
        states = np.empty((len(RowStates._fields), years, len(order)))
        parts = runtime.map_chunks(_chunk, (inputs, means), [np.asarray(each) for each in chunks])
        for rows, (groups, sums, own) in zip(chunks, parts, strict=True):
            totals[:, :, groups] += sums
            states[:, :, rows] = own
        return {"totals": totals, "rows": states}

    return cached("projection", inputs, compute)


def _chunk(shared: tuple[LivesInputs, MeanLosses], rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    inputs, loans = shared[0], _AgeingLoans(*shared, rows)
    groups, group = np.unique(inputs.group[rows], return_inverse=True)
    sums, states = [], []
    for figures, state in _Life(inputs, loans).years():
        runtime.check_time()
        sums.append(
            figures.sum(axis=1)[:, None] if len(groups) == 1 else [np.bincount(group, each) for each in figures]
        )
        states.append(state)
    return groups, np.swapaxes(sums, 0, 1), np.swapaxes(states, 0, 1)


class Outlook(NamedTuple):
    """A year that has these conditions with the chance `weight`, and is otherwise any year at their prices."""

    conditions: Conditions
    weight: float = 1.0

    @property
    def any_year(self) -> Conditions:
        return self.conditions._replace(factor=None, lgd_shift=0.0)


class _AgeingLoans:
    """Some rows, longest first. An age is in years from today. Losses have two rows: with the links, and without."""

    def __init__(self, inputs: LivesInputs, means: MeanLosses, rows: np.ndarray) -> None:
        self.inputs, self.means, self.rows = inputs, means, rows
        exposures = inputs.exposures
        self.maturity, self.rho = inputs.terms.maturity[rows], exposures.rho[rows]
        self.exposure = exposures.ead[rows] * exposures.count[rows]
        self.plain_loss = self.exposure * exposures.lgd[rows]
        # Dates look at the same years, so each is worked out once.
        self.schedule, self._pd = functools.cache(self._schedule), functools.cache(self._pd_at)
        self._rate, self._mean_loss = functools.cache(self._rate_at), functools.cache(self._mean_loss_at)
        self._value, self._lifetime = functools.cache(self._value_at), functools.cache(self._lifetime_at)

    def live(self, age: int) -> int:
        return int(np.count_nonzero(self.maturity > age))

    def _schedule(self, age: int) -> Schedule:
        live = self.live(age)
        return Schedule.of(age, self.maturity[:live], self.inputs.terms, self.rows[:live])

    def _pd_age(self, age: int) -> int:
        return 0 if self.inputs.terms.later_pds is None else age

    def _pd_at(self, age: int) -> np.ndarray:
        first = self.inputs.exposures.pd
        return self.inputs.terms.later_pd(self.rows[: self.live(age)], age, first) if age else first[self.rows]

    def _rate_at(self, age: int, factor: float | None) -> np.ndarray:
        pd = self._pd(age)
        return pd if factor is None else vasicek.conditional_pd(pd, self.rho[: len(pd)], factor)

    def _mean_loss_at(self, age: int, factor: float | None) -> np.ndarray:
        runtime.check_time()
        rows = self.rows[: len(pd := self._pd(age))]
        return self.means.mean_loss(rows, pd, factor) * self.inputs.exposures.count[rows]

    def rate(self, age: int, outlook: Outlook, size: int) -> np.ndarray:
        """The chance that each of the first rows defaults within a whole year."""
        age, weight = self._pd_age(age), outlook.weight
        rate = self._rate(age, outlook.conditions.factor)[:size]
        return rate if weight == 1 else weight * rate + (1 - weight) * self._pd(age)[:size]

    def loss(self, age: int, outlook: Outlook, size: int, balance: np.ndarray | float) -> np.ndarray:
        """What such a default would lose on today's exposure, with the links."""
        if outlook.weight == 1:
            loss = self._mean_loss(self._pd_age(age), outlook.conditions.factor)[:size]
            return moved_loss(
                loss, self.inputs.exposures, self.inputs.cover, self.rows[:size], outlook.conditions, balance
            )
        own, other = (self.loss(age, Outlook(each), size, balance) for each in (outlook.conditions, outlook.any_year))
        defaults = outlook.weight * self.rate(age, Outlook(outlook.conditions), size)
        return other + (own - other) * defaults / np.maximum(self.rate(age, outlook, size), 1e-300)

    def _value_at(self, age: int, factor: float | None, weight: float) -> tuple[np.ndarray, np.ndarray]:
        """The chance of surviving the year, and today's value of the balance that defaults in it."""
        schedule, rate = self.schedule(age), self.rate(age, Outlook(Conditions(factor), weight), self.live(age))
        return 1 - rate, within_year(rate, schedule.edges, schedule.value)[1]

    def _lifetime_at(self, age: int, outlooks: tuple[Outlook, ...]) -> tuple[np.ndarray, np.ndarray]:
        """Today's value of the first year's expected loss, and of all years'. The last outlook holds for ever."""
        if not (size := self.live(age)):
            return np.zeros((2, 0)), np.zeros((2, 0))
        outlook = outlooks[0]
        survival, value = self._value(age, outlook.conditions.factor, outlook.weight)
        first = value * np.array([self.loss(age, outlook, size, self.schedule(age).balance[0]), self.plain_loss[:size]])
        later, whole = self._lifetime(age + 1, outlooks[1:] or outlooks)[1], first.copy()
        whole[:, : later.shape[1]] += survival[: later.shape[1]] * later
        return first, whole

    def ecl(self, age: int, outlooks: Sequence[Outlook], stage2: Stage2Shares) -> tuple[np.ndarray, np.ndarray]:
        """The provisions in stages 1 and 2 of a loan that has survived to this age, valued then."""
        first, whole = self._lifetime(age, tuple(outlooks))
        size = first.shape[1]
        growth = (1 + self.inputs.terms.eir[self.rows[:size]]) ** age if age else 1.0
        within_a_year = first * stage2.of_defaulters[:size]
        lifetime = within_a_year + (whole - first) * stage2.of_survivors[:size]
        return self.padded((first - within_a_year) * growth), self.padded(lifetime * growth)

    def padded(self, values: np.ndarray) -> np.ndarray:
        """With 0 for the loans that have matured."""
        if values.shape[-1] == len(self.rows):
            return values
        whole = np.zeros((*values.shape[:-1], len(self.rows)))
        whole[..., : values.shape[-1]] = values
        return whole


class _Defaulted(NamedTuple):
    """The share of today's exposure that defaulted in one year, and its loss."""

    share: np.ndarray
    loss: np.ndarray


class _Life:
    def __init__(self, inputs: LivesInputs, loans: _AgeingLoans) -> None:
        self.inputs, self.loans = inputs, loans
        self.stage, self.size = inputs.stage[loans.rows], len(loans.rows)
        self.reference_pd, self.held = inputs.reference_pd[loans.rows], inputs.held_in_stage2[loans.rows]

    def years(self) -> list[tuple[np.ndarray, RowStates]]:
        inputs, loans = self.inputs, self.loans
        performing, nothing = 1.0 * (self.stage != 3), _Defaulted(np.zeros(self.size), np.zeros((2, self.size)))
        # What is in default today, until it is written off, and then what defaults in each year.
        old = _Defaulted(1 - performing, np.array([(1 - performing) * loans.plain_loss] * 2))
        cohorts: list[_Defaulted] = []
        found, provided = [], nothing.loss
        for year in range(len(inputs.path.factors) + 1):
            new, written_off, revaluation = nothing, nothing.loss, nothing.loss
            if year:
                chance, new = self._defaults(year, performing)
                performing = performing * (1 - chance)
                cohorts.append(new)
            if year == 1:
                prices = inputs.path.year(0)._replace(lgd_shift=0.0)
                revalued = old.share * moved_loss(loans.plain_loss, inputs.exposures, inputs.cover, loans.rows, prices)
                revaluation = np.array([revalued - old.loss[0], nothing.share])
                old = old._replace(loss=np.array([revalued, old.loss[1]]))
            if year == max(inputs.write_off_years, 1):
                written_off, old = old.loss, nothing
            if len(cohorts) > inputs.write_off_years:
                due = cohorts.pop(0)
                written_off = written_off + due.loss
                performing = performing if inputs.runs_off else performing + due.share
            age, outlooks = year * inputs.runs_off, self._outlooks(year)
            stage2 = self._stage2(age, outlooks[0]) if year else Stage2Shares.of_whole_rows(self.stage == 2)
            ecl = [performing * each for each in loans.ecl(age, outlooks, stage2)]
            balance = loans.padded(loans.schedule(age).balance[0]) if age else np.ones(self.size)
            share, provision = (sum(parts[1:], parts[0]) for parts in zip(nothing, *cohorts, strict=True))
            ead = performing * balance * loans.exposure
            in_stage2, in_stage3 = ead * loans.padded(stage2.of_all), (share + old.share) * loans.exposure
            exposures = new.share * loans.exposure, ead - in_stage2, in_stage2, in_stage3
            opening, provided = provided, ecl[0] + ecl[1]
            charge = new.loss + revaluation + (provided - opening)
            losses = new.loss, charge, written_off, *ecl, provision + old.loss
            pd = loans.padded(loans.rate(age, Outlook(Conditions()), loans.live(age) if age else self.size))
            state = RowStates(performing + old.share, np.where(self.stage == 3, 1, balance), share, provision[0], pd)
            found.append((np.vstack([*exposures, *losses]), state))
        return found

    def _defaults(self, year: int, performing: np.ndarray) -> tuple[np.ndarray, _Defaulted]:
        """The chance of default in this year, counted from 1, and what defaults."""
        loans, outlook = self.loans, Outlook(self.inputs.path.year(year - 1))
        if self.inputs.runs_off:
            schedule, size = loans.schedule(year - 1), loans.live(year - 1)
            chance, share = loans.padded(
                within_year(loans.rate(year - 1, outlook, size), schedule.edges, schedule.balance)
            )
            loss = loans.padded(loans.loss(year - 1, outlook, size, schedule.balance[0]))
        else:
            # A loan that matures is renewed, so each is at risk for the whole year.
            chance = share = loans.rate(0, outlook, self.size)
            loss = loans.loss(0, outlook, self.size, 1.0)
        share = performing * share
        return chance, _Defaulted(share, share * np.array([loss, loans.plain_loss]))

    def _outlooks(self, year: int) -> list[Outlook]:
        """The years ahead, as the bank sees them at the end of this one. Today it expects no scenario."""
        inputs = self.inputs
        if not year:
            return [Outlook(Conditions())]
        known = len(inputs.path.factors) if inputs.foresight else year
        last, fading = inputs.path.year(known - 1), inputs.reversion_years
        return [
            *(Outlook(inputs.path.year(each)) for each in range(year, known)),
            *(Outlook(last, 1 - step / (fading + 1)) for step in range(1, fading + 1)),
            Outlook(Outlook(last).any_year),
        ]

    def _stage2(self, age: int, coming: Outlook) -> Stage2Shares:
        loans, inputs = self.loans, self.inputs
        size = loans.live(age) if age else self.size
        pd, reference = loans.rate(age, coming, size), self.reference_pd[:size]
        if age:
            # The drift of a transition matrix was expected at origination, and so is no increase in risk.
            now, today = (loans.rate(each, Outlook(Conditions()), size) for each in (age, 0))
            reference = reference * np.divide(now, today, out=np.ones(size), where=today > 0)
        return Stage2Shares.of(pd, reference, self.held[:size], inputs.staging, inputs.pd_dispersion)
