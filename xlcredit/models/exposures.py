"""A book as the models take it: numbers alone, with the factor model's assumptions applied."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.special import ndtri, stdtrit

from xlcredit.cache import digest
from xlcredit.models.rating_moves import RatingMoves

# Stands for an infinite threshold, which would turn arithmetic into NaN.
CERTAIN = 1e30
_COLUMNS = ("ead", "pd", "lgd", "rho", "lgd_sd", "undrawn", "ccf", "ccf_sd", "count", "obligor", "sector")


@dataclass(frozen=True, eq=False)
class Countries:
    """Each occupied pair of a sector and a country is a cell, with the factor √(1−weight)·sector + √weight·country."""

    sector_of_cell: np.ndarray
    country_of_cell: np.ndarray
    correlation: float | np.ndarray
    weight: float


@dataclass(frozen=True, eq=False)
class Guarantees:
    """One element per facility. Its covered share is lost only if its guarantor defaults too."""

    covered: np.ndarray
    # A code for each named guarantor. −1 is one that guarantees this facility alone.
    guarantor: np.ndarray
    # The guarantor's own terms. `shock` is a code of `Exposures.shock` if it is a borrower too, and otherwise −1.
    pd: np.ndarray
    rho: np.ndarray
    sector: np.ndarray
    shock: np.ndarray

    def take(self, rows: np.ndarray) -> "Guarantees":
        return Guarantees(*(getattr(self, field.name)[rows] for field in fields(self)))


@dataclass(frozen=True, eq=False)
class Exposures:
    """One element per facility, in tape order. It holds no name or id, so it can key the cache and go to a cluster.

    The facilities of one obligor have the same `rho` and `sector`, and a `count` of 1. Their PDs may differ.
    """

    ead: np.ndarray
    pd: np.ndarray
    lgd: np.ndarray
    rho: np.ndarray
    # NaN where the tape gives none.
    lgd_sd: np.ndarray
    undrawn: np.ndarray
    ccf: np.ndarray
    ccf_sd: np.ndarray
    count: np.ndarray
    # Codes from 0, in the sorted order of the labels, so that shuffling the rows changes none.
    obligor: np.ndarray
    # With `countries`, this is the code of a cell.
    sector: np.ndarray
    # One correlation between all sectors, or a valid matrix in the order of the sector codes.
    sector_correlation: float | np.ndarray = 1.0
    # The t copula's degrees of freedom; None is the Gaussian copula.
    dof: float | None = None
    countries: Countries | None = None
    # Codes of the groups of obligors that share one idiosyncratic shock. None if each obligor has its own.
    group: np.ndarray | None = None
    guarantees: Guarantees | None = None
    migration: RatingMoves | None = None

    @classmethod
    def of(cls, sector_correlation: float | np.ndarray = 1.0, dof: float | None = None, **columns: Any) -> Self:
        """From values that are already valid. A single value fills its column."""
        size = max(np.size(column) for column in columns.values())
        whole = {"count": 1, "obligor": np.arange(size), "sector": 0}
        absent = {"lgd_sd": np.nan, "undrawn": 0, "ccf": 0, "ccf_sd": 0}
        arrays: dict[str, Any] = {
            name: np.broadcast_to(np.asarray(column, dtype=np.int64 if name in whole else float), size)
            for name, column in (whole | absent | columns).items()
        }
        return cls(sector_correlation=sector_correlation, dof=dof, **arrays)

    def but(self, **changes: Any) -> Self:
        changed = replace(self, **changes)
        if changes.keys().isdisjoint(_COLUMNS):
            vars(changed)["_columns_key"] = self._columns_key
        return changed

    def take(self, rows: np.ndarray) -> Self:
        """These rows, under the same factors and with the same codes."""
        parts = {name: getattr(self, name) for name in (*_COLUMNS, "group", "guarantees", "migration")}
        return replace(self, **{name: _taken(part, rows) for name, part in parts.items() if part is not None})

    def without_countries(self) -> Self:
        """With each obligor's factor that of its sector alone."""
        if self.countries is None:
            return self
        sector, cover = self.countries.sector_of_cell, self.guarantees
        cover = cover and replace(cover, sector=sector[cover.sector])
        return self.but(countries=None, sector=sector[self.sector], guarantees=cover)

    def __len__(self) -> int:
        return len(self.ead)

    @property
    def exposure(self) -> np.ndarray:
        """Each row's whole EAD."""
        return self.ead * self.count

    @property
    def shock(self) -> np.ndarray:
        """A code for each idiosyncratic shock."""
        return self.obligor if self.group is None else self.group

    @property
    def has_one_factor(self) -> bool:
        correlations = [self.sector_correlation, *([self.countries.correlation] if self.countries else [])]
        return all(np.all(np.equal(each, 1)) for each in correlations)

    @property
    def loading(self) -> np.ndarray:
        return loading_of(self.rho)

    @property
    def terms(self) -> list[np.ndarray]:
        """Every column that tells one row from another, except who its obligor is. The most telling are last."""
        more = [self.migration.coupon, self.migration.maturity, self.migration.grade] if self.migration else []
        if cover := self.guarantees:
            more += [cover.guarantor, cover.sector, cover.rho, cover.pd, cover.covered]
        sd = self.lgd_sd if _is_constant(self.lgd_sd) else np.nan_to_num(self.lgd_sd, nan=-1)
        terms = [*more, self.ccf_sd, self.ccf, self.undrawn, sd, self.lgd, self.ead, self.rho, self.pd]
        return [term for term in terms if not _is_constant(term)]

    @property
    def is_performing(self) -> np.ndarray:
        """Whether each row has an exposure that is not in default."""
        return (self.pd < 1) & (self.ead > 0)

    def riskiest_performing(self, included: np.ndarray | None = None) -> np.ndarray:
        """Whether each row is its obligor's performing one with the highest PD, of all rows or of those included."""
        performing = self.is_performing & (True if included is None else included)
        rows = np.flatnonzero(performing & (np.bincount(self.obligor, performing)[self.obligor] > 1))
        rows = rows[np.lexsort((self.lgd[rows], self.ead[rows], self.pd[rows], self.obligor[rows]))]
        performing[rows[:-1][np.diff(self.obligor[rows]) == 0]] = False
        return performing

    def counted(self, included: np.ndarray | None = None) -> np.ndarray:
        """Which rows count towards the default frequency. All do if none performs, as it would then be 0 / 0."""
        riskiest = self.riskiest_performing(included)
        return riskiest if riskiest.any() else ~riskiest

    @cached_property
    def _columns_key(self) -> str:
        columns = (getattr(self, name) for name in _COLUMNS)
        return digest(len(self), [column[:1] if _is_constant(column) else column for column in columns])

    @cached_property
    def content_key(self) -> str:
        return digest(
            self._columns_key, [getattr(self, each.name) for each in fields(self) if each.name not in _COLUMNS]
        )


