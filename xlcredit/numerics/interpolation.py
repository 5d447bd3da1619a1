"""Lagrange interpolation on evenly spaced nodes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

# The widest stencil that reads them needs this many.
_FEWEST_NODES = 6


class EvenNodes(NamedTuple):
    """Nodes that are evenly spaced in arcsinh(value / bend): evenly near 0, and ever wider apart beyond `bend`.

    A `bend` of 0 spaces the values themselves evenly.
    """

    low: float
    step: float
    size: int
    bend: float

    @classmethod
    def between(cls, low: float, high: float, step: float, bend: float = 0.0) -> "EvenNodes":
        """No further apart than `step`. One node is enough for a range of no width."""
        low, high = (math.asinh(each / bend) if bend else each for each in (low, high))
        if high - low < 1e-9:
            return cls(float(low), 1.0, 1, float(bend))
        size = max(math.ceil((high - low) / step) + 1, _FEWEST_NODES)
        return cls(float(low), (high - low) / (size - 1), size, float(bend))

    @property
    def values(self) -> np.ndarray:
        even = self.low + self.step * np.arange(self.size)
        return self.bend * np.sinh(even) if self.bend else even

    def position(self, values: ArrayLike) -> np.ndarray:
        """In steps from the first node. A value beyond the nodes is held at the nearest."""
        position = (np.arcsinh(np.divide(values, self.bend)) if self.bend else np.asarray(values)) - self.low
        position *= 1 / self.step
        return position.clip(0, self.size - 1, out=position)

    def averaging_matrix(self, points: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """A row for each row of `points`, which turns a function's values at the nodes into its weighted sum there."""
        position = self.position(points)
        first = np.clip(position.astype(np.int64) - 1, 0, self.size - 4)
        t, start = position - first, first + self.size * np.arange(len(points))[:, None]
        cubic = (
            -(t - 1) * (t - 2) * (t - 3) / 6,
            t * (t - 2) * (t - 3) / 2,
            -t * (t - 1) * (t - 3) / 2,
            t * (t - 1) * (t - 2) / 6,
        )
        matrix = np.zeros(len(points) * self.size)
        for node, share in enumerate(cubic):
            matrix += np.bincount((start + node).ravel(), (share * weights).ravel(), len(matrix))
        return matrix.reshape(len(points), self.size)


ONE_NODE = EvenNodes(0.0, 1.0, 1, 0.0)
