"""Which names are simulated, and which form the granular remainder.

A name is an obligor, or a group that shares one idiosyncratic shock. It joins the remainder if its loss on default is
at most a third of the standard deviation that it and all smaller names have in a bad year. The remainder's skewness
in that year is then below a third, and three cumulants describe it well.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from xlcredit.engine.factor_space import FactorSpace
from xlcredit.engine.sketch import Sketch, sketch_of
from xlcredit.models.exposures import Exposures, default_threshold
from xlcredit.numerics.hashing import row_hashes, run_starts, scrambled

LARGEST_SHARE_OF_SD = 1 / 3
# A book of so few distinct rows, with so few defaults in a bad year, is quick to simulate whole.
FEW_ROWS, FEW_DEFAULTS = 1000, 2000
# Above this the conditional PD is nearly a step, which a table cannot follow.
HIGHEST_RHO = 0.7
MOST_FACILITIES = 200
# Up to this many new obligors are simulated however small, which gives their marginal capital the least error.
FEW_NEW_OBLIGORS = 32
# The variance of a group that spans several factors is approximate. Together such groups may have a standard deviation
# of this share of a bad year's mean loss.
MIXED_GROUPS_SD = 0.01


@dataclass(frozen=True, eq=False)
class NameSurvey:
    """A book's rows in an order that depends on their content alone: by cell and name, and then by falling PD."""

    order: np.ndarray
    # Name n has the places in `order` from first[n] up to first[n + 1].
    first: np.ndarray
    # In that order.
    threshold: np.ndarray
    loading: np.ndarray
    cell: np.ndarray
    loss: np.ndarray
    count: np.ndarray
    distinct_rows: int
    sketch: Sketch

    def by_name(self, values: np.ndarray) -> np.ndarray:
        return values if len(self.first) > len(self.order) else np.add.reduceat(values, self.first[:-1], dtype=float)

    def of_rows(self, values: np.ndarray) -> np.ndarray:
        return values if len(self.first) > len(self.order) else np.repeat(values, np.diff(self.first))


def survey_of(exposures: Exposures, space: FactorSpace, new_rows: int) -> NameSurvey:
    size, shock, cell = len(exposures), exposures.shock, space.cell_of_code[exposures.sector]
    is_new = [np.arange(size) >= size - new_rows] if new_rows else []
    content = row_hashes([*exposures.terms, exposures.count, exposures.sector, *is_new], size)
    cell_bits = np.uint64(64 - space.cells.bit_length())
    if np.bincount(shock).max() == 1:
        key = (cell.astype(np.uint64) << cell_bits) + (content >> np.uint64(64) - cell_bits)
        order, first = np.argsort(key), np.arange(size + 1)
        distinct = len(run_starts(key[order])) - 1
    else:
        signature, last_cell = np.zeros(shock.max() + 1, np.uint64), np.zeros(shock.max() + 1, np.uint64)
        np.add.at(signature, shock, scrambled(content))
        np.maximum.at(last_cell, shock, cell.astype(np.uint64))
        place = np.empty(len(signature), np.int64)
        place[np.argsort((last_cell << cell_bits) + (signature >> np.uint64(64) - cell_bits))] = np.arange(len(place))
        # The bits of a positive float rise with it.
        within = (~np.ascontiguousarray(exposures.pd).view(np.uint64) >> np.uint64(24) << np.uint64(24)) + (
            content >> np.uint64(40)
        )
        order = np.argsort(within)
        order = order[np.argsort(place[shock[order]] * size + np.arange(size))]
        first, distinct = run_starts(shock[order]), size
    del content
    threshold, loading = default_threshold(exposures.pd, exposures.rho, exposures.dof)[order], exposures.loading[order]
    terms = threshold, loading, cell[order], (exposures.ead * exposures.lgd)[order], exposures.count[order]
    return NameSurvey(order, first, *terms, distinct, sketch_of(*terms))


def find_remainder(
    exposures: Exposures, survey: NameSurvey, new_rows: int, bad_factors: np.ndarray, bad_scale: float
) -> tuple[np.ndarray, float]:
    """Whether each row, in the survey's order, is in the remainder; and how many rows default in the bad year."""
    rate = ndtr(survey.threshold * bad_scale - survey.loading * bad_factors[survey.cell])
    rate[survey.threshold > 1e20] = 0
    expected = rate * survey.count
    defaults = float(expected.sum())
    if survey.distinct_rows <= FEW_ROWS and defaults <= FEW_DEFAULTS:
        return np.zeros(len(rate), bool), defaults
    unit = survey.sketch.unit
    size = survey.by_name(survey.loss / unit)
    variance = survey.by_name(expected * (1 - rate) * survey.loss / unit) * size
    allowed = survey.by_name(_must_be_simulated(exposures, new_rows)[survey.order]) == 0
    allowed &= np.diff(survey.first) <= MOST_FACILITIES
    if exposures.group is not None:
        mixed = np.flatnonzero(allowed & spans_factors(survey))
        mixed = mixed[np.argsort(variance[mixed], kind="stable")]
        allowed[mixed[np.cumsum(variance[mixed]) > (MIXED_GROUPS_SD * (expected @ survey.loss) / unit) ** 2]] = False

    # Leaving names out lowers the standard deviation, which may leave out more. This finds where that ends.
    cutoff = LARGEST_SHARE_OF_SD * np.sqrt(variance @ allowed)
    for least in (cutoff / 4, -1.0):
        near = np.flatnonzero(allowed & (size > least))
        near = near[np.argsort(size[near])]
        below = variance @ (allowed & (size <= least)) + np.cumsum(variance[near])
        fits = size[near][size[near] <= LARGEST_SHARE_OF_SD * np.sqrt(below)]
        if len(fits) or least <= LARGEST_SHARE_OF_SD * np.sqrt(variance @ (allowed & (size <= least))):
            break
    cutoff = fits[-1] if len(fits) else least
    in_remainder = allowed & (size <= cutoff * (1 + 1e-12))
    return survey.of_rows(in_remainder & (variance @ in_remainder > 0)), defaults


def spans_factors(survey: NameSurvey) -> np.ndarray:
    """Whether each name's rows differ in their cell or their loading, as only a group's can."""
    lead = survey.of_rows(survey.first[:-1])
    return survey.by_name((survey.cell != survey.cell[lead]) | (survey.loading != survey.loading[lead])) > 0


def _must_be_simulated(exposures: Exposures, new_rows: int) -> np.ndarray:
    rows = exposures.rho > HIGHEST_RHO
    if cover := exposures.guarantees:
        rows |= (cover.covered > 0) | np.isin(exposures.shock, cover.shock)
    new = slice(len(exposures) - new_rows, None)
    if len(np.unique(exposures.shock[new])) <= FEW_NEW_OBLIGORS:
        rows[new] |= exposures.count[new] == 1
    return rows
