"""The years in which a book loses at least a given amount: how likely they are, and what happens in them."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from xlcredit import cache, runtime
from xlcredit.engine import simulate
from xlcredit.engine.defaults import RISK_BITS
from xlcredit.engine.events import credit_events, new_totals
from xlcredit.engine.factor_space import FactorSpace
from xlcredit.engine.figures import BATCHES, REPLICATES, Figure, standard_error
from xlcredit.engine.measures import SAME_LOSS
from xlcredit.engine.plan import FactorDraws, Prepared, prepare
from xlcredit.engine.run import scenarios_at_once
from xlcredit.engine.simulation import Simulation
from xlcredit.engine.thinning import Thinned, thinned
from xlcredit.models.exposures import Exposures, default_threshold

# Who defaults is found in one scenario of so many, or in the fewest.
_THINNING, _FEWEST_SCENARIOS = 10, 2000
_RATES_AT_ONCE, _RATES_FOR_TOTALS = 2**18, 2**21
_SPARE_CANDIDATES = 100
# The density of the loss is taken over this share of it, to either side.
_DENSITY_BAND = 0.02


class Reached(NamedTuple):
    probability: Figure
    # Of a greater loss. It is less where a lumpy book can lose this very amount.
    probability_beyond: Figure
    scenarios: int
    # How many scenarios of equal weight those are worth (Kish).
    effective_scenarios: float
    worst_loss: float


def _scaling(simulation: Simulation) -> Figure:
    return simulate.measures(simulation).el_scaling


def _is_bad(simulation: Simulation, loss: float) -> np.ndarray:
    return simulate.scenarios(simulation)["loss"] * _scaling(simulation).value >= loss * (1 - SAME_LOSS)


def reached(simulation: Simulation, loss: float) -> Reached:
    run, scaling, is_bad = simulate.scenarios(simulation), _scaling(simulation), _is_bad(simulation, loss)
    losses, weight = run["loss"] * scaling.value, run["weight"]
    # An error in all losses alike, from the remainder's approximation or from preserve_el, moves the probability too.
    stretch = scaling / Figure.exact(scaling.value) * Figure.unsure(1.0, float(run["relative_error"]))
    stretch += Figure.unsure(0.0, float(run["lattice_step"]) / 2 / loss)
    slope = np.mean(weight * (np.abs(losses - loss) < _DENSITY_BAND * loss)) / (2 * _DENSITY_BAND)
    moved, total = Figure(0.0, stretch.deviations * slope), weight[is_bad].sum()
    at_least, beyond = (Figure.mean_of(weight * each) + moved for each in (is_bad, losses > loss * (1 + SAME_LOSS)))
    return Reached(
        Figure(min(at_least.value, 1.0), at_least.deviations),
        Figure(min(beyond.value, 1.0), beyond.deviations),
        int(is_bad.sum()),
        float(1 / np.square(weight[is_bad] / total).sum()) if total else 0.0,
        float(losses.max()),
    )


def mean_year(simulation: Simulation, loss: float) -> cache.Arrays:
    """Means over the bad years, each as the array of a `Figure`. `factors` has one for each factor of `FactorSpace`."""
    return cache.cached("mean bad year", (simulation, loss), lambda: _mean_year(simulation, loss))


def _mean_year(simulation: Simulation, loss: float) -> dict[str, np.ndarray]:
    run, plan, scaling = simulate.scenarios(simulation), prepare(simulation).plan, _scaling(simulation)
    weight, space, step = run["weight"] * _is_bad(simulation, loss), plan.sampler.space, scenarios_at_once(plan)
    probability, bad = Figure.mean_of(weight), np.flatnonzero(weight)
    sums, to_factors = np.zeros((BATCHES, len(space.correlation) + 1)), _factors_given_cells(space)
    for scenarios in np.split(bad, np.arange(step, len(bad), step)):
        runtime.check_time()
        cells, scale, _ = plan.sampler.draw(scenarios)
        by_batch = (scenarios % BATCHES == np.arange(BATCHES)[:, None]) * weight[scenarios]
        sums += np.column_stack([by_batch @ cells @ to_factors, by_batch @ scale])
    sizes, values = np.bincount(np.arange(len(weight)) % BATCHES), sums.sum(axis=0) / len(weight)
    systematic = [
        (Figure(value, column / sizes - value) / probability).to_array()
        for value, column in zip(values.tolist(), sums.T, strict=True)
    ]
    total, at_fixed_lgd, migration = (
        Figure.mean_of(weight * run.get(name, 0.0)) / probability for name in ("loss", "mean_loss", "migration_loss")
    )
    return {
        "factors": np.array(systematic[:-1]),
        "scale": systematic[-1],
        "loss": (total * scaling).to_array(),
        "loss_at_fixed_lgd": at_fixed_lgd.to_array(),
        "migration_loss": (migration * scaling).to_array(),
    }


def _factors_given_cells(space: FactorSpace) -> np.ndarray:
    """The loss depends on the cells alone, and given those each factor's mean is linear in them."""
    if space.country_of_cell is None:
        return np.eye(space.cells)
    root = space.root
    return (root @ np.linalg.pinv(space.loadings @ root, 1e-6)).T


