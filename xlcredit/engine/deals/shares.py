"""Each deal's EL and EC, by the rule of `contributions`, with a deviation for each replicate."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xlcredit import cache, runtime
from xlcredit.engine import simulate
from xlcredit.engine.deals.factors import FactorLink, conditional_pds, in_chunks
from xlcredit.engine.deals.names import DealNames, migration_el, staircases_of
from xlcredit.engine.deals.sample import BookAndDeals, Sample
from xlcredit.engine.deals.tails import Priced, Tails, tails_of
from xlcredit.engine.deals.valuation import ImaginedDefaults, RowTerms
from xlcredit.engine.figures import REPLICATES, standard_error
from xlcredit.engine.measures import SAME_LOSS, exceedance_of
from xlcredit.engine.plan import prepare
from xlcredit.engine.simulation import Simulation
from xlcredit.engine.thinning import thinned
from xlcredit.models.exposures import default_threshold, loading_of
from xlcredit.numerics.purposes import Purpose

# So few deals are each valued in every scenario. More share half of that work, down to one scenario in so many.
FEW_DEALS, _MOST_THINNING, _FEWEST_SCENARIOS = 20, 128, 800
MOST_ROWS_A_NAME = 1000
_MOST_OUTCOMES_A_DEAL, _OUTCOMES_AT_ONCE = 2**21, 2**17
# A name's default can bring into the tail at most so many times the tail's probability. The further that reaches, the
# more scenarios its deal takes: the second number multiplies them.
_REACHES = ((1.5, 1), (6.0, 2), (50.0, 4), (math.inf, 8))
_LEAST_BAND = 0.02
# Shares of the band around the tail probability. A deal's own error may fill only a small one.
_WIDTHS = np.array([1, 1 / 3, 1 / 10, 1 / 30, 1 / 100])
# A safe loan and a risky one, whose mean PDs over many more scenarios correct those of a thinned sample.
_SCENARIOS_A_CONTROLLED_ONE = 16
_CONTROL_PD, _CONTROL_RHO = np.array([0.001, 0.03]), np.array([0.23, 0.15])


def deal_shares(simulation: Simulation, names: DealNames) -> cache.Arrays:
    """`el` and `ec`, each with a row for each deal: its value, and then how far each replicate would take it."""
    assert simulation.held is None
    return cache.cached("deal shares", (simulation, names), lambda: _Deals(simulation, names).shares())


class _Controls(NamedTuple):
    # By factor, control and scenario of the sample: what turns a deal's losses into its coefficient on the control.
    projection: np.ndarray
    # By factor, control and replicate: the sample's sum less the run's.
    error: np.ndarray


def _with_deviations(parts: np.ndarray) -> np.ndarray:
    """From each replicate's part of a sum."""
    total = parts.sum(axis=-1, keepdims=True)
    return np.concatenate([total, parts * REPLICATES - total], axis=-1)


def _exact(values: np.ndarray) -> np.ndarray:
    return np.pad(values[:, None], ((0, 0), (0, REPLICATES)))


