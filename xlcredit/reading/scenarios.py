"""The table of weighted economic scenarios: a name, a weight, and yearly factors or multipliers of PD and LGD."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from xlcredit.errors import NUM, InputError, quoted
from xlcredit.portfolio.labels import label_key, text_of
from xlcredit.portfolio.scenario import Scenario, Shock
from xlcredit.reading.fields import read_heading
from xlcredit.reading.numbers import parse_numbers
from xlcredit.reading.tables import Grid, check_size, read_table, transposed

MAX_SCENARIOS = 200
MAX_FACTOR = 6
MAX_MULTIPLIER = 50
_SHOCKS = ("pd_multiplier", "lgd_multiplier", "ead_multiplier", "lgd_add")
# Three weights of 33.3% miss 1 by this much.
_WEIGHT_TOLERANCE = 0.001
_YEAR = re.compile(r"(factor|quantile)[ _]*(?:year[ _]*|y)?(\d{0,3})")
_LAYOUT = "its header must be scenario, weight, factor 1, factor 2 and so on, or quantile for factor, or PD multiplier"
_ROLES = {
    key: role
    for role, keys in {
        "name": "scenario name scenarioname",
        "weight": "weight weighting probability scenarioweight probabilityweight",
        "lgd_add": "lgdadd lgdaddon",
        **{f"{of}_multiplier": f"{of}multiplier {of}mult {of}scalar {of}factor {of}x" for of in ("pd", "lgd", "ead")},
        "remark": "description narrative note notes comment comments remark remarks",
    }.items()
    for key in keys.split()
}


def read_scenarios(source: Any, decimal: str | None = None, encoding: str | None = None) -> list[Scenario]:
    """With weights that sum to 1."""
    return read_table(source, "factor_scenarios", lambda grid, _: _scenarios(grid, decimal), decimal, encoding)


def _scenarios(grid: Grid, decimal: str | None) -> list[Scenario]:
    check_size(grid, "factor_scenarios", MAX_SCENARIOS + 1)
    columns: dict[str, list[Any]] = {}
    for heading, *cells in transposed(grid):
        text = label_key(text_of(heading))
        role = _ROLES.get(read_heading(text).key) or text
        if role != "remark" and columns.setdefault(role, cells) is not cells:
            raise InputError(f"factor_scenarios has two columns for {quoted(role)}: {_LAYOUT}")
    if len(grid) < 2 or not {"name", "weight"} <= columns.keys():
        raise InputError(f"factor_scenarios is not a table of scenarios: {_LAYOUT}")
    names = list(map(text_of, columns.pop("name")))
    if not all(names) or len(set(map(label_key, names))) < len(names):
        raise InputError("in factor_scenarios, each scenario needs a name of its own")
    where = "in factor_scenarios, "
    figures = {role: parse_numbers(cells, where + (role or "a cell"), decimal) for role, cells in columns.items()}
    weights, sizes = figures.pop("weight"), {role: figures.pop(role) for role in columns if role in _SHOCKS}
    if not (figures or sizes):
        raise InputError(f"factor_scenarios has no factor: {_LAYOUT}")
    years = sorted(figures, key=lambda role: int(year[2] or 1) if (year := _YEAR.fullmatch(role)) else 1000)
    factors = np.transpose([_factors(figures[role], role, year, names) for year, role in enumerate(years, 1)])
    return [
        Scenario(name, _path(name, factors[row]) if years else (), _shocks(name, row, sizes), weight=share)
        for row, (name, share) in enumerate(zip(names, _weights(weights, names), strict=True))
    ]


def _shocks(name: str, row: int, sizes: dict[str, np.ndarray]) -> list[Shock]:
    for role, values in sizes.items():
        # 120 may be 120%, and a base of 0 an uplift.
        if not (0 < values[row] <= MAX_MULTIPLIER if role != "lgd_add" else abs(values[row]) <= 1):
            advice = f"give a multiplier up to {MAX_MULTIPLIER}, where 1 is no change, or an lgd_add up to 1"
            raise InputError(f"scenario {quoted(name)} has {values[row]:.6g} for {role}: {advice}", NUM)
    return [Shock(**{role: values[row].item() for role, values in sizes.items()})] if sizes else []


def _factors(values: np.ndarray, heading: str, year: int, names: Sequence[str]) -> np.ndarray:
    match = _YEAR.fullmatch(heading)
    if not match or int(match[2] or 1) != year:
        raise InputError(f"factor_scenarios has {quoted(heading)} where year {year} should be: {_LAYOUT}")
    factors = values if match[1] == "factor" else 0 - ndtri(values)
    for row in np.flatnonzero(~np.isnan(values) & ~(np.abs(factors) <= MAX_FACTOR))[:1]:
        valid = (
            f"a factor is from -{MAX_FACTOR} to {MAX_FACTOR}"
            if match[1] == "factor"
            else "a quantile is above 0 and below 1"
        )
        raise InputError(f"scenario {quoted(names[row])} has {values[row]:.6g} for {heading}, but {valid}", NUM)
    return factors


def _path(name: str, factors: np.ndarray) -> tuple[float, ...]:
    length = np.count_nonzero(~np.isnan(factors))
    if not length or np.isnan(factors[:length]).any():
        year = int(np.argmax(np.isnan(factors))) + 1
        raise InputError(f"scenario {quoted(name)} has no factor for year {year}: only its last years may be empty")
    return tuple(factors[:length].tolist())


def _weights(weights: np.ndarray, names: Sequence[str]) -> list[float]:
    for row in np.flatnonzero(~(weights >= 0))[:1]:
        raise InputError(f"scenario {quoted(names[row])} needs a weight of 0 or more", NUM)
    return as_probabilities(weights.tolist(), "the weights in factor_scenarios")


def as_probabilities(weights: Sequence[float], name: str) -> list[float]:
    """Weights that sum to 1 or to 100, but for rounding, rescaled to sum to 1."""
    total = math.fsum(weights)
    if min(abs(total - 1), abs(total / 100 - 1)) > _WEIGHT_TOLERANCE + 1e-12:
        raise InputError(f"{name} sum to {total:.6g}, not to 1 or 100", NUM)
    return [weight / total for weight in weights]
