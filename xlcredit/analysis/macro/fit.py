"""From a history of default rates and macroeconomic series to a model: Wilson's (1997) regression, with a probit."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from xlcredit.analysis.calibration import history
from xlcredit.analysis.macro.model import (
    LAG,
    MAX_VARIABLES,
    STATISTICS,
    TRANSFORM,
    Equation,
    MacroModel,
    Variable,
    mean_rate,
)
from xlcredit.analysis.macro.regression import SPARE_PERIODS, Regression, usual_hac_lags
from xlcredit.errors import NUM, InputError, did_you_mean, first_few, quoted
from xlcredit.parameters import Choice, Number
from xlcredit.reading.macro_tables import MacroTable, read_macro_history
from xlcredit.reading.macro_variables import CREDIT_LOSSES, Meaning, matching_heading
from xlcredit.reading.periods import Periods
from xlcredit.results import Table, announces
from xlcredit.warning_codes import CodedWarning

FREQUENCY = Choice(
    "frequency",
    "Of a table with no column of years or quarters",
    None,
    choices=("yearly", "quarterly"),
    spellings={"annual": "yearly"},
)
HAC_LAGS = Number(
    "hac_lags",
    "Periods of autocorrelation that the standard errors allow for; if omitted, by Newey and West's rule",
    None,
    low=0,
    high=100,
    whole=True,
)
_SIGNS = {"+": 1, "1": 1, "+1": 1, "positive": 1, "-": -1, "-1": -1, "negative": -1, "0": 0, "any": 0}

Units = Literal["fraction", "percent"]
Transform = Literal["level", "change", "growth", "average"]


def with_frequency(table: MacroTable, frequency: str | None) -> MacroTable:
    stated = {None: None, "yearly": 1, "quarterly": 4}[FREQUENCY.parse(frequency)]
    if stated and table.periods.per_year not in (None, stated):
        raise InputError(f"frequency is {frequency}, but the periods of {table.name} are not")
    return replace(table, periods=replace(table.periods, per_year=table.periods.per_year or stated))


@announces
def fit_macro_model(
    default_rates: ArrayLike | str,
    macro: Any,
    lgds: ArrayLike | str | None = None,
    *,
    variables: Sequence[str] | None = None,
    transform: Transform | Mapping[str, Transform] = "level",
    lags: int | Mapping[str, int] = 0,
    signs: Mapping[str, int | str] | None = None,
    first: int | str | None = None,
    last: int | str | None = None,
    exclude: Sequence[int | str] = (),
    frequency: Literal["yearly", "quarterly"] | None = None,
    annualised: bool = True,
    hac_lags: int | None = None,
    units: Units | None = None,
    lgd_units: Units | None = None,
) -> MacroModel:
    """Least squares of Φ⁻¹(default rate), and of Φ⁻¹(LGD), on macroeconomic series, with Newey-West standard errors.

    default_rates, lgds: one for each row of `macro`, with NaN for a gap; or the heading of one of its columns.
    macro: a file, a DataFrame or a list of rows, with a column for each series and perhaps one of years or quarters.
    variables: the headings to use, if not all.
    transform, lags: for every variable, or by heading. change, growth and average are over a year; lags are periods.
    signs: by heading, the sign that a coefficient should have. Those of GDP, unemployment and property are known.
    first, last, exclude: the periods to fit, as 2019 or "2019 Q4". One to exclude may be "2020 Q2 to 2021 Q3".
    annualised: whether quarterly default rates are at an annual rate already.
    """
    table = with_frequency(macro if isinstance(macro, MacroTable) else read_macro_history(macro, "macro"), frequency)
    fit = _MacroFitter(table, replace(table.periods, per_year=table.periods.per_year or 1), HAC_LAGS.parse(hac_lags))
    units, lgd_units = history.UNITS.parse(units), history.LGD_UNITS.parse(lgd_units)
    rates = fit.series(default_rates, "default_rates", units, "units")
    fit.review_rates(rates[~np.isnan(rates)], units, annualised)
    losses = None if lgds is None else fit.series(lgds, "lgds", lgd_units or units, "lgd_units")
    names = fit.headings(variables, [rates] if losses is None else [rates, losses])
    # Only now, since the rates' own column is recognised by its figures.
    if not annualised:
        rates = 1 - (1 - rates) ** fit.per_year
    transforms, lagged = _by_variable(transform, names, "transform"), _by_variable(lags, names, "lags")
    expected = _by_variable(signs or {}, names, "signs")
    chosen = [
        Variable(name, TRANSFORM.parse(transforms[name]), LAG.parse(lagged[name]), _sign(expected[name], name))
        for name in names
    ]
    return fit.model(chosen, rates, losses, fit.window(first, last, exclude))


def _heading(wanted: str, headings: Sequence[str], option: str) -> str:
    if (found := matching_heading(wanted, headings, "macro")) is None:
        raise InputError(
            f"{option} names {quoted(wanted)}, which is no column of macro: {did_you_mean(wanted, headings)}"
        )
    return found


def _by_variable(setting: Any, names: Sequence[str], option: str) -> dict[str, Any]:
    if not isinstance(setting, Mapping):
        return dict.fromkeys(names, setting)
    return dict.fromkeys(names) | {_heading(name, names, option): value for name, value in setting.items()}


def _sign(given: int | str | None, name: str) -> int:
    if given is None:
        return Meaning.of(name).expected_sign
    if (sign := _SIGNS.get(str(given).strip().lower().removesuffix(".0"))) is None:
        raise InputError(f"signs gives {name} {quoted(given)}: write positive, negative or any")
    return sign


@dataclass
class _MacroFitter:
    table: MacroTable
    periods: Periods
    hac_lags: int | None
    notes: list[str] = field(default_factory=list)
    warnings: list[CodedWarning] = field(default_factory=list)

    @property
    def per_year(self) -> int:
        return self.periods.per_year or 1

    def series(self, given: ArrayLike | str, name: str, units: str | None, option: str) -> np.ndarray:
        """As fractions."""
        if isinstance(given, str):
            heading = _heading(given, list(self.table.cells), name)
            values, has_signs = self.table[heading], self.table.has_percent_signs(heading)
            if Meaning.of(heading).says_percent and not has_signs:
                history.require_units(name, units, option)
            units = "fraction" if has_signs else units
        else:
            values = np.array(given, dtype=float).ravel()
        filled = int(np.flatnonzero(~np.isnan(values)).max(initial=-1)) + 1
        if len(values) < self.periods.count or filled > self.periods.count:
            raise InputError(
                f"the series differ in length: {name} has {filled} periods and macro has {self.periods.count}. "
                "Give ranges of the same size, with an empty cell for a period without a figure"
            )
        if not filled:
            raise InputError(f"{name} is empty")
        whole = 100 if units == "percent" else 1
        if whole == 1 and np.nanmean(values) > 1:
            raise InputError(f"{name} are above 1 on average: if they are percentages, set {option}=percent", NUM)
        if whole == 100 and name == "lgds" and np.nanmax(values) <= 1:
            raise InputError("as percentages, no LGD is above 1%: set lgd_units=fraction")
        return values[: self.periods.count] / whole

    def review_rates(self, rates: np.ndarray, units: str | None, annualised: bool) -> None:
        self.warnings += history.doubts_about_units(rates, units)
        if self.table.periods.per_year is None:
            self.notes.append("The macro table names no years or quarters, so each row was taken for a year.")
            advice = "The rows were taken for years, but the rates move as slowly as quarters: set frequency."
            self.warnings += [each.worded(advice) for each in history.doubts_about_periods(rates)]
        elif self.per_year == 4:
            how = "are taken to be at an annual rate" if annualised else "were compounded to an annual rate"
            self.notes.append(f"The history is quarterly, and its default rates {how}.")

    def headings(self, variables: Sequence[str] | None, outcomes: Sequence[np.ndarray]) -> list[str]:
        headings = list(self.table.cells)
        if variables is not None:
            wanted = [variables] if isinstance(variables, str) else variables
            names = list(dict.fromkeys(_heading(each, headings, "variables") for each in wanted))
        else:
            names = [each for each in headings if not self._is_outcome(each, outcomes)]
            if others := [each for each in headings if each not in names]:
                self.notes.append(
                    f"These columns measure credit losses, so they are no variables: {', '.join(others)}."
                )
        if not names or names == ["factor"]:
            raise InputError("macro has no variable: give it a row of headings, and a column for each series")
        if len(names) > MAX_VARIABLES:
            raise InputError(
                f"macro has {len(names)} variables, above the limit of {MAX_VARIABLES}: set variables", NUM
            )
        for name in names:
            if name in ("intercept", *STATISTICS) or name.startswith("lgd_"):
                raise InputError(f"the model's table has a row of its own called {quoted(name)}: rename that column")
        return names

    def _is_outcome(self, heading: str, outcomes: Sequence[np.ndarray]) -> bool:
        if Meaning.of(heading).subject == CREDIT_LOSSES:
            return True
        values = self.table[heading]
        return any(np.allclose(values, each * whole, equal_nan=True) for each in outcomes for whole in (1, 100))

    def window(self, first: Any, last: Any, exclude: Sequence[int | str]) -> np.ndarray:
        rows, rows_of = np.arange(self.periods.count), self.periods.rows_of
        wanted = np.ones(len(rows), bool)
        if first is not None:
            wanted &= rows >= rows_of(first, "first").start
        if last is not None:
            wanted &= rows < rows_of(last, "last").stop
        for span in [exclude] if isinstance(exclude, str | int) else exclude:
            ends = re.split(r"\s+to\s+|(?<=\d)\s*[-–]\s*(?=\d{4})", span) if isinstance(span, str) else [span]
            inside = (rows >= rows_of(ends[0], "exclude").start) & (rows < rows_of(ends[-1], "exclude").stop)
            if not inside.any():
                raise InputError(f"exclude names {quoted(span)}, which is not in the history")
            wanted &= ~inside
        return wanted

    def model(
        self, variables: list[Variable], rates: np.ndarray, lgds: np.ndarray | None, wanted: np.ndarray
    ) -> MacroModel:
        raw = [self.table[each.name] for each in variables]
        regressors = [each.regressor(values, self.per_year) for each, values in zip(variables, raw, strict=True)]
        design = np.column_stack([np.ones(len(rates)), *regressors])
        usable = wanted & ~np.isnan(design).any(axis=1)
        of_rates = self._regression(design, rates, usable, "default_rates", variables)
        self._account_for(wanted, of_rates.used, variables)
        used = of_rates.used
        variables = [
            replace(each, least=float(x[used].min()), greatest=float(x[used].max()), typical=_size(values))
            for each, x, values in zip(variables, regressors, raw, strict=True)
        ]
        equation, columns = self._equation(of_rates, rates)
        sd = float(of_rates.outcome[used].std())
        more = {"probit_mean": float(of_rates.outcome[used].mean()), "probit_sd": sd, "rho": sd**2 / (1 + sd**2)}
        equation = replace(equation, statistics={**equation.statistics, **more, "periods_per_year": self.per_year})
        shown = {"default_rate": rates, **columns, "factor": (more["probit_mean"] - of_rates.outcome) / sd}
        lgd_equation = None
        if lgds is not None:
            lgd_equation, columns = self._equation(self._regression(design, lgds, usable, "lgds", variables), lgds)
            shown |= {"lgd": lgds, **{f"lgd_{name}": values for name, values in columns.items()}}
        rows = [
            [self.periods.label(row), int(used[row]), *(cell if math.isfinite(cell) else None for cell in cells)]
            for row, cells in enumerate(np.transpose(list(shown.values())).tolist())
        ]
        model = MacroModel(variables, equation, lgd_equation, Table(("period", "used", *shown), rows))
        return model.with_messages(self.notes, (*self.warnings, *model._doubts()))

    def _regression(
        self, design: np.ndarray, rates: np.ndarray, usable: np.ndarray, name: str, variables: Sequence[Variable]
    ) -> Regression:
        used = usable & ~np.isnan(rates)
        for row in np.flatnonzero(used & ((rates <= 0) | (rates >= 1)))[:1].tolist():
            advice = (
                "check its units" if rates[row] > 1 else f"set exclude={self.periods.label(row)}, or pool more loans"
            )
            cause = f"{name} is {100 * rates[row]:.6g}%, and a probit needs a rate above 0 and below 100%"
            raise InputError(f"{self.periods.named(row)}: {cause}: {advice}", NUM)
        regression = Regression(design, ndtri(rates), used)
        if regression.periods < (needed := len(variables) + 1 + SPARE_PERIODS):
            raise InputError(
                f"{name} has {regression.periods} periods with every variable, and this fit needs at least {needed}: "
                "give a longer history, or fewer variables",
                NUM,
            )
        history.check_varies(rates[used], name, "there is nothing to explain")
        for place, variable in enumerate(variables, 2):
            if not Regression(design[:, :place], regression.outcome, used).is_determined:
                raise InputError(f"{variable} is constant, or follows from the variables before it: leave it out", NUM)
        return regression

    def _account_for(self, wanted: np.ndarray, used: np.ndarray, variables: Sequence[Variable]) -> None:
        named, places = self.periods.named, np.flatnonzero(used).tolist()
        terms = ", ".join(map(str, variables))
        self.notes.append(
            f"Fitted on {len(places)} periods from {named(places[0])} to {named(places[-1])}, on {terms}."
        )
        gaps = wanted & ~used
        # A change or a lag has no value at the start, as anyone would expect.
        gaps[: max(each.depth(self.per_year) for each in variables)] = False
        if rows := np.flatnonzero(gaps).tolist():
            listed = first_few(list(map(named, rows)), 4)
            text = f"A default rate or a variable is missing, so the fit leaves out {listed}."
            self.warnings.append(CodedWarning("periods_left_out", text))

    def _equation(self, regression: Regression, rates: np.ndarray) -> tuple[Equation, dict[str, np.ndarray]]:
        years = np.array(list(map(self.periods.year, range(self.periods.count))))
        usual = usual_hac_lags(regression.periods, self.per_year)
        lags = usual if self.hac_lags is None else self.hac_lags
        # Residuals add up to 0, so a window as long as the history takes the standard errors to 0.
        if lags > (most := max(regression.periods // 2, usual)):
            cause = f"hac_lags is {lags}, which on {regression.periods} periods makes the standard errors far too small"
            raise InputError(f"{cause}: give at most {most}", NUM)
        errors, observed = regression.standard_errors(lags), rates[regression.used]
        statistics = {name: getattr(regression, name) for name in STATISTICS[:3]}
        statistics |= {
            "periods": regression.periods,
            "hac_lags": lags,
            "mean": observed.mean(),
            "worst": observed.max(),
        }
        probits, spread, earlier_mean = regression.backtest(years)
        predicted, tested = mean_rate(probits, spread), ~np.isnan(probits)
        statistics["backtest_periods"] = np.count_nonzero(tested)
        if tested.any():
            ours, naive = (np.sum((regression.outcome - each)[tested] ** 2) for each in (probits, earlier_mean))
            misses = (predicted - rates)[tested]
            statistics |= {"backtest_r_squared": 1 - ours / max(naive, 1e-300), "backtest_mean_error": misses.mean()}
            statistics["backtest_rmse"] = _size(misses)
        if broken := regression.broken_years(years):
            statistics |= {"break_first_year": broken[0], "break_last_year": broken[1]}
        figures = {name: float(value) for name, value in statistics.items()}
        equation = Equation(regression.coefficients, errors, regression.p_values(errors), figures)
        return equation, {"fitted": mean_rate(regression.fitted, regression.residual_sd), "backtest": predicted}


def _size(values: np.ndarray) -> float:
    return math.sqrt(np.nanmean(values**2))
