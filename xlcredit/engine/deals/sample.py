"""Some of the book's scenarios as the deals see them: the factors, and what the book lost without each deal's name."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy import uint64
from scipy import sparse
from scipy.special import ndtri

from xlcredit import cache
from xlcredit.engine.deals.factors import FactorLink, conditional_pds, in_chunks
from xlcredit.engine.deals.names import DealNames
from xlcredit.engine.defaults import RISK_BITS, direct_shock
from xlcredit.engine.events import credit_events, new_totals
from xlcredit.engine.figures import REPLICATES
from xlcredit.engine.layout import Risks
from xlcredit.engine.migration import Ladders, end_state
from xlcredit.engine.plan import FactorDraws, Prepared
from xlcredit.engine.run import add_losses
from xlcredit.engine.thinning import Thinned
from xlcredit.engine.valuation import defaulted_facilities
from xlcredit.engine.years import Years, year_of
from xlcredit.models.exposures import Exposures, default_threshold
from xlcredit.numerics.jit import kernel
from xlcredit.numerics.purposes import Purpose
from xlcredit.numerics.streams import draw_table, stream_key

# The square roots of primes, whose multiples spread evenly over the unit interval and are independent of one another.
_STEPS = np.sqrt([5, 2, 3, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67, 71, 73, 79, 83]) % 1
_MOST_PURPOSES = 256
_DRAWN = (Purpose.LGD, Purpose.SHOCK_GIVEN_DEFAULT, Purpose.NOISE, Purpose.CCF, Purpose.POOL)


@dataclass(frozen=True, eq=False)
class BookAndDeals:
    book: Exposures
    prepared: Prepared
    run: cache.Arrays
    names: DealNames
    link: FactorLink

    @cached_property
    def risk_of_row(self) -> np.ndarray:
        """For each of the names' rows, its risk in the book's run. It is −1 for a deal, and in the remainder.

        Rows that the engine cannot tell apart are alike in everything, so the first stands for any.
        """
        book, layout = self.prepared.book, self.prepared.book.layout
        of_book = np.full(len(self.book) + 1, -1)
        if book.simulated_obligors:
            _, first_of_line = np.unique(layout.line_of_row[layout.row], return_index=True)
            of_book[book.rows] = layout.risk_of_facility[first_of_line][layout.line_of_row]
        return of_book[self.names.book_row]

    @cached_property
    def counted(self) -> np.ndarray:
        return self.prepared.means.counted * self.prepared.plan.model.uses_default_frequency

    @cached_property
    def names_counted(self) -> np.ndarray:
        return self.names.exposures.riskiest_performing()

    @cached_property
    def mean_defaults(self) -> np.ndarray:
        """The mean number of obligors in default, with each deal on the book."""
        names = self.names
        added = names.by_deal(names.exposures.pd * self.names_counted) - names.in_book(self.book.pd * self.counted)
        return np.maximum(self.prepared.plan.mean_defaults + added, 1e-300)


class Sample:
    """Arrays have a column for each scenario. `deals` are the only ones that may be asked about."""

    def __init__(self, both: BookAndDeals, thinned: Thinned, deals: np.ndarray) -> None:
        self._both, self.thinned, self._draws = both, thinned, dict[tuple[Purpose, int, bool], np.ndarray]()
        plan, names, size = both.prepared.plan, both.names, len(thinned.scenarios)
        self.starts = np.searchsorted(thinned.replicate, np.arange(REPLICATES + 1))
        self.loss, self.defaults = (both.run[name][thinned.scenarios] for name in ("loss", "defaults"))
        rows = np.flatnonzero(np.isin(names.deal_of_row, deals) & (both.risk_of_row >= 0))
        self._pairs = np.unique([names.deal_of_row[rows], both.risk_of_row[rows]], axis=1)
        self._is_wanted = np.isin(np.arange(len(plan.risks.size)), self._pairs[1])
        # What one more default would add to the other defaults' losses, through the default frequency.
        self.per_default = np.zeros(size)
        self._entries = [np.empty((4, 0))]
        self._migrating: list[tuple[int, Ladders, Years]] = []
        factors, shifts, scales = [], [], []
        for span, draws in in_chunks(plan, both.link, thinned.scenarios):
            factors.append(draws.factors)
            shifts.append(plan.model.systematic_shifts(draws))
            scales.append(draws.book.years.scale)
            if plan.ladders and len(rows):
                self._migrating.append((span.start, plan.ladders, draws.book.years))
            if len(rows) or plan.model.uses_default_frequency:
                self._run_again(draws.book, span)
        self.factors, self.scale = _by_column(factors), np.concatenate(scales)
        self.shifts = {name: _by_column([each[name] for each in shifts]) for name in shifts[0]}
        risk, year, *amounts = np.hstack(self._entries)
        of_deal = sparse.csr_array((np.ones(self._pairs.shape[1]), self._pairs), (len(names), len(self._is_wanted)))
        self._names_loss, self._names_defaults = (
            of_deal @ sparse.csr_array((each, (risk.astype(int), year.astype(int))), (len(self._is_wanted), size))
            for each in amounts
        )

    def by_replicate(self, values: np.ndarray) -> np.ndarray:
        """Sums along the last axis."""
        sums, is_filled = np.zeros((*values.shape[:-1], REPLICATES)), np.diff(self.starts) > 0
        sums[..., is_filled] = np.add.reduceat(values, self.starts[:-1][is_filled], axis=-1)
        return sums

    def draws(self, purpose: Purpose, place: int, gaussian: bool) -> np.ndarray:
        """For the facility or obligor at this place in its name. A replicate has an even sequence, randomly shifted."""
        if (key := (purpose, place, gaussian)) not in self._draws:
            seed, replicate = self._both.prepared.plan.sampler.seed, self.thinned.replicate
            stream = (place * _MOST_PURPOSES + purpose.value) * REPLICATES + np.arange(REPLICATES)
            shift = draw_table(seed, stream, Purpose.DEAL.value, 1, gaussian=False)[replicate, 0]
            kind = _DRAWN.index(purpose) if purpose in _DRAWN else purpose.value
            step = _STEPS[(place * len(_DRAWN) + kind) % len(_STEPS)]
            level = np.clip((shift + (np.arange(len(shift)) - self.starts[replicate]) * step) % 1, 1e-16, 1 - 1e-16)
            self._draws[key] = ndtri(level) if gaussian else level
        return self._draws[key]

    def _run_again(self, draws: FactorDraws, span: slice) -> None:
        plan = self._both.prepared.plan
        totals, risks, level = new_totals(plan, draws), plan.risks, self.draws(Purpose.POOL, 0, False)[span]
        as_run, with_one_more = np.zeros((2, len(level)))
        for events in credit_events(plan, draws, totals):
            for block in defaulted_facilities(plan, draws, events, totals.defaults):
                entries = np.flatnonzero(self._is_wanted[block.risk % 2**RISK_BITS])
                if not len(entries):
                    continue
                member, risk = np.divmod(block.risk[entries], 2**RISK_BITS)
                year = block.rows.start + np.searchsorted(block.first, entries, "right") - 1
                # In a pool, one member at random is the name.
                chosen, losses = (level[year] * risks.size[risk]).astype(np.int64), block.losses()[entries]
                if block.members is None:
                    is_it = chosen == member
                else:
                    is_it, losses = chosen < block.members[entries], losses / block.members[entries]
                is_first = block.facility[entries] % 2**RISK_BITS == risks.first_facility[risk]
                self._entries.append(
                    np.array([risk, span.start + year, losses, is_first * risks.counted[risk]])[:, is_it]
                )
            if plan.model.uses_default_frequency:
                add_losses(plan, draws, events, totals.defaults, as_run)
                add_losses(plan, draws, events, totals.defaults + 1, with_one_more)
        change = with_one_more - as_run
        if plan.model.uses_default_frequency and draws.remainder:
            change += draws.cumulants(totals.defaults + 1).default_mean - draws.cumulants(totals.defaults).default_mean
        self.per_default[span] = change

    def without_names(self, deals: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each of these deals, whose rows these are: the book's loss and its defaults, less those of the name."""
        both, plan = self._both, self._both.prepared.plan
        shape = len(deals), len(self.loss)
        loss, defaults = np.broadcast_to(self.loss, shape).copy(), np.broadcast_to(self.defaults, shape)
        if plan.model.uses_default_frequency:
            defaults = defaults - self._names_defaults[deals].toarray()
        if len(pairs := np.flatnonzero(np.isin(self._pairs[0], deals))):
            loss -= self._names_loss[deals].toarray()
            place, risk = np.searchsorted(deals, self._pairs[0, pairs]), self._pairs[1, pairs]
            for start, ladders, years in self._migrating:
                _take_off_migration(plan.risks, ladders, years, place, risk, start, loss)
        # A name in the remainder has no loss of its own. It is small, so taking off its conditional mean is enough.
        rows = rows[(both.names.book_row[rows] >= 0) & (both.risk_of_row[rows] < 0)]
        if len(rows):
            old, place = both.book.take(both.names.book_row[rows]), np.searchsorted(deals, both.names.deal_of_row[rows])
            terms = default_threshold(old.pd, old.rho, old.dof), old.loading, both.link.of_row[rows]
            rates, of_deal = conditional_pds(*terms, self.factors, self.scale), place == np.arange(len(deals))[:, None]
            loss -= (of_deal * (old.ead * old.lgd)) @ rates
            if plan.model.uses_default_frequency:
                defaults -= (of_deal * both.counted[both.names.book_row[rows]]) @ rates
        return loss, defaults


def _by_column(chunks: list[np.ndarray]) -> np.ndarray:
    return np.ascontiguousarray(np.concatenate(chunks).T)


@kernel
def _take_off_migration(
    risks: Risks, ladders: Ladders, years: Years, place: np.ndarray, wanted: np.ndarray, start: int, loss: np.ndarray
) -> None:
    """One member's migration is too small a part of a pool to matter, and is left in."""
    for row in range(len(years.scale)):
        year = year_of(years, row)
        key = stream_key(year.seed, year.scenario, Purpose.SHOCK.value)
        for pair in range(len(wanted)):
            if wanted[pair] < risks.first_direct:
                continue
            risk = uint64(wanted[pair])
            state = end_state(risks, ladders, risk, year, direct_shock(risks, wanted[pair], year, key))
            loss[place[pair], start + row] -= ladders.losses[risk, state]
