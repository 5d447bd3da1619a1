"""Private. The declarations, one module per family, and the ways to call one by name."""

import functools
import importlib
import logging
import pkgutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from xlcredit import cache, runtime
from xlcredit.errors import NAME, VALUE, CellError, InputError, did_you_mean, fault, quoted
from xlcredit.sheet import explain as _explain
from xlcredit.sheet.declare import Declaration
from xlcredit.sheet.evaluate import evaluate
from xlcredit.sheet.formula import parse_formula
from xlcredit.sheet.python import warn_of

# Searched first, so that a closed formula never waits for the other families' imports.
_LIGHTEST = "formulas"
# These reach the kernels that no function's example does: the remainder, migration, countries and guarantors.
_WARM_UP_TAPE = [
    ["ead", "lgd", "count", "rating", "maturity", "sector", "country", "guaranteed", "guarantor", "guarantor_pd"],
    [1, 0.4, 100_000, "B", 3, "Trade", "DE", 0, "", None],
    [2, 0.5, 100_000, "A", 5, "Energy", "FR", 0, "", None],
    [9000, 0.4, 1, "A", 4, "Energy", "DE", 5000, "Bank", 0.01],
]
_WARM_UP_MATRIX = [["from", "A", "B", "D"], ["A", 0.9, 0.09, 0.01], ["B", 0.1, 0.85, 0.05]]
_WARM_UP_OPTIONS = [
    f"scenarios=2000; sector_correlation=0.5; country_correlation=0.5; mitigation=yes; {more}"
    for more in ("model=li_tunay", "model=moodys; copula=t")
]


@functools.cache
def _family(module: str) -> dict[str, Declaration]:
    members = vars(importlib.import_module(f"{__name__}.{module}")).values()
    return {each.name: each for each in members if isinstance(each, Declaration)}


@functools.cache
def declarations() -> dict[str, Declaration]:
    """Every public function, by name. Any declaration in a module of this package is found."""
    modules = [_LIGHTEST, *(module.name for module in pkgutil.iter_modules(__path__))]
    return {name: each for module in modules for name, each in _family(module).items()}


def lookup(name: str) -> Declaration:
    key = str(name).strip().upper()
    found = _family(_LIGHTEST).get(key) or declarations().get(key)
    if found is None:
        raise InputError(f"unknown function {quoted(name)}: {did_you_mean(key, declarations())}", NAME)
    return found


def call(name: str, *args: Any) -> Any:
    """Do what a cell does. A range is a list of rows and None is an omitted argument.

    Returns a float or a list of rows. Bad input raises InputError; in a sweep, a bad element gives a CellError in its
    own place.
    """
    evaluation = evaluate(lookup(name), args)
    warn_of(evaluation)
    return evaluation.shown


def cell_value(name: str, args: Sequence[Any], folder: Path | None = None) -> Any:
    """`call` for a spreadsheet whose workbook is in `folder`: it has a time limit, and any failure is a CellError."""
    try:
        with runtime.in_cell(folder):
            return evaluate(lookup(name), args).shown
    except InputError as error:
        return CellError(error.code, str(error))
    except Exception as error:
        return CellError(VALUE, _fault(name, error))


def cell_explanation(name: str, args: Sequence[Any], folder: Path | None = None) -> str:
    """What XLCREDIT_EXPLAIN says of a cell that makes this call."""
    try:
        with runtime.in_cell(folder):
            return _explain.explain(lookup(name), args)
    except InputError as error:
        return str(error)
    except Exception as error:
        return _fault(name, error)


def cell_explanation_rows(name: str, args: Sequence[Any], folder: Path | None = None) -> list[_explain.Row]:
    """The same, as rows for `explain.tabulate`."""
    try:
        with runtime.in_cell(folder):
            return _explain.explanation_rows(lookup(name), args)
    except InputError as error:
        return _explain.error_rows(name, error.code, str(error))
    except Exception as error:
        return _explain.error_rows(name, VALUE, _fault(name, error))


def _fault(name: str, error: Exception) -> str:
    logging.getLogger("xlcredit").exception("%s failed", name)
    return f"{name} {fault(error)}"


def warm_up() -> None:
    """Compile every kernel into numba's disk cache, so that no cell waits for that."""
    with cache.bypassed():
        for declaration in declarations().values():
            evaluate(declaration, parse_formula(declaration.example)[1])
        for options in _WARM_UP_OPTIONS:
            evaluate(lookup("PORTFOLIO_CONTRIBUTIONS"), [_WARM_UP_TAPE, options, "transition_matrix", _WARM_UP_MATRIX])
