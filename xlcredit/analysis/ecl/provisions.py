"""From a book and its scenarios to each row's IFRS 9 stage and expected credit loss, and the tables that show them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy.special import ndtr, ndtri

from xlcredit import cache
from xlcredit.analysis.ecl import stages
from xlcredit.analysis.ecl.collateral import PropertyCollateral
from xlcredit.analysis.ecl.economy import Economy, economy_of
from xlcredit.analysis.ecl.losses import LifetimeInputs, Terms, expected_losses, moved_loss
from xlcredit.analysis.ecl.macro_effects import MacroEffects
from xlcredit.analysis.ecl.stages import Staging
from xlcredit.analysis.ecl.terms import TermsReview
from xlcredit.analysis.grouping import Grouping, as_cells, group_rows, in_tape_order
from xlcredit.analysis.messages import book_messages
from xlcredit.errors import InputError
from xlcredit.models.exposures import Exposures
from xlcredit.models.factor_model import FactorModel
from xlcredit.models.lgd.base import LgdModel
from xlcredit.models.lgd.fixed import FixedLgd
from xlcredit.models.migration import UNRATED
from xlcredit.parameters import Choice, Number
from xlcredit.portfolio.labels import column_name
from xlcredit.portfolio.portfolio import Portfolio
from xlcredit.portfolio.ratings import TransitionMatrix
from xlcredit.portfolio.remarks import money
from xlcredit.portfolio.scenario import Scenario
from xlcredit.results import Estimate, Summary, Table, announces
from xlcredit.warning_codes import CodedWarning

_TIMINGS = {"start": 0.0, "middle": 0.5, "end": 1.0}
# A smaller shortfall against PD × LGD × EAD is within the error of the quadrature.
_MILD_SHORTFALL = 1e-3
_AMOUNTS = ("ead", "ecl", "ecl_12m", "ecl_lifetime")

PD_BASIS = Choice(
    "pd_basis",
    "What the tape's PD is: the mean over all economies, or the PD in the median economy (a factor of 0)",
    "mean",
    choices=("mean", "median"),
)
PERIODS_PER_YEAR = Number(
    "periods_per_year", "Instalments a year, and steps of the calculation", 1, low=1, high=12, whole=True
)
DEFAULT_TIMING = Choice(
    "default_timing", "When in its period a default is discounted from", "middle", choices=tuple(_TIMINGS)
)


@dataclass(frozen=True, eq=False)
class Provisions:
    """A book's expected credit losses. Nothing is simulated, so they have no standard error."""

    _portfolio: Portfolio
    _stage: np.ndarray
    _reason: np.ndarray
    # A figure for each row, NaN where it needs a maturity that the tape lacks.
    _columns: Mapping[str, np.ndarray]
    # ECL at the tape's own LGD and EAD: in the base scenario, and over all scenarios.
    _base: float
    _unlinked: float
    _notes: tuple[str, ...]
    _warnings: tuple[CodedWarning, ...]
    _base_warnings: tuple[CodedWarning, ...]

    @announces
    def total(self) -> Estimate:
        return Estimate(math.fsum(self._columns["ecl"]), notes=self._notes, warnings=self._warnings)

    @announces
    def table(self, by: str | Sequence[str] | None = None) -> Table:
        """Each row's stage and ECL or, under `by`, the totals of each group. `stage` can be grouped by too."""
        return (self._by_row() if by is None else self._by_group(by)).with_messages(self._notes, self._warnings)

    @announces
    def bridge(self) -> Summary:
        """From the base scenario's PD × LGD × EAD to the full ECL, through the convexity and correlation effects."""
        full = math.fsum(self._columns["ecl"])
        steps = {"base": self._base, "convexity": self._unlinked - self._base, "correlation": full - self._unlinked}
        measures = {name: Estimate(value) for name, value in (steps | {"ecl": full}).items()}
        return Summary(measures, notes=self._notes, warnings=(*self._warnings, *self._base_warnings))

    def _by_row(self) -> Table:
        columns = [self._stage.tolist(), *map(as_cells, self._columns.values()), self._reason.tolist()]
        empty = [None] * (len(self._columns) - 1)
        rows = in_tape_order(self._portfolio, columns, lambda row: (None, row.ead, *empty, row.reason))
        return Table(("id", "stage", *self._columns, "reason"), rows)

    def _by_group(self, by: str | Sequence[str]) -> Table:
        groups = group_rows(self._portfolio, by, {"stage": self._stage})
        if list(map(column_name, groups.headings)) == ["stage"]:
            # A provisions note has a line for each stage, even an empty one.
            groups = Grouping(groups.headings, [[1, 2, 3]], self._stage - 1)
        sums = [groups.total(self._columns[name]) for name in _AMOUNTS]
        coverage = np.divide(sums[1], sums[0], out=np.full(len(groups), np.nan), where=sums[0] > 0)
        counts = np.bincount(groups.of_row, minlength=len(groups)).tolist()
        rows = list(zip(*groups.labels, counts, *map(as_cells, [*sums, coverage]), strict=True))
        return Table((*groups.headings, "rows", *_AMOUNTS, "coverage"), rows)


