"""Guarantors in the simulation. A guaranteed part is lost only if its guarantor defaults in the same year."""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint32, uint64

from xlcredit.engine.defaults import direct_shock, distance
from xlcredit.engine.factor_space import FactorSpace
from xlcredit.engine.layout import Layout, Risks
from xlcredit.engine.years import Years, year_of
from xlcredit.models.exposures import default_threshold, loading_of
from xlcredit.numerics.hashing import row_hashes
from xlcredit.numerics.jit import kernel
from xlcredit.numerics.purposes import Purpose
from xlcredit.numerics.streams import normal, stream_key


class CoveredParts(NamedTuple):
    """For each facility as laid out."""

    covered: np.ndarray
    # The guarantor's risk, or −1 for a guarantor of this facility alone, which has the terms below.
    risk: np.ndarray
    threshold: np.ndarray
    loading: np.ndarray
    sector: np.ndarray


def with_guarantors(
    layout: Layout, risks: Risks, space: FactorSpace
) -> tuple[Risks, CoveredParts, np.ndarray, np.ndarray]:
    """Each named guarantor becomes a risk with no facilities. Also returns their PDs and the loss that each covers."""
    exposures, cover = layout.exposures, layout.exposures.guarantees
    assert cover is not None
    cover = cover.take(layout.row)
    threshold = default_threshold(cover.pd, cover.rho, exposures.dof)
    loading, cell = loading_of(cover.rho), space.cell_of_code[cover.sector].astype(uint32)
    named = np.flatnonzero((cover.guarantor >= 0) & (cover.covered > 0))
    _, example, place = np.unique(cover.guarantor[named], return_index=True, return_inverse=True)
    # In the order of the facilities, so that what the guarantors are called does not matter.
    rank = np.argsort(np.argsort(example))
    example, risk = named[np.sort(example)], np.full(len(layout.row), -1)
    risk[named] = len(risks.size) + rank[place]

    key = row_hashes([np.arange(len(example)) + 0.5], len(example)).view(np.int64)
    key_of_shock = dict(zip(exposures.shock[layout.lead].tolist(), risks.key.tolist(), strict=True))
    for number, shock in enumerate(cover.shock[example].tolist()):
        key[number] = key_of_shock[shock] if shock >= 0 else key[number]
    none = np.zeros(len(example))
    added = {"threshold": threshold[example], "loading": loading[example], "sector": cell[example], "key": key}
    added |= {"size": none + 1, "mean_loss": none, "counted": none, "first_facility": none + len(layout.row)}
    columns = {name: getattr(risks, name) for name in added}
    longer: dict[str, Any] = {name: np.append(old, added[name].astype(old.dtype)) for name, old in columns.items()}
    risks = risks._replace(**longer)
    # Its borrowers' PDs are several times higher in a year in which a guarantor defaults.
    sizes = layout.risks.size[layout.risk_of_facility]
    at_stake = (exposures.ead * exposures.lgd * np.sqrt(exposures.pd))[layout.row] * cover.covered * sizes
    covered_loss = np.bincount(rank[place], at_stake[named], len(example))
    return risks, CoveredParts(cover.covered, risk, threshold, loading, cell), cover.pd[example], covered_loss


@kernel
def spare_covered_parts(
    risks: Risks,
    cover: CoveredParts,
    years: Years,
    first: np.ndarray,
    facility: np.ndarray,
    key: np.ndarray,
    losses: np.ndarray,
) -> None:
    for row in range(len(first) - 1):
        year = year_of(years, row)
        shocks = stream_key(year.seed, year.scenario, Purpose.SHOCK.value)
        own_shocks = stream_key(year.seed, year.scenario, Purpose.GUARANTOR.value)
        for entry in range(uint64(first[row]), uint64(first[row + 1])):
            which = uint32(facility[entry])
            if not cover.covered[which]:
                continue
            guarantor = cover.risk[which]
            if guarantor >= 0:
                survives = direct_shock(risks, guarantor, year, shocks) >= distance(risks, uint64(guarantor), year)
            else:
                limit = cover.threshold[which] * year.scale - cover.loading[which] * year.factors[cover.sector[which]]
                survives = normal(own_shocks, key[entry]) >= limit
            if survives:
                losses[entry] *= 1 - cover.covered[which]
