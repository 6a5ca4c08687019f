"""The multigrid cycle: Gauss-Seidel forward, a correction from a coarser level, Gauss-Seidel backward.

Slots that are coupled by constraints, or that belong to anything but a bulky solid, are never smoothed.
They pass whole to the coarsest level, whose direct solver meets the constraints exactly.
"""

import copy
import dataclasses
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol

import numpy as np

from femkit._arrays import Array
from femkit.linalg import sweeps
from femkit.linalg.direct import DirectSolver
from femkit.linalg.matrix import BlockMatrix, in_lanes
from femkit.linalg.multigrid.aggregates import Aggregation, pieces_of, require_held_pieces
from femkit.linalg.multigrid.corners import CornerCoarsening
from femkit.linalg.multigrid.levels import CellSlots, Coarsening, Level
from femkit.linalg.singular import SingularError, checked_solver

# Corner levels with more unknowns than this are not factorised, but coarsened once more.
_MOST_CORNERS = 50_000
# The same for levels of aggregates, by their blocks, since those of a bulky part have more neighbours.
_MOST_BLOCKS = 180_000


class Inverse(Protocol):
    """An exact or approximate solver."""

    def solve(self, forces: Array) -> Array:
        """The motions for a vector or for columns."""


class Cycle:
    """An approximation of the constrained inverse of a level's matrix; symmetric and positive, if that is."""

    def __init__(
        self, level: Level, coarsening: Coarsening, coarse_solver: Callable[[Level], Inverse]
    ) -> None:
        self.shape, self._coarsening, self.symmetric = level.matrix.shape, coarsening, level.symmetric
        try:
            self._coarse = coarse_solver(coarsening.coarse)
        except SingularError as error:
            raise SingularError(in_lanes(self._interpolated, error.motions)) from None
        self._phases, self._arrays = level.matrix.phases, level.matrix.arrays
        self._free, self._inverses = level.free, level.inverse_diagonal

    def smoothing(self, matrix: BlockMatrix) -> "Cycle":
        """With the same coarse levels beneath a matrix whose values have changed."""
        other = copy.copy(self)
        other._arrays, other._inverses = matrix.arrays, matrix.inverse_diagonal(self._free)
        return other

    def _interpolated(self, coarse: Array) -> Array:
        fine = np.zeros((self.shape[0], *coarse.shape[1:]))
        self._coarsening.correct(-coarse, fine)
        return fine

    def apply(self, right: Array, displacement: Array, work: Array, used: int = 1) -> None:
        """Fill `displacement`. All are (n,) or (n, LANES), of which the first `used` lanes count."""
        vectors = (right, displacement, work)
        for bounds in self._phases:
            sweeps.relax(bounds, 1, self._arrays, self._inverses, vectors)
        coarse = self._coarsening.restrict(work)
        lanes = np.s_[:] if right.ndim == 1 else np.s_[:, :used]
        coarse[lanes] = self._coarse.solve(coarse[lanes])
        self._coarsening.correct(coarse, displacement)
        for bounds in reversed(self._phases):
            sweeps.relax(bounds, -1, self._arrays, self._inverses, vectors)

    def solve(self, forces: Array) -> Array:
        """One cycle on a vector or on columns."""

        def once(right: Array) -> Array:
            motion = np.empty_like(right)
            self.apply(right, motion, np.empty_like(right), forces.size // len(forces))
            return motion

        return in_lanes(once, forces)


class _Repeated:
    """Cycles in the place of a coarse solve. One finds between `least` and all of each motion.

    So each answer is lengthened by a root of Chebyshev's polynomial on that range. An odd count keeps it positive.
    """

    def __init__(self, level: Level, cycle: Cycle, count: int, least: float) -> None:
        nodes = np.cos(np.pi * (np.arange(count) + 0.5) / count)
        self._matrix, self._cycle, self._factors = level.whole, cycle, 2 / (1 + least + (1 - least) * nodes)

    def solve(self, forces: Array) -> Array:
        motion = self._factors[0] * self._cycle.solve(forces)
        for factor in self._factors[1:]:
            motion += factor * self._cycle.solve(forces - self._matrix @ motion)
        return motion


def _worth_coarsening(aggregates: Level, finer: Level) -> bool:
    blocks = np.diff(aggregates.matrix.starts)[aggregates.smoothed].sum()
    # Slots that pass whole reach further with each level, and may then all be joined to each other.
    whole = np.count_nonzero(~aggregates.smoothed & ~aggregates.held.all(axis=1))
    return bool(
        blocks > _MOST_BLOCKS and whole**2 / 2 < blocks and 2 * aggregates.space.size < finer.space.size
    )


class Multigrid:
    """The cycles of matrices with the same cells, constraints and smoothed slots as this first `level`.

    Quadratic cells coarsen to their corners; linear ones, and many corners, to aggregates.
    """

    def __init__(self, level: Level, cells: Sequence[CellSlots]) -> None:
        quadratic = any(cell and cell.order == 2 for _, cell in cells)
        self.smoothed = level.smoothed
        with ThreadPoolExecutor(1) as pool:
            pieces = pool.submit(pieces_of, cells, len(level.smoothed))
            self._corners = CornerCoarsening(level, cells) if quadratic else None
        self._pieces = pieces.result()

    def checked_cycle(self, level: Level) -> Cycle:
        """Of a stiffness matrix. Raises SingularError if anything is free to move."""
        if self._corners is not None and self._corners.curved:
            require_held_pieces(level, self._pieces)
        return self._cycle(level, lambda coarse: checked_solver(coarse.matrix, coarse.space, coarse.diagonal))

    def cycle(self, level: Level) -> Cycle:
        """Of a tangent. Raises LinAlgError if its coarsest level is symmetric and not positive."""
        kind = "positive" if level.symmetric else "general"
        return self._cycle(level, lambda coarse: DirectSolver(coarse.whole, coarse.space, kind))  # type: ignore[arg-type]

    def _cycle(self, level: Level, factorised: Callable[[Level], DirectSolver]) -> Cycle:
        def coarsest(coarse: Level) -> Inverse:
            return factorised(coarse).as_preconditioner()

        def aggregated(finer: Level, hinge: Array | bool = False) -> Cycle:
            # An aggregate that spans a shared edge or point would hide a mechanism from the coarsest level.
            finer = dataclasses.replace(finer, smoothed=finer.smoothed & ~np.asarray(hinge))
            aggregation = Aggregation(finer)
            if not _worth_coarsening(aggregation.coarse, finer):
                return Cycle(finer, aggregation, coarsest)
            # These levels are small, and three cycles on one keep the count of steps that its factors would give.
            return Cycle(finer, aggregation, lambda coarse: _Repeated(coarse, aggregated(coarse), 3, 0.25))

        if self._corners is None:
            return aggregated(level, self._pieces.hinge)
        self._corners = corners = self._corners.renewed(level)
        smoothed, hinge = corners.coarse.smoothed, self._pieces.hinge[corners.kept]
        # Coupled slots pass whole to the coarsest level. Where they are many, aggregation saves less.
        if 3 * smoothed.sum() <= _MOST_CORNERS * (3 if smoothed.mean() < 0.95 else 1):
            return Cycle(level, corners, coarsest)
        # One lengthened cycle does as well here as two plain ones.
        return Cycle(level, corners, lambda coarse: _Repeated(coarse, aggregated(coarse, hinge), 1, 0.5))