def expected_credit_loss(
    portfolio: Portfolio,
    model: LgdModel | None = None,
    factors: FactorModel | None = None,
    *,
    scenarios: Sequence[Scenario] = (),
    scenario: str | None = None,
    base_scenario: str | None = None,
    staging: Staging | None = None,
    transition_matrix: TransitionMatrix | None = None,
    unrated: Literal["stop", "default_only"] = "stop",
    pd_basis: Literal["mean", "median"] = "mean",
    periods_per_year: int = 1,
    default_timing: Literal["start", "middle", "end"] = "middle",
    collateral: PropertyCollateral | None = None,
) -> Provisions:
    """IFRS 9 provisions: 12-month losses in stage 1, lifetime losses in stage 2, and LGD × EAD in stage 3.

    scenarios: with weights that sum to 1. Without them, ECL is the mean over the factor's whole distribution. Stages
        are set on today's book, before any scenario's shocks. `macro_scenarios` makes them from GDP and the like.
    scenario, base_scenario: the name of one to take alone, and of the one that the bridge starts from.
    transition_matrix: from `read_transition_matrix`, for each rating's PDs after the first year.
    unrated: with a matrix, a row with no rating stops the run. "default_only" keeps its first year's PD in every year.
    pd_basis: whether the tape's PD is the mean over all economies, or the PD in the median economy.
    periods_per_year, default_timing: the steps of the calculation, and when in its step a default is discounted from.
    collateral: how the property prices of macroeconomic scenarios move LGD.
    """
    economy = economy_of(scenarios, scenario, base_scenario)
    conventions = transition_matrix, unrated, pd_basis, periods_per_year, default_timing
    settings = EclSettings.of(portfolio, model, factors, economy.weighted, collateral, staging, *conventions)
    facilities, stage = portfolio.facilities, settings.stage
    found, shock_warnings = _weighted_losses(portfolio, economy, settings)
    doubts = _doubts_about_mildness(portfolio, found["full"], settings) if scenarios and scenario is None else ()
    for horizons in found.values():
        horizons[1, np.isnan(facilities.maturity) & (stage != 3)] = np.nan

    def provision(name: str) -> np.ndarray:
        return np.where(stage == 1, *found[name])

    columns = {"ead": facilities.exposure, "ecl": provision("full")}
    columns |= zip(("ecl_12m", "ecl_lifetime", "pd_12m", "pd_lifetime"), (*found["full"], *found["pd"]), strict=True)
    return Provisions(
        portfolio,
        stage,
        settings.reason,
        columns,
        math.fsum(provision("base")),
        math.fsum(provision("unlinked")),
        (*settings.notes, economy.note),
        (*settings.warnings, *economy.warnings, *shock_warnings, *doubts),
        economy.base_warnings,
    )


