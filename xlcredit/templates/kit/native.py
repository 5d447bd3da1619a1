"""The spreadsheet's own functions, as far as the workbooks use them. All are in Excel 2016 and Calc 7.4.

A value is a float, str, bool, CellError or None (an empty cell), or a 2-D object array of those. TEXT is left out on
purpose: its format codes depend on the reader's language, and FIXED does not.
"""

import math
import operator
from collections.abc import Callable
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

import numpy as np
from scipy import special

from xlcredit.errors import NA, VALUE, CellError, InputError
from xlcredit.templates import NOT_EXCEL, PROBE


def checked(value: Any) -> Any:
    if isinstance(value, CellError):
        raise InputError(value.reason, value.code)
    return value


def number(value: Any) -> float:
    if isinstance(checked(value), str):
        raise InputError(f"'{value}' is not a number", VALUE)
    return float(value or 0)


def text(value: Any) -> str:
    if isinstance(checked(value), bool):
        return str(value).upper()
    return "" if value is None else value if isinstance(value, str) else f"{value:.15G}"


def grid(value: Any) -> np.ndarray:
    return value if isinstance(value, np.ndarray) else np.array([[value]], dtype=object)


def _numbers(*values: Any) -> np.ndarray:
    """Text and empty cells are passed over."""
    return np.array([cell for value in values for cell in grid(value).flat if isinstance(checked(cell), float)])


def _numeric(function: Callable[..., Any]) -> Callable[..., float]:
    return lambda *values: float(function(*map(number, values)))


def _comparison(holds: Callable[[Any, Any], bool]) -> Callable[[Any, Any], bool]:
    def key(value: Any, other: Any) -> tuple[int, Any]:
        if checked(value) is None:
            value = type(other)() if isinstance(other, str | bool) else 0.0
        return (1, value.lower()) if isinstance(value, str) else (2 * isinstance(value, bool), value)

    return lambda left, right: holds(key(left, right), key(right, left))


def _rounded(value: float, digits: float) -> Decimal:
    return Decimal(f"{value:.15g}").quantize(Decimal(1).scaleb(-int(digits)), ROUND_HALF_UP) + 0


def _fixed(value: Any, digits: Any = 2.0, no_commas: Any = False) -> str:
    return format(_rounded(number(value), number(digits)), "f" if no_commas else ",f")


def _beta_distribution(x: float, a: float, b: float, cumulative: float) -> float:
    if cumulative:
        return special.betainc(a, b, x)
    return math.exp(special.xlogy(a - 1, x) + special.xlog1py(b - 1, -x) - special.betaln(a, b))


def _index(table: np.ndarray, row: Any, column: Any = None) -> Any:
    if column is None:
        row, column = (1.0, row) if len(table) == 1 else (row, 1.0)
    down, across = int(number(row)), int(number(column))
    if not (0 <= down <= table.shape[0] and 0 <= across <= table.shape[1]):
        return CellError("#REF!", "INDEX is outside its table")
    part = table[slice(down - 1, down) if down else slice(None), slice(across - 1, across) if across else slice(None)]
    return part.item() if part.size == 1 else part


def _match(wanted: Any, cells: np.ndarray, kind: Any) -> float:
    if number(kind):
        raise NotImplementedError("only exact matches are computed: end MATCH and the lookups with 0")
    checked(wanted)
    for place, cell in enumerate(cells.flat, 1):
        if type(cell) is type(wanted) and OPERATORS["="](cell, wanted):
            return float(place)
    raise InputError(f"'{wanted}' is not found", NA)


def _pairs(left: Any, right: Any) -> np.ndarray:
    both = zip(grid(left).flat, grid(right).flat, strict=True)
    return np.array([pair for pair in both if len(_numbers(*pair)) == 2], dtype=float).reshape(-1, 2).T


def _sumproduct(*arrays: Any) -> float:
    factors = [[cell if isinstance(checked(cell), float) else 0.0 for cell in grid(each).flat] for each in arrays]
    return math.fsum(map(math.prod, zip(*factors, strict=True)))


def _mean(values: np.ndarray) -> float:
    return math.fsum(values) / len(values)


def _slope(ys: Any, xs: Any) -> float:
    variance, covariance = np.cov(_pairs(xs, ys))[0].tolist()
    return covariance / variance


def _correlation(left: Any, right: Any) -> float:
    return float(np.corrcoef(_pairs(left, right))[0, 1])


def _row_count(value: Any) -> float:
    return float(len(grid(checked(value))))


