"""A simulated figure that keeps its batches' errors, so that differences and ratios get honest standard errors."""

import functools
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri, stdtrit

from xlcredit.results import Estimate

BATCHES = 40
# Contributions hold an array as long as the tape for each replicate, so they take the batches in pairs.
REPLICATES = BATCHES // 2


@functools.cache
def error_scale(replicates: int) -> float:
    """From the root of the replicates' summed squared deviations to a standard error.

    Student's correction, 3% for 40 replicates, is included, so that 1.96 standard errors make a 95% interval.
    """
    return float(stdtrit(replicates - 1, 0.975) / ndtri(0.975) / np.sqrt(replicates * (replicates - 1)))


def standard_error(replicates: np.ndarray) -> np.ndarray:
    """Of the mean of independent replicates, which lie along the first axis."""
    centred = replicates - replicates.sum(axis=0) / len(replicates)
    return np.sqrt((centred * centred).sum(axis=0)) * error_scale(len(replicates))


@dataclass(frozen=True)
class Figure:
    value: float
    # How far each batch, taken alone, would be from the value, to first order.
    deviations: np.ndarray

    @classmethod
    def exact(cls, value: float) -> Self:
        return cls(float(value), np.zeros(BATCHES))

    @classmethod
    def mean_of(cls, weighted: np.ndarray) -> Self:
        """From one weighted value per scenario."""
        rounds, left = divmod(len(weighted), BATCHES)
        sums = weighted[: rounds * BATCHES].reshape(rounds, BATCHES).sum(axis=0, dtype=float)
        sums[:left] += weighted[rounds * BATCHES :]
        value = float(sums.sum() / len(weighted))
        return cls(value, sums / (rounds + (np.arange(BATCHES) < left)) - value)

    @classmethod
    def unsure(cls, value: float, se: float) -> Self:
        """With an error that no batch shows, such as an approximation's."""
        return cls(float(value), se * np.sqrt(BATCHES - 1) * (-1.0) ** np.arange(BATCHES))

    @classmethod
    def from_array(cls, array: np.ndarray) -> Self:
        return cls(float(array[0]), array[1:])

    def to_array(self) -> np.ndarray:
        return np.append(self.value, self.deviations)

    @property
    def se(self) -> float:
        return float(standard_error(self.deviations))

    @property
    def replicate_deviations(self) -> np.ndarray:
        """With the batches taken in pairs."""
        return self.deviations.reshape(-1, REPLICATES).mean(axis=0)

    def estimate(self) -> Estimate:
        return Estimate(self.value, self.se)

    def __add__(self, other: "Figure") -> "Figure":
        return Figure(self.value + other.value, self.deviations + other.deviations)

    def __sub__(self, other: "Figure") -> "Figure":
        return Figure(self.value - other.value, self.deviations - other.deviations)

    def __mul__(self, other: "Figure") -> "Figure":
        return Figure(self.value * other.value, self.deviations * other.value + other.deviations * self.value)

    def __truediv__(self, other: "Figure") -> "Figure":
        if not other.value:
            return Figure(np.nan, np.full(BATCHES, np.nan))
        ratio = self.value / other.value
        return Figure(ratio, (self.deviations - ratio * other.deviations) / other.value)
