"""The simulated part of a book, laid out for the kernels in an order that depends on its content alone.

The kernels know credit risks: facilities that share an idiosyncratic shock and have the same terms of default, and so
default together. A risk defaults if its shock is below threshold·scale − loading·factor, where `scale` is 1 under the
Gaussian copula. Risks come in three runs, by how their defaults are drawn:

1. Single risks, in buckets of similar terms, so that one bound on the conditional PD serves a whole bucket.
2. Pools of identical, independent obligors.
3. Risks whose shock is drawn in every scenario, because others share it, or its value matters beyond default.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlcredit.engine.factor_space import FactorSpace
from xlcredit.models.exposures import Exposures, default_threshold
from xlcredit.numerics.hashing import places_in_runs, row_hashes, run_starts, scrambled

# A pool costs more per scenario than this many single obligors do.
LARGEST_LISTED_POOL = 32
_MAX_LISTED = 6_000_000
# Beyond this many single risks, a draw for each takes too long, and their draws follow their places in the buckets.
_MOST_WITH_OWN_DRAWS = 30_000
# A name with this share of the book's EAD is known by its rank in size, which a change in PD or LGD leaves alone.
_KNOWN_BY_RANK = 5e-4


class Buckets(NamedTuple):
    # Bucket b has the risks from start[b] up to start[b + 1].
    start: np.ndarray
    sector: np.ndarray
    # The middle of each term's range in the bucket, and how far it reaches to either side.
    threshold: np.ndarray
    loading: np.ndarray
    threshold_range: np.ndarray
    loading_range: np.ndarray
    # Whether each risk has a draw of its own, which no change to another can alter. That takes longer.
    has_own_draws: bool


class Risks(NamedTuple):
    threshold: np.ndarray
    loading: np.ndarray
    # The cell.
    sector: np.ndarray
    # 1, or the number of obligors in a pool.
    size: np.ndarray
    # Of one obligor, at its mean LGD and EAD.
    mean_loss: np.ndarray
    # How many obligors its default adds to the default frequency.
    counted: np.ndarray
    # Risk r has the facilities from first_facility[r] up to first_facility[r + 1].
    first_facility: np.ndarray
    # Where the second and third runs start.
    first_pool: int
    first_direct: int
    # The index of the random draws of each risk's name. Risks that share a shock have the same one.
    key: np.ndarray


@dataclass(frozen=True, eq=False)
class Layout:
    exposures: Exposures
    # With no `mean_loss` or `counted` yet, since those depend on which rows take part.
    risks: Risks
    buckets: Buckets
    # For each facility as laid out: a row of `exposures` that has its terms, and the index of its random draws. That
    # is None if it is the facility's own place.
    row: np.ndarray
    facility_key: np.ndarray | None
    # Rows that cannot be told apart form one line, and share its results in proportion to their counts.
    line_of_row: np.ndarray

    @property
    def lead(self) -> np.ndarray:
        """A row of each risk."""
        return self.row[self.risks.first_facility[:-1]]

    @property
    def risk_of_facility(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.risks.size)), np.diff(self.risks.first_facility))

    @property
    def nbytes(self) -> int:
        return sum(np.asarray(each).nbytes for each in (*self.risks, self.row, self.row, self.line_of_row))

    def by_risk(self, amounts: np.ndarray) -> np.ndarray:
        """An amount for each row of `exposures`, added up over each risk's facilities."""
        return np.add.reduceat(amounts[self.row], self.risks.first_facility[:-1], dtype=float)

    def risks_with(self, included: np.ndarray, counted: np.ndarray) -> Risks:
        """With only the included rows carrying any exposure. The defaults are the same whichever those are."""
        line, count = self.line_of_row, self.exposures.count
        share_counted = (np.bincount(line, counted * count) / np.bincount(line, count))[line]
        mean_loss = self.by_risk(self.exposures.ead * self.exposures.lgd * included)
        return self.risks._replace(mean_loss=mean_loss, counted=np.round(self.by_risk(share_counted)).astype(np.int32))


