"""The table of risk contributions: by row or by group, whole or only its largest."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from xlcredit.analysis.grouping import Grouping, group_rows, in_tape_order
from xlcredit.engine.contributions import contributions
from xlcredit.engine.simulation import Simulation
from xlcredit.parameters import Choice, Number
from xlcredit.portfolio.portfolio import Portfolio
from xlcredit.results import Table

TOP = Number("top", "Show only this many, by rank_by, and the rest in one row", None, low=1, high=10**6, whole=True)
RANK_BY = Choice("rank_by", "What top ranks by: es, ec or ead", "es", choices=("es", "ec", "ead"))
OTHERS = "(all others)"
_SHARES = ("el", "es", "ec", "el_se", "es_se", "ec_se")


def table(
    portfolio: Portfolio, simulation: Simulation, by: str | Sequence[str] | None, top: int | None, rank_by: str
) -> Table:
    facilities, top, rank_by = portfolio.facilities, TOP.parse(top), RANK_BY.parse(rank_by)
    groups = Grouping(("id",), [facilities.id], np.arange(len(portfolio))) if by is None else group_rows(portfolio, by)
    shares = contributions(simulation, groups.of_row)
    if top:
        groups = _largest(groups, groups.total(facilities.exposure) if rank_by == "ead" else shares[rank_by], top)
        shares = contributions(simulation, groups.of_row)
    columns = [*(shares[name].tolist() for name in _SHARES), groups.total(facilities.exposure).tolist()]
    is_by_row = by is None and not top
    rows: Sequence[Sequence[Any]] = (
        in_tape_order(portfolio, columns) if is_by_row else list(zip(*groups.labels, *columns, strict=True))
    )
    return Table((*groups.headings, *_SHARES, "ead"), rows)


def _largest(groups: Grouping, sizes: np.ndarray, top: int) -> Grouping:
    """Equal sizes go by their labels, so that the order of the tape's rows cannot matter."""
    order = np.lexsort((*(np.array(labels, str) for labels in groups.labels[::-1]), -sizes))
    return first_and_rest(groups, order, top)


def first_and_rest(groups: Grouping, order: np.ndarray, top: int) -> Grouping:
    """The first `top` groups of `order`, and then one group of all the others."""
    rest = [OTHERS] * (len(order) > top)
    labels = [[each[group] for group in order[:top].tolist()] + rest for each in groups.labels]
    return Grouping(groups.headings, labels, np.minimum(np.argsort(order), top)[groups.of_row])
