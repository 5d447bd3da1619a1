"""Da-Rocha Lopes and Nunes' defaults: a log-normal EAD and a two-mode LGD, joined by a Gaussian copula."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaincinv, ndtr, ndtri

from xlcredit.errors import NUM, InputError

# EAD and LGD are tabulated against the normal variables behind them. The nodes are so close that the nearest will do.
REACH = 8.0
NODES = np.linspace(-REACH, REACH, 2**16 + 1)

# The paper's Tables 1 and 2, by portfolio and downturn.
PAPER_COLUMNS = ("loans", "ead_min", "ead_mean", "ead_max", "mode_high", "mode_low", "weight_high")
PAPER_CASES = {
    ("retail", False): (45_000, 5_000.0, 20_000.0, 500_000.0, 0.80, 0.10, 0.40),
    ("retail", True): (50_000, 5_000.0, 17_000.0, 400_000.0, 0.90, 0.11, 0.45),
    ("corporate", False): (5_000, 90_000.0, 500_000.0, 2_500_000.0, 0.55, 0.15, 0.20),
    ("corporate", True): (6_000, 120_000.0, 600_000.0, 2_500_000.0, 0.65, 0.16, 0.16),
}
PAPER_CORRELATION = {"retail": 0.5, "corporate": -0.5}


@dataclass(frozen=True)
class EadDistribution:
    """EAD = shift + scale·exp(sigma·x), for a standard normal x that is redrawn, or capped, beyond ±limit."""

    shift: float
    scale: float
    sigma: float
    limit: float
    capped: bool

    def at(self, x: np.ndarray | float) -> np.ndarray:
        return self.shift + self.scale * np.exp(self.sigma * np.clip(x, -self.limit, self.limit))


def fit_exposure(low: float, mean: float, high: float, tail: float, capped: bool) -> EadDistribution:
    """The shifted log-normal with this mean whose quantiles `tail` and 1 − `tail` are `low` and `high`."""
    from scipy.optimize import brentq

    if not low < mean < high:
        raise InputError(
            f"ead_min, ead_mean and ead_max are {low:,.12g}, {mean:,.12g} and {high:,.12g}: they must rise"
        )
    limit = -float(ndtri(tail))

    def mean_at(sigma: float) -> float:
        above_low = math.expm1(sigma**2 / 2) - math.expm1(-limit * sigma)
        return low + (high - low) * above_low / (2 * math.sinh(limit * sigma))

    flattest, steepest = 1e-3, limit
    if not mean_at(steepest) < mean < mean_at(flattest):
        raise InputError(
            f"ead_mean is {mean:,.12g}, but a log-normal with this ead_min, ead_max and ead_tail has a mean between "
            f"{mean_at(steepest):,.7g} and {mean_at(flattest):,.7g}",
            NUM,
        )
    sigma = brentq(lambda sigma: mean_at(sigma) - mean, flattest, steepest, xtol=1e-14)
    scale = (high - low) / (2 * math.sinh(limit * sigma))
    return EadDistribution(low - scale * math.exp(-limit * sigma), scale, sigma, limit, capped)


def fit_plain_exposure(mean: float, high: float, tail: float, capped: bool) -> EadDistribution:
    """The unshifted log-normal with this mean whose quantile 1 − `tail` is `high`. Of two that fit, the narrower."""
    limit = -float(ndtri(tail))
    most = mean * math.exp(limit**2 / 2)
    if not mean < high < most:
        raise InputError(
            f"ead_max is {high:,.12g}, but a plain log-normal with this ead_mean and ead_tail needs one between "
            f"{mean:,.7g} and {most:,.7g}",
            NUM,
        )
    sigma = limit - math.sqrt(2 * math.log(most / high))
    return EadDistribution(0.0, mean * math.exp(-(sigma**2) / 2), sigma, limit, capped)


@dataclass(frozen=True)
class LgdMixture:
    """A mixture of two betas, each Beta(1 + m·(c − 2), 1 + (1 − m)·(c − 2)) for its mode m and concentration c.

    The copula's variable is the mixture's quantile, or with `by_mode` decides only which beta a default is drawn from.
    """

    mode_high: float
    mode_low: float
    weight_high: float
    concentration: float
    by_mode: bool = False

    @property
    def high_above(self) -> float:
        """With `by_mode`, the copula's variable picks the first beta when it is above this."""
        return -float(ndtri(self.weight_high))

    def components(self) -> tuple["LgdMixture", "LgdMixture"]:
        """The first beta alone, and the second."""
        high, low = (LgdMixture(mode, mode, 1.0, self.concentration) for mode in (self.mode_high, self.mode_low))
        return high, low


