"""The symmetric sparse matrix of 3 × 3 blocks that models assemble into."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from femkit._arrays import Array
from femkit._compile import even_bounds, in_threads, share_out
from femkit._lanes import LANES
from femkit._memory import recycled, require_memory
from femkit.linalg import pattern, sweeps

_BYTES_PER_BLOCK = 76


def in_lanes(function: Callable[[Array], Array], vectors: Array) -> Array:
    """Apply a linear map that takes real (n,) or (n, LANES) arrays to any vector or columns."""
    if np.iscomplexobj(vectors):
        return in_lanes(function, vectors.real) + 1j * in_lanes(function, vectors.imag)
    if vectors.ndim == 1 or vectors.shape[1] == LANES:
        return function(np.require(vectors, float, ("C", "W")))
    if vectors.shape[1] == 1:
        return function(np.require(vectors[:, 0], float, ("C", "W")))[:, None]
    if vectors.shape[1] > LANES:
        return np.hstack(
            [in_lanes(function, vectors[:, i : i + LANES]) for i in range(0, vectors.shape[1], LANES)]
        )
    padded = np.zeros((len(vectors), LANES))
    padded[:, : vectors.shape[1]] = vectors
    return function(padded)[:, : vectors.shape[1]]


class PackedMatrices(NamedTuple):
    """Symmetric element matrices as kernels make them, with LANES cells side by side.

    `batches` is (batches, values, LANES). The values are the nine of each block (a, b ≤ a) in turn.
    """

    batches: Array


@dataclass(frozen=True, eq=False)
class BlockMatrix:
    """The lower triangle by block rows; every row ends in its whole diagonal block.

    `phases` come from the Numbering. Matrices on one pattern share it, and combine with +, − and ×.
    """

    starts: Array
    columns: Array
    blocks: Array
    phases: tuple[Array, ...]
    # Lets a NumPy scalar on the left of × defer to this class.
    __array_ufunc__ = None

    @classmethod
    def for_cells(cls, cell_slots: Sequence[Array], phases: tuple[Array, ...]) -> "BlockMatrix":
        """A zero matrix with a block for each pair of slots that share a cell."""
        count = int(phases[-1][-1])
        offsets, slots = pattern.flattened(cell_slots)
        lists = (offsets, slots, *pattern.cells_of_slots(offsets, slots, count))
        bounds = even_bounds(count)
        starts = np.zeros(count + 1, dtype=np.int64)
        share_out(pattern.find_neighbours, bounds, lists, starts, np.zeros(0, dtype=np.int32))
        np.cumsum(starts, out=starts)
        require_memory(2 * _BYTES_PER_BLOCK * int(starts[-1]), f"A model of {3 * count:,} unknowns")
        columns = np.empty(starts[-1], dtype=np.int32)
        share_out(pattern.find_neighbours, bounds, lists, starts, columns)
        return cls(starts, columns, np.zeros((len(columns), 3, 3)), phases)

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns, in unknowns."""
        return (3 * (len(self.starts) - 1),) * 2

    @property
    def arrays(self) -> tuple[Array, Array, Array]:
        """What the kernels take."""
        return self.starts, self.columns, self.blocks

    def with_blocks(self, blocks: Array | None = None) -> "BlockMatrix":
        """A matrix on the same pattern; zero unless `blocks` are given."""
        return dataclasses.replace(self, blocks=np.zeros(self.blocks.shape) if blocks is None else blocks)

    def places(self, slots: Array) -> Array:
        """Where the blocks of these elements are stored. It holds for every matrix on this pattern."""
        pairs = slots.shape[1] * (slots.shape[1] + 1) // 2
        places = np.empty((len(slots), pairs), np.int32 if len(self.columns) < 2**29 else np.int64)
        bounds = even_bounds(len(slots))
        in_threads(lambda i, j: pattern.locate(slots[i:j], self.arrays, places[i:j]), bounds, bounds[1:])
        return places

    def add_packed(self, places: Array, matrices: PackedMatrices) -> None:
        """Add symmetric element matrices in place, at their `places`."""
        pattern.add_packed(places, matrices.batches, self.blocks)

    def add(self, slots: Array, matrices: Array | None) -> None:
        """Add symmetric element matrices in place."""
        if matrices is not None:
            pattern.add_matrices(
                np.ascontiguousarray(slots), np.require(matrices, float, ("C", "W")), *self.arrays
            )

    def extended(self, symmetric: sparse.sparray) -> "BlockMatrix":
        """The sum with a matrix off the pattern. New blocks join runs that were apart, so sweeps turn serial."""
        count, extra = len(self.starts) - 1, sparse.csr_array(symmetric).tobsr((3, 3))
        extra.sort_indices()
        owners = np.arange(count).repeat(np.diff(extra.indptr))
        lower = extra.indices <= owners
        keys = np.arange(count).repeat(np.diff(self.starts)) * count + self.columns
        wanted = (owners * count + extra.indices)[lower]
        places = np.searchsorted(keys, wanted)
        new = keys[places] != wanted
        blocks = np.insert(self.blocks, places[new], 0, axis=0)
        blocks[places + np.cumsum(new) - new] += extra.data[lower]
        columns = np.insert(self.columns, places[new], wanted[new] % count)
        starts = self.starts + np.searchsorted(wanted[new] // count, np.arange(count + 1))
        phases = (np.array([0, count], dtype=self.phases[0].dtype),) if new.any() else self.phases
        return BlockMatrix(starts, columns, blocks, phases)

    def diagonal_blocks(self) -> Array:
        """As (slots, 3, 3)."""
        return np.take(self.blocks, self.starts[1:] - 1, axis=0)

    def diagonal(self) -> Array:
        """One entry an unknown."""
        return self.blocks.reshape(-1).take(9 * self.starts[1:, None] - [9, 5, 1]).ravel()

    def inverse_diagonal(self, free: Array) -> Array:
        """The inverse of each diagonal block within the unknowns that are `free`."""
        inverses = recycled("inverse diagonal", (len(self.starts) - 1, 3, 3))
        share_out(sweeps.invert_diagonal, even_bounds(len(inverses), 20_000), self.arrays, free, inverses)
        return inverses

    def product(self, x: Array, out: Array | None = None) -> Array:
        """A x for a contiguous (n,) or (n, LANES) array; `@` takes any."""
        y = np.empty_like(x) if out is None else out
        for bounds in self.phases:
            sweeps.multiply(bounds, self.arrays, x, y)
        return y

    def lower(self, slots: Array | None = None) -> sparse.csr_array:
        """The lower triangle with the diagonal, without stored zeros; or of it the rows and columns of `slots`."""
        starts, columns, blocks = self.arrays
        if slots is not None:
            marked = np.zeros(len(starts) - 1, dtype=bool)
            marked[slots] = True
            kept = marked[columns] | marked.repeat(np.diff(starts))
            kept[starts[1:] - 1] = True
            starts, columns, blocks = np.append(0, np.cumsum(kept))[starts], columns[kept], blocks[kept]
        lower = sparse.bsr_array((blocks, columns, starts.astype(self._index)), self.shape).tocsr()
        ends = lower.indptr[1:].reshape(-1, 3)
        for row, back in ((0, 1), (0, 2), (1, 1)):
            lower.data[ends[:, row] - back] = 0
        lower.eliminate_zeros()
        return lower

    def to_sparse(self) -> sparse.csr_array:
        """The whole matrix, for SciPy."""
        return mirrored(self.lower())

    @property
    def _index(self) -> type:
        return np.int32 if self.blocks.size < 2**31 else np.int64

    def __matmul__(self, vectors: Array) -> Array:
        return in_lanes(self.product, vectors)

    def __add__(self, other: "BlockMatrix") -> "BlockMatrix":
        return self.with_blocks(self.blocks + other.blocks)

    def __sub__(self, other: "BlockMatrix") -> "BlockMatrix":
        return self.with_blocks(self.blocks - other.blocks)

    def __rmul__(self, factor: float) -> "BlockMatrix":
        return self.with_blocks(float(factor) * self.blocks)


def mirrored(triangle: sparse.sparray) -> sparse.csr_array:
    """The symmetric matrix of which this is one triangle."""
    return sparse.csr_array(triangle + triangle.T - sparse.diags_array(triangle.diagonal()))
