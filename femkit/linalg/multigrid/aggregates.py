"""Smoothed aggregation (Vaněk, Mandel and Brezina, 1996): a coarse level of small bodies with six motions each."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from femkit._arrays import Array, distinct
from femkit._compile import even_bounds, kernel
from femkit._lanes import LANES
from femkit.fem.tensors import rigid_motions
from femkit.linalg import pattern, sweeps
from femkit.linalg.matrix import BlockMatrix
from femkit.linalg.multigrid import products
from femkit.linalg.multigrid.levels import CellSlots, Level, galerkin
from femkit.linalg.multigrid.neighbourhoods import neighbourhoods
from femkit.linalg.singular import SingularError, checked_solver

# Weaker links, as between steel and rubber, do not join an aggregate.
_STRONG = 0.015
_POWER_STEPS = 10


@kernel
def _flood(offsets: Array, slots: Array, starts: Array, cells: Array) -> Array:
    """For each cell, the first of those that a chain of shared faces joins it to."""
    body = np.full(len(offsets) - 1, -1, dtype=np.int32)
    shared, visitor = np.zeros(len(body), dtype=np.int32), np.full(len(body), -1, dtype=np.int32)
    queue = np.empty(len(body), dtype=np.int32)
    for seed in range(len(body)):
        waiting = int(body[seed] < 0)
        if waiting:
            queue[0] = body[seed] = seed
        while waiting:
            waiting -= 1
            cell = queue[waiting]
            for slot in slots[offsets[cell] : offsets[cell + 1]]:
                for other in cells[starts[slot] : starts[slot + 1]]:
                    shared[other] = shared[other] * (visitor[other] == cell) + 1
                    visitor[other] = cell
                    if shared[other] == 3 and body[other] < 0:
                        body[other], queue[waiting] = seed, other
                        waiting += 1
    return body


class Pieces(NamedTuple):
    """For each slot: a label of its piece of solid, or −1; and whether it is a hinge between pieces."""

    labels: Array
    hinge: Array


def pieces_of(cells: Sequence[CellSlots], count: int) -> Pieces:
    """Of `count` slots."""
    # In the order of their slots, neighbours are found in the cache.
    solids = [(slots.take(np.argsort(slots[:, 0]), axis=0), cell) for slots, cell in cells if cell]
    offsets, corners = pattern.flattened([slots[:, : cell.corner_count] for slots, cell in solids])
    owners = _flood(offsets, corners, *pattern.cells_of_slots(offsets, corners, count))
    parts = np.split(owners[:, None], np.cumsum([len(slots) for slots, _ in solids]))
    labels, hinge = np.full(count, -1, dtype=np.int32), np.zeros(count, dtype=bool)
    for (slots, _), own in zip(solids, parts):
        labels[slots] = own
    for (slots, _), own in zip(solids, parts) if owners.any() else ():
        hinge[slots[labels[slots] != own]] = True
    return Pieces(labels, hinge)


def require_held_pieces(level: Level, pieces: Pieces) -> None:
    """Raise SingularError if the finest level is free to move with each piece of solid as one rigid body.

    A curved edge turns otherwise than its chord, so the level of corners resists a rotation that the mesh does not.
    """
    labels, hinge = pieces
    if _are_pinned(level, labels):
        return
    level = dataclasses.replace(level, smoothed=level.smoothed & ~hinge)
    own = labels.max() + 1 + np.arange(len(labels))
    numbers = np.unique(np.where(level.smoothed, labels, own), return_inverse=True)[1]
    bodies, (starts, columns, blocks) = _bodies(level, numbers), level.matrix.arrays
    rigid, shape = _tentative(bodies, numbers), level.matrix.shape
    # With the stored triangle L and its diagonal blocks D, the matrix is H + Hᵀ for H = L − D / 2.
    lower = sparse.bsr_array((blocks, columns, starts.astype(np.int32)), shape)
    diagonal = sparse.bsr_array((blocks[starts[1:] - 1] / 2, rigid.indptr[:-1], rigid.indptr), shape)
    half = rigid.T @ (lower @ rigid - diagonal @ rigid)
    coarse = _coarse_level(level, numbers, bodies, _lower_blocks(half + half.T))
    try:
        checked_solver(coarse.matrix, coarse.space, coarse.diagonal)
    except SingularError as error:
        raise SingularError(rigid @ error.motions) from None


def _are_pinned(level: Level, labels: Array) -> bool:
    """Whether each piece has held unknowns enough of its own to stop all six rigid motions."""
    held = level.held
    slots = np.flatnonzero(held.any(axis=1) & (labels >= 0))
    pieces, numbers = np.unique(labels[slots], return_inverse=True)
    if not len(pieces) or len(pieces) < np.count_nonzero(np.bincount(labels + 1)[1:]):
        return False
    arms = level.positions[slots] - level.positions[slots].mean(axis=0)
    motions = rigid_motions(arms / (np.abs(arms).max() or 1.0))[:, :3] * held[slots, :, None]
    gram = _members(numbers) @ (motions.swapaxes(1, 2) @ motions).reshape(-1, 36)
    strengths = np.linalg.eigvalsh(gram.reshape(-1, 6, 6))
    return bool((strengths[:, 0] > 1e-8 * strengths[:, -1]).all())


def _members(numbers: Array) -> sparse.csr_array:
    """The matrix that sums over the items of each number."""
    return sparse.csr_array((np.ones(len(numbers)), (numbers, np.arange(len(numbers)))))


def _aggregates(level: Level) -> Array:
    """A number for each slot. A node that is not smoothed, or has no strong link, stands alone."""
    starts, columns, blocks = level.matrix.arrays
    width, count = 1 if level.motions is None else 2, len(starts) - 1
    sizes = sparse.csr_array((np.einsum("bij,bij->b", blocks, blocks), columns, starts), (count, count))
    if width == 2:
        pairs = _members(np.arange(count) // 2)
        sizes = pairs @ sizes @ pairs.T
    own, smoothed = np.sqrt(sizes.diagonal()), level.smoothed[::width]
    rows, columns = np.repeat(np.arange(len(own), dtype=np.int32), np.diff(sizes.indptr)), sizes.indices
    strong = (sizes.data > _STRONG**2 * own[rows] * own[columns]) & smoothed[rows] & smoothed[columns]
    links = sparse.csr_array(
        (np.ones(strong.sum(), dtype=bool), (rows[strong], columns[strong].astype(np.int32))), sizes.shape
    )
    return np.repeat(neighbourhoods(links + links.T), width)


class _Bodies(NamedTuple):
    """Aggregates. `rows` holds each slot's part of their orthonormal motions, as (slots, 3, 6).

    `motions` is (aggregates, 6, 6): how much of those makes up each rigid motion about the centre.
    """

    rows: Array
    centres: Array
    motions: Array
    smoothed: Array


def _bodies(level: Level, numbers: Array) -> _Bodies:
    members = _members(numbers)
    centres = members @ level.positions / members.sum(axis=1)[:, None]
    motions = rigid_motions(level.positions - centres[numbers])
    motions = (motions[:, :3] if level.motions is None else level.motions @ motions) * ~level.held[..., None]
    gram = (members @ (motions.swapaxes(1, 2) @ motions).reshape(-1, 36)).reshape(-1, 6, 6)
    # Rotations are measured at the radius of gyration, so that no unit of length decides which motions exist.
    moved, turned = np.einsum("aii->ai", gram).reshape(-1, 2, 3).sum(axis=2).T
    radii = np.sqrt(np.divide(turned, moved, out=np.ones(len(gram)), where=(turned > 0) & (moved > 0)))
    units = np.where(np.arange(6) < 3, 1.0, radii[:, None])[..., None]
    values, vectors = np.linalg.eigh(gram / units / units.swapaxes(1, 2))
    kept, roots = (values > 1e-10)[:, None], np.sqrt(np.maximum(values, 1e-10))[:, None]
    smoothed = members @ level.smoothed > 0
    down, up = (
        np.where(smoothed[:, None, None], kept * each, np.eye(6))
        for each in (vectors / units / roots, vectors * units * roots)
    )
    return _Bodies(motions @ down[numbers], centres, up.swapaxes(1, 2), smoothed)


def _tentative(bodies: _Bodies, numbers: Array) -> sparse.bsr_array:
    """T, which gives each slot the rigid motion of its aggregate."""
    layout = numbers.astype(np.int32), np.arange(len(numbers) + 1, dtype=np.int32)
    return sparse.bsr_array((bodies.rows, *layout), (3 * len(numbers), 6 * len(bodies.centres)))


def _coarse_level(level: Level, numbers: Array, bodies: _Bodies, matrix: BlockMatrix) -> Level:
    unknowns = (6 * numbers[:, None] + np.arange(3)).ravel()
    # A motion that an aggregate lacks, or that the supports take from it, has an empty column.
    used = np.zeros((len(bodies.centres), 6), dtype=bool)
    np.logical_or.at(used, numbers, bodies.rows.any(axis=1))
    space = level.space.renumbered(unknowns, used.size, np.flatnonzero(~used))
    smoothed, positions = (np.repeat(each, 2, axis=0) for each in (bodies.smoothed, bodies.centres))
    diagonal = _members(numbers) @ np.einsum("sij,si->sj", bodies.rows**2, level.diagonal.reshape(-1, 3))
    return Level(matrix, space, smoothed, positions, diagonal.ravel(), bodies.motions.reshape(-1, 3, 6))


def _largest_eigenvalue(level: Level) -> float:
    """Of D⁻¹ A, by the power method."""
    vector = np.random.default_rng(0).standard_normal(level.space.size)
    for _ in range(_POWER_STEPS):
        forces = level.matrix.product(vector / np.linalg.norm(vector)).reshape(-1, 3)
        vector = np.einsum("sij,sj->si", level.inverse_diagonal, forces).ravel()
    return 1.1 * float(np.linalg.norm(vector))


def _interpolation(
    level: Level, lower: sparse.csr_array, numbers: Array, bodies: _Bodies
) -> tuple[sparse.csr_array, Array]:
    """The aggregates that reach each slot, and the values of P as `products` has them."""
    moves, smoothed = (
        np.asarray(each.reshape(len(numbers), -1).any(axis=1)) for each in (bodies.rows, level.free)
    )
    layout = numbers[moves], np.append(0, np.cumsum(moves))
    members = sparse.csr_array((moves[moves], *layout), (len(numbers), len(bodies.centres)))
    near = lower @ members + lower.T @ members
    near.data &= smoothed.repeat(np.diff(near.indptr))
    reach = near + members
    reach.sort_indices()
    weight = 4 / 3 / _largest_eigenvalue(level) if level.smoothed.any() else 0.0
    tentative = np.where(moves, numbers, -1), np.pad(bodies.rows.reshape(-1, 6), ((0, 0), (0, LANES - 6)))
    found = reach.indptr.astype(np.int64), reach.indices.astype(np.int32), np.zeros((3 * reach.nnz, LANES))
    damping = weight * level.inverse_diagonal
    products.smooth(level.matrix.arrays, tentative, damping, smoothed, found, np.empty((3, LANES)))
    return reach, found[2]


def _zero_matrix(links: sparse.csr_array) -> BlockMatrix:
    """With two slots for each aggregate, and blocks where `links` joins two in either direction."""
    both = sparse.tril(links + links.T + sparse.eye_array(links.shape[0], dtype=bool))
    lower = sparse.csr_array(sparse.tril(sparse.kron(both, np.ones((2, 2), dtype=bool))))
    lower.sort_indices()
    layout = lower.indptr.astype(np.int64), lower.indices.astype(np.int32)
    return BlockMatrix(*layout, np.zeros((lower.nnz, 3, 3)), (np.array([0, lower.shape[0]]),))


class Aggregation:
    """P = (I − ω D⁻¹ A) T for the rigid motions T of the aggregates, and the level Pᵀ A P."""

    def __init__(self, level: Level) -> None:
        numbers, size = _aggregates(level), level.space.size
        bodies = _bodies(level, numbers)
        starts, columns, _ = level.matrix.arrays
        lower = sparse.csr_array((np.ones(len(columns), dtype=bool), columns, starts), (len(numbers),) * 2)
        reach, values = _interpolation(level, lower, numbers, bodies)
        arrays = reach.indptr.astype(np.int64), reach.indices.astype(np.int32), values
        matrix = galerkin(
            products.coarsen, arrays, level.matrix, _zero_matrix(reach.T.tocsr() @ (lower @ reach))
        )
        # The kernel takes 3 × 3 blocks, so each wide block becomes two; it adds, so the way up is −P.
        halves = np.negative(
            values.reshape(-1, 3, LANES)[..., :6].reshape(-1, 3, 2, 3).swapaxes(1, 2), order="C"
        )
        columns = (2 * arrays[1][:, None] + np.arange(2, dtype=np.int32)).ravel()
        shape = size, 6 * len(bodies.centres)
        lowering = sparse.bsr_array(
            (halves.reshape(-1, 3, 3), columns, 2 * arrays[0].astype(np.int32)), shape
        )
        raising = lowering.T
        raising.data *= -1
        self._up, self._down = (
            (each.indptr, each.indices, np.ascontiguousarray(each.data)) for each in (lowering, raising)
        )
        self.coarse = level.handing_down(_coarse_level(level, numbers, bodies, matrix), lambda: -lowering)

    def restrict(self, fine: Array) -> Array:
        """Return Pᵀ fine, and set `fine` to zero."""
        coarse = np.zeros((self.coarse.space.size, *fine.shape[1:]))
        sweeps.add_product(even_bounds(len(coarse) // 3, 100), self._down, fine, coarse)
        fine.fill(0)
        return coarse

    def correct(self, coarse: Array, fine: Array) -> None:
        """fine −= P coarse."""
        sweeps.add_product(even_bounds(len(fine) // 3, 400), self._up, coarse, fine)


def _lower_blocks(matrix: sparse.bsr_array) -> BlockMatrix:
    """A symmetric matrix of 6 × 6 blocks as a BlockMatrix."""
    count = matrix.shape[0] // 3
    rows = np.repeat(np.arange(count // 2), np.diff(matrix.indptr))
    rows, columns = (
        each.ravel()
        for each in np.broadcast_arrays(
            2 * rows[:, None, None] + [[0], [1]], 2 * matrix.indices[:, None, None] + [0, 1]
        )
    )
    lower, every = columns <= rows, np.arange(count) * (count + 1)
    keys = rows[lower] * count + columns[lower]
    stored = distinct(np.concatenate([keys, every]))
    blocks = np.zeros((len(stored), 3, 3))
    blocks[np.searchsorted(stored, keys)] = (
        matrix.data.reshape(-1, 2, 3, 2, 3).swapaxes(2, 3).reshape(-1, 3, 3)[lower]
    )
    starts = np.searchsorted(stored, np.arange(count + 1) * count)
    return BlockMatrix(starts, (stored % count).astype(np.int32), blocks, (np.array([0, count]),))
