"""The deals' factors in the book's scenarios. One that the book lacks is drawn given those that it has."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xlcredit import runtime
from xlcredit.engine.deals.names import DealNames
from xlcredit.engine.factor_space import FactorSpace, product
from xlcredit.engine.plan import FactorDraws, Plan
from xlcredit.engine.run import scenarios_at_once
from xlcredit.numerics import gaussian
from xlcredit.numerics.jit import kernel
from xlcredit.numerics.purposes import Purpose


@dataclass(frozen=True, eq=False)
class FactorLink:
    """The factors that the deals' names use: first some of the book's cells, and then the new ones."""

    of_row: np.ndarray
    shared: np.ndarray
    # A column for each new factor: its regression on the book's cells. And the standard deviation that is left.
    on_book: np.ndarray
    residual: np.ndarray

    @classmethod
    def of(cls, names: DealNames, book: FactorSpace) -> "FactorLink":
        known = np.flatnonzero(names.code_of_book_code >= 0)
        codes = np.append(names.exposures.sector, names.code_of_book_code[known])
        space = FactorSpace.of(names.exposures.but(sector=codes))
        anchor = np.zeros(book.cells, np.int64)
        anchor[book.cell_of_code[known]] = space.cell_of_code[names.code_of_book_code[known]]
        used, of_row = np.unique(space.cell_of_code[names.exposures.sector], return_inverse=True)
        in_book = np.full(space.cells, -1)
        in_book[anchor] = np.arange(book.cells)
        is_new = in_book[used] < 0
        root = space.loadings @ space.root
        on_book = root[used[is_new]] @ np.linalg.pinv(root[anchor], 1e-6)
        residual = np.linalg.norm(root[used[is_new]] - on_book @ root[anchor], axis=1)
        place = np.argsort(np.argsort(is_new, kind="stable"))
        return cls(place[of_row], in_book[used[~is_new]], on_book.T, residual)


class DealFactors:
    """Some of the book's scenarios, with a column for each of the link's factors. A model sees `SimulatedFactors`."""

    def __init__(self, plan: Plan, link: FactorLink, scenarios: np.ndarray) -> None:
        self._sampler, self._link, self.book = plan.sampler, link, FactorDraws(plan, scenarios)
        self.factors = self._linked(self.book.factors, Purpose.FACTOR)

    def _linked(self, cells: np.ndarray, purpose: Purpose) -> np.ndarray:
        link = self._link
        if not len(link.residual):
            return cells[:, link.shared]
        # One draw serves every new factor, since no two deals ever meet.
        own = self._sampler.normals(self.book.years.scenarios, Purpose.NEW_FACTOR, purpose.value + 1)[:, -1:]
        return np.hstack([cells[:, link.shared], product(cells, link.on_book) + own * link.residual])

    def mean_factor(self) -> np.ndarray:
        return self.book.mean_factor()

    def normal(self, purpose: Purpose) -> np.ndarray:
        return self.book.normal(purpose)

    def correlated(self, purpose: Purpose) -> np.ndarray:
        return self._linked(self.book.correlated(purpose), purpose)


def in_chunks(plan: Plan, link: FactorLink, scenarios: np.ndarray) -> Iterator[tuple[slice, DealFactors]]:
    step = scenarios_at_once(plan)
    for start in range(0, len(scenarios), step):
        runtime.check_time()
        yield slice(start, start + step), DealFactors(plan, link, scenarios[start : start + step])


def conditional_pds(
    threshold: np.ndarray, loading: np.ndarray, factor: np.ndarray, factors: np.ndarray, scale: np.ndarray
) -> np.ndarray:
    """A row for each threshold and a column for each scenario. `factor` says which row of `factors` each one has."""
    out = np.empty((len(threshold), len(scale)))
    _fill_pds(np.array(threshold), np.array(loading), factor.astype(np.int64), factors, scale, out)
    return out


@kernel
def _fill_pds(
    threshold: np.ndarray,
    loading: np.ndarray,
    factor: np.ndarray,
    factors: np.ndarray,
    scale: np.ndarray,
    out: np.ndarray,
) -> None:
    for row in range(len(out)):
        own, rates, limit, pull = factors[factor[row]], out[row], threshold[row], loading[row]
        for year in range(len(scale)):
            rates[year] = gaussian.tabulated_cdf(limit * scale[year] - pull * own[year])
