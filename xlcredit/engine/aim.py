"""Where importance sampling aims. The book's sketch alone decides it, so it is the same for every model and seed."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from xlcredit.engine.factor_space import FactorSpace
from xlcredit.engine.sketch import Sketch
from xlcredit.engine.t_copula import t_scale
from xlcredit.engine.tilt import KNOTS, NO_CRASHES, Crashes, Tilt
from xlcredit.numerics import gaussian
from xlcredit.numerics.jit import kernel
from xlcredit.numerics.purposes import Purpose
from xlcredit.numerics.quadrature import density
from xlcredit.numerics.streams import draw_table

# The narrow band's standard deviation, per unit of the loss's noise around the main factor. The best is near 1.6.
_BAND_PER_NOISE = 1.8
# Leaves room for noise that the aim does not see, such as a random LGD's.
_NARROWEST_BAND = 0.12
# One sector's crash is a far more skewed noise than its variance tells.
_SKEW_ALLOWANCE = 3
_MOST_CRASHING_FACTORS = 128
_PILOT_SCENARIOS_A_CRASH, _FEWEST_PILOT_SCENARIOS, _MOST_PILOT_STEPS = 48, 1024, 20_000_000
# The main component is stratified more finely than the pilot can see, so it keeps at least this part of the tail share.
_LEAST_MAIN_SHARE = 0.25
_LEAST_GAIN = 1.25


class MainFactor(NamedTuple):
    covariance: np.ndarray
    direction: np.ndarray
    # At the confidence level's distance: how fast the mean loss rises along it, and how much the loss varies besides.
    slope: float
    noise: float


def reach_of(confidence: float) -> float:
    return max(float(ndtri(confidence)), 0.0)


def find_main_factor(sketch: Sketch, space: FactorSpace, dof: float | None, confidence: float) -> MainFactor:
    """The combination along which the mean loss rises fastest, at the confidence level's distance."""
    reach, one_factor = reach_of(confidence), len(space.correlation) == 1 and dof is None
    covariance = np.pad(space.correlation, (0, 1))
    covariance[-1, -1] = 1
    direction, loadings = np.eye(len(covariance))[0], space.loadings
    threshold, loading, cell, loss, squares, _ = sketch
    if not len(loss):
        return MainFactor(covariance, direction, 0.0, 0.0)
    point = -reach * direction * one_factor
    for _ in range(1 if one_factor else 16):
        scale, nudged = t_scale(point[-1] + np.array([0, 1e-3]), dof)
        z = threshold * scale - loading * (loadings @ point[:-1])[cell]
        # Relative to the largest density, since far from default every one of them would underflow.
        nearest = float(np.abs(z).min())
        pull = loss * np.exp((nearest**2 - z**2) / 2)
        on_factors = np.bincount(cell, pull * loading, space.cells) @ loadings
        gradient = np.append(on_factors, pull @ threshold * (scale - nudged) * 1e3)
        slope = np.sqrt(max(gradient @ covariance @ gradient, 0))
        if slope <= 1e-6 * np.abs(gradient).max():
            break
        direction = gradient / slope
        point = (point - reach * covariance @ direction) / 2

    # Given the main factor, the loss still varies with who defaults, and to second order with the other factors.
    response, largest = (covariance @ direction)[:-1], float(density(nearest))
    hessian = loadings.T * np.bincount(cell, -largest * pull * z * loading**2, space.cells) @ loadings
    bend = hessian @ (space.correlation - np.outer(response, response))
    noise = np.sqrt(squares @ (ndtr(z) * ndtr(-z)) + _SKEW_ALLOWANCE * max(np.sum(bend * bend.T) / 2, 0))
    return MainFactor(covariance, direction, slope * largest, noise)


def plan_tilt(
    sketch: Sketch, space: FactorSpace, dof: float | None, confidence: float, main: MainFactor, tail_share: float
) -> Tilt:
    true, into_tail = _levels(reach_of(confidence), main.slope, main.noise)

    def tilt(main_part: float, crashes: Crashes = NO_CRASHES) -> Tilt:
        """The scenarios that stay out of the tail bound the weights."""
        sampled = ((1 - tail_share) * true + tail_share * main_part * into_tail) / (1 - tail_share * (1 - main_part))
        return Tilt(main.covariance, main.direction, sampled, true, crashes)

    if (len(space.correlation) == 1 and dof is None) or not len(sketch.loss):
        return tilt(1.0)
    crashes = _possible_crashes(sketch, space, dof, reach_of(confidence), main)
    pilot = Tilt(main.covariance, main.direction, (true + into_tail) / 2, true, crashes)
    parts = _best_parts(sketch, space, dof, confidence, pilot, tail_share)
    if parts is None:
        return tilt(1.0)
    kept = parts > 0.02 / len(parts)
    chosen = Crashes(*(column[kept] for column in crashes._replace(share=tail_share * parts)))
    return tilt(1 - parts[kept].sum(), chosen)


