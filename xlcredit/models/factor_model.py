"""The assumptions on how defaults move together, and what they make of a portfolio.

An obligor in sector s has the asset return √ρ·X_s + √(1−ρ)·ε (Vasicek, 2002). Each of its facilities defaults if that
is below Φ⁻¹ of the facility's PD, so the riskiest defaults first. Countries, groups, guarantees and rating migration
are options on that.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from xlcredit import cache
from xlcredit.errors import NUM, InputError, did_you_mean, quoted
from xlcredit.models import connections, irb
from xlcredit.models.assumptions import Assumptions
from xlcredit.models.exposures import Countries, Exposures
from xlcredit.models.migration import Migration, rating_moves
from xlcredit.parameters import Choice, Flag, Number, as_typed, fraction
from xlcredit.portfolio.asset_classes import ASSET_CLASS_NAMES, is_retail
from xlcredit.portfolio.correlations import MAX_SECTORS, CorrelationMatrix
from xlcredit.portfolio.facts import ESSENTIALS
from xlcredit.portfolio.labels import Labels, text_of
from xlcredit.portfolio.portfolio import BORROWER_PD, NO_SECTOR, ONE_SECTOR, BorrowerPd, Portfolio
from xlcredit.portfolio.remarks import Remark, counted, money
from xlcredit.warning_codes import CodedWarning

COPULA = Choice(
    "copula",
    "t makes joint defaults more likely",
    "gaussian",
    choices=("gaussian", "t"),
    spellings={"student": "t", "student t": "t", "normal": "gaussian"},
)
DOF = Number("dof", "The t copula's degrees of freedom; fewer give a heavier tail", 5.0, low=1, high=1_000_000)
RHO = fraction("rho", "Asset correlation, instead of Basel's, where the tape has none", None)
SECTOR_CORRELATION = fraction("sector_correlation", "", 1.0)
COUNTRY_CORRELATION = fraction("country_correlation", "", None)
COUNTRY_WEIGHT = fraction("country_weight", "The country's share of the variance of a borrower's factor", 0.5)
GROUPS = Flag("groups", "yes gives borrowers with the same group one idiosyncratic shock", False)
MITIGATION = Flag("mitigation", "yes loses a guaranteed part only if its guarantor defaults too", False)
UNUSED_SECTOR_CORRELATION = CodedWarning(
    "unused_option", "sector_correlation has no effect, as the tape has one sector."
)
_MAX_CELLS = 5000
_BYTES_A_ROW = 64

Correlations = float | CorrelationMatrix | Mapping[str, Mapping[str, float]]


@dataclass(frozen=True, eq=False)
class AppliedFactors:
    """A portfolio under a factor model, and all that the model assumed of it."""

    exposures: Exposures
    # In the order of their codes. There are no countries unless the model has their factors.
    sector_labels: tuple[str, ...]
    country_labels: tuple[str, ...]
    remarks: tuple[Remark, ...]
    notes: tuple[str, ...]
    warnings: tuple[CodedWarning, ...]


@dataclass(frozen=True, kw_only=True)
class FactorModel:
    """How defaults move together. The defaults are Basel's: one Gaussian factor, and each asset class's correlation.

    sector_correlation: between the sectors' factors. One number, or a labelled matrix as a DataFrame, as a mapping of
        mappings, or from `read_correlations`.
    copula, dof: "t" makes joint defaults more likely, the more so the fewer its degrees of freedom (5 if not given).
    rho: the asset correlation of rows that state none.
    borrower_pd: "highest" gives a borrower's non-retail rows of one asset class the highest of their PDs. "own"
        leaves each row its own.
    country_correlation, country_weight: give each country a factor too, with correlations as for sectors. A borrower's
        factor is then √(1−w)·sector + √w·country, where the weight w is 0.5 if not given.
    groups: borrowers with the same `group` share one idiosyncratic shock.
    mitigation: the amount `guaranteed` is lost only if its guarantor defaults too.
    migration: counts changes of rating as well as defaults.

    The last five are for simulations. IFRS 9 provisions and Basel's figures do not use them.
    """

    sector_correlation: Correlations = 1.0
    copula: Literal["gaussian", "t"] = "gaussian"
    dof: float | None = None
    rho: float | None = None
    borrower_pd: BorrowerPd = "highest"
    country_correlation: Correlations | None = None
    country_weight: float | None = None
    groups: bool = False
    mitigation: bool = False
    migration: Migration | None = None

    def __post_init__(self) -> None:
        for parameter in (COPULA, RHO, BORROWER_PD, GROUPS, MITIGATION):
            object.__setattr__(self, parameter.name, parameter.parse(getattr(self, parameter.name)))
        if self.copula != "t" and self.dof is not None:
            raise InputError("dof does nothing without the t copula: add copula=t")
        object.__setattr__(self, "dof", DOF.parse(self.dof) if self.copula == "t" else None)
        for each in (SECTOR_CORRELATION, COUNTRY_CORRELATION):
            object.__setattr__(self, each.name, _number_or_matrix(getattr(self, each.name), each))
        if self.country_correlation is not None:
            object.__setattr__(self, "country_weight", COUNTRY_WEIGHT.parse(self.country_weight))
        elif self.country_weight is not None:
            raise InputError("country_weight does nothing without the countries' factors: add country_correlation")
        if not isinstance(self.migration, Migration | None):
            raise InputError(f"migration takes a Migration, not {quoted(self.migration)}")

    def sectors_alone(self) -> "FactorModel":
        """Without what only a simulation uses."""
        return replace(
            self, country_correlation=None, country_weight=None, groups=False, mitigation=False, migration=None
        )

    def apply(self, portfolio: Portfolio) -> AppliedFactors:
        key = cache.digest("applied factors", portfolio, self)
        return cache.remembered(key, _Application(self, portfolio).result, lambda _: len(portfolio) * _BYTES_A_ROW)


def _number_or_matrix(value: Any, option: Number) -> Any:
    if isinstance(value, CorrelationMatrix):
        return value
    rows = value.to_dict("index") if hasattr(value, "columns") else value
    if not isinstance(rows, Mapping):
        return option.parse(value)
    try:
        values = np.array([[row.get(name) for name in rows] for row in rows.values()], dtype=float)
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"{option.name} must map each label to its correlations with the others") from None
    return CorrelationMatrix.of(list(map(text_of, rows)), values, option.name)


def cells_of(
    sector: np.ndarray, country: np.ndarray, owner: str, advice: str
) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """Each row's cell, which is its pair of a sector and a country; and each cell's sector and country."""
    countries = int(country.max()) + 1
    pairs, cell = np.unique(sector.astype(np.int64) * countries + country, return_inverse=True)
    if len(pairs) > _MAX_CELLS:
        size = f"{len(pairs):,} pairs of a sector and a country"
        raise InputError(f"{owner} has {size}, above the limit of {_MAX_CELLS:,}: {advice}", NUM)
    return cell, (pairs // countries, pairs % countries)


class _Application(Assumptions):
    def __init__(self, model: FactorModel, portfolio: Portfolio) -> None:
        super().__init__(portfolio)
        self.model = model

    def result(self) -> AppliedFactors:
        model, facilities, obligors = self.model, self.portfolio.facilities, self.portfolio.obligors
        facilities.require(*ESSENTIALS)
        sectors, countries, pd = self._sectors(), self._countries(), self._pd()
        rho = self._rho(pd)
        if facilities.has("borrower") and (nameless := np.count_nonzero(facilities.borrower.blank)):
            self.notes.append(f"{counted(nameless, 'row')} with no borrower: each is one of its own.")
        if len(obligors) < len(facilities):
            self.notes.append(
                f"{len(facilities):,} rows have {counted(len(obligors), 'borrower')}, whose rows share one asset "
                "return: at the same PD they default together."
            )
            largest = self._largest_facility(sectors.codes * len(countries.names) + countries.codes)
            self._remark_on_differences(largest, sectors, countries, rho)
            sectors, countries = (Labels.of(each.codes[largest], each.names) for each in (sectors, countries))
            rho = rho[largest]
        stated = ("ead", "lgd", "lgd_sd", "undrawn", "ccf", "ccf_sd", "count")
        exposures = Exposures.of(
            self._correlation(sectors),
            model.dof,
            pd=pd,
            rho=rho,
            obligor=obligors.of_facility,
            sector=sectors.codes,
            **{name: facilities.column(name) for name in stated},
        )
        exposures = self._connected(self._in_countries(exposures, countries))
        messages = tuple(self.remarks), tuple(self.notes), tuple(self.warnings)
        return AppliedFactors(exposures, tuple(sectors.names), tuple(filter(None, countries.names)), *messages)

    def _remark_on_differences(self, largest: np.ndarray, sectors: Labels, countries: Labels, rho: np.ndarray) -> None:
        """Basel correlates a retail loan by its own class and PD, so a difference there is no fault of the tape."""
        facilities = self.portfolio.facilities
        differs = {"sector": sectors.codes, "country": countries.codes, "rho": rho}
        differs = {name: values != values[largest] for name, values in differs.items()}
        is_basels, retail = np.isnan(facilities.rho) & (self.model.rho is None), is_retail(facilities.asset_class)
        by_rule = differs["rho"] & is_basels & is_basels[largest] & (retail | retail[largest])
        if by_rule.any():
            self.notes.append(
                "Basel's correlation differs among the loans of a borrower with retail loans, so that of its largest "
                f"exposure drives its default: {facilities.rows_named(np.flatnonzero(by_rule))}."
            )
        for name, rows in (differs | {"rho": differs["rho"] & ~by_rule}).items():
            text = f"The borrower's rows differ in {name}, so that of its largest exposure drives its default"
            self.warn(rows, name, "borrower_rows_differ", text)

    def _connected(self, exposures: Exposures) -> Exposures:
        model, scale = self.model, self.portfolio.rating_scale
        if model.groups:
            exposures = exposures.but(group=connections.group_codes(self))
        if model.migration:
            exposures = exposures.but(migration=rating_moves(model.migration, exposures.pd, self))
            scale = scale or model.migration.transition_matrix.scale()
        if model.mitigation:
            exposures = exposures.but(guarantees=connections.guarantees(exposures, model.rho, scale, self))
        return exposures

    def _countries(self) -> Labels:
        facilities = self.portfolio.facilities
        if self.model.country_correlation is None:
            return Labels.same("", len(facilities))
        self.use("country_correlation", "country")
        stated = facilities.country
        self.warn(stated.blank, "country", "empty_cells", f"country is empty, so the row is in a country {NO_SECTOR}")
        if len(stated.names) > MAX_SECTORS:
            raise InputError(f"the tape has {len(stated.names):,} countries, above the limit of {MAX_SECTORS}", NUM)
        return stated.filled(NO_SECTOR)

    def _in_countries(self, exposures: Exposures, countries: Labels) -> Exposures:
        correlation, weight = self.model.country_correlation, self.model.country_weight
        if correlation is None or weight is None:
            return exposures
        cell, pairs = cells_of(exposures.sector, countries.codes, "the tape", "merge some sectors or countries")
        self.notes.append(
            f"A borrower's factor is {1 - weight:.4g} of its sector's and {weight:.4g} of its country's, by variance."
        )
        between = self._among(correlation, countries, "country")
        return exposures.but(sector=cell, countries=Countries(*pairs, between, weight))

    def _among(self, matrix: Correlations, labels: Labels, column: str) -> float | np.ndarray:
        """One correlation, or the matrix's rows and columns for these labels, in their order."""
        if not isinstance(matrix, CorrelationMatrix):
            assert isinstance(matrix, float)
            return matrix
        for name in matrix.lacking(labels.names):
            unknown = f"the tape's {column} {quoted(name)} is not in {column}_correlation: "
            blank = f"there is no {column} to find in {column}_correlation: fill it in"
            cause = blank if name == NO_SECTOR else unknown + did_you_mean(name, matrix.labels)
            self.refuse(labels.codes == labels.names.index(name), cause)
        return matrix.among(labels.names)

    def _sectors(self) -> Labels:
        stated = self.portfolio.facilities.sector
        if list(stated.names) == [""]:
            self.notes.append("The tape has no sectors, so one factor drives every loan.")
        else:
            self.warn(stated.blank, "sector", "empty_cells", f"sector is empty, so the row is in a sector {NO_SECTOR}")
        if len(stated.names) > MAX_SECTORS:
            raise InputError(
                f"the tape has {len(stated.names):,} sectors, above the limit of {MAX_SECTORS}: merge some, or set "
                'columns="sector=none" for one factor',
                NUM,
            )
        return self.portfolio.sectors

    def _pd(self) -> np.ndarray:
        facilities, pd = self.portfolio.facilities, self.portfolio.pd_in_force(self.model.borrower_pd)
        if (raised := pd != facilities.pd).any():
            added = money(float(np.sum((pd - facilities.pd) * facilities.lgd * facilities.ead)))
            text = (
                "The borrower's rows of one asset class differ in pd, so the highest applies, which adds "
                f"{added} to expected loss in all (borrower_pd=own keeps each row's)"
            )
            self.warn(raised, "pd", "borrower_pd_raised", text)
        return pd

    def _rho(self, pd: np.ndarray) -> np.ndarray:
        facilities, given = self.portfolio.facilities, self.model.rho
        missing = np.isnan(facilities.rho)
        setting = f"option rho={as_typed(given)}"
        if not missing.any():
            if given is not None:
                advice = 'columns="rho=none" applies it'
                text = f"The {setting} was not used, as the tape has a rho in every row: {advice}."
                self.warnings.append(CodedWarning("unused_option", text))
            return facilities.rho
        if facilities.has("rho") and given is None:
            self.warn(missing, "rho", "empty_cells", "rho is empty, so the IRB correlation applies")
        elif facilities.has("rho"):
            self.warn(missing, "rho", "option_fills_cells", f"The {setting} fills only the empty cells")
        elif given is not None:
            self.notes.append(f"Every row has the {setting}.")
        if given is not None:
            return np.where(missing, given, facilities.rho)
        rho = facilities.rho.copy()
        for code in np.flatnonzero(np.bincount(facilities.asset_class[missing])).tolist():
            rows = missing & (facilities.asset_class == code)
            rho[rows] = irb.correlation(pd[rows], ASSET_CLASS_NAMES[code], facilities.turnover[rows])
        if missing.all():
            which = (
                "each row's asset class" if facilities.has("asset_class") else "a corporate, as no asset_class is given"
            )
            self.notes.append(f"rho is Basel's IRB correlation of {which}, with no PD floor.")
        return rho

    def _largest_facility(self, sector: np.ndarray) -> np.ndarray:
        """For each row, its obligor's row with the largest EAD. Content breaks ties, so row order cannot matter."""
        facilities, obligor = self.portfolio.facilities, self.portfolio.obligors.of_facility
        rho = np.nan_to_num(facilities.rho, nan=-1 if self.model.rho is None else self.model.rho)
        turnover = np.nan_to_num(facilities.turnover, nan=-1)
        keys = [facilities.pd, turnover, facilities.asset_class, rho, sector, facilities.ead]
        order = np.lexsort([*(key for key in keys if key.min() < key.max()), obligor])
        return order[np.cumsum(np.bincount(obligor)) - 1][obligor]

    def _correlation(self, labels: Labels) -> float | np.ndarray:
        correlation, sectors = self.model.sector_correlation, tuple(labels.names)
        if isinstance(correlation, CorrelationMatrix):
            if sectors == (ONE_SECTOR,):
                raise InputError(
                    'sector_correlation is a matrix, but the tape has no sectors: see columns="sector=..."'
                )
            return self._among(correlation, labels, "sector")
        assert isinstance(correlation, float)
        if len(sectors) == 1 and correlation != 1:
            self.warnings.append(UNUSED_SECTOR_CORRELATION)
        elif len(sectors) > 1 and correlation == 1:
            self.notes.append(f"The {len(sectors)} sectors share one factor, as in Basel: sector_correlation is 1.")
        return correlation if len(sectors) > 1 else 1.0