def _is_constant(column: np.ndarray) -> bool:
    """Whether a column is one value that was broadcast, as that of a tape which lacks it is."""
    return column.strides == (0,)


def _taken(part: Any, rows: np.ndarray) -> Any:
    if isinstance(part, np.ndarray) and _is_constant(part):
        return np.broadcast_to(part[0], len(rows))
    return part.take(rows)


def idiosyncratic_weight(rho: np.ndarray) -> np.ndarray:
    """√(1−ρ), kept above 0 so that it can divide."""
    return np.sqrt(np.maximum(1 - rho, 1e-18))


def loading_of(rho: np.ndarray) -> np.ndarray:
    """What each unit of the factor takes off the default threshold."""
    return np.sqrt(rho) / idiosyncratic_weight(rho)


def default_threshold(pd: np.ndarray, rho: np.ndarray, dof: float | None) -> np.ndarray:
    """The idiosyncratic shock below which an obligor defaults in a year whose factor is 0."""
    if dof is None:
        quantile = ndtri(pd)
    else:
        distinct, where = np.unique(pd, return_inverse=True)
        quantile = np.where(distinct % 1 == 0, ndtri(distinct), stdtrit(dof, distinct))[where].reshape(pd.shape)
    return np.clip(quantile / idiosyncratic_weight(rho), -CERTAIN, CERTAIN)
