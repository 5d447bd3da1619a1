"""Limits on exposure: how much of each is used, today and after new deals."""

from collections.abc import Mapping

import numpy as np

from xlcredit.analysis.grouping import EMPTY_LABEL, Grouping, as_cells, group_rows
from xlcredit.errors import InputError, did_you_mean, first_few, quoted
from xlcredit.parameters import REQUIRED, Number
from xlcredit.portfolio.columns import MAX_AMOUNT
from xlcredit.portfolio.labels import column_name, label_key, text_of
from xlcredit.portfolio.portfolio import Portfolio
from xlcredit.portfolio.remarks import counted
from xlcredit.results import Table, announces
from xlcredit.warning_codes import CodedWarning

DEFAULT_LIMIT = Number(
    "default_limit", "The limit of each label that limits does not list", None, low=0, high=MAX_AMOUNT
)
TOP = Number("top", "Show only this many, the fullest first", None, low=1, high=10**6, whole=True)
COLUMNS = ("ead", "limit", "use", "headroom", "new_ead", "use_after", "headroom_after", "status", "deals")
_DEALS_NAMED = 5
# An exposure that is at its limit but for the rounding of a sum is within it.
_ROUNDING = 1e-12


@announces
def limit_use(
    portfolio: Portfolio,
    limits: Mapping[str, float] | None = None,
    new: Portfolio | None = None,
    *,
    by: str = "borrower",
    default_limit: float | None = None,
    top: int | None = None,
) -> Table:
    """The EAD of each borrower, or each label of the column `by`, against its limit: today, and with all of `new`.

    The fullest come first. Under by="group", a borrower that is in no group stands alone.
    """
    default, top = DEFAULT_LIMIT.parse(default_limit), TOP.parse(top)
    if not limits and default is None:
        raise InputError("there is no limit to measure against: give limits, default_limit or both")
    book = portfolio if new is None else portfolio.with_new_loans(new)
    groups, facilities = _groups(book, by), book.facilities
    labels, is_new = groups.labels[0], facilities.is_new.astype(bool)
    limit, warnings = _limits_of(list(labels), limits or {}, default, by)
    amounts, notes = _amounts(book, by)
    ead, new_ead = groups.total(amounts * ~is_new), groups.total(amounts * is_new)
    after = ead + new_ead
    with np.errstate(divide="ignore", invalid="ignore"):
        use, use_after = ead / limit, after / limit
    is_over, would_be_over = (amount > limit * (1 + _ROUNDING) for amount in (ead, after))
    status = np.select([is_over, would_be_over, np.isnan(limit)], ["over", "over with deals", "no limit"], "within")
    order = np.lexsort((-after, -np.nan_to_num(use_after, nan=-1)))
    if hidden := np.count_nonzero(would_be_over[order[top or len(order) :]]):
        text = f"{counted(hidden, 'more limit')} would be exceeded than the {top:,} shown: raise top to list them."
        warnings.append(CodedWarning("breaches_not_shown", text))
    deals: dict[int, list[str]] = {}
    for row in np.flatnonzero(is_new).tolist():
        deals.setdefault(int(groups.of_row[row]), []).append(facilities.id[row])
    order = order[:top]
    # A limit of 0 has no share that is used.
    use, use_after = (np.where(limit > 0, each, np.nan) for each in (use, use_after))
    figures = (as_cells(each[order]) for each in (ead, limit, use, limit - ead, new_ead, use_after, limit - after))
    words = status[order].tolist(), [first_few(deals.get(group, []), _DEALS_NAMED) for group in order.tolist()]
    rows = list(zip([labels[group] for group in order.tolist()], *figures, *words, strict=True))
    return Table((*groups.headings, *COLUMNS), rows).with_messages((*book.notes, *notes), (*book.warnings, *warnings))


def _amounts(book: Portfolio, by: str) -> tuple[np.ndarray, list[str]]:
    """What each row adds to its label. A limit on one name applies to each borrower of a pooled row, not to all."""
    facilities, kind = book.facilities, column_name(by)
    apart = (facilities.count > 1) & (facilities.group.blank if kind == "group" else kind == "borrower")
    notes = ["A pooled row is shown at the EAD of one of its borrowers."] * bool(apart.any())
    return np.where(apart, facilities.ead, facilities.exposure), notes


def _groups(book: Portfolio, by: str) -> Grouping:
    groups = group_rows(book, [by])
    if column_name(by) != "group":
        return groups
    obligors = book.obligors
    names = np.where(obligors.group.blank, obligors.name, np.array(obligors.group.texts(), object))
    labels, codes = np.unique(names, return_inverse=True)
    return Grouping(groups.headings, [labels.tolist()], codes[obligors.of_facility])


def _limits_of(
    labels: list[str], limits: Mapping[str, float], default: float | None, by: str
) -> tuple[np.ndarray, list[CodedWarning]]:
    stated: dict[str, float] = {}
    for label, amount in limits.items():
        if (key := label_key(text_of(label))) in stated:
            raise InputError(f"limits has {quoted(label)} twice")
        stated[key] = DEFAULT_LIMIT.but(name=f"the limit of {quoted(label)}", default=REQUIRED).parse(amount)
    keys, warnings = list(map(label_key, labels)), []
    present = set(keys)
    if unknown := [text_of(label) for label in limits if label_key(text_of(label)) not in present]:
        others = f", and {len(unknown) - 1:,} more are like it" * (len(unknown) > 1)
        text = f"No loan has the {by} {quoted(unknown[0])} that a limit names{others}"
        warnings.append(CodedWarning("limit_unmatched", f"{text}: {did_you_mean(unknown[0], labels[:10_000])}"))
    if EMPTY_LABEL in labels:
        warnings.append(CodedWarning("empty_cells", f"Some loans have no {by}, and are added up as {EMPTY_LABEL}."))
    return np.array([stated.get(key, default) for key in keys], float), warnings
