"""A book along a scenario: each year's defaults, losses, IFRS 9 stages and provisions, charge to profit and RWA."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from xlcredit.analysis.capital.pillar1.settings import Pillar1Rules, RulesOrName
from xlcredit.analysis.capital.regulatory import RegimeName
from xlcredit.analysis.ecl.collateral import PropertyCollateral
from xlcredit.analysis.ecl.provisions import EclSettings
from xlcredit.analysis.ecl.stages import Staging, has_risen
from xlcredit.analysis.ecl.terms import maturity_advice
from xlcredit.analysis.grouping import as_cells, group_rows
from xlcredit.analysis.macro.lives import TOTALS, UNLINKED, LivesInputs, RowStates, expected_lives
from xlcredit.analysis.macro.projected_rwa import ProjectedRwa
from xlcredit.analysis.macro.transfers import MAX_DISPERSION
from xlcredit.errors import NUM, InputError
from xlcredit.models.assumptions import refuse_rows
from xlcredit.models.factor_model import FactorModel
from xlcredit.models.lgd.base import LgdModel
from xlcredit.models.regimes import REGIME
from xlcredit.parameters import Choice, Flag, Number, fraction
from xlcredit.portfolio.labels import column_name
from xlcredit.portfolio.portfolio import Portfolio
from xlcredit.portfolio.ratings import TransitionMatrix
from xlcredit.portfolio.scenario import Scenario
from xlcredit.reading.scenarios import MAX_FACTOR
from xlcredit.results import Table, announces

MAX_HORIZON = 30
MAX_LOAN_YEARS = 30_000_000
MAX_TABLE_ROWS = 1_000_000

BALANCE_SHEET = Choice(
    "balance_sheet",
    "static replaces each loan that is repaid or written off by one like it; runoff makes no new loan",
    "static",
    choices=("static", "runoff"),
    spellings={"constant": "static"},
)
FORESIGHT = Flag(
    "foresight", "yes provides for the rest of the path from the first year's end; no learns it year by year", True
)
REVERSION_YEARS = Number(
    "reversion_years",
    "For how many years provisions expect the last known year to linger, fading in equal steps",
    2,
    low=0,
    high=10,
    whole=True,
)
WRITE_OFF_YEARS = Number(
    "write_off_years", "Years from a default's year to its write-off; 100 is never", 2, low=0, high=100, whole=True
)
PD_CYCLICALITY = fraction(
    "pd_cyclicality", "The share of the cycle that reaches RWA's PDs: 0 is through the cycle, and 1 point in time", 0.3
)
PD_DISPERSION = Number(
    "pd_dispersion",
    "How far like loans' PDs drift apart, which sends some to stage 2 before others; 0 moves each row as a whole",
    0.25,
    low=0,
    high=MAX_DISPERSION,
)
PROJECTION_SETTINGS = (BALANCE_SHEET, FORESIGHT, REVERSION_YEARS, WRITE_OFF_YEARS, PD_DISPERSION, PD_CYCLICALITY)

_STAGES = ("stage1", "stage2", "stage3")
_FLOWS = ("default_rate", "defaults", "lgd", "losses", "ecl_opening", "charge", "write_offs")
_LINKED = ("lgd", "losses", "ecl_opening", "charge", "write_offs", "ecl", *(f"ecl_{each}" for each in _STAGES), "rwa")
COLUMNS = (
    *("year", "factor", "default_rate", "defaults", "ead", *(f"ead_{each}" for each in _STAGES)),
    *_LINKED,
    *(name + UNLINKED for name in _LINKED),
)


@announces
def project(
    portfolio: Portfolio,
    path: Scenario | Sequence[float],
    model: LgdModel | None = None,
    factors: FactorModel | None = None,
    *,
    by: str | Sequence[str] | None = None,
    balance_sheet: Literal["static", "runoff"] = "static",
    foresight: bool = True,
    reversion_years: int = 2,
    write_off_years: int = 2,
    pd_dispersion: float = 0.25,
    pd_cyclicality: float = 0.3,
    regime: RegimeName = "basel3",
    rules: RulesOrName | None = None,
    collateral: PropertyCollateral | None = None,
    staging: Staging | None = None,
    transition_matrix: TransitionMatrix | None = None,
    unrated: Literal["stop", "default_only"] = "stop",
    pd_basis: Literal["mean", "median"] = "mean",
    periods_per_year: int = 1,
    default_timing: Literal["start", "middle", "end"] = "middle",
) -> Table:
    """A row for today, year 0, and one for each year of the path. Columns ending in _unlinked keep the tape's LGDs.

    The figures are means given the path. Nothing is simulated, so they have no standard error.

    path: each year's factor, or one of `macro_scenarios`.
    balance_sheet: "static" replaces each loan that is repaid or written off by one like it. "runoff" makes no new loan.
    foresight: whether provisions know the rest of the path from the first year's end.
    reversion_years: for how long provisions expect the last known year to linger, fading in equal steps.
    write_off_years: from the year of a default to its write-off.
    pd_dispersion: how far like loans' PDs drift apart, as the loading of a borrower's shock on what is known early.
    pd_cyclicality: the share of the cycle that reaches the PDs of RWA.
    regime, rules: RWA is that of the bare IRB formula unless Pillar 1's `rules` are given.
    The rest are as in `expected_credit_loss`.
    """
    scenario = _checked(path if isinstance(path, Scenario) else Scenario(factors=path), portfolio)
    conventions = transition_matrix, unrated, pd_basis, periods_per_year, default_timing
    settings = EclSettings.of(portfolio, model, factors, [scenario], collateral, staging, *conventions)
    groups = None if by is None else group_rows(portfolio, by, {"stage": settings.stage})
    years = len(scenario.factors) + 1
    if groups and len(groups) * years > MAX_TABLE_ROWS:
        raise InputError(f"by gives {len(groups) * years:,} rows, above the limit of {MAX_TABLE_ROWS:,}", NUM)
    staging, (exposures, terms) = staging or Staging(), settings.numbers_of(portfolio)
    inputs = LivesInputs(
        exposures,
        settings.model,
        terms,
        settings.effects.cover,
        settings.effects.path(scenario)._replace(weight=1.0),
        settings.stage,
        staging,
        *_staging_today(portfolio, settings, staging),
        PD_DISPERSION.parse(pd_dispersion),
        BALANCE_SHEET.parse(balance_sheet) == "runoff",
        FORESIGHT.parse(foresight),
        REVERSION_YEARS.parse(reversion_years),
        WRITE_OFF_YEARS.parse(write_off_years),
        groups.of_row if groups else np.zeros(len(portfolio), np.int64),
    )
    pillar1 = None if rules is None else Pillar1Rules.of(rules)
    regime, cyclicality = REGIME.parse(regime), PD_CYCLICALITY.parse(pd_cyclicality)
    lives = expected_lives(inputs)
    states, borrower_pd = RowStates(*lives["rows"]), settings.effects.factors.borrower_pd
    rwa = ProjectedRwa(portfolio, borrower_pd, inputs, states, regime, pillar1, cyclicality)
    figures = dict(zip(TOTALS, lives["totals"], strict=True))
    figures |= {name: np.empty_like(figures["defaults"]) for name in ("rwa", "rwa" + UNLINKED)}
    notes, warnings = [*settings.notes, *_notes(inputs, rwa, groups is not None)], [*settings.warnings]
    for year in range(years):
        for name, each in zip(("rwa", "rwa" + UNLINKED), rwa.of(year), strict=True):
            figures[name][year] = groups.total(each.by_row) if groups else each.total
            notes, warnings = [*notes, *each.notes], [*warnings, *each.warnings]
    columns = _columns(figures, scenario.factors)
    # A tape's column may have the name of one of ours.
    headings = [f"tape_{each}" if column_name(each) in COLUMNS else each for each in groups.headings] if groups else []
    labels = [[label for label in each for _ in range(years)] for each in groups.labels] if groups else []
    cells = [as_cells(columns[name].T.ravel()) for name in COLUMNS]
    return Table((*headings, *COLUMNS), list(zip(*labels, *cells, strict=True))).with_messages(notes, warnings)


def _checked(scenario: Scenario, portfolio: Portfolio) -> Scenario:
    years = len(scenario.factors)
    if not 0 < years <= MAX_HORIZON:
        raise InputError(f"the path has {years} years: give from 1 to {MAX_HORIZON}", NUM)
    if years * len(portfolio) > MAX_LOAN_YEARS:
        raise InputError(f"rows times years is above the limit of {MAX_LOAN_YEARS:,}: project the book in parts", NUM)
    if (worst := max(scenario.factors, key=abs)) and abs(worst) > MAX_FACTOR:
        raise InputError(f"the path has a factor of {worst:.6g}, outside -{MAX_FACTOR} to {MAX_FACTOR}", NUM)
    if scenario.shocks or scenario.sectors is not None:
        raise InputError("a path moves one factor for all sectors, and has no shocks: apply those to the book first")
    return scenario


def _staging_today(portfolio: Portfolio, settings: EclSettings, staging: Staging) -> tuple[np.ndarray, np.ndarray]:
    """What each row's rise in PD is measured from, and the rows whose stage 2 no PD can end."""
    facilities, stage = portfolio.facilities, settings.stage
    cause = f"any loan may reach stage 2, and so needs a maturity; {maturity_advice(facilities)}"
    refuse_rows(facilities, np.isnan(facilities.maturity) & (stage != 3), cause)
    pd, origination_pd = settings.effects.factors.apply(portfolio).exposures.pd, facilities.origination_pd
    risen = has_risen(pd, origination_pd, staging) & (pd > staging.low_risk_pd)
    # Where the tape overrules the test, the rise until today has been judged harmless.
    reference = np.where(np.isnan(origination_pd) | (risen & (stage == 1)), pd, origination_pd)
    return reference, (stage == 2) & (~risen | (facilities.days_past_due > staging.sicr_days))