def _column_count(value: Any) -> float:
    return float(grid(checked(value)).shape[1])


def _small(cells: Any, place: Any) -> float:
    return float(np.sort(_numbers(cells))[int(number(place)) - 1])


def _truths(values: tuple[Any, ...]) -> list[Any]:
    return [cell for value in values for cell in grid(value).flat if isinstance(checked(cell), float | bool)]


_ERROR_TYPES = ("#NULL!", "#DIV/0!", VALUE, "#REF!", "#NAME?", "#NUM!", NA)
_COMPARISONS = {"=": "eq", "<>": "ne", "<": "lt", ">": "gt", "<=": "le", ">=": "ge"}
OPERATORS: dict[str, Callable[..., Any]] = {
    "+": _numeric(operator.add),
    "-": _numeric(operator.sub),
    "*": _numeric(operator.mul),
    "/": _numeric(operator.truediv),
    "^": _numeric(math.pow),
    "&": lambda left, right: text(left) + text(right),
    **{sign: _comparison(getattr(operator, name)) for sign, name in _COMPARISONS.items()},
}

# Applied cell by cell where an array formula gives them arrays, except to the arguments that TABLE_ARGUMENT names.
CELLWISE: dict[str, Callable[..., Any]] = OPERATORS | {
    "ABS": _numeric(abs),
    "BETA.DIST": _numeric(_beta_distribution),
    "BETA.INV": _numeric(lambda share, a, b: special.betaincinv(a, b, share)),
    "CHAR": lambda code: chr(int(number(code))),
    "ERROR.TYPE": lambda value: _ERROR_TYPES.index(value.code) + 1.0 if isinstance(value, CellError) else CellError(NA),
    "FIND": lambda part, whole: text(whole).find(text(part)) + 1.0 or CellError(VALUE, "FIND found nothing"),
    "FIXED": _fixed,
    "HLOOKUP": lambda wanted, table, row, kind: _index(table, row, _match(wanted, table[0], kind)),
    "IF": lambda test, yes, no=False: yes if number(test) else no,
    "IFERROR": lambda value, instead: instead if isinstance(value, CellError) else value,
    "INDEX": _index,
    "INT": _numeric(math.floor),
    "ISERROR": lambda value: isinstance(value, CellError),
    "ISNUMBER": lambda value: isinstance(value, float),
    "ISTEXT": lambda value: isinstance(value, str),
    "LOG10": _numeric(math.log10),
    "LEFT": lambda whole, count: text(whole)[: int(number(count))],
    "LEN": lambda whole: float(len(text(whole))),
    "MATCH": _match,
    "NA": lambda: CellError(NA),
    "PERCENTILE": lambda cells, share: float(np.quantile(_numbers(cells), number(share))),
    "RIGHT": lambda whole, count: text(whole)[len(text(whole)) - int(number(count)) :],
    "ROUND": _numeric(_rounded),
    "SQRT": _numeric(math.sqrt),
    "SUBSTITUTE": lambda whole, old, new: text(whole).replace(text(old), text(new)),
    "VALUE": lambda digits: float(text(digits)),
    "VLOOKUP": lambda wanted, table, column, kind: _index(table, _match(wanted, table[:, 0], kind), column),
}
TABLE_ARGUMENT = {"HLOOKUP": 1, "INDEX": 0, "MATCH": 1, "PERCENTILE": 0, "VLOOKUP": 1}

# These take whole ranges.
AGGREGATES: dict[str, Callable[..., Any]] = {
    "AND": lambda *values: all(_truths(values)),
    "AVERAGE": lambda *values: _mean(_numbers(*values)),
    "COLUMNS": _column_count,
    "CORREL": _correlation,
    "COUNT": lambda *values: float(sum(isinstance(cell, float) for each in values for cell in grid(each).flat)),
    "COUNTA": lambda *values: float(sum(cell is not None for each in values for cell in grid(each).flat)),
    "MAX": lambda *values: float(max(_numbers(*values), default=0)),
    "MIN": lambda *values: float(min(_numbers(*values), default=0)),
    "OR": lambda *values: any(_truths(values)),
    "ROWS": _row_count,
    "SLOPE": _slope,
    "SMALL": _small,
    "STDEV": lambda *values: float(np.std(_numbers(*values), ddof=1)),
    "SUM": lambda *values: math.fsum(_numbers(*values)),
    "SUMPRODUCT": _sumproduct,
    PROBE: lambda *question: NOT_EXCEL,
}
