"""Parameters from a bank's own history."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlcredit.analysis.calibration import folpmers_fit, history, li_tunay_fit, likelihood
from xlcredit.analysis.calibration import sector_fit as sectors
from xlcredit.analysis.calibration.history import LGD_UNITS, MAX_OBLIGORS, UNITS
from xlcredit.errors import NUM, InputError
from xlcredit.functions.common import LGD, LGD_SD, PD
from xlcredit.models.lgd.beta_lgd import LGD_N
from xlcredit.models.lgd.moodys import CLIP, R_RR, RHO_EPS, SHOCK
from xlcredit.parameters import SEED, Choice, Number
from xlcredit.reading.histories import read_series
from xlcredit.reading.tables import is_number
from xlcredit.results import Summary, Table
from xlcredit.sheet.cells import as_grid, flatten
from xlcredit.sheet.declare import declare
from xlcredit.sheet.options import Options
from xlcredit.sheet.ranges import Range, Series
from xlcredit.warning_codes import CodedWarning


class _Percentages(list[Any]):
    """A series from a file whose heading says percent."""


@dataclass(frozen=True)
class Yearly(Series):
    """A series of a history, in a range or a file.

    One that may have gaps keeps its last empty cells, since the latest years often have no LGD yet.
    """

    def accepts(self) -> str:
        return f"{super().accepts()}; or a file"

    def parse(self, cell: Any) -> Any:
        cells, says_percent = flatten(as_grid(cell, self.name)), False
        if len(cells) == 1 and isinstance(cells[0], str) and "." in cells[0] and not is_number(cells[0]):
            cell, says_percent = read_series(cells[0], self.name)
            cells = cell
        values = super().parse(cell)
        if values is None:
            return None
        values += [None] * (len(cells) - len(values)) * self.gaps
        return _Percentages(values) if says_percent else values


def check_units(series: object, name: str, units: str | None, option: str = "units") -> None:
    if isinstance(series, _Percentages):
        history.require_units(name, units, option)


def _history(default_rates: Sequence[float], lgds: Sequence[float | None], options: Options) -> history.History:
    check_units(default_rates, "default_rates", options.units)
    check_units(lgds, "lgds", options.lgd_units or options.units, "lgd_units")
    return history.read(default_rates, lgds, options.units, options.lgd_units)


_AMOUNT = Number("", "", low=0)
_CONFIDENCE = Number("confidence", "Confidence level of the intervals", 0.95, low=0.8, high=0.999)
_HISTORY = [
    Yearly("default_rates", "Each year's default rate, in a row or a column; at least five years", element=_AMOUNT),
    Yearly("lgds", "Each year's mean LGD; leave a year without one empty", element=Number("", ""), gaps=True),
]
_HISTORY_OPTIONS = [
    UNITS,
    LGD_UNITS,
    _CONFIDENCE,
    PD.but(default=None, help="Long-run PD; if omitted it comes from the default rates", open_low=True, open_high=True),
]
_EXAMPLE = "{0.01;0.03;0.02;0.05;0.015;0.025}, {0.38;0.42;0.41;0.47;0.35;0.36}"


@declare(
    "Calibration",
    [
        Yearly("defaults", "Each year's number of defaults, or its default rate; at least five years", element=_AMOUNT),
        Yearly(
            "obligors",
            "Each year's obligors at its start, or one number for all years; omit it to fit rates alone",
            None,
            element=Number("", "", low=1, high=MAX_OBLIGORS),
        ),
    ],
    options=[
        UNITS.but(help="Says that defaults holds rates, as fractions or as plain numbers such as 3 for 3%"),
        _CONFIDENCE,
    ],
    returns="summary",
    example="{3;0;7;12;2;5}, 500",
)
def vasicek_fit(defaults: Sequence[float], obligors: Sequence[float] | None, options: Options) -> Summary:
    """PD and asset correlation by maximum likelihood, with intervals, from yearly default counts or rates.

    With obligors, years with no default count too, and chance variation is told apart from correlation. `r_a` is the
    loading, the square root of `rho`. The `se` column is the sampling error of a history this short.
    """
    check_units(defaults, "defaults", options.units)
    if obligors is None:
        advice = "give obligors if these are counts, or set units=percent if they are percentages"
        rates = history.as_fractions(defaults, "defaults", options.units, advice)
        return likelihood.fit_rates(rates, options.confidence, history.doubts_about_rates(rates, options.units))
    if len(obligors) not in (1, len(defaults)):
        raise InputError(
            f"the series differ in length: defaults has {len(defaults)} years and obligors has {len(obligors)}"
        )
    sizes = np.broadcast_to(np.array(obligors, dtype=float), len(defaults))
    if options.units:
        advice = "leave units out if these are counts, or set units=percent if they are percentages"
        rates = history.as_fractions(defaults, "defaults", options.units, advice)
        counts, doubts = sizes * rates, history.doubts_about_rates(rates, options.units)
    else:
        counts = np.array(defaults, dtype=float)
        doubts = history.doubts_about_periods(counts / sizes)
        broken = np.abs(counts - counts.round()) > 1e-6
        if broken.any():
            year = int(np.argmax(broken))
            raise InputError(
                f"year {year + 1}: defaults is {counts[year]:.12g}, not a count. If these are rates, "
                "set units=fraction or units=percent",
                NUM,
            )
    return likelihood.fit_counts(counts, sizes, options.confidence, doubts)


@declare(
    "Calibration",
    _HISTORY,
    options=[
        Number(
            "loans",
            "Obligors in a typical year of the history. r depends on it, so give it",
            10_000,
            low=2,
            high=MAX_OBLIGORS,
            whole=True,
        ),
        *_HISTORY_OPTIONS,
        Number("rho", "Asset correlation; if omitted it is fitted", None, low=0, high=0.99, open_low=True),
        LGD.but(default=None, help="Mean LGD; if omitted, the mean of the years", open_low=True, open_high=True),
        LGD_SD.but(default=0.2, help="Standard deviation of single loans' LGDs, not of the yearly means", low=0.001),
        Number(
            "ead_cv",
            "Standard deviation of the exposures over their mean; 0 if LGDs are plain means",
            0.0,
            low=0,
            high=10,
        ),
        Number("scenarios", "Simulated years", 50_000, low=1000, high=1_000_000, whole=True),
        SEED,
    ],
    returns="summary",
    example=f'{_EXAMPLE}, "loans=1000; scenarios=2000"',
)
def litunay_calibrate(default_rates: Sequence[float], lgds: Sequence[float | None], options: Options) -> Summary:
    """Li-Tunay's r, chosen so that simulated years have the history's Spearman correlation, with an interval.

    `r_low`, `r_high` and the `se` column show what a history this short leaves unknown; `r_simulation_error` shows
    what more scenarios would remove. If no r from 0 to 1 fits, `r` is an error value and a warning says why. `lgd_n`
    is `lgd_sd` in a form that suits any tape. `downturn_lgd` is the model's at 99.9%, to set against `worst_lgd`.
    """
    years = _history(default_rates, lgds, options)
    if "loans" not in options.given:
        assumed = f"r depends on the number of obligors, taken to be {options.loans:,}: set loans to yours."
        years = replace(years, warnings=(*years.warnings, CodedWarning("loans_assumed", assumed)))
    return li_tunay_fit.calibrate(years, options)


@declare(
    "Calibration",
    _HISTORY,
    options=[
        R_RR.but(help=f"{R_RR.help}; held, not fitted"),
        RHO_EPS.but(help=f"{RHO_EPS.help}; held, not fitted"),
        CLIP.but(default=False, help="yes fits the model with loss rates held between 0 and 1; no, the paper's line"),
        LGD_N,
        *_HISTORY_OPTIONS,
        Number("rho", "Asset correlation, for downturn_lgd alone; if omitted, from the rates", None, low=0, high=0.99),
    ],
    returns="summary",
    example=_EXAMPLE,
)
def folpmers_calibrate(default_rates: Sequence[float], lgds: Sequence[float | None], options: Options) -> Summary:
    """Folpmers' shock from yearly default rates and LGDs, with an interval. r_rr and rho_eps are held, since a history
    identifies only their product with it.

    `product` is shock × √(1 − r_rr²) × rho_eps: the share by which LGD rises when the default rate is twice the PD.
    If no shock fits, `shock` is an error value and a warning says why. `downturn_lgd` is the model's at 99.9%, to set
    against `worst_lgd`.
    """
    years = _history(default_rates, lgds, options)
    return folpmers_fit.calibrate(years, SHOCK.high, options)


_SIX_YEARS = (
    '{"year","Energy","Trade","Homes"; 2019,0.01,0.02,0.004; 2020,0.05,0.04,0.006; 2021,0.02,0.015,0.005; '
    "2022,0.008,0.018,0.002; 2023,0.015,0.03,0.007; 2024,0.03,0.025,0.003}"
)


@declare(
    "Calibration",
    [Range("history", "Default rates, with a row for each year and a headed column for each sector; or a file")],
    options=[
        Range(
            "obligors",
            "Obligors at the start of each year: one number, a list of sectors and their sizes, or a table like the "
            "history. Give it if any sector is small",
            None,
            single=Number("", "", low=1, high=MAX_OBLIGORS),
        ),
        sectors.UNITS,
        sectors.SHRINKAGE,
        Choice(
            "show",
            "The matrix; sectors, for each one's PD and rho; or summary, for the shrinkage and the mean correlation",
            "matrix",
            choices=("matrix", "sectors", "summary"),
        ),
    ],
    returns="table",
    example=_SIX_YEARS,
)
def sector_fit(rates: Any, options: Options) -> Table:
    """The correlations of the sectors' factors, from their yearly default rates: a matrix for `sector_correlation`.

    It is always a valid correlation matrix. Its corner says how far the correlations were pulled towards their mean,
    as a short history calls for. `show=sectors` gives each sector's `rho`.
    """
    fit = sectors.fit_sectors(rates, options.obligors, units=options.units, shrinkage=options.shrinkage)
    # output=rho and output=shrinkage say by themselves which table they are from.
    wanted = "" if "show" in options.given else (options.output or "").lower()
    if options.show == "sectors" or wanted in sectors.SECTOR_COLUMNS:
        return fit.sectors()
    return fit.summary() if options.show == "summary" or wanted in fit.summary().header else fit.matrix()
