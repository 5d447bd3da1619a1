"""From a table of macroeconomic scenarios to each year's factor, shift of LGD and property prices."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from scipy.special import ndtri

from xlcredit.analysis.ecl.economy import MacroScenario
from xlcredit.analysis.macro.fit import with_frequency
from xlcredit.analysis.macro.model import MacroModel, Variable
from xlcredit.errors import NUM, InputError, did_you_mean, quoted
from xlcredit.parameters import Choice, Number
from xlcredit.portfolio.labels import label_key
from xlcredit.reading.macro_tables import MacroTable, read_macro_history, read_macro_tables, shares_of
from xlcredit.reading.macro_variables import COMMERCIAL_PRICES, HOUSE_PRICES, PROPERTY_PRICES, Meaning, matching_heading
from xlcredit.reading.scenarios import MAX_FACTOR
from xlcredit.warning_codes import CodedWarning

_LEVEL = Number("", "", None, low=0, open_low=True)
HOUSE_PRICE_TODAY = _LEVEL.but(name="house_price_today", help="Today's level of the scenario's house price index")
COMMERCIAL_PRICE_TODAY = _LEVEL.but(
    name="commercial_price_today", help="Today's level of the scenario's commercial property price index"
)
PRICE_UNITS = Choice(
    "price_units",
    "Of the scenario's growth in property prices: percent if -5 is a fall of 5%, or fraction if -0.05 is",
    None,
    choices=("fraction", "percent"),
)
# A series this many times larger or smaller than its history is more likely in another unit.
_OTHER_UNIT = 20
# No index has moved this many times over in a year.
_WILDEST_MOVE = 3
# Growth beyond these, as fractions, was more likely meant as small percentages.
_DEEPEST_FALL, _STEEPEST_RISE = -0.4, 0.15


def macro_scenarios(
    table: Any,
    model: MacroModel | None = None,
    history: Any = None,
    *,
    only: str | None = None,
    frequency: Literal["yearly", "quarterly"] | None = None,
    house_price_today: float | None = None,
    commercial_price_today: float | None = None,
    price_units: Literal["fraction", "percent"] | None = None,
) -> list[MacroScenario]:
    """The scenarios of a table, for `project` or `expected_credit_loss`, whose results carry their warnings.

    table: a row for each year or quarter, with the model's variables or, without a model, a column factor. It may have
        columns for house and commercial property prices, and for each row's scenario and weight.
    history: the periods before the scenarios, where the model takes changes or lags. The fit's own table serves.
    only: the name of one scenario to take alone, which then needs no weight.
    """
    is_read = isinstance(table, list) and table and isinstance(table[0], MacroTable)
    tables: list[MacroTable] = table if is_read else read_macro_tables(table, "the scenarios")
    units = PRICE_UNITS.parse(price_units) or ("percent" if any(map(_grows_in_percent, tables)) else None)
    if only is not None:
        names = [each.scenario for each in tables]
        tables = [replace(each, weight=None) for each in tables if label_key(each.scenario) == label_key(only)]
        if not tables:
            raise InputError(f"scenario is {quoted(only)}, which is not in the table: {did_you_mean(only, names)}")
    if history is not None and not isinstance(history, MacroTable):
        history = read_macro_history(history, "macro_history")
    today = {
        HOUSE_PRICES: HOUSE_PRICE_TODAY.parse(house_price_today),
        COMMERCIAL_PRICES: COMMERCIAL_PRICE_TODAY.parse(commercial_price_today),
    }
    return [
        _Path.of(with_frequency(each, frequency), history, model, today, units).scenario(weight)
        for each, weight in zip(tables, shares_of(tables), strict=True)
    ]


def _grows_in_percent(table: MacroTable) -> bool:
    """Prices do not move by 100% in a period. One such figure settles the unit for the calm scenarios too."""
    meanings = {heading: Meaning.of(heading) for heading in table.cells}
    return any((np.abs(table[key]) >= 1).any() for key, each in meanings.items() if each.is_price and each.is_change)


@dataclass
class _Path:
    table: MacroTable
    past: MacroTable | None
    model: MacroModel | None
    today: dict[str, float | None]
    price_units: str | None
    notes: list[str] = field(default_factory=list)
    warnings: list[CodedWarning] = field(default_factory=list)

    @classmethod
    def of(cls, table: MacroTable, past: MacroTable | None, model: MacroModel | None, *prices: Any) -> "_Path":
        periods, notes = table.periods, []
        if periods.per_year is None:
            periods = replace(periods, per_year=model.periods_per_year if model else 1)
            unit = "year" if periods.per_year == 1 else "quarter"
            notes.append(f"The scenario names no years or quarters, so each row was taken for a {unit}.")
            table = replace(table, periods=periods)
        if not periods.is_dated and periods.first < 1:
            if past is not None:
                raise InputError(f"{table.name} has periods up to 0, which are the past: leave out macro_history")
            split = min(1 - periods.first, periods.count)
            past, table = table.between(0, split), table.between(split, periods.count)
        count, spare = table.periods.count, table.periods.count % (periods.per_year or 1)
        if count == spare:
            raise InputError(f"{table.name} must cover at least one whole year")
        if spare:
            notes.append(
                f"The scenario's periods from {table.periods.named(count - spare)} make no year, and are unused."
            )
        path = cls(table.between(0, count - spare), past, model, *prices)
        path.notes += notes
        return path

    @property
    def per_year(self) -> int:
        return self.table.periods.per_year or 1

    def scenario(self, weight: float) -> MacroScenario:
        factors, lgd_shifts = self._modelled(self.model) if self.model else (self._stated_factors(), None)
        for year in np.flatnonzero(~(np.abs(factors) <= MAX_FACTOR))[:1].tolist():
            limits = f"outside -{MAX_FACTOR} to {MAX_FACTOR} standard deviations"
            cause = f"in {self.table.name}, year {year + 1} has a factor of {factors[year]:.3g}, {limits}"
            raise InputError(" ".join([f"{cause}: check its figures and their units.", *self.warnings]), NUM)
        price_warnings: dict[str, list[CodedWarning]] = {"house": [], "commercial": []}
        house = self._prices(HOUSE_PRICES, price_warnings["house"])
        commercial = self._prices(COMMERCIAL_PRICES, price_warnings["commercial"])
        doubts = self.model._doubts(with_lgd=False) if self.model else []
        return MacroScenario(
            self.table.scenario,
            factors.tolist(),
            weight=weight,
            house_prices=house,
            commercial_prices=commercial,
            lgd_shifts=() if lgd_shifts is None else lgd_shifts.tolist(),
            rho=self.model.rho if self.model else None,
            notes=tuple(self.notes),
            warnings=(*doubts, *self.warnings),
            _lgd_warnings=tuple(each for each in self.model._doubts() if each not in doubts) if self.model else (),
            _price_warnings=price_warnings,
        )

    def _filled(self, heading: str) -> np.ndarray:
        values = self.table[heading]
        for row in np.flatnonzero(np.isnan(values))[:1].tolist():
            raise InputError(f"in {self.table.name}, {heading} is empty in {self.table.periods.named(row)}")
        return values

    def _stated_factors(self) -> np.ndarray:
        headings = {label_key(each).removesuffix("s"): each for each in self.table.cells}
        if ("factor" in headings) == ("quantile" in headings):
            raise InputError(
                f"{self.table.name} needs one column headed factor or quantile or, for its macro variables, the "
                "option macro_model with the table of MACRO_FIT"
            )
        if self.per_year != 1:
            raise InputError(f"{self.table.name} is quarterly, but a factor is a whole year's: give one for each year")
        heading = headings.get("factor") or headings["quantile"]
        if unused := [each for each in self.table.cells if each != heading and not Meaning.of(each).is_price]:
            text = f"With no macro_model, these columns of the scenario were not used: {', '.join(unused)}."
            self.warnings.append(CodedWarning("unused_column", text))
        return self._filled(heading) if "factor" in headings else 0 - ndtri(self._filled(heading))

    def _modelled(self, model: MacroModel) -> tuple[np.ndarray, np.ndarray | None]:
        per_year = model.periods_per_year
        regressors = np.column_stack([self._regressor(each, per_year) for each in model._variables])
        rates = model._default_rate.mean_rate(regressors).reshape(-1, per_year)
        yearly = rates.mean(axis=1)
        shown = ", ".join(f"{rate:.2%}" for rate in yearly[:10])
        self.notes.append(f"In {self._name}, the history's own portfolio would have default rates of {shown}.")
        if model._lgd is None:
            return model._factors(yearly), None
        lgds = model._lgd.mean_rate(regressors).reshape(-1, per_year)
        lgds = np.clip(np.average(lgds, axis=1, weights=rates + 1e-300), 1e-12, 1 - 1e-12)
        return model._factors(yearly), ndtri(lgds) - ndtri(model._lgd.statistics["mean"])

    @property
    def _name(self) -> str:
        return f"the scenario {quoted(self.table.scenario)}" if self.table.scenario else "the scenario"

    def _regressor(self, variable: Variable, per_year: int) -> np.ndarray:
        values, depth = self._series(variable.name, per_year), variable.depth(per_year)
        size = float(np.abs(values).max())
        if size and (size * _OTHER_UNIT < variable.typical or size > _OTHER_UNIT * variable.typical):
            text = (
                f"In {self._name}, {variable.name} is at most {size:.3g} in size, where the history's is about "
                f"{variable.typical:.3g}: give both in one unit."
            )
            self.warnings.append(CodedWarning("rate_unit", text))
        regressor = variable.regressor(np.concatenate([self._before(variable, depth, per_year), values]), per_year)[
            depth:
        ]
        beyond = np.fmax(variable.least - regressor, regressor - variable.greatest)
        if (beyond > 1e-9 * (variable.greatest - variable.least)).any():
            row = int(np.argmax(beyond))
            text = (
                f"In year {row // per_year + 1} of {self._name}, {variable} is {regressor[row]:.3g}, outside the "
                f"history's {variable.least:.3g} to {variable.greatest:.3g}: the model is extrapolated."
            )
            self.warnings.append(CodedWarning("outside_history", text))
        return regressor

    def _series(self, name: str, per_year: int) -> np.ndarray:
        """The scenario's values of one of the model's variables, in the model's periods."""
        meaning = Meaning.of(name)
        if (heading := matching_heading(name, self.table.cells, self.table.name)) is None:
            return self._growth_from_prices(name, meaning, per_year)
        if heading != name:
            self.notes.append(f"The scenario's {quoted(heading)} was taken for the model's {quoted(name)}.")
        values = self._filled(heading)
        if per_year == self.per_year:
            return values
        if meaning.is_change and {meaning.basis, Meaning.of(heading).basis}.isdisjoint({"year", "annualised"}):
            raise InputError(
                f"one of the model and {self.table.name} is quarterly and the other yearly, so {name} must be at an "
                "annual rate in both: say so with yoy or annualised in its heading"
            )
        if per_year == 1:
            self.notes.append("The model is yearly, so it takes the mean of each year's quarters.")
            return values.reshape(-1, 4).mean(axis=1)
        self.notes.append("The model is quarterly, so each quarter takes its year's figure.")
        return np.repeat(values, 4)

    def _growth_from_prices(self, name: str, meaning: Meaning, per_year: int) -> np.ndarray:
        """Supervisors publish indices, and histories tend to hold their growth."""
        is_clear = meaning.is_price and meaning.is_change and meaning.says_percent and per_year <= self.per_year
        is_clear = (
            is_clear and not meaning.other_words and (per_year == 1 or meaning.basis in ("quarter", "annualised"))
        )
        index = self._index(meaning.subject or "", self.warnings) if is_clear else None
        if index is None:
            hint = did_you_mean(name, self.table.cells)
            raise InputError(f"{self.table.name} lacks the model's macro variable {quoted(name)}: {hint}")
        index = np.concatenate([[1.0], index])[:: self.per_year // per_year]
        self.notes.append(f"The model's {quoted(name)} was worked out from the scenario's {meaning.subject}.")
        return 100 * ((index[1:] / index[:-1]) ** (per_year if meaning.basis == "annualised" else 1) - 1)

    def _before(self, variable: Variable, depth: int, per_year: int) -> np.ndarray:
        if not depth:
            return np.empty(0)
        values = self._past(variable.name, depth, per_year)
        if np.isnan(values).any():
            periods = f"{depth} {'year' if per_year == 1 else 'quarter'}{'s' * (depth > 1)}"
            advice = "give macro_history" if self.past is None else f"{self.past.name} lacks them"
            start = self.table.periods.named(0)
            raise InputError(f"{variable} needs {variable.name} in the {periods} before {start}: {advice}")
        return values

    def _past(self, name: str, count: int, per_year: int) -> np.ndarray:
        """A series in the periods just before the scenario, with NaN for those that the history lacks."""
        past, own, found = self.past, self.table.periods, np.full(count, np.nan)
        if past is None or (heading := matching_heading(name, past.cells, past.name)) is None:
            return found
        values, stop = past[heading], past.periods.count
        past_per_year = past.periods.per_year or per_year
        if past.periods.is_dated and own.is_dated:
            stop = own.first * past_per_year // self.per_year - past.periods.first
        elif past.name != self.table.name:
            self.notes.append(f"The scenario was taken to follow the history's {past.periods.named(stop - 1)}.")
        # In quarters, so that a yearly history serves a quarterly model, and the reverse.
        values, stop = np.repeat(values, 4 // past_per_year), stop * 4 // past_per_year
        rows = np.arange(stop - count * 4 // per_year, stop)
        inside = (rows >= 0) & (rows < len(values))
        return np.where(inside, values[rows.clip(0, len(values) - 1)], np.nan).reshape(count, -1).mean(axis=1)

    def _prices(self, subject: str, warnings: list[CodedWarning]) -> Sequence[float]:
        index = self._index(subject, warnings)
        return () if index is None else index[self.per_year - 1 :: self.per_year].tolist()

    def _index(self, subject: str, warnings: list[CodedWarning]) -> np.ndarray | None:
        """Each period's prices over today's."""
        meanings = {heading: Meaning.of(heading) for heading in self.table.cells}
        found = [heading for heading, meaning in meanings.items() if meaning.subject == subject]
        found = found or [heading for heading, meaning in meanings.items() if meaning.subject == PROPERTY_PRICES]
        if not found:
            return None
        if len(found) > 1:
            raise InputError(
                f"{self.table.name} has two columns of {subject}, {quoted(found[0])} and {quoted(found[1])}"
            )
        heading, values = found[0], self._filled(found[0])
        if meanings[heading].is_change:
            index = self._compounded(heading, meanings[heading], values, warnings)
        else:
            if (values <= 0).any():
                raise InputError(
                    f"in {self.table.name}, {heading} is not an index: if it is growth, say so in its heading"
                )
            index = values / self._level_today(heading, subject, values, warnings)
        if not (np.abs(np.diff(np.log(np.maximum(index, 1e-300)), prepend=0)) < np.log(_WILDEST_MOVE)).all():
            raise InputError(
                f"in {self.table.name}, {heading} moves prices over {_WILDEST_MOVE} times in one period: check its "
                "unit, and today's level of an index",
                NUM,
            )
        return index

    def _level_today(self, heading: str, subject: str, values: np.ndarray, warnings: list[CodedWarning]) -> float:
        level = self.today.get(subject) or float(self._past(heading, 1, self.past_per_year)[0])
        if level > 0:
            return level
        option = COMMERCIAL_PRICE_TODAY if subject == COMMERCIAL_PRICES else HOUSE_PRICE_TODAY
        text = (
            f"Today's level of {quoted(heading)} is not known, so that of {self.table.periods.named(0)} stood for it, "
            f"and any fall until then is missed: set {option.name}."
        )
        warnings.append(CodedWarning("price_today_assumed", text))
        return float(values[0])

    @property
    def past_per_year(self) -> int:
        return (self.past and self.past.periods.per_year) or self.per_year

    def _compounded(
        self, heading: str, meaning: Meaning, values: np.ndarray, warnings: list[CodedWarning]
    ) -> np.ndarray:
        units = "fraction" if self.table.has_percent_signs(heading) else self.price_units
        if units is None and values.any():
            if meaning.says_percent:
                raise InputError(
                    f"{heading} says percent, but no figure reaches 1: set price_units=percent or fraction"
                )
            text = f"{heading} was read as fractions, from {values.min():.0%} to {values.max():.0%}"
            self.notes.append(f"{text}.")
            if values.min() < _DEEPEST_FALL or values.max() > _STEEPEST_RISE:
                warnings.append(CodedWarning("rate_unit", f"{text}: set price_units to percent or fraction."))
        growth = np.maximum(1 + values / (100 if units == "percent" else 1), 0)
        if self.per_year == 4 and meaning.basis is None and values.any():
            text = f"{heading} was read as growth over the quarter before: say qoq, yoy or annualised in its heading."
            warnings.append(CodedWarning("rate_unit", text))
        if self.per_year == 4 and meaning.basis == "year":
            # Only a fourth quarter's growth over the year says where that year ends.
            growth = np.repeat(growth[3::4], 4)
        return np.cumprod(growth ** (1 / self.per_year if meaning.basis in ("year", "annualised") else 1))