def _columns(figures: dict[str, np.ndarray], factors: Sequence[float]) -> dict[str, np.ndarray]:
    """Each by year and group."""

    def share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
        return np.divide(part, whole, out=np.full(part.shape, np.nan), where=whole > 0)

    def year_before(values: np.ndarray) -> np.ndarray:
        return np.roll(values, 1, axis=0)

    columns, shape = dict(figures), figures["defaults"].shape
    columns["year"] = np.broadcast_to(np.arange(shape[0])[:, None], shape)
    columns["factor"] = np.broadcast_to(np.array([np.nan, *factors])[:, None], shape)
    performing = figures["ead_stage1"] + figures["ead_stage2"]
    columns["ead"] = performing + figures["ead_stage3"]
    columns["default_rate"] = share(figures["defaults"], year_before(performing))
    for suffix in ("", UNLINKED):
        ecl = np.sum([figures[f"ecl_{stage}{suffix}"] for stage in _STAGES], axis=0)
        columns |= {"ecl" + suffix: ecl, "ecl_opening" + suffix: year_before(ecl)}
        columns["lgd" + suffix] = share(figures["losses" + suffix], figures["defaults"])
    is_today = columns["year"] == 0
    return {
        name: np.where(is_today, np.nan, values) if name.removesuffix(UNLINKED) in _FLOWS else values
        for name, values in columns.items()
    }


def _notes(inputs: LivesInputs, rwa: ProjectedRwa, is_grouped: bool) -> list[str]:
    sheet = "runs off" if inputs.runs_off else "is static"
    knowledge = "know the rest of the path" if inputs.foresight else "know only the years that have passed"
    basis = f"the bare IRB formula under {rwa.regime}"
    if rwa.rules is not None:
        basis = f"Pillar 1's, {'before' if is_grouped else 'after'} the output floor"
    return [
        f"The balance sheet {sheet}, with write_off_years={inputs.write_off_years}.",
        f"From the first year's end provisions {knowledge}, with reversion_years={inputs.reversion_years}.",
        f"Loans move between stages with pd_dispersion={inputs.pd_dispersion:g}.",
        "Today's PD stands for a missing origination_pd.",
        f"RWA is {basis}, with pd_cyclicality={rwa.pd_cyclicality:g}, which is an assumption about your ratings.",
    ]
