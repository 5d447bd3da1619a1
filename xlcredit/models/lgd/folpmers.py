"""Folpmers' change to Moody's model: D = (mean PD − ODF) / mean PD, where ODF is the share of borrowers in default."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, ndtri, xlog1py, xlogy

from xlcredit import runtime
from xlcredit.models import vasicek
from xlcredit.models.exposures import Exposures
from xlcredit.models.lgd.base import ConditionalMoments, Defaults, Pool
from xlcredit.models.lgd.moodys import (
    SHOCK_NODES,
    Recovery,
    RecoveryShock,
    ShockDriver,
    mean_loss_rate,
    require_one_factor,
)
from xlcredit.models.moments.curves import Curves
from xlcredit.models.moments.links import Linked
from xlcredit.models.moments.severity import ShiftAxis
from xlcredit.numerics.quadrature import complement, given_default, loss_quantile

_BINOMIAL_NODES = 64
# Of the sharpest bend of the default frequency, in standard deviations of the factor.
_ODF_WIDTH = 0.3


def _multiplier(odf: ArrayLike, factor: ArrayLike, pd: float, recovery: Recovery) -> np.ndarray:
    driver = 1 - np.asarray(odf) / pd if pd else np.zeros(np.shape(odf))
    return 1 - recovery.factor_weight * np.asarray(factor) - recovery.driver_weight * driver


def expected_loss_rate(
    odf: ArrayLike, pd: float, lgd: float, lgd_sd: float, recovery: Recovery, factor: ArrayLike = 0.0
) -> np.ndarray:
    """The mean loss rate in a year with this default frequency. φ_A, `factor`, matters only through `rho_phi`."""
    return mean_loss_rate(_multiplier(odf, factor, pd, recovery), recovery.unexplained, lgd, lgd_sd, recovery.clip)


def _binomial(trials: int, rates: np.ndarray, least: int) -> tuple[np.ndarray, np.ndarray]:
    """For each rate, a row of counts from `least` up, and their probabilities up to a common factor."""
    rate = rates[:, None]
    reach = 9 * np.sqrt(trials * rate * (1 - rate)) + 10
    # A wide binomial is smooth, so every so many of its terms sum as well as all of them.
    stride = np.ceil(2 * reach / _BINOMIAL_NODES)
    if least:
        # Cut off near its peak, it is not smooth.
        stride = np.where(trials * rate < _BINOMIAL_NODES / 3, 1, stride)
    counts = np.maximum(np.floor(trials * rate - reach), least) + stride * np.arange(_BINOMIAL_NODES)
    possible, counts = counts <= trials, np.minimum(counts, trials)
    log_mass = (
        xlogy(counts, rate) + xlog1py(trials - counts, -rate) - gammaln(counts + 1) - gammaln(trials + 1 - counts)
    )
    return counts, possible * np.exp(log_mass - log_mass.max(axis=1, keepdims=True))


def implied_factor(odf: float, pd: float, r_a: float) -> float:
    """The φ_A at which a large portfolio has this default frequency."""
    return float((ndtri(pd) - complement(r_a) * ndtri(odf)) / r_a) if r_a else 0.0


@dataclass(frozen=True, kw_only=True)
class Folpmers(RecoveryShock):
    """Folpmers' model: loss rates rise with the year's default frequency.

    Its parameters are those of `Moodys`, with `rho_eps` the loading on the default frequency.
    """

    name, title = "folpmers", "Folpmers"
    uses_default_frequency = True

    def price(self, defaults: Defaults) -> np.ndarray:
        return self.price_with_driver(defaults, 1 - defaults.relative_default_frequency())

    def conditional_moments(self, exposures: Exposures) -> ConditionalMoments:
        return Linked(exposures, _FrequencyDriver(exposures, self.lgd_sd(exposures), self.recovery))

    def exact_el(self, pool: Pool) -> float:
        """PD times the mean loss rate given one loan's default; the other defaults are binomial given the factor."""
        factors, weights = given_default(ndtri(pool.pd), math.sqrt(pool.rho), order=24)
        others, mass = _binomial(pool.loans - 1, vasicek.conditional_pd(pool.pd, pool.rho, factors), least=0)
        return pool.pd * pool.ead * float(self._mean_rate(pool, factors, others + 1, mass) @ weights)

    def yearly_loss_rate(self, pool: Pool, factors: np.ndarray, default_rates: np.ndarray) -> np.ndarray:
        return self._mean_rate(pool, factors, *_binomial(pool.loans, default_rates, least=1))

    def _mean_rate(self, pool: Pool, factors: np.ndarray, defaults: np.ndarray, mass: np.ndarray) -> np.ndarray:
        sd = float(self.lgd_sd(pool))
        rates = expected_loss_rate(defaults / pool.loans, pool.pd, pool.lgd, sd, self.recovery, factors[:, None])
        return np.average(rates, weights=mass, axis=1)

    def exact_var(self, pool: Pool, confidence: float) -> float:
        recovery, sd = self.recovery, float(self.lgd_sd(pool))

        def loss(factor: np.ndarray, own_factor: np.ndarray) -> np.ndarray:
            """Given φ_A, and the part of φ_RR that is independent of it."""
            odf = vasicek.conditional_pd(pool.pd, pool.rho, factor)
            multiplier = _multiplier(odf, factor, pool.pd, recovery) - recovery.own_factor_weight * own_factor
            return odf * mean_loss_rate(multiplier, recovery.noise_weight, pool.lgd, sd, self.clip)

        return pool.ead * loss_quantile(loss, 2, confidence)


class _FrequencyDriver(ShockDriver):
    @property
    def on_obligor(self) -> float:
        return 0.0

    def axis(self, highest_frequency: float) -> ShiftAxis:
        return self.axis_with(self.recovery.driver_weight, highest_frequency)

    def curves(self) -> Curves:
        require_one_factor(self.exposures, "model=folpmers")
        recovery, excess = self.recovery, _excess_frequency(self.exposures)
        multipliers = 1 + recovery.factor_weight * SHOCK_NODES + recovery.driver_weight * excess
        return self.curves_of(multipliers, 1.0, 0.0, _ODF_WIDTH)


def _excess_frequency(exposures: Exposures) -> np.ndarray:
    """ODF / mean PD − 1 at each node of the economy, for today's performing obligors, each standing for many."""
    riskiest = np.flatnonzero(exposures.riskiest_performing())
    kinds, kind = np.unique(exposures.pd[riskiest] + 1j * exposures.rho[riskiest], return_inverse=True)
    counts = np.bincount(kind, exposures.count[riskiest])
    defaults = np.empty(len(SHOCK_NODES))
    for node, economy in enumerate(SHOCK_NODES):
        runtime.check_time()
        defaults[node] = vasicek.conditional_pd(kinds.real, kinds.imag, -economy) @ counts
    expected = kinds.real @ counts
    return defaults / expected - 1 if expected else defaults