def _times(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.hstack([one[:, :1] * other[:, :1], one[:, 1:] * other[:, :1] + one[:, :1] * other[:, 1:]])


def _over(one: np.ndarray, other: np.ndarray, otherwise: float, least: np.ndarray | float = 0.0) -> np.ndarray:
    is_defined = other[:, :1] > least
    inverse = is_defined / np.where(is_defined, other[:, :1], 1)
    ratio = np.where(is_defined, one[:, :1] * inverse, otherwise)
    return np.hstack([ratio, (one[:, 1:] - ratio * other[:, 1:]) * inverse])


class _Deals:
    def __init__(self, simulation: Simulation, names: DealNames) -> None:
        self._simulation, self._names, self._model = simulation, names, simulation.model
        self._raw = simulation.but(preserve_el=False)
        prepared, run = prepare(self._raw), simulate.scenarios(self._raw)
        link = FactorLink.of(names, prepared.book.space)
        self._both = BookAndDeals(simulation.exposures, prepared, run, names, link)
        self._stairs = staircases_of(names, link.of_row, self._model.is_fixed)
        self._terms = RowTerms.of(names, self._model, link.of_row)
        self._tail, self._var = 1 - simulation.confidence, simulate.measures(self._raw).var.value
        self._order = np.argsort(-run["loss"], kind="stable")
        # The probability of each scenario's loss or a greater one, as a multiple of the tail's.
        self._rarity = np.empty(len(self._order))
        self._rarity[self._order] = np.cumsum(run["weight"][self._order]) / len(self._order) / self._tail + 1e-30
        doublings = math.ceil(math.log2(len(names) / FEW_DEALS))
        thinning = min(2 ** (doublings + 1), _MOST_THINNING) if doublings > 0 else 1
        self._size = max(simulation.scenarios // thinning, _FEWEST_SCENARIOS)
        doubt = exceedance_of(run["loss"], run["weight"], self._var, simulation.confidence).se
        self._band = min(max(2 * doubt, _LEAST_BAND * self._tail), self._tail / 2)

    def shares(self) -> dict[str, np.ndarray]:
        names, exposures, means = self._names, self._names.exposures, self._both.prepared.means
        at_fixed_lgd, moved, deals = (
            exposures.pd * exposures.lgd * exposures.ead,
            migration_el(exposures),
            names.first[:-1],
        )
        of_defaults = _exact(at_fixed_lgd[deals])
        el = (of_defaults if self._model.keeps_el else _times(of_defaults, self._uplift())) + _exact(moved[deals])
        # What a deal does to its name's other rows, as when it raises their PD, matters only to the book's total.
        added = names.by_deal(at_fixed_lgd + moved) - names.in_book(means.row_default_loss + means.row_migration_loss)
        own_el = simulate.measures(self._raw).el
        book_el = np.append(own_el.value, own_el.replicate_deviations)
        book_el = book_el + el + _exact(added - (at_fixed_lgd + moved)[deals])
        var, es, in_tail = self._tails()
        excess = in_tail - el
        excess *= np.abs(excess[:, :1]) > 1e-9 * np.abs(el[:, :1])
        ec = _times(_over(var - book_el, es - book_el, 0.0, SAME_LOSS * np.abs(es[:, :1])), excess)
        if not self._simulation.preserve_el:
            return {"el": el, "ec": ec}
        scaling = _over(_exact(simulate.el_at_fixed_lgd(self._both.run) + added), book_el, 1.0)
        return {"el": _times(el, scaling), "ec": _times(ec, scaling)}

    def _sample(self, importance: np.ndarray, size: int, deals: np.ndarray) -> Sample:
        kept = thinned(self._order, self._both.run["weight"], importance, size, self._simulation.seed)
        return Sample(self._both, kept, deals)

    def _blocks(self, deals: np.ndarray, widths: np.ndarray, sample: Sample) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Some deals at a time, with their rows."""
        block, deal_of_row = np.cumsum(widths[deals]) * len(sample.loss) // _OUTCOMES_AT_ONCE, self._names.deal_of_row
        for some in np.split(deals, np.flatnonzero(np.diff(block)) + 1):
            runtime.check_time()
            rows = np.arange(self._names.first[some[0]], self._names.first[some[-1] + 1])
            yield some, rows[np.isin(deal_of_row[rows], some)]

    def _uplift(self) -> np.ndarray:
        """Each deal's mean loss on default under the model, over LGD × EAD."""
        names, both, counts = self._names, self._both, self._model.uses_default_frequency
        everyone = np.arange(len(names))
        # Halfway between plain sampling and the tail's, since a safe loan defaults mostly in the tail's years.
        sample = self._sample(self._rarity**-0.5, self._size, everyone[: len(names) * counts])
        parts = np.empty((2, len(names), REPLICATES))
        for deals, rows in self._blocks(everyone, np.diff(names.first) if counts else everyone * 0 + 1, sample):
            own = names.first[deals]
            frequency = (sample.without_names(deals, rows)[1] + 1) / both.mean_defaults[deals, None] if counts else None
            defaults = ImaginedDefaults(self._terms, sample, own, frequency)
            weights = defaults.rates() * sample.thinned.probability
            parts[0, deals] = sample.by_replicate(weights * defaults.losses(self._model))
            parts[1, deals] = sample.by_replicate(weights) * (names.exposures.ead * names.exposures.lgd)[own, None]
        return _over(_with_deviations(parts[0]), _with_deviations(parts[1]), 1.0)

    def _plans(self, widths: np.ndarray) -> Iterator[tuple[float, int, np.ndarray]]:
        """Each reach and number of scenarios, with the deals that take them."""
        exposures, run, model = self._names.exposures, self._both.run, self._model
        most = exposures.ead * exposures.lgd if model.is_fixed else exposures.ead * np.sqrt(exposures.lgd)
        size = self._names.by_deal(most * (exposures.pd < 1))
        size += self._var / (2 * self._both.mean_defaults) if model.uses_default_frequency else 0
        above = np.searchsorted(-run["loss"][self._order], size - self._var)
        kind = np.searchsorted([reach for reach, _ in _REACHES], self._rarity[self._order[np.maximum(above - 1, 0)]])
        affordable = _MOST_OUTCOMES_A_DEAL // 2 ** np.ceil(np.log2(widths)).astype(np.int64)
        scenarios = np.minimum(self._size * np.array([more for _, more in _REACHES])[kind], affordable)
        kind[scenarios >= len(self._order)] = 0
        scenarios = np.minimum(scenarios, len(self._order))
        for reach, count in np.unique([kind, scenarios], axis=1).T.tolist():
            yield _REACHES[reach][0], count, np.flatnonzero((kind == reach) & (scenarios == count))

    def _tails(self) -> np.ndarray:
        """VaR and ES of the book with each deal, and the deal's mean loss in that tail."""
        names, out = self._names, np.empty((3, len(self._names), REPLICATES + 1))
        widths = np.maximum(np.diff(self._stairs.first) + 1, np.diff(names.first))
        levels, run_sums = self._tail + self._band * np.concatenate([-_WIDTHS, [0], _WIDTHS[::-1]]), None
        for reach, size, members in self._plans(widths):
            # Beyond its reach a name seldom matters, but no scenario is ruled out.
            importance = np.minimum(1 / self._rarity, 1) * np.minimum(reach / self._rarity, 1) ** 2
            sample, controls = self._sample(importance, size, members), None
            if size < len(self._order):
                run_sums = self._control_sums() if run_sums is None else run_sums
                controls = self._controls(sample, run_sums)
            years = sample.factors, sample.scale, sample.thinned.probability
            for deals, rows in self._blocks(members, widths, sample):
                others, priced = self._losses(sample, deals, rows)
                tails = tails_of(self._stairs, deals, priced, others, years, levels)
                out[:, deals] = self._measures(tails, sample, controls, self._terms.factor[names.first[deals]])
        return out

    def _losses(self, sample: Sample, deals: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, Priced]:
        """Of the rest of the book, and of each row on default if the model prices it."""
        others, defaults = sample.without_names(deals, rows)
        if self._model.is_fixed:
            return others, Priced(np.zeros(len(deals) + 1, np.int64), rows[:0], np.empty((0, others.shape[1])))
        place, step = np.searchsorted(deals, self._names.deal_of_row[rows]), self._stairs.step_of_row[rows]
        counts, mean = self._model.uses_default_frequency, self._both.mean_defaults[deals, None]
        frequency = ((defaults + 1) / mean)[place] if counts else None
        losses = ImaginedDefaults(self._terms, sample, rows, frequency).losses(self._model)
        if counts:
            # The name moves the default frequency, and with it what every other default loses.
            rescaled = self._both.prepared.plan.mean_defaults / mean
            per_default = sample.per_default * np.clip(others / np.maximum(sample.loss, 1e-300), 0, 1)
            others += per_default * (defaults * rescaled - sample.defaults)
            is_counted = self._both.names_counted[rows]
            order = np.argsort(place := np.append(place, place[is_counted]), kind="stable")
            losses = np.vstack([losses, (per_default * rescaled)[place[len(rows) :]]])[order]
            place, step = place[order], np.append(step, step[is_counted])[order]
        return others, Priced(np.searchsorted(place, np.arange(len(deals) + 1)), step, losses)

    def _measures(self, tails: Tails, sample: Sample, controls: _Controls | None, factor: np.ndarray) -> np.ndarray:
        own = sample.by_replicate(tails.own_by_year)
        if controls:
            coefficients = controls.projection[factor] @ tails.own_by_year[..., None]
            own -= (coefficients * controls.error[factor]).sum(axis=1)
        # A replicate with too much probability in the tail would have had a higher VaR, and shed the excess there.
        excess_mass = _with_deviations(sample.by_replicate(tails.mass_by_year)) * (np.arange(REPLICATES + 1) > 0)
        widths, middle = self._band * _WIDTHS, len(_WIDTHS)
        own_slope = (tails.own[:, -1:] - tails.own[:, :1]) / (2 * self._band)
        # A jump in VaR that lies within the deal's own error must not be spread over a much wider band.
        is_wide_enough = widths >= np.minimum(standard_error(excess_mass[:, 1:].T), self._band)[:, None]
        falls = (tails.var[:, :middle] - tails.var[:, :middle:-1]) / (2 * widths)
        var_slope, var = -(falls * is_wide_enough).max(axis=1, keepdims=True), _exact(tails.var[:, middle])
        es = var + _with_deviations(sample.by_replicate(tails.excess_by_year)) / self._tail
        return np.array(
            [var - var_slope * excess_mass, es, (_with_deviations(own) - own_slope * excess_mass) / self._tail]
        )

    def _control_rates(self, factors: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """By factor, control and scenario. The first control is 1."""
        terms = default_threshold(_CONTROL_PD, _CONTROL_RHO, self._names.exposures.dof), loading_of(_CONTROL_RHO)
        threshold, loading = (np.tile(each, len(factors)) for each in terms)
        which = np.repeat(np.arange(len(factors)), len(_CONTROL_PD))
        rates = conditional_pds(threshold, loading, which, factors, scale).reshape(len(factors), -1, len(scale))
        return np.concatenate([np.ones_like(rates[:, :1]), rates], axis=1)

    def _control_sums(self) -> np.ndarray:
        """Over the book's tail, for each replicate."""
        both, size, parts = self._both, _SCENARIOS_A_CONTROLLED_ONE * self._size, []
        scenarios, probability = thinned(
            self._order, both.run["weight"], self._rarity <= 1, size, self._simulation.seed
        )
        for span, draws in in_chunks(both.prepared.plan, both.link, scenarios):
            by_replicate = (scenarios[span, None] % REPLICATES == np.arange(REPLICATES)) * probability[span, None]
            rates = self._control_rates(np.ascontiguousarray(draws.factors.T), draws.book.years.scale)
            parts.append(rates @ by_replicate)
        return np.sum(parts, axis=0)

    def _controls(self, sample: Sample, run_sums: np.ndarray) -> _Controls:
        """A regression of a deal's loss on the controls, over the sample's scenarios that are in the book's tail."""
        probability, rates = sample.thinned.probability, self._control_rates(sample.factors, sample.scale)
        rates *= self._rarity[sample.thinned.scenarios] <= 1
        if self._model.has_idiosyncratic_risk:
            # The draws behind a random LGD are controls too, with a mean of 0.
            draws = np.array([sample.draws(purpose, 0, True) for purpose in (Purpose.LGD, Purpose.NOISE)])
            rates = np.concatenate([rates, rates[:, -1:] * draws], axis=1)
            run_sums = np.pad(run_sums, ((0, 0), (0, len(draws)), (0, 0)))
        projection = np.linalg.pinv((rates * probability) @ rates.transpose(0, 2, 1), 1e-10) @ rates
        # Only the controls' means are corrected. The tail's own probability is set by VaR.
        sums = sample.by_replicate(rates * probability)
        means = run_sums.sum(axis=2, keepdims=True) / max(run_sums[0, 0].sum(), 1e-300)
        error = sums - run_sums
        return _Controls(projection[:, 1:], (error - means * error[:, :1])[:, 1:])
