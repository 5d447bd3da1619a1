"""What a book loses on average at a fixed LGD, given any held factor. None of it is simulated."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtr

from xlcredit import cache, runtime
from xlcredit.engine.book import PreparedBook
from xlcredit.engine.migration import migration_losses, migration_thresholds
from xlcredit.engine.simulation import Simulation
from xlcredit.engine.t_copula import t_scale
from xlcredit.models.exposures import Exposures, default_threshold, loading_of
from xlcredit.numerics.bivariate import both_below
from xlcredit.numerics.quadrature import density

_ROWS_A_PIECE = 2**14
_SCALE_NODES = np.linspace(-8, 4.8, 33)


@dataclass(frozen=True, eq=False)
class BookMeans:
    # For each row: whether it takes part, and whether it counts towards the default frequency.
    included: np.ndarray
    counted: np.ndarray
    # For each row, and in all.
    row_default_loss: np.ndarray
    row_migration_loss: np.ndarray
    default_loss: float
    migration_loss: float
    # Before any stress: the mean number of obligors in default, and the number that could be.
    defaults: float
    obligors: float
    # The cells' weights in their standardised, EL-weighted mean.
    factor_weights: np.ndarray


def book_means(simulation: Simulation, book: PreparedBook) -> BookMeans:
    own = simulation.new_rows, simulation.without_new, simulation.held, simulation.allows_remainder
    key = cache.digest("book means", simulation.exposures, own)
    return cache.remembered(key, lambda: _means(simulation, book), lambda _: 18 * len(book.order))


def _means(simulation: Simulation, book: PreparedBook) -> BookMeans:
    exposures, order, space = simulation.exposures, book.order, book.space
    included = np.arange(len(exposures)) < len(exposures) - simulation.new_rows * simulation.without_new
    counted, loss = exposures.counted(included), exposures.exposure * exposures.lgd * included
    default_loss, migration_loss = loss * exposures.pd, np.broadcast_to(0.0, len(loss))
    el = np.bincount(space.cell_of_code[exposures.sector[order]], default_loss[order], space.cells)
    share = el / (el.max() or 1)
    on_factors = share @ space.loadings
    if book.hold or exposures.guarantees or exposures.migration:
        law, migration_loss = _Law.of(book, exposures.dof), np.zeros(len(loss))
        for rows in np.split(order, np.arange(_ROWS_A_PIECE, len(order), _ROWS_A_PIECE)):
            runtime.check_time()
            piece = exposures.take(rows)
            default_loss[rows] = loss[rows] * law.share_lost(piece)
            if piece.migration:
                migration_loss[rows] = law.migration_loss(piece) * piece.count * included[rows]
    obligors = (counted * exposures.count)[order]
    return BookMeans(
        included,
        counted,
        default_loss,
        migration_loss,
        float(default_loss[order].sum()),
        float(migration_loss[order].sum()),
        float((exposures.pd[order] * obligors).sum()),
        float(obligors.sum()),
        share / (np.sqrt(max(on_factors @ space.correlation @ on_factors, 0)) or 1),
    )


class _Law(NamedTuple):
    """A cell's factor is scale·mean, plus independent standard normals times its column of `spread`."""

    book: PreparedBook
    dof: float | None
    mean: np.ndarray
    spread: np.ndarray

    @classmethod
    def of(cls, book: PreparedBook, dof: float | None) -> "_Law":
        space, hold, root = book.space, book.hold, book.space.root.T
        if hold is None:
            return cls(book, dof, np.zeros(space.cells), space.of_cells(root))
        return cls(book, dof, space.of_cells(hold.mean[None])[0], space.of_cells(root @ hold.residual))

    def _standardised(
        self, threshold: np.ndarray, rho: np.ndarray, sector: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The threshold for a standard normal at a scale of 1, and the standard deviation that it was divided by."""
        loading, cell = loading_of(rho), self.book.space.cell_of_code[sector]
        sd = np.sqrt(1 + loading**2 * np.square(self.spread).sum(axis=0)[cell])
        return (threshold - loading * self.mean[cell]) / sd, sd

    def _given_hold(self, threshold: np.ndarray, piece: Exposures) -> np.ndarray:
        """The chance of being below each threshold. The last axis is that of the rows."""
        assert self.book.hold is not None
        distance = self._standardised(threshold, piece.rho, piece.sector)[0]
        rank, squared_distance = self.book.hold.rank, self.book.hold.squared_distance
        if self.dof is None:
            return ndtr(distance)
        return stdtr(self.dof + rank, distance * np.sqrt((self.dof + rank) / (self.dof + squared_distance)))

    def share_lost(self, piece: Exposures) -> np.ndarray:
        """Of LGD × EAD: the PD, but for a guaranteed part the chance that the guarantor defaults too."""
        pd = self._given_hold(default_threshold(piece.pd, piece.rho, self.dof), piece) if self.book.hold else piece.pd
        if piece.guarantees is None:
            return pd
        covered, both = piece.guarantees.covered, np.zeros(len(piece))
        both[covered > 0] = self._double_default(piece.take(np.flatnonzero(covered)))
        return pd * (1 - covered) + both * covered

    def _double_default(self, piece: Exposures) -> np.ndarray:
        cover, hold, cell = piece.guarantees, self.book.hold, self.book.space.cell_of_code
        assert cover is not None
        (own, own_sd), (other, other_sd) = (
            self._standardised(default_threshold(each.pd, each.rho, self.dof), each.rho, each.sector)
            for each in (piece, cover)
        )
        between = (self.spread[:, cell[piece.sector]] * self.spread[:, cell[cover.sector]]).sum(axis=0)
        covariance = loading_of(piece.rho) * loading_of(cover.rho) * between + (cover.shock == piece.shock)
        nodes = np.zeros(1) if self.dof is None else _SCALE_NODES
        scales = (hold.scale(nodes, self.dof) if hold else t_scale(nodes, self.dof))[:, None]
        return np.average(both_below(own * scales, other * scales, covariance / (own_sd * other_sd)), 0, density(nodes))

    def migration_loss(self, piece: Exposures) -> np.ndarray:
        assert piece.migration is not None
        losses, moves = migration_losses(piece), piece.migration.moves[piece.migration.grade]
        if not self.book.hold:
            return (1 - piece.pd) * np.einsum("ij,ij->i", moves, losses[:, :-1]) + piece.pd * losses[:, -1]
        worse = self._given_hold(migration_thresholds(piece).T, piece).T
        return (-np.diff(worse, prepend=1, append=0) * losses).sum(axis=1)