def lay_out(exposures: Exposures, space: FactorSpace, new_rows: int = 0, whole_ead: float | None = None) -> Layout:
    """Given the EAD of the whole book, a name keeps its random draws when other names change."""
    row_cell = space.cell_of_code[exposures.sector]
    guarantors = np.isin(exposures.shock, exposures.guarantees.shock) if exposures.guarantees else False
    row, count, name, line_of_row = _facilities(exposures, row_cell, new_rows, guarantors)
    pd, rho, cell = exposures.pd[row], exposures.rho[row], row_cell[row]
    threshold, loading = default_threshold(pd, rho, exposures.dof), exposures.loading[row]
    default_terms = [pd, rho, cell, *([exposures.migration.grade[row]] if exposures.migration else [])]
    is_direct = np.isin(name, name[np.setdiff1d(run_starts(name, *default_terms), run_starts(name))])
    if exposures.guarantees:
        is_direct |= np.asarray(guarantors)[row]
    key = None if whole_ead is None else _stable_keys(exposures, row, count, name, new_rows, whole_ead)
    if exposures.migration:
        is_direct |= count == 1
    is_single = (count == 1) & ~is_direct

    # Narrow buckets waste fewer draws, but each costs a step in every scenario. This width balances the two.
    width = np.clip(1.2 * np.sqrt(space.cells / max(float(pd[is_single].sum()), 1)), 0.02, 0.5)
    has_own_draws = key is not None and np.count_nonzero(is_single) <= _MOST_WITH_OWN_DRAWS
    width *= 4 if has_own_draws else 1
    bucket = (count > 1) * space.cells + cell
    for term in (threshold, loading):
        bucket = bucket * 2**17 + np.floor(np.arcsinh(term / 8) * 8 / width).astype(np.int64) + 2**16
    others, direct = np.flatnonzero(~is_direct), np.flatnonzero(is_direct)
    direct = direct[np.lexsort([column[direct] for column in (*default_terms, name)])]
    order = np.concatenate([others[np.argsort(bucket[others], kind="stable")], direct])
    del others, direct

    first_facility = run_starts(*(column[order] for column in (name, *default_terms)))
    lead = order[first_facility[:-1]]
    first_of_name = run_starts(name[lead])
    first_pool = int(np.count_nonzero(is_single[lead]))
    risks = Risks(
        threshold=threshold[lead],
        loading=loading[lead],
        sector=cell[lead].astype(np.uint32),
        size=count[lead],
        mean_loss=np.empty(0),
        counted=np.empty(0),
        first_facility=first_facility.astype(np.uint32),
        first_pool=first_pool,
        first_direct=int(np.count_nonzero(~is_direct[lead])),
        key=np.repeat(first_of_name[:-1], np.diff(first_of_name)) if key is None else key[lead],
    )
    if key is not None:
        key = scrambled(key.view(np.uint64) + places_in_runs(run_starts(name)).astype(np.uint64)).view(np.int64)[order]
    return Layout(
        exposures,
        risks,
        _buckets(risks, run_starts(bucket[lead[:first_pool]]), bool(has_own_draws)),
        row[order],
        key,
        line_of_row,
    )


def _buckets(risks: Risks, start: np.ndarray, has_own_draws: bool) -> Buckets:
    terms = np.array([risks.threshold[: risks.first_pool], risks.loading[: risks.first_pool]])
    low, high = np.minimum.reduceat(terms, start[:-1], axis=1), np.maximum.reduceat(terms, start[:-1], axis=1)
    return Buckets(start, risks.sector[start[:-1]], *((high + low) / 2), *((high - low) / 2), has_own_draws)  # type: ignore[call-arg]


def _stable_keys(
    exposures: Exposures, row: np.ndarray, count: np.ndarray, name: np.ndarray, new_rows: int, whole_ead: float
) -> np.ndarray:
    """For each facility, an index for its name's draws that neither ids nor the unit of money can change.

    A small name is known by its terms, and by its rank in size among the names with the same terms. If one of them
    goes, each of the smaller ones takes the draws of a name that was much like it.
    """
    starts, is_old = run_starts(name), row < len(exposures) - new_rows
    lead, is_new = row[starts[:-1]], ~np.logical_or.reduceat(is_old, starts[:-1])
    size = np.add.reduceat(exposures.ead[row] * count * (is_old | np.repeat(is_new, np.diff(starts))), starts[:-1])
    size = np.round(size / (whole_ead or 1), 13)
    terms = (term[lead] * (size < _KNOWN_BY_RANK) for term in (exposures.pd, exposures.lgd, exposures.sector))
    kind = row_hashes([*terms, is_new], len(lead))
    order = np.lexsort((-size, kind))
    rank = np.empty(len(order), np.uint64)
    rank[order] = places_in_runs(run_starts(kind[order]))
    return np.repeat(scrambled(kind + rank).view(np.int64), np.diff(starts))


def _rank(exposures: Exposures, cell: np.ndarray, new_rows: int) -> np.ndarray:
    """Each row's place when sorted by its terms; equal rows get equal places."""
    size = len(exposures)
    terms = (*exposures.terms, cell, np.arange(size) >= size - new_rows)
    varying = [term for term in terms if (term != term[0]).any()] or [cell]
    order = np.lexsort(varying)
    differs = np.zeros(size, bool)
    for term in varying:
        differs[1:] |= term[order[1:]] != term[order[:-1]]
    rank = np.empty(size, np.int64)
    rank[order] = np.cumsum(differs)
    return rank


def _facilities(
    exposures: Exposures, cell: np.ndarray, new_rows: int, guarantors: np.ndarray | bool
) -> tuple[np.ndarray, ...]:
    """Each facility's row, count and name, a name's facilities together; and each row's line."""
    rank, shock = _rank(exposures, cell, new_rows), np.unique(exposures.shock, return_inverse=True)[1]
    is_linked = (np.bincount(shock)[shock] > 1) | guarantors
    # Names with several facilities are ordered by a hash of them, so that what they are called does not matter.
    mixed = (rank[is_linked].astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    signature = np.zeros(shock.max() + 1, np.uint64)
    np.add.at(signature, shock[is_linked], (mixed ^ (mixed >> np.uint64(29))) ** np.uint64(3))
    place = np.argsort(np.argsort(signature, kind="stable")) + 1 if is_linked.any() else signature.astype(np.int64)
    group = np.where(is_linked, place[shock], 0)
    _, line_row, line_of_row = np.unique(group * len(rank) + rank, return_index=True, return_inverse=True)
    count = np.bincount(line_of_row, weights=exposures.count).astype(np.int64)
    small = count <= LARGEST_LISTED_POOL
    listed = is_linked[line_row] | (small & (count[small].sum() <= _MAX_LISTED))
    copies = np.where(listed, count, 1)
    row = np.repeat(line_row, copies)
    name = np.where(is_linked[row], group[row] + len(row), np.arange(len(row)))
    return row, np.repeat(count // copies, copies), name, line_of_row
