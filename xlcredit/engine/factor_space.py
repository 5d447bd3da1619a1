"""The systematic factors: one for each sector and each country, and from those one for each cell that obligors are in.

Without countries a cell is a sector. Sectors or countries that are perfectly correlated are one factor.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlcredit.models.exposures import Exposures
from xlcredit.numerics.jit import inline, kernel


@kernel
def _multiply(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    for row in range(left.shape[0]):
        if right.shape[1] == 1:
            out[row, 0] = inner_product(left[row], right[:, 0])
            continue
        for inner in range(left.shape[1]):
            scale = left[row, inner]
            for column in range(right.shape[1]):
                out[row, column] += scale * right[inner, column]


@inline
def inner_product(one: np.ndarray, other: np.ndarray) -> float:
    total = 0.0
    for place in range(len(one)):
        total += one[place] * other[place]
    return total


def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """left @ right, summed in a fixed order. BLAS rounds a row differently depending on the chunk that it is in."""
    out = np.zeros((len(left), right.shape[1]))
    _multiply(np.array(left, order="C"), np.array(right, order="C"), out)
    return out


@kernel
def _mix(normals: np.ndarray, correlation: float, out: np.ndarray) -> None:
    """The first normal is the common one."""
    on_common, on_own = np.sqrt(correlation), np.sqrt(1 - correlation)
    for row in range(len(out)):
        for column in range(out.shape[1]):
            out[row, column] = on_common * normals[row, 0] + on_own * normals[row, column + 1]


@kernel
def _combine(factors: np.ndarray, sector: np.ndarray, country: np.ndarray, weight: float, out: np.ndarray) -> None:
    on_sector, on_country = np.sqrt(1 - weight), np.sqrt(weight)
    for row in range(len(out)):
        own, cells = factors[row], out[row]
        for cell in range(len(cells)):
            cells[cell] = on_sector * own[sector[cell]] + on_country * own[country[cell]]


class _Family(NamedTuple):
    """The sectors, or the countries."""

    correlation: np.ndarray
    # Their one correlation, if that is a number from 0 to 1; otherwise the matrix's square root.
    mixing: float | np.ndarray

    @classmethod
    def of(cls, correlation: float | np.ndarray, size: int) -> "_Family":
        if size == 1 or np.all(np.equal(correlation, 1)):
            return cls(np.ones((1, 1)), 1.0)
        if not isinstance(correlation, np.ndarray):
            return cls(np.where(np.eye(size), 1.0, correlation), correlation)
        # The symmetric root is unique, so it is the same on every machine.
        values, vectors = np.linalg.eigh(correlation[:size, :size])
        return cls(correlation[:size, :size], (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T)

    @property
    def draws(self) -> int:
        return len(self.correlation) + (not isinstance(self.mixing, np.ndarray))

    def correlated(self, normals: np.ndarray) -> np.ndarray:
        if isinstance(self.mixing, np.ndarray):
            return product(normals, self.mixing)
        _mix(np.ascontiguousarray(normals), float(self.mixing), out := np.empty((len(normals), len(self.correlation))))
        return out


@dataclass(frozen=True, eq=False)
class FactorSpace:
    _families: tuple[_Family, ...]
    # Between the factors: the sectors', and then the countries'.
    correlation: np.ndarray
    # For each cell, the places among the factors of its sector and of its country.
    sector_of_cell: np.ndarray
    country_of_cell: np.ndarray | None
    country_weight: float
    # The cell of each code in `Exposures.sector`.
    cell_of_code: np.ndarray

    @classmethod
    def of(cls, exposures: Exposures) -> "FactorSpace":
        countries = exposures.countries
        codes = max(exposures.sector.max(), exposures.guarantees.sector.max() if exposures.guarantees else 0) + 1
        sector = np.arange(codes) if countries is None else countries.sector_of_cell
        sectors = _Family.of(exposures.sector_correlation, int(sector.max()) + 1)
        size = len(sectors.correlation)
        sector = np.minimum(sector, size - 1)
        if countries is None:
            return cls((sectors,), sectors.correlation, np.arange(size, dtype=np.uint32), None, 0.0, sector)
        others = _Family.of(countries.correlation, int(countries.country_of_cell.max()) + 1)
        total = size + len(others.correlation)
        correlation = np.zeros((total, total))
        correlation[:size, :size], correlation[size:, size:] = sectors.correlation, others.correlation
        country = np.minimum(size + countries.country_of_cell, total - 1)
        pairs, cell_of_code = np.unique(sector * total + country, return_inverse=True)
        of_cell = (pairs // total).astype(np.uint32), (pairs % total).astype(np.uint32)
        return cls((sectors, others), correlation, *of_cell, countries.weight, cell_of_code)

    @property
    def cells(self) -> int:
        return len(self.sector_of_cell)

    @property
    def draws(self) -> int:
        """How many independent normals `correlated` takes."""
        return sum(family.draws for family in self._families)

    def correlated(self, normals: np.ndarray) -> np.ndarray:
        """The factors, from a row of independent normals for each scenario."""
        if len(self._families) == 1:
            return self._families[0].correlated(normals)
        parts = np.split(normals, [self._families[0].draws], axis=1)
        return np.hstack([family.correlated(part) for family, part in zip(self._families, parts, strict=True)])

    def of_cells(self, factors: np.ndarray) -> np.ndarray:
        if self.country_of_cell is None:
            return np.ascontiguousarray(factors)
        out = np.empty((len(factors), self.cells))
        _combine(np.array(factors, order="C"), self.sector_of_cell, self.country_of_cell, self.country_weight, out)
        return out

    @property
    def loadings(self) -> np.ndarray:
        """Of each cell, in its row, on the factors."""
        return self.of_cells(np.eye(len(self.correlation))).T

    @property
    def root(self) -> np.ndarray:
        """Of each factor, in its row, the loadings on independent normals: root @ root.T is the correlation."""
        values, vectors = np.linalg.eigh(self.correlation)
        return vectors * np.sqrt(np.maximum(values, 0))
