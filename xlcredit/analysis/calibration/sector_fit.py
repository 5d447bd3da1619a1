"""The correlations of the sectors' factors, from their yearly default rates."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from xlcredit import runtime
from xlcredit.analysis.calibration import likelihood
from xlcredit.analysis.calibration.history import MAX_OBLIGORS, MIN_YEARS, check_years, doubts_about_rates
from xlcredit.analysis.calibration.sector_factors import SectorFactor, fit_factor
from xlcredit.errors import NUM, InputError, first_few, quoted
from xlcredit.parameters import Choice, Number
from xlcredit.portfolio.correlations import CorrelationMatrix
from xlcredit.reading.sector_histories import SectorTable, read_sector_obligors, read_sector_rates
from xlcredit.results import Annotated, Estimate, Table, announces
from xlcredit.warning_codes import CodedWarning

UNITS = Choice(
    "units",
    "percent if the history holds plain numbers such as 3 for 3%; count if it holds numbers of defaults",
    None,
    choices=("fraction", "percent", "count"),
    spellings={"counts": "count", "percentages": "percent", "fractions": "fraction"},
)
SHRINKAGE = Number(
    "shrinkage", "How far to pull each correlation towards their mean; if omitted it is estimated", None, low=0, high=1
)
SECTOR_COLUMNS = ("sector", "years", "pd", "rho", "rho_low", "rho_high", "reliability")
# Below this reliability a sector's history is nearly all chance.
_UNRELIABLE = 0.05
# With a larger sampling error, the mean correlation's 95% interval is as wide as all from 0 to 1.
_UNSURE = 0.25
# Keeps the matrix clear of a singular one, which rounding could make invalid.
_MARGIN = 1e-3


@dataclass(frozen=True, eq=False)
class SectorFit(Annotated):
    """What `fit_sectors` returns. `correlation` is for a FactorModel's `sector_correlation`.

    `shrinkage` is how far the correlations were pulled towards `mean_correlation`, on average: 1 is all the way.
    """

    correlation: CorrelationMatrix
    shrinkage: float
    mean_correlation: Estimate
    _rates: np.ndarray = field(repr=False)
    _obligors: np.ndarray | None = field(repr=False)
    _factors: list[SectorFactor | None] = field(repr=False)

    def matrix(self) -> Table:
        """With the sectors' labels, and the shrinkage in its corner."""
        labels = self.correlation.labels
        rows = [[label, *row] for label, row in zip(labels, self.correlation.values.tolist(), strict=True)]
        return Table((f"shrunk by {self.shrinkage:.0%}", *labels), rows, notes=self.notes, warnings=self.warnings)

    def summary(self) -> Table:
        """One row: the shrinkage, and the mean correlation with its sampling error."""
        row = [self.shrinkage, self.mean_correlation.value, self.mean_correlation.se]
        header = ("shrinkage", "mean_correlation", "mean_correlation_se")
        return Table(header, [row], notes=self.notes, warnings=self.warnings)

    def sectors(self) -> Table:
        """Each sector's PD and asset correlation with its 95% interval, and how well its factor shows."""
        rows = []
        for place, (label, factor) in enumerate(zip(self.correlation.labels, self._factors, strict=True)):
            runtime.check_time()
            known = ~np.isnan(self._rates[:, place])
            rates, fit = self._rates[known, place], None
            if factor and self._obligors is not None:
                fit = likelihood.fit_counts(rates * (sizes := self._obligors[known, place]), sizes, 0.95, ())
            elif factor and rates.all():
                fit = likelihood.fit_rates(rates, 0.95, ())
            interval = (fit["rho_low"].value, fit["rho_high"].value) if fit else (math.nan, math.nan)
            figures = (factor.pd, factor.rho, *interval, factor.reliability) if factor else (math.nan,) * 5
            rows.append([label, len(rates), *figures])
        return Table(SECTOR_COLUMNS, rows, notes=self.notes, warnings=self.warnings)


