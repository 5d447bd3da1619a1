"""Rating migration of the simulated names. The shock that decides default is drawn again to decide the rating."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from xlcredit.engine.defaults import binomial_quantile, draw_direct_shocks, pool_defaults
from xlcredit.engine.layout import Layout, Risks
from xlcredit.engine.years import Year, Years, year_of
from xlcredit.models.exposures import CERTAIN, Exposures, default_threshold
from xlcredit.numerics import gaussian
from xlcredit.numerics.jit import inline, kernel
from xlcredit.numerics.purposes import Purpose
from xlcredit.numerics.streams import stream_key, uniform


class Ladders(NamedTuple):
    """A row for each risk that has facilities. Its states are the grades from the best, and then default."""

    # The risk ends in state s if its shock lies from bound s + 1 up to bound s. The first and last are infinite.
    bounds: np.ndarray
    # In each state, beyond LGD × EAD on default.
    losses: np.ndarray
    grade: np.ndarray


def migration_losses(exposures: Exposures) -> np.ndarray:
    """Of one obligor of each row, in each state. A guaranteed part keeps its value when its borrower's rating moves."""
    assert exposures.migration is not None
    uncovered = exposures.ead * (1 - exposures.guarantees.covered) if exposures.guarantees else exposures.ead
    return exposures.migration.losses(uncovered, exposures.lgd)


def migration_thresholds(exposures: Exposures) -> np.ndarray:
    """For each row and grade, the threshold below which it ends in a worse state."""
    assert exposures.migration is not None
    return default_threshold(exposures.migration.chance_of_worse(exposures.pd), exposures.rho[:, None], exposures.dof)


def ladders_of(layout: Layout, included: np.ndarray) -> Ladders:
    leads = layout.exposures.take(layout.lead)
    assert leads.migration is not None
    bounds = np.pad(migration_thresholds(leads), ((0, 0), (1, 1)), constant_values=((0, 0), (CERTAIN, -CERTAIN)))
    losses = (migration_losses(layout.exposures) * included[:, None])[layout.row]
    return Ladders(
        bounds, np.add.reduceat(losses, layout.risks.first_facility[:-1]), np.maximum(leads.migration.grade, 0)
    )


@inline
def end_state(risks: Risks, ladders: Ladders, risk: uint64 | int, year: Year, shock: float) -> int:
    """The grade, or default, that this idiosyncratic shock leads to. The search starts where most risks stay."""
    pull = risks.loading[risk] * year.factors[risks.sector[risk]]
    level, state = (shock + pull) / year.scale, ladders.grade[risk]
    while level < ladders.bounds[risk, state + 1]:
        state += 1
    while level >= ladders.bounds[risk, state]:
        state -= 1
    return state


@inline
def _record(ladders: Ladders, risk: int, state: int, members: float, weight: float, occupancy: np.ndarray) -> float:
    if weight:
        occupancy[risk, state] += weight * members
    return members * ladders.losses[risk, state]


@inline
def _migrate_pool(risks: Risks, ladders: Ladders, pool: int, year: Year, weight: float, occupancy: np.ndarray) -> float:
    """From default upwards, each state takes a binomial share of those who are left."""
    key, states = stream_key(year.seed, year.scenario, Purpose.MIGRATION.value), ladders.losses.shape[1]
    pull = risks.loading[pool] * year.factors[risks.sector[pool]]
    members = pool_defaults(risks, pool, year)
    loss, left = _record(ladders, pool, states - 1, members, weight, occupancy), risks.size[pool] - members
    above = gaussian.cdf(pull - ladders.bounds[pool, states - 1] * year.scale)
    for state in range(states - 2, -1, -1):
        higher = gaussian.cdf(pull - ladders.bounds[pool, state] * year.scale)
        level = uniform(key, risks.key[pool] * states + state)
        members = binomial_quantile(left, 1 - higher / above if above else 1.0, level) if left else 0
        loss, left, above = loss + _record(ladders, pool, state, members, weight, occupancy), left - members, higher
    return loss


def migration_loss(risks: Risks, ladders: Ladders, years: Years) -> np.ndarray:
    loss, shocks = np.empty(len(years.scale)), np.empty(len(risks.size) - risks.first_direct)
    _migrate(risks, ladders, years, np.zeros(len(loss)), shocks, np.empty((0, 0)), loss)
    return loss


def add_occupancy(risks: Risks, ladders: Ladders, years: Years, weights: np.ndarray, occupancy: np.ndarray) -> None:
    """Adds each scenario's weight to the state in which each risk ends."""
    shocks = np.empty(len(risks.size) - risks.first_direct)
    _migrate(risks, ladders, years, weights, shocks, occupancy, np.empty(len(weights)))


@kernel
def _migrate(
    risks: Risks,
    ladders: Ladders,
    years: Years,
    weights: np.ndarray,
    shocks: np.ndarray,
    occupancy: np.ndarray,
    loss: np.ndarray,
) -> None:
    for row in range(len(loss)):
        year, total, weight = year_of(years, row), 0.0, weights[row]
        for pool in range(risks.first_pool, risks.first_direct):
            total += _migrate_pool(risks, ladders, pool, year, weight, occupancy)
        draw_direct_shocks(risks, year, shocks)
        for risk in range(uint64(risks.first_direct), uint64(len(ladders.grade))):
            state = end_state(risks, ladders, risk, year, shocks[risk - uint64(risks.first_direct)])
            total += _record(ladders, risk, state, 1.0, weight, occupancy)
        loss[row] = total
