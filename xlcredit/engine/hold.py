"""The law of the factors in a stress, which holds some cells' factors at a value."""

from typing import NamedTuple

import numpy as np

from xlcredit.engine.factor_space import FactorSpace
from xlcredit.engine.simulation import HeldFactor
from xlcredit.engine.t_copula import t_scale
from xlcredit.errors import NUM, InputError


class Hold(NamedTuple):
    """Given the held cells, the factors are scale·mean + (free factors) @ residual."""

    mean: np.ndarray
    residual: np.ndarray
    # How many independent factors are held, and their squared distance from 0. The t copula's scale depends on both.
    rank: int
    squared_distance: float

    def scale(self, normal: np.ndarray, dof: float | None) -> np.ndarray:
        """Under the t copula it is factor / scale that is held, and a year that bad has a smaller scale."""
        if dof is None:
            return np.ones(len(normal))
        return t_scale(normal, dof + self.rank) * np.sqrt((dof + self.rank) / (dof + self.squared_distance))


def plan_hold(held: HeldFactor, space: FactorSpace) -> Hold:
    root, cells = space.root, space.loadings[np.unique(space.cell_of_code[list(held.sectors)])]
    inverse = np.linalg.pinv(cells @ root, 1e-5)
    # The least unusual independent normals that put every held cell at 1.
    nearest = inverse.sum(axis=1)
    if not np.allclose(cells @ root @ nearest, 1, atol=1e-6):
        raise InputError("the sector correlations do not let all the stressed sectors fall together", NUM)
    explained = root @ inverse @ cells
    residual = np.eye(len(root)) - explained.T
    return Hold(held.value * root @ nearest, residual, round(np.trace(explained)), held.value**2 * nearest @ nearest)