@dataclass(frozen=True)
class EclSettings:
    """The checked conventions, today's stages, and what the reader must be told of them."""

    model: LgdModel
    effects: MacroEffects
    stage: np.ndarray
    reason: np.ndarray
    matrix: TransitionMatrix | None
    unrated: str
    pd_basis: str
    periods_per_year: int
    timing: float
    notes: tuple[str, ...]
    warnings: tuple[CodedWarning, ...]

    @classmethod
    def of(
        cls,
        portfolio: Portfolio,
        model: LgdModel | None,
        factors: FactorModel | None,
        scenarios: Sequence[Scenario],
        collateral: PropertyCollateral | None,
        staging: Staging | None,
        matrix: TransitionMatrix | None,
        unrated: str,
        pd_basis: str,
        periods_per_year: int,
        default_timing: str,
    ) -> "EclSettings":
        model, factors, staging = model or FixedLgd(), (factors or FactorModel()).sectors_alone(), staging or Staging()
        if factors.copula != "gaussian":
            raise InputError("ECL's scenarios are values of one normal factor: set copula=gaussian")
        effects = MacroEffects.of(scenarios, portfolio, model, factors, collateral)
        facilities, applied = portfolio.facilities, effects.factors.apply(portfolio)
        pd = applied.exposures.pd
        stage, reason = stages.assign(
            pd, facilities.stage, facilities.origination_pd, facilities.days_past_due, staging
        )
        steps, timing = PERIODS_PER_YEAR.parse(periods_per_year), _TIMINGS[DEFAULT_TIMING.parse(default_timing)]
        unrated, pd_basis = UNRATED.parse(unrated), PD_BASIS.parse(pd_basis)
        review = TermsReview(facilities, stage)
        review.review_stages(pd, staging)
        review.terms(matrix, unrated, steps, timing)
        notes, warnings = book_messages(portfolio, applied)
        notes = (
            *model.notes(applied.exposures),
            *notes,
            *review.notes,
            *(matrix.notes if matrix else ()),
            *effects.notes,
        )
        warnings = (*warnings, *review.warnings, *effects.warnings)
        return cls(model, effects, stage, reason, matrix, unrated, pd_basis, steps, timing, notes, warnings)

    def numbers_of(self, book: Portfolio) -> tuple[Exposures, Terms]:
        """With PDs that are means over all economies, and 1 in stage 3."""
        facilities, exposures = book.facilities, self.effects.factors.apply(book).exposures
        terms = TermsReview(facilities, self.stage).terms(self.matrix, self.unrated, self.periods_per_year, self.timing)
        if self.matrix is not None and facilities.has("pd_multiplier"):
            terms = replace(terms, later_pd_multiplier=facilities.pd_multiplier)
        pd = np.where(self.stage == 3, 1, exposures.pd)
        if self.pd_basis == "median":
            pd = ndtr(ndtri(pd) * np.sqrt(np.maximum(1 - exposures.rho, 1e-300)))
        return exposures.but(pd=pd), terms


def _doubts_about_mildness(portfolio: Portfolio, full: np.ndarray, settings: EclSettings) -> tuple[CodedWarning, ...]:
    """A few scenarios near the median miss the bad years that the tape's PDs, being means, allow for."""
    unlinked = replace(settings, model=FixedLgd(), pd_basis="mean")
    plain = _losses(portfolio, [Scenario()], Scenario(), unlinked)["full"]
    ours, theirs = (np.where(settings.stage == 1, *each) for each in (full, plain))
    if (shortfall := math.fsum(theirs - ours)) <= _MILD_SHORTFALL * math.fsum(theirs[settings.stage != 3]):
        return ()
    text = (
        f"The scenarios give an ECL {shortfall / math.fsum(theirs):.1%} below the {money(math.fsum(theirs))} of "
        "PD × LGD × EAD, so together they are milder than an average year. Unless that is your forecast, add a severe "
        "one" + (", or set pd_basis=median if the PDs are the base scenario's." if settings.pd_basis == "mean" else ".")
    )
    return (CodedWarning("mild_scenarios", text),)


def _weighted_losses(
    portfolio: Portfolio, economy: Economy, settings: EclSettings
) -> tuple[dict[str, np.ndarray], list[CodedWarning]]:
    """`expected_losses` over all scenarios, and the warnings of their shocks. Those with equal shocks run together."""
    alike: dict[str, list[Scenario]] = {cache.digest(economy.base.shocks): []}
    for scenario in economy.weighted:
        alike.setdefault(cache.digest(scenario.shocks), []).append(scenario)
    sums: dict[str, Any] = {}
    warnings: list[CodedWarning] = []
    for scenarios in alike.values():
        book = (scenarios or [economy.base])[0].shocked(portfolio)
        warnings += book.warnings[len(portfolio.warnings) :]
        found = _losses(book, scenarios, economy.base, settings)
        # The first group has the base scenario's shocks.
        sums = {name: sums[name] + each * (name != "base") if sums else each for name, each in found.items()}
    return sums, warnings


def _losses(
    book: Portfolio, scenarios: Sequence[Scenario], base: Scenario, settings: EclSettings
) -> dict[str, np.ndarray]:
    (exposures, terms), effects, in_default = settings.numbers_of(book), settings.effects, settings.stage == 3
    paths = list(map(effects.path, scenarios))
    found = expected_losses(LifetimeInputs(exposures, settings.model, terms, paths, effects.path(base), effects.cover))
    weight, incurred = math.fsum(each.weight for each in scenarios), exposures.lgd * exposures.exposure
    revalued = weight * incurred
    if effects.cover is not None:
        rows = np.flatnonzero(in_default)
        revalued[rows] = sum(
            path.weight * moved_loss(incurred[rows], exposures, effects.cover, rows, path.year(0)._replace(lgd_shift=0))
            for path in paths
        )
    if_in_default = {"base": incurred, "unlinked": weight * incurred, "full": revalued, "pd": weight}
    return {name: np.where(in_default, if_in_default[name], each) for name, each in found.items()}
