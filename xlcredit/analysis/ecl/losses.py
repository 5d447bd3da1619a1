"""Expected losses year by year: survival × PD × loss given default × balance × discount factor.

Each year has a factor of its own. A scenario fixes the first years' factors, and the rest take every value.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from xlcredit import runtime
from xlcredit.analysis.ecl.collateral import PropertyCover
from xlcredit.cache import Arrays, cached
from xlcredit.models import vasicek
from xlcredit.models.exposures import Exposures
from xlcredit.models.lgd.base import LgdModel, MeanLosses
from xlcredit.models.rating_moves import NO_RATING
from xlcredit.portfolio.facts import FACTS

REPAYMENTS = ("bullet", "linear", "annuity")
_BULLET, _ANNUITY = REPAYMENTS.index("bullet"), REPAYMENTS.index("annuity")
MAX_YEARS = int(FACTS["maturity"].high)
_INTEGRALS_A_CHUNK = 2**16


class Conditions(NamedTuple):
    """One year's economy. With no factor, it takes every value. Prices are over today's."""

    factor: float | None = None
    lgd_shift: float = 0.0
    house: float = 1.0
    commercial: float = 1.0

    @property
    def moves_prices(self) -> bool:
        return (self.house, self.commercial) != (1, 1)


class FactorPath(NamedTuple):
    """A scenario as the cache knows it, without its name."""

    weight: float
    # Of the first years.
    factors: tuple[float, ...]
    lgd_shifts: tuple[float, ...] = ()
    house: tuple[float, ...] = ()
    commercial: tuple[float, ...] = ()

    def year(self, year: int) -> Conditions:
        """Years count from 0."""
        return Conditions(
            self.factors[year] if year < len(self.factors) else None,
            self.lgd_shifts[year] if year < len(self.lgd_shifts) else 0.0,
            *(prices[min(year, len(prices) - 1)] if prices else 1.0 for prices in (self.house, self.commercial)),
        )


@dataclass(frozen=True)
class Terms:
    """What ECL needs of each row beyond its exposure."""

    # NaN is a bullet loan, for one year. 0 takes no part in the years ahead.
    maturity: np.ndarray
    eir: np.ndarray
    # An index into REPAYMENTS.
    repayment: np.ndarray
    # From the second year, a row's PD is later_pds[rating, year]. With no table, or NO_RATING, it stays as in
    # the first.
    rating: np.ndarray | None
    later_pds: np.ndarray | None
    periods_per_year: int
    # When in its period a default happens: 0 is the start and 1 the end.
    timing: float
    # What a scenario's shocks multiply each row's later PDs by.
    later_pd_multiplier: np.ndarray | None = None

    def later_pd(self, rows: np.ndarray, year: int, first_pd: np.ndarray) -> np.ndarray:
        """`first_pd` is every row's in the first year, which has had its shocks already."""
        assert self.later_pds is not None and self.rating is not None
        pd = self.later_pds[self.rating[rows], year]
        if self.later_pd_multiplier is not None:
            pd = np.minimum(pd * self.later_pd_multiplier[rows], 1)
        return np.where(self.rating[rows] == NO_RATING, first_pd[rows], pd)

    @property
    def follows_matrix(self) -> np.ndarray | bool:
        """Whether each row's later PDs are those of its rating."""
        return self.rating is not None and self.rating != NO_RATING


@dataclass(frozen=True)
class LifetimeInputs:
    exposures: Exposures
    model: LgdModel
    terms: Terms
    paths: Sequence[FactorPath]
    base: FactorPath
    cover: PropertyCover | None = None


def moved_loss(
    loss: np.ndarray,
    exposures: Exposures,
    cover: PropertyCover | None,
    rows: np.ndarray,
    conditions: Conditions,
    balance: np.ndarray | float = 1.0,
) -> np.ndarray:
    """What a default of these rows loses on their whole exposure, after the year's shift of LGD and property prices.

    `balance` is the share that is still owed, which is what the property has to cover.
    """
    is_revalued = cover is not None and conditions.moves_prices
    if not (conditions.lgd_shift or is_revalued):
        return loss
    ead, lgd = exposures.ead[rows], exposures.lgd[rows]
    added = ndtr(ndtri(lgd) + conditions.lgd_shift) - lgd if conditions.lgd_shift else 0.0
    if cover is not None and is_revalued:
        added = added + cover.lgd_add(rows, ead * balance, conditions.house, conditions.commercial)
    exposure = ead * exposures.count[rows]
    return np.clip(loss + added * exposure, np.minimum(loss, 0), np.maximum(loss, exposure))