def _levels(reach: float, slope: float, noise: float) -> tuple[np.ndarray, np.ndarray]:
    """The true and the sampled probability of the main factor at each knot, for the scenarios moved into the tail.

    Half of them spread widely, and half over just the band where the loss may fall on either side of VaR. The more
    noise, the less the main factor has to do with the tail: it is moved less, and the band is wider.
    """
    shift = reach * slope / (np.hypot(slope, noise) or 1)
    band = np.hypot(_BAND_PER_NOISE * noise / slope, _NARROWEST_BAND) if noise < slope else 1.0
    true, wide, narrow = (
        np.concatenate([[0], ndtr(knots), [1]]) for knots in (KNOTS, KNOTS + shift, (KNOTS + shift) / min(band, 1))
    )
    return true, (wide + narrow) / 2


def _possible_crashes(sketch: Sketch, space: FactorSpace, dof: float | None, reach: float, main: MainFactor) -> Crashes:
    """A deeper fall of the main factor; and a fall of each other factor, alone or in a year that is poor anyway."""
    size = len(space.correlation)
    falls = space.of_cells(-(reach + 0.5) * space.correlation)
    harm = sketch.moments(falls, np.ones(size))[0]
    factors = np.sort(np.argsort(-np.round(harm / (harm.max() or 1), 9), kind="stable")[:_MOST_CRASHING_FACTORS])
    factors = np.append(factors[: len(factors) * (size > 1)], np.arange(size, size + (dof is not None)))
    on_main = np.concatenate([[1.0, 1.0], np.zeros(len(factors)), np.full(len(factors), 0.7)])
    on_factor = np.concatenate([[0.0, 0.0], np.ones(2 * len(factors))])
    factor = np.concatenate([[0, 0], factors, factors]).astype(np.int64)
    shift = reach + np.concatenate([[0.3, 1.3], np.full(2 * len(factors), 0.5)])
    correlation = (main.covariance @ main.direction)[factor]
    norm = np.sqrt(np.maximum(on_main**2 + on_factor**2 + 2 * on_main * on_factor * correlation, 1e-6))
    return Crashes(on_main / norm, on_factor / norm, factor, shift, np.full(len(factor), 0.6 / len(factor)))


@kernel
def _approximate_var(mean: np.ndarray, sd: np.ndarray, weight: np.ndarray, tail: float, high: float) -> float:
    """Taking the loss to be normal given the factors."""
    low = 0.0
    for _ in range(24):
        middle, beyond = (low + high) / 2, 0.0
        for row in range(len(mean)):
            beyond += weight[row] * gaussian.tabulated_cdf((mean[row] - middle) / sd[row])
        low, high = (middle, high) if beyond > tail else (low, middle)
    return low


def _best_parts(
    sketch: Sketch, space: FactorSpace, dof: float | None, confidence: float, pilot: Tilt, tail_share: float
) -> np.ndarray | None:
    """Each crash's part of the tail's share that makes the variance of VaR and ES least, by a pilot run on the sketch.

    None if the crashes would gain little.
    """
    crashes = pilot.crashes
    size = min(_PILOT_SCENARIOS_A_CRASH * len(crashes.share), _MOST_PILOT_STEPS // len(sketch.loss))
    scenarios = np.arange(max(size, _FEWEST_PILOT_SCENARIOS))
    normals = draw_table(0, scenarios, Purpose.FACTOR.value, space.draws + 1)
    joint = np.hstack([space.correlated(normals[:, :-1]), normals[:, -1:]])
    weight = pilot.move(joint, (scenarios + 0.5) / len(scenarios)) / len(scenarios)
    mean, variance = sketch.moments(space.of_cells(joint[:, :-1]), t_scale(joint[:, -1], dof))
    sd = np.sqrt(variance + (1e-3 * mean) ** 2 + 1e-30)
    z = (mean - _approximate_var(mean, sd, weight, 1 - confidence, float((mean + 5 * sd).max()))) / sd
    beyond = ndtr(z)
    squared_excess = sd**2 * np.maximum((1 + z**2) * beyond + z * density(z), 0)

    main = joint @ pilot.direction
    main_ratio = 2 * pilot.main_density(main) - 1
    ratios = np.column_stack([main_ratio, crashes.density_ratios(main, joint)])
    alone = 1 - tail_share + tail_share * main_ratio
    # Both second moments count alike, each relative to what it is with the main component alone.
    stake = np.mean([weight * each / (np.sum(weight * each / alone) or 1) for each in (beyond, squared_excess)], axis=0)
    parts = np.append(0.5, np.full(len(crashes.share), 0.5 / len(crashes.share)))
    for _ in range(20):
        parts = parts * ((stake / (1 - tail_share + tail_share * (ratios @ parts)) ** 2) @ ratios + 1e-300)
        parts /= parts.sum()
    parts = parts * min(1, (1 - _LEAST_MAIN_SHARE) / max(1 - parts[0], 1e-300))
    parts[0] = 1 - parts[1:].sum()
    gain = 1 / max(np.sum(stake / (1 - tail_share + tail_share * (ratios @ parts))), 1e-300)
    return parts[1:] if gain > _LEAST_GAIN and stake.any() else None
