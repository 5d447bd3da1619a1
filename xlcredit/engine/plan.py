"""All that a thread or a cluster's worker needs in order to run some of a simulation's scenarios."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlcredit.engine.beta_tables import BetaTables, tabulate
from xlcredit.engine.book import PreparedBook, prepared_book
from xlcredit.engine.factor_space import product
from xlcredit.engine.factors import Sampler
from xlcredit.engine.guarantors import CoveredParts, with_guarantors
from xlcredit.engine.layout import Buckets, Risks
from xlcredit.engine.means import BookMeans, book_means
from xlcredit.engine.migration import Ladders, ladders_of
from xlcredit.engine.rare_names import RareNames, choose_forced, find_rare_names, pilot_years
from xlcredit.engine.remainder.build import CarriedPart, carried_part
from xlcredit.engine.remainder.cumulants import Cumulants, Remainder, RemainderYears
from xlcredit.engine.simulation import Simulation
from xlcredit.engine.years import Years
from xlcredit.models.lgd.base import LgdModel
from xlcredit.numerics.purposes import Purpose


@dataclass(frozen=True)
class Plan:
    """It holds no name or id."""

    sampler: Sampler
    model: LgdModel
    remainder: Remainder | None
    # The mean number of obligors in default, and the cells' weights in their standardised, EL-weighted mean.
    mean_defaults: float
    mean_factor_weights: np.ndarray
    # The rest is of the simulated names.
    risks: Risks
    buckets: Buckets
    rare: RareNames
    cover: CoveredParts | None
    ladders: Ladders | None
    # For each facility as laid out. `terms` are what the model asked for, and `included` is None if all take part.
    terms: Mapping[str, np.ndarray]
    mean_losses: np.ndarray
    lgd_tables: BetaTables | None
    ccf_tables: BetaTables | None
    included: np.ndarray | None
    facility_keys: np.ndarray | None

    @property
    def size(self) -> int:
        """The number of scenarios, which doubles if each is run again with a new loan made to default."""
        return self.sampler.scenarios * (2 if len(self.rare.new) else 1)

    @cached_property
    def most_facilities(self) -> int:
        """Of one risk."""
        return int(np.diff(self.risks.first_facility).max())


class FactorDraws:
    """The first stage's result for some scenarios. A model sees it as `SimulatedFactors`."""

    def __init__(self, plan: Plan, places: np.ndarray) -> None:
        sampler, scenarios = plan.sampler, places % plan.sampler.scenarios
        self._plan, forced = plan, choose_forced(plan.rare, sampler.seed, scenarios, places >= sampler.scenarios)
        self.factors, scale, self.weights = sampler.draw(scenarios)
        self.years = Years(sampler.seed, scenarios, self.factors, scale, forced)

    def normal(self, purpose: Purpose) -> np.ndarray:
        return self._plan.sampler.normals(self.years.scenarios, purpose)

    def correlated(self, purpose: Purpose) -> np.ndarray:
        return self._plan.sampler.correlated(self.years.scenarios, purpose)

    def mean_factor(self) -> np.ndarray:
        return product(self.factors, self._plan.mean_factor_weights[:, None])

    @cached_property
    def shifts(self) -> dict[str, np.ndarray]:
        return {
            name: np.array(shift, float, order="C") for name, shift in self._plan.model.systematic_shifts(self).items()
        }

    @cached_property
    def remainder(self) -> RemainderYears | None:
        if self._plan.remainder is None:
            return None
        normals = self._plan.sampler.normals(self.years.scenarios, Purpose.REMAINDER, 3)
        return RemainderYears(self._plan.remainder, self.factors, self.years.scale, normals)

    def frequency(self, defaults: np.ndarray) -> np.ndarray:
        """These numbers of obligors in default, over their mean."""
        return defaults / self._plan.mean_defaults if self._plan.mean_defaults else np.ones_like(defaults)

    def cumulants(self, defaults: np.ndarray, rows: slice = slice(None)) -> Cumulants:
        assert self.remainder is not None
        return self.remainder.cumulants(self.shifts, self.frequency(defaults), rows)


class Prepared(NamedTuple):
    plan: Plan
    book: PreparedBook
    means: BookMeans
    carried: CarriedPart | None
    # Of each risk, guarantors too.
    pd: np.ndarray


def prepare(simulation: Simulation) -> Prepared:
    book, model = prepared_book(simulation), simulation.model
    sampler = Sampler(simulation.seed, simulation.scenarios, simulation.exposures.dof, book.space, book.tilt, book.hold)
    carried = carried_part(simulation, book)
    if book.members and carried is None:
        book = prepared_book(simulation, with_remainder=False)
    layout, means = book.layout, book_means(simulation, book)
    exposures, row, included = layout.exposures, layout.row, means.included[book.rows]
    risks, cover, pd = layout.risks_with(included, means.counted[book.rows]), None, exposures.pd[layout.lead]
    at_stake = layout.by_risk(exposures.ead * exposures.lgd)
    is_new = layout.by_risk(book.rows >= len(simulation.exposures) - simulation.new_rows) > 0
    new = np.flatnonzero(is_new & (pd > 0) & (pd < 1) & simulation.is_paired)
    if exposures.guarantees and exposures.guarantees.covered.any():
        risks, cover, guarantors_pd, covered_loss = with_guarantors(layout, risks, book.space)
        pd, at_stake = np.append(pd, guarantors_pd), np.append(at_stake, covered_loss)
    force = simulation.tail_share is not None
    lgd_sd, ccf_sd = model.lgd_sd(exposures), model.ccf_sd(exposures)
    terms = {"ead": exposures.ead, **model.facility_terms(exposures)}
    plan = Plan(
        sampler=sampler,
        model=model,
        remainder=carried.remainder if carried else None,
        mean_defaults=means.defaults,
        mean_factor_weights=means.factor_weights,
        risks=risks,
        buckets=layout.buckets,
        rare=find_rare_names(risks, at_stake * (pd > 0), book.sketch, pilot_years(sampler), new, force),
        cover=cover,
        ladders=ladders_of(layout, included) if exposures.migration else None,
        terms={name: np.asarray(term, float)[row] for name, term in terms.items()},
        mean_losses=(exposures.ead * exposures.lgd)[row],
        lgd_tables=None if lgd_sd is None else tabulate(exposures.lgd[row], lgd_sd[row]),
        ccf_tables=None if ccf_sd is None else tabulate(exposures.ccf[row], ccf_sd[row]),
        included=None if included.all() else included[row].astype(float),
        facility_keys=layout.facility_key,
    )
    return Prepared(plan, book, means, carried, pd)
