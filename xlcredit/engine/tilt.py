"""Importance sampling of the factors: a mixture of shifts into the tail, and each scenario's likelihood ratio.

Shifting the factors is Glasserman and Li's idea (2005). The mixture's main component shifts the main factor: the one
combination that raises the mean loss fastest. Each other component is a crash that it would miss, such as that of one
sector. `aim.py` chooses them.
"""

import math
from typing import NamedTuple

import numpy as np

from xlcredit.engine.factor_space import inner_product
from xlcredit.numerics import gaussian
from xlcredit.numerics.jit import kernel

KNOTS = np.linspace(-8, 5, 2049)
_KNOTS_PER_UNIT = 1 / (KNOTS[1] - KNOTS[0])


class Crashes(NamedTuple):
    """Each is a standard normal, on_main·(main factor) + on_factor·(one factor), that is sampled `shift` lower."""

    on_main: np.ndarray
    on_factor: np.ndarray
    factor: np.ndarray
    shift: np.ndarray
    # Of all scenarios.
    share: np.ndarray

    def density_ratios(self, main: np.ndarray, joint: np.ndarray) -> np.ndarray:
        """Each one's density over the true one: scenario × crash."""
        value = main[:, None] * self.on_main + joint[:, self.factor] * self.on_factor
        return np.exp(-self.shift * (value + self.shift / 2))


NO_CRASHES = Crashes(np.empty(0), np.empty(0), np.empty(0, np.int64), np.empty(0), np.empty(0))


class Tilt(NamedTuple):
    """It acts on the factors and then the t copula's normal. The main factor is their product with `direction`."""

    covariance: np.ndarray
    direction: np.ndarray
    # A piecewise linear map from sampled to true probability of the main factor, with its corners at KNOTS.
    sampled: np.ndarray
    true: np.ndarray
    crashes: Crashes = NO_CRASHES

    def main_density(self, main: np.ndarray) -> np.ndarray:
        """Of the mixture's main component, over the true density."""
        piece = np.searchsorted(KNOTS, main)
        return (self.sampled[piece + 1] - self.sampled[piece]) / (self.true[piece + 1] - self.true[piece])

    def move(self, joint: np.ndarray, level: np.ndarray) -> np.ndarray:
        """Moves each row of `joint` to where its stratified `level`, from 0 to 1, puts it. Returns the weights."""
        weights, edges = np.empty(len(level)), 1 - np.append(np.cumsum(self.crashes.share[::-1])[::-1], 0)
        pieces = np.searchsorted(self.sampled[1:-1], level / edges[0])
        _move(self, self.covariance @ self.direction, edges, level, pieces, joint, weights)
        return weights


@kernel
def _move(
    tilt: Tilt,
    response: np.ndarray,
    edges: np.ndarray,
    level: np.ndarray,
    pieces: np.ndarray,
    joint: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Levels up to edges[0] go to the main component, and those from edges[c] up to edges[c + 1] to crash c."""
    crashes, sampled, true = tilt.crashes, tilt.sampled, tilt.true
    for row in range(len(level)):
        own, piece = joint[row], pieces[row]
        main = inner_product(own, tilt.direction)
        if level[row] < edges[0] or len(edges) == 1:
            slope = (true[piece + 1] - true[piece]) / (sampled[piece + 1] - sampled[piece])
            target = gaussian.quantile(true[piece] + slope * (level[row] / edges[0] - sampled[piece]))
            for factor in range(len(own)):
                own[factor] += (target - main) * response[factor]
            main = target
        else:
            crash = 0
            while crash + 2 < len(edges) and level[row] >= edges[crash + 1]:
                crash += 1
            on_main, on_factor, which = crashes.on_main[crash], crashes.on_factor[crash], crashes.factor[crash]
            target = gaussian.quantile((level[row] - edges[crash]) / crashes.share[crash]) - crashes.shift[crash]
            step = target - on_main * main - on_factor * own[which]
            for factor in range(len(own)):
                own[factor] += step * (on_main * response[factor] + on_factor * tilt.covariance[which, factor])
            main = inner_product(own, tilt.direction)
            piece = min(max(math.ceil((main - KNOTS[0]) * _KNOTS_PER_UNIT), 0), len(KNOTS))
        density = edges[0] * (sampled[piece + 1] - sampled[piece]) / (true[piece + 1] - true[piece])
        for crash in range(len(crashes.share)):
            value = main * crashes.on_main[crash] + own[crashes.factor[crash]] * crashes.on_factor[crash]
            density += crashes.share[crash] * math.exp(-crashes.shift[crash] * (value + crashes.shift[crash] / 2))
        weights[row] = 1 / density
