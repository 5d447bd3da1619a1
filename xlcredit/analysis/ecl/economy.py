"""The scenarios that ECL is weighted over, which of them is the base, and doubts about how they are named."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from xlcredit.analysis.ecl.losses import MAX_YEARS
from xlcredit.errors import NUM, InputError, did_you_mean, quoted
from xlcredit.parameters import Number
from xlcredit.portfolio.labels import label_key
from xlcredit.portfolio.scenario import Scenario
from xlcredit.warning_codes import CodedWarning

_BASE_NAME = re.compile(r"(base|baseline|central)([ _-]?case)?([ _-]?scenario)?")
_BAD_NAME = re.compile(r"down|adverse|severe|stress|pessimis|worst|recession")
_GOOD_NAME = re.compile(r"\bup(side|turn)?\b|optimis|\bbest\b")


@dataclass(frozen=True, kw_only=True)
class MacroScenario(Scenario):
    """A scenario that also moves LGD, as `macro_scenarios` makes them. Each sequence has a figure for each year.

    house_prices, commercial_prices: at the year's end, over today's. After the last year they stay where they are.
    lgd_shifts: what is added to Φ⁻¹(LGD) under a model with no link of its own.
    rho: the asset correlation that the factors were worked out with, for the rows that have none.
    """

    house_prices: Sequence[float] = ()
    commercial_prices: Sequence[float] = ()
    lgd_shifts: Sequence[float] = ()
    rho: float | None = None
    notes: tuple[str, ...] = field(default=(), repr=False)
    warnings: tuple[CodedWarning, ...] = field(default=(), repr=False)
    # These matter only where the LGD equation is used, and to a book with "house" or "commercial" property.
    _lgd_warnings: tuple[CodedWarning, ...] = field(default=(), repr=False)
    _price_warnings: Mapping[str, Sequence[CodedWarning]] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, low in (("house_prices", 0), ("commercial_prices", 0), ("lgd_shifts", -math.inf)):
            values = tuple(map(Number(name, "", low=low).parse, getattr(self, name)))
            if len(values) not in (0, len(self.factors)):
                raise InputError(
                    f"the series differ in length: {name} has {len(values)} years and factors has {len(self.factors)}"
                )
            object.__setattr__(self, name, values)


class Economy(NamedTuple):
    weighted: list[Scenario]
    base: Scenario
    note: str
    warnings: tuple[CodedWarning, ...] = ()
    # Only the bridge depends on which scenario is the base.
    base_warnings: tuple[CodedWarning, ...] = ()


def economy_of(scenarios: Sequence[Scenario], only: str | None, base: str | None) -> Economy:
    if not scenarios:
        for option, name in (("scenario", only), ("base_scenario", base)):
            if name is not None:
                raise InputError(f"{option} names a row of factor_scenarios, which is not given")
        median = Scenario(factors=(0.0,) * MAX_YEARS)
        return Economy([Scenario()], median, "ECL is the mean over the factor's whole distribution, by quadrature.")
    table = {each.name or f"scenario {number}": each for number, each in enumerate(scenarios, 1)}
    if len(table) < len(scenarios):
        raise InputError("each scenario needs a name of its own")
    if any(each.sectors is not None for each in scenarios):
        raise InputError("ECL has one factor, so its scenarios cannot name sectors: use a shock with where instead")
    if abs((total := math.fsum(each.weight for each in scenarios)) - 1) > 1e-9:
        raise InputError(f"the scenarios' weights sum to {total:.6g}, not to 1", NUM)
    doubts = () if base else _doubts_about_base(table)
    base = _named(table, base or _base_name(table), "base_scenario")
    weighted, note = list(scenarios), f"ECL is weighted over {len(table)} scenarios"
    if only is not None:
        only = _named(table, only, "scenario")
        weighted, note = [replace(table[only], weight=1.0)], f"ECL is that of {only} alone"
    return Economy(weighted, table[base], f"{note}; the base is {base}.", _doubts_about_signs(table), doubts)


def _named(scenarios: Mapping[str, Scenario], wanted: str, option: str) -> str:
    for name in scenarios:
        if label_key(name) == label_key(wanted):
            return name
    raise InputError(f"{option} is {quoted(wanted)}, which is not a scenario: {did_you_mean(wanted, scenarios)}")


def _base_name(scenarios: Mapping[str, Scenario]) -> str:
    """The scenario that is called base, or else the first of the likeliest."""
    return max(scenarios, key=lambda name: (_is_base(name), scenarios[name].weight))


def _is_base(name: str) -> bool:
    return bool(_BASE_NAME.fullmatch(label_key(name)))


def _doubts_about_base(scenarios: Mapping[str, Scenario]) -> tuple[CodedWarning, ...]:
    base = _base_name(scenarios)
    if _is_base(base) or sum(each.weight == scenarios[base].weight for each in scenarios.values()) == 1:
        return ()
    text = f"No scenario is called base or is the likeliest, so the base is {quoted(base)}: set base_scenario."
    return (CodedWarning("base_scenario", text),)


def _doubts_about_signs(scenarios: Mapping[str, Scenario]) -> tuple[CodedWarning, ...]:
    """Banks differ on whether a high factor is a good year, and the names show which was meant."""
    bad = [name for name in scenarios if _BAD_NAME.search(label_key(name))]
    good = [name for name in scenarios if name not in bad and (_is_base(name) or _GOOD_NAME.search(label_key(name)))]
    for worse, better in itertools.product(bad, good):
        gaps = [a - b for a, b in zip(scenarios[worse].factors, scenarios[better].factors, strict=False)]
        if gaps and gaps[0] > 0 and sum(gaps) > 0:
            text = f"Scenario {quoted(worse)} is milder than {quoted(better)}"
            return (CodedWarning("scenario_signs", f"{text}: a bad year has a low factor, or a high quantile."),)
    return ()
