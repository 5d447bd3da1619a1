"""EL, ES and EC shared out over the tape's rows, or over groups of them, so that each adds up to its total.

A row's ES is its mean loss in the tail. EC is shared in proportion to ES less EL, which is far steadier than a row's
loss in the few scenarios at VaR itself.
"""

from collections.abc import Callable, Iterator

import numpy as np

from xlcredit import cache
from xlcredit.engine import simulate
from xlcredit.engine.figures import REPLICATES, Figure, error_scale
from xlcredit.engine.measures import SAME_LOSS
from xlcredit.engine.simulation import Simulation


def contributions(simulation: Simulation, group: np.ndarray) -> cache.Arrays:
    """`el`, `es`, `ec` and their `_se` for each group. `group` numbers each row's, from 0."""
    return cache.cached("contributions", (simulation, group), lambda: _contributions(simulation, group))


def replicated_contributions(simulation: Simulation, group: np.ndarray) -> cache.Arrays:
    """`el` and `ec`, each with a row for each group: its value, and then how far each replicate would take it."""

    def compute() -> dict[str, np.ndarray]:
        el, _, ec = np.stack(list(_shares(simulation, group)), axis=-1)
        return {"el": el, "ec": ec}

    return cache.cached("replicated contributions", (simulation, group), compute)


def _certain_losses(simulation: Simulation) -> np.ndarray:
    """What each row loses in every scenario alike, if it is in default and its LGD is fixed; otherwise 0."""
    exposures, model = simulation.exposures, simulation.model
    sd = model.lgd_sd(exposures)
    is_certain = (exposures.pd == 1) & model.is_independent & (True if sd is None else sd == 0)
    if exposures.guarantees:
        is_certain &= exposures.guarantees.covered == 0
    return np.where(is_certain, exposures.exposure * exposures.lgd, 0)


def _shared_out(
    total: Figure, mean: np.ndarray, deviation: Callable[[int], np.ndarray]
) -> tuple[np.ndarray, Callable[[int], np.ndarray]]:
    """The total in proportion to `mean`, and how each replicate would change that."""
    whole = float(mean.sum()) or 1.0
    share, total_deviations = mean / whole, total.replicate_deviations

    def shared_deviation(replicate: int) -> np.ndarray:
        own = deviation(replicate)
        return total.value / whole * (own - share * own.sum()) + share * total_deviations[replicate]

    return total.value * share, shared_deviation


def _contributions(simulation: Simulation, group: np.ndarray) -> dict[str, np.ndarray]:
    shares = _shares(simulation, group)
    el, es, ec = next(shares)
    el_se, es_se, ec_se = np.sqrt(sum(map(np.square, shares), np.zeros((3, len(el))))) * error_scale(REPLICATES)
    return {"el": el, "es": es, "ec": ec, "el_se": el_se, "es_se": es_se, "ec_se": ec_se}


def _shares(simulation: Simulation, group: np.ndarray) -> Iterator[np.ndarray]:
    """The groups' EL, ES and EC; and then each replicate's deviations from those."""
    from xlcredit.engine.row_shares import row_shares

    totals, raw = simulate.measures(simulation), simulation.but(preserve_el=False)
    # Kept in memory, so that grouping the same tape another way needs no second run.
    rows = cache.remembered(cache.digest("row shares", raw), lambda: row_shares(raw), lambda kept: kept.nbytes)
    certain = _certain_losses(simulation)

    def grouped(by_row: np.ndarray) -> np.ndarray:
        return np.bincount(group, by_row)

    es, es_deviation = _shared_out(
        totals.es - Figure.exact(certain.sum()),
        grouped(rows.tail * (certain == 0)),
        lambda replicate: grouped(rows.tail_deviations[replicate] * (certain == 0)),
    )
    es += grouped(certain)

    el, el_deviations = grouped(rows.default_el), rows.el_deviations
    el_deviation: Callable[[int], np.ndarray] = lambda _: np.zeros(len(el))  # noqa: E731
    if el_deviations is not None:
        el, el_deviation = _shared_out(totals.el - totals.migration_el, el, lambda each: grouped(el_deviations[each]))
    el = el + grouped(rows.migration_el) * totals.el_scaling.value

    excess = totals.es - totals.el
    ratio = totals.ec / excess if excess.value > SAME_LOSS * abs(totals.es.value) else Figure.exact(0)
    yield np.array([el, es, ratio.value * (es - el)])
    for replicate, ratio_change in enumerate(ratio.replicate_deviations):
        el_change, es_change = el_deviation(replicate), es_deviation(replicate)
        yield np.array([el_change, es_change, ratio.value * (es_change - el_change) + ratio_change * (es - el)])
