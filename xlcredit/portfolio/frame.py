"""A portfolio's columns from a DataFrame that is already tidy. Whatever is not exactly right is refused."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from xlcredit.errors import NUM, VALUE, InputError, did_you_mean, quoted
from xlcredit.numerics import beta
from xlcredit.parameters import squeeze
from xlcredit.portfolio.asset_classes import ASSET_CLASS_NAMES, class_codes
from xlcredit.portfolio.columns import ColumnSet, Deferred, Values, amounts
from xlcredit.portfolio.facts import ESSENTIALS, FACTS, Facilities, Protection, exposure_at_default
from xlcredit.portfolio.labels import Labels, is_blank, label_key, text_of
from xlcredit.portfolio.ratings import RatingScale

_COLUMNS = FACTS | {"limit": amounts()}
# Rows are numbered as a spreadsheet would show them, below a header in row 1.
_FIRST_ROW = 2


def columns_of_frame(
    frame: Any, scale: RatingScale | None, needs: Collection[str] = ESSENTIALS
) -> tuple[Facilities, Protection, ColumnSet, tuple[str, ...]]:
    """The facilities, their protection, every column as text, and the headings."""
    given = _arrays(frame)
    size = len(next(iter(given.values())))
    columns: dict[str, Values | Deferred] = {
        name: Deferred(partial(_without_warnings, _column, name, cells))
        for name, cells in given.items()
        if name in FACTS and name not in ("ead", "undrawn", "ccf", "ccf_sd")
    }
    columns |= _exposure(given, size, needs) | _risk(given, size, scale, needs)
    columns["source_row"] = np.arange(_FIRST_ROW, _FIRST_ROW + size)
    columns["id"] = Deferred(partial(_without_warnings, _ids, given.get("id", given.get("borrower")), size))
    protection = {name: columns.pop(name) for name in Protection.facts() if name in columns}
    texts = {label_key(name): Deferred(partial(_without_warnings, _labels, cells)) for name, cells in given.items()}
    facilities = Facilities(size, columns)
    # Every simulation needs these, so a fault in them is better told now.
    for name in ("count", "rho", "asset_class"):
        facilities.column(name)
    return facilities, Protection(size, protection), ColumnSet(size, texts), tuple(given)


def _without_warnings(read: Callable[..., Values], *arguments: Any) -> tuple[Values, tuple[()]]:
    return read(*arguments), ()


def _arrays(frame: Any) -> dict[str, np.ndarray]:
    """Copies, so that a later change to the frame cannot reach the portfolio."""
    if not (isinstance(frame, Mapping) or hasattr(frame, "columns")):
        raise InputError("from_frame takes a DataFrame or a mapping of columns: use read_tape for a file or a range")
    names = list(frame if isinstance(frame, Mapping) else frame.columns)
    known = {squeeze(name): name for name in _COLUMNS}
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"the frame has two columns called {quoted(name)}")
        if name not in _COLUMNS and (meant := known.get(squeeze(str(name)))) and meant not in names:
            raise InputError(f"the frame has a column {quoted(name)}: call it {meant}, or use read_tape")
    arrays = {str(name): _array(frame[name]) for name in names}
    index = getattr(frame, "index", None)
    if getattr(index, "name", None) in _COLUMNS and index.name not in arrays:  # type: ignore[union-attr]
        arrays[index.name] = _array(index)  # type: ignore[union-attr]
    if len({cells.shape for cells in arrays.values()}) != 1 or any(c.ndim != 1 or not len(c) for c in arrays.values()):
        raise InputError("the frame needs at least one row, and columns of one length")
    return arrays


def _array(column: Any) -> np.ndarray:
    if isinstance(getattr(column, "dtype", None), np.dtype) and column.dtype.kind in "fiu":
        return np.array(column)
    if hasattr(column, "isna"):
        return np.array(column.astype(object).where(~column.isna(), None), dtype=object)
    return np.array(column, dtype=object)


def _refuse(rows: np.ndarray, reason: Callable[[int], str], code: str = NUM) -> None:
    for row in np.flatnonzero(rows)[:1].tolist():
        raise InputError(f"row {row + _FIRST_ROW:,}: {reason(row)}", code)


def _labels(cells: np.ndarray) -> Labels:
    return Labels.of_texts([list(map(text_of, cells.tolist()))])


def _ids(cells: np.ndarray | None, size: int) -> np.ndarray:
    texts = [""] * size if cells is None else map(text_of, cells.tolist())
    return np.array([text or f"row {row}" for row, text in enumerate(texts, _FIRST_ROW)], dtype=object)


def _figures(name: str, cells: np.ndarray) -> np.ndarray:
    if cells.dtype == object:
        is_number = [cell is None or (isinstance(cell, Real) and not isinstance(cell, bool)) for cell in cells]
        _refuse(~np.array(is_number), lambda row: f"{name} is {quoted(cells[row])}, not a number", VALUE)
    values, valid = cells.astype(float) + 0.0, _COLUMNS[name]
    kind = "a whole number" if valid.whole else "a fraction" if valid.kind == "rate" else "a number"
    with np.errstate(invalid="ignore"):
        wrong = valid.invalid(values)
    _refuse(wrong, lambda row: f"{name} is {values[row]:.12g}: give {kind} from {valid.low:g} to {valid.high:g}")
    return values


def _complete(name: str, values: np.ndarray, is_needed: bool = True) -> np.ndarray:
    _refuse(np.isnan(values) & is_needed, lambda _: f"{name} is empty", VALUE)
    return values


def _column(name: str, cells: np.ndarray) -> Values:
    if name == "count":
        return _complete(name, _figures(name, cells)).astype(np.int64)
    if name == "asset_class":
        _refuse(np.array(list(map(is_blank, cells))), lambda _: "asset_class is empty", VALUE)
        codes = class_codes(classes := _labels(cells))
        unknown = "asset_class is {}, which is unknown: {}"
        _refuse(
            codes < 0,
            lambda row: unknown.format(quoted(classes[row]), did_you_mean(classes[row], ASSET_CLASS_NAMES)),
            VALUE,
        )
        return codes
    return _labels(cells) if FACTS[name].kind == "label" else _figures(name, cells)


def _optional(given: Mapping[str, np.ndarray], name: str, size: int) -> np.ndarray:
    return _figures(name, given[name]) if name in given else np.full(size, np.nan)


def _require_column(given: Mapping[str, np.ndarray], name: str, alternative: bool = False) -> None:
    if name not in given and not alternative:
        headings = ", ".join(map(quoted, list(given)[:15]))
        raise InputError(f"the frame has no column called {name}, only {headings}: rename one, or use read_tape")


def _check_spread(name: str, mean: np.ndarray, sd: np.ndarray) -> None:
    impossible = ~beta.is_possible(mean, sd) & ~np.isnan(mean + sd)
    _refuse(impossible, lambda row: beta.impossible_reason(mean[row], sd[row], name, f"{name}_sd"))


def _refuse_shared_limits(limit_ids: Labels, amounts: np.ndarray) -> None:
    """Rows that repeat one limit would each be given all of it."""
    highest = np.zeros(len(limit_ids.names))
    np.fmax.at(highest, limit_ids.codes, amounts)
    sizes, own = np.bincount(limit_ids.codes), np.bincount(limit_ids.codes, amounts < highest[limit_ids.codes])
    is_shared = ((sizes > 1) & (own == 0) & (highest > 0))[limit_ids.codes] & ~limit_ids.blank
    advice = "use read_tape, which shares it among them, or leave out limit_id if each row has its own"
    _refuse(is_shared, lambda row: f"several rows repeat the limit {quoted(limit_ids[row])}: {advice}", VALUE)


def _exposure(given: Mapping[str, np.ndarray], size: int, needs: Collection[str]) -> dict[str, np.ndarray]:
    _require_column(given, "ead", "drawn" in given)
    stated, drawn, limit, undrawn, ccf, ccf_sd = (
        _optional(given, name, size) for name in ("ead", "drawn", "limit", "undrawn", "ccf", "ccf_sd")
    )
    commitment = np.maximum(limit - drawn, 0) if "limit" in given else undrawn
    parts = {"commitment": commitment, "stated_ccf": ccf} if given.keys() & {"limit", "undrawn"} else {}
    if parts and "limit_id" in given:
        _refuse_shared_limits(_labels(given["limit_id"]), limit if "limit" in given else undrawn)
    if not parts or ("ead" in given and "ccf" not in given):
        return parts | {"ead": _complete("ead", stated) if "ead" in given else _complete("drawn", drawn)}
    _require_column(given, "drawn")
    _complete("drawn", drawn)
    undrawn = np.maximum(_complete("limit", limit) - drawn, 0) if "limit" in given else _complete("undrawn", undrawn)
    ccf = _complete("ccf", np.where(undrawn > 0, ccf, 0), "ead" in needs)
    ead, agrees = exposure_at_default(stated, drawn, undrawn, ccf)
    _refuse(~agrees & (undrawn > 0), lambda _: "ead is not drawn + ccf × undrawn: correct it, or leave out ead or ccf")
    ccf_sd = np.where(undrawn > 0, np.nan_to_num(ccf_sd), 0)
    _check_spread("ccf", ccf, ccf_sd)
    return parts | {"ead": ead, "undrawn": undrawn, "ccf": ccf, "ccf_sd": ccf_sd}


def _risk(
    given: Mapping[str, np.ndarray], size: int, scale: RatingScale | None, needs: Collection[str]
) -> dict[str, np.ndarray]:
    is_rated = scale is not None and "rating" in given
    _require_column(given, "pd", is_rated or "pd" not in needs)
    _require_column(given, "lgd", "lgd" not in needs)
    pd, lgd = _optional(given, "pd", size), _complete("lgd", _optional(given, "lgd", size), "lgd" in needs)
    if scale is not None and is_rated:
        ratings = _labels(given["rating"])
        pd = np.where(np.isnan(pd), scale.pds_of(ratings), pd)
        _refuse(
            np.isnan(pd) & (~ratings.blank | ("pd" in needs)),
            lambda row: f"rating is {quoted(ratings[row])}, which is not in rating_scale",
            VALUE,
        )
    _check_spread("lgd", lgd, _optional(given, "lgd_sd", size))
    return {"pd": _complete("pd", pd, "pd" in needs), "lgd": lgd}
