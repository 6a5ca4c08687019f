"""The first coarse level of a quadratic mesh: its corner nodes."""

import copy
import weakref
from collections.abc import Sequence
from typing import Self

import numpy as np
from scipy import sparse

from femkit._arrays import Array
from femkit._compile import even_bounds
from femkit.linalg import pattern
from femkit.linalg.matrix import BlockMatrix
from femkit.linalg.multigrid import transfer
from femkit.linalg.multigrid.levels import CellSlots, Level, galerkin


class CornerCoarsening:
    """From quadratic cells to their corners: a mid-side node takes the mean of its edge's ends."""

    def __init__(self, level: Level, cells: Sequence[CellSlots]) -> None:
        ends = edge_ends(level, cells)
        kept = ends[:, 0] == np.arange(len(ends))
        numbers = np.cumsum(kept, dtype=np.int32) - 1
        self.parents, count = numbers[ends], int(kept.sum())
        self._children = pattern.cells_of_slots(np.arange(0, ends.size + 1, 2), self.parents.ravel(), count)
        lists = []
        for slots, cell in cells:
            corners = cell.corner_count if cell else slots.shape[1]
            irregular = kept[slots[:, corners:]].any(axis=1)
            lists += [
                numbers[slots[:, :corners]],
                self.parents[slots[irregular]].reshape(-1, 2 * slots.shape[1]),
            ]
        before = np.concatenate([[0], numbers + 1])
        self._matrix = BlockMatrix.for_cells(lists, tuple(before[bounds] for bounds in level.matrix.phases))
        unknowns = (3 * numbers.astype(np.int64)[:, None] + np.arange(3)).ravel()
        self._space = level.space.renumbered(unknowns, 3 * count, np.flatnonzero(level.held[kept]))
        self.kept, self._source = kept, weakref.ref(level.matrix)
        self._matrix = galerkin(transfer.coarsen, self.parents, level.matrix, self._matrix)
        self.coarse = self._coarse_level(level)
        sags = 2 * level.positions - level.positions[ends[:, 0]] - level.positions[ends[:, 1]]
        # Whether a mid-side node lies off the middle of its chord, so that a rotation is not interpolated exactly.
        self.curved = bool(np.abs(sags).max() > 1e-11 * np.ptp(level.positions, axis=0).max())

    def renewed(self, level: Level) -> Self:
        """For a level with other values on the same slots."""
        other = copy.copy(self)
        if self._source() is not level.matrix:
            other._matrix, other._source = (
                galerkin(transfer.coarsen, self.parents, level.matrix, self._matrix),
                weakref.ref(level.matrix),
            )
        other.coarse = other._coarse_level(level)
        return other

    def _coarse_level(self, level: Level) -> Level:
        diagonal, kept = np.empty(self._space.size), self.kept
        transfer.restrict(even_bounds(len(diagonal) // 3), *self._children, level.diagonal, diagonal)
        coarse = Level(self._matrix, self._space, level.smoothed[kept], level.positions[kept], diagonal)
        return level.handing_down(coarse, self._interpolation)

    def _interpolation(self) -> sparse.csr_array:
        columns = (3 * self.parents[:, None] + np.arange(3)[:, None]).ravel()
        layout = np.full(len(columns), 0.5), columns, np.arange(0, len(columns) + 1, 2)
        return sparse.csr_array(layout, (len(columns) // 2, self._space.size))

    def restrict(self, fine: Array) -> Array:
        """Return Pᵀ fine, and set `fine` to zero."""
        coarse = np.empty((self.coarse.space.size, *fine.shape[1:]))
        transfer.restrict(even_bounds(len(coarse) // 3, 500), *self._children, fine, coarse)
        fine.fill(0)
        return coarse

    def correct(self, coarse: Array, fine: Array) -> None:
        """fine −= P coarse."""
        transfer.correct(even_bounds(len(self.parents)), self.parents, np.ascontiguousarray(coarse), fine)


def edge_ends(level: Level, cells: Sequence[CellSlots]) -> Array:
    """The two slots that each slot follows; itself twice if it stays on the coarse level."""
    own = np.arange(len(level.smoothed), dtype=np.int32)
    first, second, kept = own.copy(), own.copy(), ~level.smoothed
    edges = []
    for slots, cell in cells:
        kept[slots[:, : cell.corner_count if cell else None]] = True
        if cell and cell.order == 2:
            edges += [
                tuple(np.ascontiguousarray(slots[:, node]) for node in nodes) for _, nodes in cell.edges
            ]
    for start, end, middle in edges:
        first[middle], second[middle] = start, end
    # A node in the middle of two different edges, or held where its ends are not, cannot follow them.
    sums = first + second
    for start, end, middle in edges:
        kept[middle[sums[middle] != start + end]] = True
    held = level.held
    touched = np.unique(level.space.held // 3)
    kept[touched[(held[touched] & ~(held[first[touched]] & held[second[touched]])).any(axis=1)]] = True
    return np.column_stack([np.where(kept, own, first), np.where(kept, own, second)])
