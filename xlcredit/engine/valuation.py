"""The third stage: what the credit events lose. The LGD model prices them, from the arrays that this module serves.

A default's random draws are indexed by who it is, so they are the same whoever else defaults.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy import int64, uint32, uint64

from xlcredit import runtime
from xlcredit.engine.beta_tables import REACH, BetaTables
from xlcredit.engine.defaults import RISK_BITS, direct_shock, distance
from xlcredit.engine.events import EVENTS_AT_ONCE, CreditEvents
from xlcredit.engine.guarantors import spare_covered_parts
from xlcredit.engine.layout import Risks
from xlcredit.engine.plan import FactorDraws, Plan
from xlcredit.engine.years import Years, year_of
from xlcredit.numerics import gaussian
from xlcredit.numerics.jit import kernel
from xlcredit.numerics.purposes import Purpose
from xlcredit.numerics.streams import fill_normals, stream_key, uniform


@dataclass(frozen=True)
class DefaultedFacilities:
    """Those of the scenarios in `rows`; row i of them has first[i] up to first[i + 1]. A model sees it as `Defaults`.

    Above RISK_BITS, `facility` and `risk` say which member of a pool it is. Where the model lets all members lose the
    same, there is one entry for the pool, and `members` says how many it stands for.
    """

    plan: Plan
    draws: FactorDraws
    # The number of obligors in default, in every row of `draws`.
    default_counts: np.ndarray
    rows: slice
    first: np.ndarray
    facility: np.ndarray
    risk: np.ndarray
    members: np.ndarray | None = None

    @property
    def years(self) -> Years:
        return self.draws.years.between(self.rows.start, self.rows.stop)

    def losses(self) -> np.ndarray:
        return self._as_borne(self.plan.model.price(self))

    def mean_losses(self) -> np.ndarray:
        """What the same defaults would lose at their mean LGDs and EADs."""
        return self._as_borne(self._of_facilities(self.plan.mean_losses))

    def _as_borne(self, losses: np.ndarray) -> np.ndarray:
        """Times a pool's members in default, without the rows that take no part, and less what guarantors pay."""
        plan = self.plan
        if self.members is not None:
            losses *= self.members
        if plan.included is not None:
            losses *= self._of_facilities(plan.included)
        if plan.cover:
            keys = self._keys(per_obligor=False)
            spare_covered_parts(plan.risks, plan.cover, self.years, self.first, self.facility, keys, losses)
        return losses

    def _keys(self, per_obligor: bool) -> np.ndarray:
        """The index of each default's random draws."""
        risks, keys = self.plan.risks, self.plan.facility_keys
        who = self.risk if per_obligor else self.facility
        if keys is None and not (per_obligor and risks.first_direct < len(risks.size)):
            return who
        _gather_keys(risks.key if per_obligor or keys is None else keys, who, out := np.empty_like(who))
        return out

    def _new(self) -> np.ndarray:
        return np.empty(len(self.facility))

    def _of_facilities(self, values: np.ndarray) -> np.ndarray:
        _gather(values, self.facility, out := self._new())
        return out

    def _of_years(self, values: np.ndarray) -> np.ndarray:
        _spread(values, self.first, self.risk, self.plan.risks.sector, out := self._new())
        return out

    def has_term(self, name: str) -> bool:
        return name in self.plan.terms

    def term(self, name: str) -> np.ndarray:
        return self._of_facilities(self.plan.terms[name])

    def shift(self, name: str) -> np.ndarray:
        return self._of_years(self.draws.shifts[name][self.rows])

    def relative_default_frequency(self) -> np.ndarray:
        if not self.plan.model.uses_default_frequency:
            raise TypeError(f"the model {self.plan.model.name} must set uses_default_frequency")
        return self._of_years(self.draws.frequency(self.default_counts[self.rows]).reshape(-1, 1))

    def normal(self, purpose: Purpose, per_obligor: bool = False) -> np.ndarray:
        who, years = self._keys(per_obligor), self.draws.years
        _draw_normals(years.seed, years.scenarios[self.rows], purpose.value, self.first, who, out := self._new())
        return out

    def idiosyncratic_shock(self) -> np.ndarray:
        _draw_shocks(self.plan.risks, self.years, self.first, self.risk, self._keys(True), out := self._new())
        return out

    def conditional_pd(self, threshold: np.ndarray) -> np.ndarray:
        _conditional_pds(self.plan.risks, self.years, self.first, self.risk, threshold, out := self._new())
        return out

    def lgd_quantile(self, z: np.ndarray) -> np.ndarray:
        if self.plan.lgd_tables is None:
            raise TypeError(f"the model {self.plan.model.name} must give lgd_sd in order to draw a beta LGD")
        beta_quantiles(self.plan.lgd_tables, self.facility, z, out := self._new())
        return out

    def ccf_quantile(self, z: np.ndarray) -> np.ndarray:
        if self.plan.ccf_tables is None:
            raise TypeError(f"the model {self.plan.model.name} must give ccf_sd in order to draw a beta CCF")
        beta_quantiles(self.plan.ccf_tables, self.facility, z, out := self._new())
        return out


