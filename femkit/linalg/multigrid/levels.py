"""What the levels of the multigrid cycle are made of."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse

from femkit._arrays import Array
from femkit._compile import even_bounds, in_threads
from femkit.fem.reference import ReferenceCell
from femkit.linalg.matrix import BlockMatrix
from femkit.linalg.subspace import Subspace
from femkit.linalg.tangent import TangentMatrix

_MOST_COPIES = 4


class CellSlots(NamedTuple):
    """The slots of some elements, and their reference cell if they are bulky solids."""

    slots: Array
    cell: ReferenceCell | None


@dataclass(frozen=True, eq=False)
class Level:
    """A matrix with its constraints. `smoothed` marks the slots that a smoother may change.

    `diagonal` is that of the finest level, carried down: a coarse matrix has that level's round-off, so only beside
    it can a motion's energy be told from none.

    A node is one slot, unless it is an aggregate. Then it is two, and `motions` holds each slot's values in the
    six rigid motions about its position, as (slots, 3, 6).

    The `rest` of a tangent is not smoothed, but passes down to the coarsest level. Unless it is `symmetric`, the cycle
    is not.
    """

    matrix: BlockMatrix
    space: Subspace
    smoothed: Array
    positions: Array
    diagonal: Array
    motions: Array | None = None
    rest: sparse.csr_array | None = None
    symmetric: bool = True

    @property
    def whole(self) -> TangentMatrix:
        """The matrix with the rest."""
        return TangentMatrix(self.matrix, self.rest, self.symmetric)

    def handing_down(self, coarse: "Level", interpolation: Callable[[], sparse.sparray]) -> "Level":
        """The `coarse` level with Pᵀ rest P."""
        if self.rest is None:
            return coarse
        up = sparse.csr_array(interpolation())
        return replace(coarse, rest=sparse.csr_array(up.T @ (self.rest @ up)), symmetric=self.symmetric)

    @property
    def held(self) -> Array:
        """True for the held unknowns, as (slots, 3)."""
        held = np.zeros(self.space.size, dtype=bool)
        held[self.space.held] = True
        return held.reshape(-1, 3)

    @cached_property
    def free(self) -> Array:
        """True for the unknowns that are smoothed."""
        return (~self.held & self.smoothed[:, None]).ravel()

    @cached_property
    def inverse_diagonal(self) -> Array:
        """The inverse of each diagonal block within those."""
        return self.matrix.inverse_diagonal(self.free)


def galerkin(
    coarsen: Callable[..., None], interpolation: Any, fine: BlockMatrix, like: BlockMatrix
) -> BlockMatrix:
    """Pᵀ A P by the kernel `coarsen`. Each core sums its share of the fine rows into a copy of its own."""

    def share(first: int, last: int) -> Array:
        coarsen(first, last, interpolation, fine.arrays, (own := like.with_blocks()).arrays)
        return own.blocks

    rows = len(fine.starts) - 1
    bounds = even_bounds(rows, max(2000, rows // _MOST_COPIES))
    return like.with_blocks(reduce(operator.iadd, in_threads(share, bounds, bounds[1:])))


class Coarsening(Protocol):
    """A coarser level, and the interpolation P from it."""

    coarse: Level

    def restrict(self, fine: Array) -> Array:
        """Return Pᵀ fine, and set `fine` to zero."""

    def correct(self, coarse: Array, fine: Array) -> None:
        """fine −= P coarse."""