def expected_losses(inputs: LifetimeInputs) -> Arrays:
    """`base`, `unlinked` and `full`, each with a row of 12-month losses and one of lifetime losses, and `pd` likewise.

    The first two take the tape's LGD and EAD as they stand: on the base path, and weighted over all paths.
    """

    def compute() -> dict[str, np.ndarray]:
        # Each distinct factor costs an integral a row. Short chunks show early whether all of them will take too long.
        size, factors = len(inputs.exposures), len({factor for path in inputs.paths for factor in path.factors})
        rows = max(_INTEGRALS_A_CHUNK // max(factors, 16), 256)
        chunks = [(start, min(start + rows, size)) for start in range(0, size, rows)]
        means = inputs.model.conditional_moments(inputs.exposures).given_factor()
        parts = runtime.map_chunks(_chunk, (inputs, means), chunks, "projecting losses")
        return dict(zip(("base", "unlinked", "full", "pd"), np.concatenate(parts, axis=-1), strict=True))

    return cached("ecl", inputs, compute)


def _chunk(shared: tuple[LifetimeInputs, MeanLosses], span: tuple[int, int]) -> np.ndarray:
    inputs, moments = shared
    exposures, terms, rows = inputs.exposures, inputs.terms, np.arange(*span)
    maturity = np.nan_to_num(terms.maturity[rows], nan=1.0)
    scenarios = [inputs.base, *inputs.paths]
    survival = np.ones((len(scenarios), len(rows)))
    base, unlinked, full, defaulted = totals = np.zeros((4, len(rows)))
    first_year = totals.copy()
    plain = exposures.lgd[rows] * exposures.exposure[rows]
    # Years with the same PD and factor have the same loss given default, which is the costly part.
    known: dict[float | None, np.ndarray] = {}
    for year in range(math.ceil(maturity.max())):
        live = np.flatnonzero(maturity > year)
        chosen, pd = rows[live], exposures.pd[rows[live]]
        if year and terms.later_pds is not None:
            pd, known = terms.later_pd(chosen, year, exposures.pd), {}
        schedule = Schedule.of(year, maturity[live], terms, chosen)
        for index, scenario in enumerate(scenarios):
            factor = (conditions := scenario.year(year)).factor
            rate = pd if factor is None else vasicek.conditional_pd(pd, exposures.rho[chosen], factor)
            defaults, discounted = survival[index, live] * within_year(rate, schedule.edges, schedule.value)
            survival[index, live] *= 1 - rate
            if index == 0:
                base[live] += discounted * plain[live]
                continue
            if factor not in known:
                runtime.check_time()
                known[factor] = np.zeros(len(rows))
                known[factor][live] = moments.mean_loss(chosen, pd, factor) * exposures.count[chosen]
            unlinked[live] += scenario.weight * discounted * plain[live]
            loss = moved_loss(known[factor][live], exposures, inputs.cover, chosen, conditions, schedule.balance[0])
            full[live] += scenario.weight * discounted * loss
            defaulted[live] += scenario.weight * defaults
        if year == 0:
            first_year = totals.copy()
    return np.stack([first_year, totals], axis=1)


class Schedule(NamedTuple):
    """The edges of one year's periods, cut off at maturity; the balance at risk in each; and today's value of that."""

    edges: np.ndarray
    balance: np.ndarray
    value: np.ndarray

    @classmethod
    def of(cls, year: int, maturity: np.ndarray, terms: Terms, rows: np.ndarray) -> "Schedule":
        edges = np.minimum(np.linspace(0, 1, terms.periods_per_year + 1)[:, None], maturity - year)
        force, repayment = np.log1p(terms.eir[rows]), terms.repayment[rows]
        left = maturity - year - edges[:-1]
        # An annuity at no interest is linear.
        annuity = (repayment == _ANNUITY) & (force != 0)
        balance = np.where(repayment == _BULLET, 1.0, left / maturity)
        balance[:, annuity] = np.expm1(-force[annuity] * left[:, annuity]) / np.expm1(-force * maturity)[annuity]
        discount = np.exp(-force * (year + edges[:-1] + terms.timing * np.diff(edges, axis=0)))
        return cls(edges, balance, balance * discount)


def within_year(rate: np.ndarray, edges: np.ndarray, value: np.ndarray) -> np.ndarray:
    """The chance of default before the year or the loan ends, and its value. The hazard is constant in the year."""
    log_survival = np.log1p(-np.minimum(rate, 1 - 1e-16))
    by_edge = np.where(rate < 1, -np.expm1(edges * log_survival), edges > 0)
    return np.stack([by_edge[-1], np.sum(np.diff(by_edge, axis=0) * value, axis=0)])