def who_defaults(simulation: Simulation, loss: float, size: np.ndarray, top: int) -> cache.Arrays:
    """Of the loans that perform today: the `default_rate` of borrowers and the `ead_default_rate`, each with its
    standard error; and the `rows` of the borrowers whose `probability` of default times `size` is highest, with `se`.

    A borrower is known by its riskiest row, and `size` is read there.
    """
    inputs = simulation, loss, size, top
    return cache.cached("bad years' defaults", inputs, lambda: _BadYearDefaults(simulation, loss).summary(size, top))


class _BadYearDefaults:
    """The simulated names' defaults are counted. The remainder's names have their conditional PDs averaged."""

    def __init__(self, simulation: Simulation, loss: float) -> None:
        run = simulate.scenarios(simulation)
        self._prepared: Prepared = prepare(simulation)
        self._exposures: Exposures = simulation.exposures
        self._run, wanted = run, max(simulation.scenarios // _THINNING, _FEWEST_SCENARIOS)
        order = np.argsort(-run["loss"], kind="stable")
        self._sample: Thinned = thinned(order, run["weight"], _is_bad(simulation, loss), wanted, simulation.seed)
        self._share = self._sample.probability / self._sample.probability.sum()
        self._replicate_share = np.bincount(self._sample.replicate, self._share, REPLICATES)

    def summary(self, size: np.ndarray, top: int) -> dict[str, np.ndarray]:
        exposures, book = self._exposures, self._prepared.book
        is_lead = exposures.riskiest_performing()
        amounts = np.array([is_lead * exposures.count, exposures.is_performing * exposures.exposure])
        amounts /= np.maximum(amounts.sum(axis=1, keepdims=True), 1e-300)
        # Each has a row for each replicate, and their sum is the mean over the bad years.
        totals, rows, parts = np.zeros((REPLICATES, 2)), [], []
        if book.simulated_obligors:
            counted, line = self._counted(), book.layout.line_of_row
            totals += counted @ np.array([np.bincount(line, each[book.rows]) for each in amounts]).T
            leads = np.flatnonzero(is_lead[book.rows])
            leads = leads[_highest(counted.sum(axis=0)[line[leads]] * size[book.rows[leads]], top)]
            rows.append(book.rows[leads])
            parts.append(counted[:, line[leads]])
        if book.members:
            members = book.members.row[np.repeat(book.members.gives_mean, np.diff(book.members.first))]
            remainder = _RemainderRates(self._prepared, exposures, self._sample, self._share, self._run["defaults"])
            totals += remainder.totals(members, amounts[:, members])
            leads = members[is_lead[members]]
            rows.append(leads[_highest(remainder.roughly(leads) * size[leads], 2 * top + _SPARE_CANDIDATES)])
            parts.append(remainder.of(rows[-1]))
        found, (probability, se) = np.concatenate(rows), self._with_errors(np.hstack(parts))
        best = _highest(probability * size[found], top)
        rates = np.transpose(self._with_errors(totals))
        return {
            "default_rate": rates[0],
            "ead_default_rate": rates[1],
            "rows": found[best],
            "probability": np.clip(probability[best], 0, 1),
            "se": se[best],
        }

    def _with_errors(self, parts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean = parts.sum(axis=0)
        return mean, standard_error((parts - self._replicate_share[:, None] * mean) * REPLICATES)

    def _counted(self) -> np.ndarray:
        """For each line of the layout, the share of the bad years in which one of its obligors is in default."""
        plan, layout = self._prepared.plan, self._prepared.book.layout
        line, risk, step = layout.line_of_row[layout.row], layout.risk_of_facility, scenarios_at_once(plan)
        obligors, counted = np.bincount(line, layout.risks.size[risk]), np.zeros((REPLICATES, line.max() + 1))
        for replicate in range(REPLICATES):
            places, by_risk = np.flatnonzero(self._sample.replicate == replicate), np.zeros(len(plan.risks.size))
            for chunk in (places[start : start + step] for start in range(0, len(places), step)):
                draws = FactorDraws(plan, self._sample.scenarios[chunk])
                for events in credit_events(plan, draws, new_totals(plan, draws)):
                    runtime.check_time()
                    share = np.repeat(self._share[chunk[events.rows]], np.diff(events.first))
                    share *= np.maximum(events.events >> RISK_BITS, 1)
                    by_risk += np.bincount(events.events % 2**RISK_BITS, share, len(by_risk))
            counted[replicate] = np.bincount(line, by_risk[risk]) / obligors
        return counted


def _highest(values: np.ndarray, count: int) -> np.ndarray:
    return np.argsort(-values, kind="stable")[:count]


class _RemainderRates:
    """A name's conditional PD, and the little more that it has where the remainder lost more than its mean."""

    def __init__(
        self, prepared: Prepared, exposures: Exposures, sample: Thinned, share: np.ndarray, defaults: np.ndarray
    ) -> None:
        draws = FactorDraws(prepared.plan, sample.scenarios)
        assert draws.remainder is not None
        cumulants = draws.cumulants(defaults[sample.scenarios])
        deviation = draws.remainder.loss(cumulants) - cumulants.default_mean - cumulants.migration_mean
        variance = cumulants.event_variance + cumulants.severity_variance
        uplift = cumulants.default_mean / np.maximum(draws.remainder.fixed_mean, 1e-300)
        self._per_loss = uplift * deviation / np.where(variance > 1e-12 * variance.max(), variance, np.inf)
        self._factors, self._scale, self._share = draws.factors, draws.years.scale, share
        self._replicate = sample.replicate
        self._threshold = default_threshold(exposures.pd, exposures.rho, exposures.dof)
        self._loading, self._cell = exposures.loading, prepared.book.space.cell_of_code[exposures.sector]
        self._loss = np.bincount(exposures.shock, exposures.ead * exposures.lgd * (exposures.pd < 1))[exposures.shock]

    def _rates(self, rows: np.ndarray, years: np.ndarray) -> np.ndarray:
        runtime.check_time()
        pull = self._loading[rows] * self._factors[years, self._cell[rows]]
        rate = ndtr(self._threshold[rows] * self._scale[years] - pull)
        return rate * (1 + (1 - rate) * self._loss[rows] * self._per_loss[years])

    def of(self, rows: np.ndarray) -> np.ndarray:
        """For each replicate and row."""
        years, out = np.arange(len(self._share))[:, None], np.zeros((REPLICATES, len(rows)))
        by_replicate = (self._replicate == np.arange(REPLICATES)[:, None]) * self._share
        step = _RATES_AT_ONCE // len(years) + 1
        for start in range(0, len(rows), step):
            out[:, start : start + step] = by_replicate @ self._rates(rows[start : start + step], years)
        return out

    def totals(self, rows: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        """For each replicate, the sums of these amounts in default. Where rows are many, they take years in turn."""
        turns = _RATES_FOR_TOTALS // (REPLICATES * len(rows)) + 1
        totals, level = np.zeros((REPLICATES, len(amounts))), np.arange(len(rows)) * (5**0.5 - 1) / 2
        for replicate in np.unique(self._replicate).tolist():
            own = np.flatnonzero(self._replicate == replicate)
            if turns >= len(own):
                totals[replicate] = amounts @ (self._share[own] @ self._rates(rows, own[:, None]))
                continue
            reach = np.cumsum(self._share[own])
            levels = (np.arange(turns)[:, None] + (level + replicate / REPLICATES) % 1) / turns
            rates = self._rates(rows, own[np.searchsorted(reach[:-1], levels * reach[-1])])
            totals[replicate] = amounts @ rates.mean(axis=0) * reach[-1]
        return totals

    def roughly(self, rows: np.ndarray) -> np.ndarray:
        """As if the factors and the scale were normal in the bad years. It serves to pick the rows worth a look."""
        factors, scale = self._share @ self._factors, self._share @ self._scale
        spread, scale_spread = self._factors - factors, self._scale - scale
        threshold, loading, cell = self._threshold[rows], self._loading[rows], self._cell[rows]
        variance = loading**2 * (self._share @ spread**2)[cell] + threshold**2 * (self._share @ scale_spread**2)
        variance -= 2 * threshold * loading * ((self._share * scale_spread) @ spread)[cell]
        rate = ndtr((threshold * scale - loading * factors[cell]) / np.sqrt(1 + np.maximum(variance, 0)))
        return rate * (1 + (1 - rate) * self._loss[rows] * (self._share @ self._per_loss))
