"""A bank's yearly history, checked once for every calibration."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlcredit.errors import NUM, InputError, first_few
from xlcredit.parameters import Choice
from xlcredit.warning_codes import CodedWarning

MIN_YEARS = 5
MAX_YEARS = 10_000
MAX_OBLIGORS = 10**9
UNITS = Choice(
    "units",
    "percent if the series are plain numbers such as 3 for 3%; cells formatted as percentages are fractions",
    None,
    choices=("fraction", "percent"),
    spellings={"pct": "percent", "percentage": "percent", "percentages": "percent", "fractions": "fraction"},
)
LGD_UNITS = UNITS.but(name="lgd_units", help="The LGDs' units, where they differ from the default rates'")
# Above the worst rating grade's long-run default rate, so more likely a series of small percentages.
_DOUBTFUL_MEAN_RATE = 0.35
# Below this, rates declared as percentages were more likely fractions already.
_DOUBTFUL_MEAN_PERCENTAGE = 0.001
_DOUBTFUL_LARGEST_LGD = 0.01
# Yearly default rates have an autocorrelation of about 0.5, and a short series may reach any by chance.
_MANY_PERIODS, _DOUBTFUL_AUTOCORRELATION = 16, 0.8
# Costs and late interest can take a year with few defaults outside 0 to 100%.
_SMALLEST_LGD, _LARGEST_LGD = -1, 2


@dataclass(frozen=True)
class History:
    """Fractions, one for each year. `lgds` is NaN in a year without one."""

    rates: np.ndarray
    lgds: np.ndarray
    notes: tuple[str, ...] = ()
    warnings: tuple[CodedWarning, ...] = ()

    @property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The default rates and LGDs of the years that have both."""
        known = ~np.isnan(self.lgds)
        return self.rates[known], self.lgds[known]


def check_years(count: int, what: str) -> None:
    if count < MIN_YEARS:
        raise InputError(f"{what} has {count} year{'s' * (count != 1)}: a fit needs at least {MIN_YEARS}", NUM)
    if count > MAX_YEARS:
        raise InputError(f"{what} has {count:,} years, above the limit of {MAX_YEARS:,}", NUM)


def check_varies(values: np.ndarray, name: str, consequence: str) -> None:
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        raise InputError(f"{name} is constant, at {values[0]:.6g} in every year used, so {consequence}", NUM)


def require_units(name: str, units: str | None, option: str) -> None:
    """For a series whose heading says percent, which banks write over fractions too."""
    if units is None:
        raise InputError(
            f"the heading of {name} says percent: set {option}=percent if 3 means 3%, or {option}=fraction if 0.03 does"
        )


def as_fractions(
    values: Sequence[float | None], name: str, units: str | None, advice: str, largest: float = 1
) -> np.ndarray:
    """`advice` says what to do about large values that were not declared percentages."""
    given = np.array(values, dtype=float)
    whole = 100 if units == "percent" else 1
    if np.nanmax(given) > largest * whole or np.nanmean(given) > whole:
        year = int(np.nanargmax(given))
        hint = f": {advice}" if whole == 1 else "%"
        raise InputError(f"year {year + 1}: {name} is {given[year]:.12g}, above {whole}{hint}", NUM)
    return given / whole


def doubts_about_rates(rates: np.ndarray, units: str | None) -> tuple[CodedWarning, ...]:
    return (*doubts_about_units(rates, units), *doubts_about_periods(rates))


def doubts_about_periods(rates: np.ndarray) -> tuple[CodedWarning, ...]:
    if len(rates) < _MANY_PERIODS or not (np.ptp(rates[1:]) and np.ptp(rates[:-1])):
        return ()
    if (autocorrelation := np.corrcoef(rates[1:], rates[:-1])[0, 1]) < _DOUBTFUL_AUTOCORRELATION:
        return ()
    text = (
        f"The rates have an autocorrelation of {autocorrelation:.2f}, so the periods may overlap or not be years. "
        "Each was taken for an independent year, which makes the intervals too narrow: give one rate a year."
    )
    return (CodedWarning("history_periods", text),)


def doubts_about_units(rates: np.ndarray, units: str | None) -> tuple[CodedWarning, ...]:
    if units == "percent" and rates.mean() < _DOUBTFUL_MEAN_PERCENTAGE:
        text = (
            f"With units=percent the mean default rate was read as {100 * rates.mean():.2g}%. If it is "
            f"{10_000 * rates.mean():.2g}%, as in cells formatted as percentages, set units=fraction."
        )
        return (CodedWarning("history_unit", text),)
    if units or rates.mean() < _DOUBTFUL_MEAN_RATE:
        return ()
    text = (
        f"The mean default rate was read as {rates.mean():.0%}. If the rates are percentages, set units=percent; "
        "if not, set units=fraction."
    )
    return (CodedWarning("history_unit", text),)


def read(rates: Sequence[float], lgds: Sequence[float | None], units: str | None, lgd_units: str | None) -> History:
    """`lgds` keeps its empty cells, so that a last year without an LGD differs from a range that is too short."""
    filled = max(year + 1 for year, lgd in enumerate(lgds) if lgd is not None)
    if len(lgds) < len(rates) or filled > len(rates):
        raise InputError(
            f"the series differ in length: default_rates has {len(rates)} years and lgds has {filled}. "
            "Give ranges of the same size, with an empty cell for a year without an LGD"
        )
    check_years(len(rates), "default_rates")
    rate = as_fractions(rates, "default_rates", units, "if the series are percentages, set units=percent")
    advice = "if the LGDs are percentages, set lgd_units=percent"
    advice += "" if units or lgd_units else ", or units=percent if the default rates are too"
    lgd = as_fractions(lgds[: len(rates)], "lgds", lgd_units or units, advice, _LARGEST_LGD)
    known = ~np.isnan(lgd)
    if lgd[known].min() < _SMALLEST_LGD or lgd[known].mean() < 0:
        year = int(np.nanargmin(lgd))
        raise InputError(f"year {year + 1}: lgds is {lgds[year]:.12g}, too far below 0", NUM)
    if units == "percent" and not lgd_units and lgd[known].max() <= _DOUBTFUL_LARGEST_LGD:
        raise InputError("with units=percent no LGD is above 1%: say what they are with lgd_units=fraction or percent")
    if (known & (rate == 0)).any():
        year = int(np.argmax(known & (rate == 0))) + 1
        raise InputError(f"year {year} has an LGD but no default, so no LGD was observed: leave that cell empty")
    check_years(int(known.sum()), "lgds")
    check_varies(rate[known], "default_rates", "it cannot show a link with LGD")
    check_varies(lgd[known], "lgds", "it cannot show a link with the default rate")
    gaps = (np.flatnonzero(~known) + 1).tolist()
    listed = first_few(list(map(str, gaps)), 20)
    notes = (f"Years without an LGD, which count towards the default rate's parameters alone: {listed}.",)
    return History(rate, lgd, notes if gaps else (), doubts_about_rates(rate, units))