@announces
def fit_sectors(
    history: Any,
    obligors: Any = None,
    *,
    units: Literal["fraction", "percent", "count"] | None = None,
    shrinkage: float | None = None,
) -> SectorFit:
    """A valid correlation matrix of the sectors' factors, from a table of default rates with a column for each sector.

    history: a DataFrame, a mapping of columns, a list of rows or a file. It may have a column of years, and gaps.
    obligors: one number, one for each sector, or a table like the history. With them, chance is told from correlation.
    units: "percent" if 3 means 3%, and "count" if the history holds numbers of defaults.
    shrinkage: from 0 to 1, in place of the estimated one. More is applied if the matrix would not be valid.
    """
    table, stated_units = read_sector_rates(history), UNITS.parse(units)
    check_years(len(table.values), "history")
    if len(table.sectors) < 2:
        raise InputError("history has one sector, and a correlation needs two: VASICEK_FIT fits a single one")
    sizes = None if obligors is None else read_sector_obligors(obligors, table)
    rates = _rates(table, sizes, stated_units)
    factors, means, reliability = [], np.full(rates.shape, np.nan), np.zeros(len(table.sectors))
    for place, known in enumerate(~np.isnan(rates.T)):
        runtime.check_time()
        factors.append(factor := fit_factor(rates[known, place], None if sizes is None else sizes[known, place]))
        if factor and factor.reliability >= _UNRELIABLE:
            means[known, place], reliability[place] = factor.means, factor.reliability
    observed, years = _pairwise_correlations(means)
    if np.isnan(observed).all():
        raise InputError(
            f"no two sectors have {MIN_YEARS} years in common in which their default rates vary more than chance "
            "alone would make them, so no correlation can be told",
            NUM,
        )
    matrix, shrunk, mean = _shrunk(observed, years, reliability, SHRINKAGE.parse(shrinkage))
    notes = [f"The correlations were pulled {shrunk:.0%} of the way towards their mean, {mean.value:.3g}."]
    if sizes is None:
        notes.append("Without obligors, chance in a small sector lowers its correlations and raises its rho.")
    warnings = _warnings(table.sectors, rates, observed, sizes is not None, stated_units)
    if mean.se > _UNSURE:
        text = f"Even the mean correlation, {mean.value:.2f}, has a sampling error of {mean.se:.2f}"
        warnings += (CodedWarning("weak_history", f"{text}: this history can hardly settle the matrix."),)
    correlation = CorrelationMatrix.of(table.sectors, matrix)
    return SectorFit(correlation, shrunk, mean, rates, sizes, factors, notes=tuple(notes), warnings=warnings)


def _rates(table: SectorTable, obligors: np.ndarray | None, units: str | None) -> np.ndarray:
    values, known = table.values, ~np.isnan(table.values)

    def refuse(wrong: np.ndarray, reason: str) -> None:
        for year, sector in np.argwhere(wrong & known)[:1].tolist():
            raise InputError(f"{table.cell(year, sector)} is {values[year, sector]:.12g}, {reason}", NUM)

    if table.says_percent and units is None and (known & ~table.has_rate_sign).any():
        raise InputError("history's headings say percent: set units=percent if 3 means 3%, or units=fraction if not")
    refuse(values < 0, "below 0")
    if obligors is not None:
        refuse(~((obligors >= 1) & (obligors <= MAX_OBLIGORS)), f"but its obligors are not from 1 to {MAX_OBLIGORS:,}")
    if units == "count":
        if obligors is None:
            raise InputError("with units=count, give obligors too")
        refuse(np.abs(values - values.round()) > 1e-6, "not a count")
        refuse(values > obligors, "more than its obligors")
        return np.divide(values, obligors, out=np.full(values.shape, np.nan), where=known)
    rates = np.where(table.has_rate_sign | (units != "percent"), values, values / 100)
    refuse(rates > 1, "above 100%" + ": set units=percent for percentages, or units=count for counts" * (not units))
    if obligors is None:
        refuse(rates == 1, "which a fit to rates alone cannot use: give obligors too")
    return rates