def defaulted_facilities(
    plan: Plan, draws: FactorDraws, events: CreditEvents, default_counts: np.ndarray
) -> Iterator[DefaultedFacilities]:
    """In blocks of bounded size, since one pool can hold millions of defaults. Only a pool is split between blocks."""
    risks, by_member = plan.risks, plan.model.has_idiosyncratic_risk or plan.cover is not None
    has_pools = risks.first_pool < risks.first_direct
    if plan.most_facilities == 1 and not has_pools and not plan.cover:
        yield DefaultedFacilities(plan, draws, default_counts, events.rows, events.first, events.events, events.events)
        return
    facility, risk = np.empty((2, EVENTS_AT_ONCE + plan.most_facilities), np.int64)
    first, event, member = np.empty(len(events.first), np.int64), 0, 0
    while event < len(events.events):
        runtime.check_time()
        row = int(np.searchsorted(events.first, event, "right")) - 1
        rows, event, member = _list_facilities(
            risks, events.first[row:], events.events, event, member, by_member, first, facility, risk
        )
        size, spanned = first[rows], slice(events.start + row, events.start + row + rows)
        members = np.maximum(risk[:size] >> RISK_BITS, 1.0) if has_pools and not by_member else None
        yield DefaultedFacilities(
            plan, draws, default_counts, spanned, first[: rows + 1], facility[:size], risk[:size], members
        )


@kernel
def _list_facilities(
    risks: Risks,
    first_event: np.ndarray,
    events: np.ndarray,
    event: int,
    member: int,
    by_member: bool,
    first: np.ndarray,
    facility: np.ndarray,
    risk: np.ndarray,
) -> tuple[int, int, int]:
    """From this event and this member of its pool. Returns the rows covered, and the event and member to go on from."""
    size = rows = first[0] = 0
    while rows + 1 < len(first_event) and size < EVENTS_AT_ONCE:
        while event < first_event[rows + 1] and size < EVENTS_AT_ONCE:
            which, members = int64(uint32(events[event])), events[event] >> RISK_BITS
            start = int64(risks.first_facility[uint64(which)])
            if members and by_member:
                count = min(members - member, EVENTS_AT_ONCE - size)
                for each in range(count):
                    facility[uint64(size + each)] = start + ((member + each) << RISK_BITS)
                    risk[uint64(size + each)] = which + ((member + each) << RISK_BITS)
                size, member = size + count, (member + count) % members
                event += member == 0
                continue
            for each in range(start, int64(risks.first_facility[uint64(which + 1)])):
                facility[uint64(size)], risk[uint64(size)] = each, events[event]
                size += 1
            event += 1
        rows += 1
        first[rows] = size
    return rows, event, member