@functools.lru_cache(maxsize=16)
def lgd_at_nodes(severity: LgdMixture) -> np.ndarray:
    """The mixture's quantile at Φ(node). It has no closed form, so its distribution function is tabulated instead."""
    spread = severity.concentration - 2
    modes = np.array([[severity.mode_high], [severity.mode_low]])
    weights = np.array([[severity.weight_high], [1 - severity.weight_high]])
    a, b = 1 + modes * spread, 1 + (1 - modes) * spread
    lgd = np.unique(betaincinv(a, b, ndtr(np.linspace(-7, 7, 8001))))
    below = np.maximum.accumulate((weights * betainc(a, b, lgd)).sum(axis=0))
    return np.interp(NODES, ndtri(np.clip(below, 1e-16, 1 - 1e-16)), lgd)


def _share_in_high_mode(severity: LgdMixture) -> np.ndarray:
    """Of the interval around each node, so that the step need not fall between two."""
    return np.clip((NODES - severity.high_above) / (NODES[1] - NODES[0]) + 0.5, 0, 1)


def _lgd_given_copula(severity: LgdMixture) -> tuple[np.ndarray, np.ndarray | float]:
    """LGD's mean and variance at each node of the copula's variable."""
    if not severity.by_mode:
        return lgd_at_nodes(severity), 0.0
    high, size = _share_in_high_mode(severity), severity.concentration
    first, second = ((1 + mode * (size - 2)) / size for mode in (severity.mode_high, severity.mode_low))
    mean = high * first + (1 - high) * second
    square = (high * first * (first * size + 1) + (1 - high) * second * (second * size + 1)) / (size + 1)
    return mean, square - mean**2


def _spearman_by_mode(severity: LgdMixture, copula: float) -> float:
    """Twelve times the covariance of the ranks. LGD's mean rank differs between the modes by P(first > second) − ½."""
    weights = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()
    high, low = map(lgd_at_nodes, severity.components())
    first_is_higher = weights @ ndtr(np.interp(high, low, NODES))
    ead_rank = ndtr(copula * NODES / math.sqrt(2 - copula**2))
    return float(12 * (first_is_higher - 0.5) * (weights * _share_in_high_mode(severity)) @ (ead_rank - 0.5))


class Moments(NamedTuple):
    ead: float
    lgd_count: float
    lgd_value: float
    pearson: float


def moments(exposure: EadDistribution, severity: LgdMixture, copula: float) -> Moments:
    """Population values. Given LGD's normal variable, EAD's is normal too, which leaves a single integral."""
    centre, sd = copula * NODES, max(math.sqrt(1 - copula**2), 1e-12)

    def partial(power: float) -> np.ndarray:
        """E[exp(power·x)] at each node, over the draws that are kept."""
        tilted = centre + power * sd**2
        inside = ndtr((exposure.limit - tilted) / sd) - ndtr((-exposure.limit - tilted) / sd)
        total = np.exp(power * centre + (power * sd) ** 2 / 2) * inside
        if exposure.capped:
            for edge in (-exposure.limit, exposure.limit):
                total += math.exp(power * edge) * ndtr(math.copysign(1, edge) * (centre - edge) / sd)
        return total

    density = np.exp(-(NODES**2) / 2)
    kept, first, second = (density * partial(power * exposure.sigma) for power in range(3))
    kept, first, second = np.array([kept, first, second]) / kept.sum()
    lgd, unexplained = _lgd_given_copula(severity)
    lgd_count = (kept * lgd).sum()
    ead = exposure.shift + exposure.scale * first.sum()
    covariance = exposure.scale * (first * (lgd - lgd_count)).sum() if copula else 0.0
    variances = (
        exposure.scale**2 * (second.sum() - first.sum() ** 2) * (kept * ((lgd - lgd_count) ** 2 + unexplained)).sum()
    )
    return Moments(ead, lgd_count, lgd_count + covariance / ead, covariance / math.sqrt(variances))


@functools.lru_cache(maxsize=256)
def copula_correlation(exposure: EadDistribution, severity: LgdMixture, correlation: float, kind: str) -> float:
    """The correlation of the two normal variables that gives EAD and LGD a correlation of this kind."""
    if kind == "copula" or correlation == 0:
        return correlation + 0.0
    if kind == "pearson":
        return _copula_that_gives(correlation, "Pearson", lambda copula: moments(exposure, severity, copula).pearson)
    if severity.by_mode:
        return _copula_that_gives(correlation, "Spearman", functools.partial(_spearman_by_mode, severity))
    return 2 * math.sin(correlation * math.pi / 6)


def _copula_that_gives(correlation: float, whose: str, at_copula: Callable[[float], float]) -> float:
    from scipy.optimize import brentq

    lowest, highest = sorted(map(at_copula, (-1.0, 1.0)))
    if not lowest <= correlation <= highest:
        raise InputError(
            f"correlation is {correlation:.12g}, but with these distributions of EAD and LGD {whose}'s correlation "
            f"can only be from {lowest:.3f} to {highest:.3f}",
            NUM,
        )
    return brentq(lambda copula: at_copula(copula) - correlation, -1, 1, xtol=1e-10)