def _pairwise_correlations(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Over the years that each pair of columns has in common, and their number. NaN if too few, and on the diagonal."""
    known, values = (~np.isnan(series)).astype(float), np.nan_to_num(series)
    years, sums = known.T @ known, values.T @ known
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = (values**2).T @ known - sums**2 / years
        observed = (values.T @ values - sums * sums.T / years) / np.sqrt(spread * spread.T)
    is_told = (years >= MIN_YEARS) & (np.minimum(spread, spread.T) > 1e-9) & ~np.eye(len(years), dtype=bool)
    return np.where(is_told, observed, np.nan), years


def _shrunk(
    observed: np.ndarray, years: np.ndarray, reliability: np.ndarray, stated: float | None
) -> tuple[np.ndarray, float, Estimate]:
    """The matrix, the mean shrinkage and the mean correlation. The less is known of a pair, the further it moves."""
    from scipy.linalg import eigvalsh

    size, is_told = len(observed), ~np.isnan(observed)
    # Chance weakens an observed correlation by this factor (Spearman's correction for attenuation).
    kept = np.sqrt(np.outer(reliability, reliability))[is_told]
    pairs, precision = observed[is_told] / kept, (years[is_told] - 1) * kept**2
    mean = float(np.clip(np.average(pairs, weights=precision), _MARGIN - 1 / (size - 1), 1 - _MARGIN))
    variance = (1 - (mean * kept) ** 2) ** 2 / precision
    common = _common_share(mean * float(np.average(kept, weights=precision)), np.count_nonzero(is_told.any(axis=0)))
    noise = variance * (1 - common)
    # How much the true correlations differ: what is left of the pairs' scatter when the noise is taken out.
    spread = max(float(np.average((pairs - mean) ** 2 - noise, weights=1 / variance)), 0)
    pull, matrix = np.ones((size, size)), np.full((size, size), mean)
    pull[is_told] = noise / np.maximum(noise + spread, 1e-300) if stated is None else stated
    np.fill_diagonal(matrix, 1)
    target = matrix.copy()
    matrix[is_told] += (1 - pull[is_told]) * (pairs - mean)
    # Gaps and the correction can leave correlations that contradict one another. The least further pull mends that.
    smallest = eigvalsh(matrix, target)[0]
    left = (1 - _MARGIN) / (1 - smallest) if smallest < _MARGIN else 1
    shrinkage = 1 - left * float((1 - pull[~np.eye(size, dtype=bool)]).mean())
    return target + left * (matrix - target), shrinkage, Estimate(mean, math.sqrt(common / np.mean(1 / variance)))


def _common_share(r: float, size: int | np.integer) -> float:
    """The share of a sample correlation's variance that all pairs have in common, if all are truly `r`.

    It moves their mean, and adds nothing to their scatter. The terms are the large-sample covariances with itself,
    with the pairs that share a sector, and with the rest.
    """
    others = size - 2
    covariances = (1 + r) ** 2 + others * r * (2 + 3 * r) + others * (others - 1) * r**2
    return float(np.clip(covariances / (1 + r) ** 2 / (size * (size - 1) / 2), 0, 1))


def _warnings(
    sectors: tuple[str, ...], rates: np.ndarray, observed: np.ndarray, has_obligors: bool, units: str | None
) -> tuple[CodedWarning, ...]:
    def named(which: np.ndarray) -> str:
        return first_few([quoted(sectors[at]) for at in np.flatnonzero(which).tolist()], 5)

    yearly = np.nanmean(rates[~np.isnan(rates).all(axis=1)], axis=1)
    warnings = list(doubts_about_rates(yearly, "fraction" if units == "count" else units))
    if not has_obligors and (has_zero := (rates == 0).any(axis=0)).any():
        text = (
            f"Years with no default show that chance matters in {named(has_zero)}, which makes the correlations too "
            "low: give obligors. Such a year was taken to lie below half of the sector's smallest rate."
        )
        warnings.append(CodedWarning("zero_rates", text))
    is_untold = np.isnan(observed).all(axis=0)
    if is_untold.any():
        cause = "Too few years, too few defaults or too little variation"
        text = f"{cause}, so given the mean correlation: {named(is_untold)}."
        warnings.append(CodedWarning("sector_unfitted", text))
    if (is_apart := (np.isnan(observed[:, ~is_untold]).sum(axis=1) > 1) & ~is_untold).any():
        text = f"Pairs with too few years in common were given the mean correlation, among {named(is_apart)}."
        warnings.append(CodedWarning("sector_unfitted", text))
    return tuple(warnings)