@kernel
def _gather(values: np.ndarray, index: np.ndarray, out: np.ndarray) -> None:
    for entry in range(len(out)):
        out[entry] = values[uint32(index[entry])]


@kernel
def _spread(values: np.ndarray, first: np.ndarray, risk: np.ndarray, sector: np.ndarray, out: np.ndarray) -> None:
    """`values` has a row for each scenario, and one column or one for each sector."""
    for row in range(len(first) - 1):
        of_year, own, who = values[row], out[first[row] : first[row + 1]], risk[first[row] : first[row + 1]]
        if len(of_year) == 1:
            own[:] = of_year[0]
        else:
            for entry in range(len(own)):
                own[entry] = of_year[sector[uint32(who[entry])]]


@kernel
def _gather_keys(keys: np.ndarray, index: np.ndarray, out: np.ndarray) -> None:
    for entry in range(len(out)):
        out[entry] = keys[uint32(index[entry])] + (index[entry] >> RISK_BITS << RISK_BITS)


@kernel
def _draw_normals(
    seed: int, scenarios: np.ndarray, purpose: int, first: np.ndarray, index: np.ndarray, out: np.ndarray
) -> None:
    for row in range(len(scenarios)):
        key = stream_key(seed, scenarios[row], purpose)
        fill_normals(key, index[first[row] : first[row + 1]], out[first[row] : first[row + 1]])


@kernel
def _draw_shocks(
    risks: Risks, years: Years, first: np.ndarray, risk: np.ndarray, keys: np.ndarray, out: np.ndarray
) -> None:
    """Given its default, a shock is Φ⁻¹ of a uniform share of the conditional PD, unless it was drawn already."""
    for row in range(len(first) - 1):
        year = year_of(years, row)
        own, who = out[first[row] : first[row + 1]], risk[first[row] : first[row + 1]]
        last, rate = -1, 0.0
        for entry in range(len(own)):
            which = int64(uint32(who[entry]))
            if which != last:
                last, rate = int(which), gaussian.cdf(distance(risks, uint64(which), year))
            own[entry] = rate
        key = stream_key(year.seed, year.scenario, Purpose.SHOCK_GIVEN_DEFAULT.value)
        names = keys[first[row] : first[row + 1]]
        for entry in range(len(own)):
            own[entry] *= uniform(key, names[entry])
        for entry in range(len(own)):
            own[entry] = gaussian.quantile(own[entry])
        key = stream_key(year.seed, year.scenario, Purpose.SHOCK.value)
        for entry in range(len(own) if risks.first_direct < len(risks.size) else 0):
            if uint32(who[entry]) >= risks.first_direct:
                shock = direct_shock(risks, who[entry], year, key)
                # It is not below the threshold if the default is only imagined, as contributions do.
                if shock < distance(risks, uint64(who[entry]), year):
                    own[entry] = shock


@kernel
def _conditional_pds(
    risks: Risks, years: Years, first: np.ndarray, risk: np.ndarray, threshold: np.ndarray, out: np.ndarray
) -> None:
    for row in range(len(first) - 1):
        factors, scale = years.factors[row], years.scale[row]
        for entry in range(uint64(first[row]), uint64(first[row + 1])):
            which = uint32(risk[entry])
            out[entry] = threshold[entry] * scale - risks.loading[which] * factors[risks.sector[which]]
    for entry in range(len(out)):
        out[entry] = gaussian.cdf(out[entry])


@kernel
def beta_quantiles(tables: BetaTables, facility: np.ndarray, z: np.ndarray, out: np.ndarray) -> None:
    for entry in range(len(out)):
        out[entry] = (min(max(z[entry], -REACH), REACH) + REACH) * tables.nodes_per_unit
    for entry in range(len(out)):
        own, node = tables.facilities[uint32(facility[entry])], int(out[entry])
        at = own["start"] + uint64(node)
        standard = tables.values[at] + (out[entry] - node) * (tables.values[at + uint64(1)] - tables.values[at])
        out[entry] = own["mean"] + own["sd"] * standard
