"""Kernels for solid cells of one material, standard or with incompatible modes: the path that large models take.

They never form B. With G_ab = ∫ ∇N_a ⊗ ∇N_b dV, the block of nodes a and b is K_ik = C_ijkl G_jl,
so a pair of nodes costs nine products at each point, and the material enters once.
Eight cells go through the arithmetic at once, one in each lane: work arrays are (values, LANES).
`derivatives` is always (points, nodes, 3): the reference gradients at the quadrature points.
"""

from typing import Any

import numpy as np

from femkit._arrays import Array
from femkit._compile import inlined, inner_kernel, kernel
from femkit._lanes import LANES, load, prefetch, store, zero_like
from femkit.fem.jacobians import Nine, adjugate, derive, gather, outer_plus, zeros
from femkit.linalg.pattern import add_block, locate_cell


@inlined
def _to_space(r: Any, s: Any, t: Any, inverse: Nine, axis: int) -> Any:
    return r * inverse[axis] + s * inverse[3 + axis] + t * inverse[6 + axis]


@kernel
def strains(points: Array, nodes: Array, derivatives: Array, displacement: Array) -> Array:
    """The strain at each quadrature point, as (cells, points, 6), for `displacement` as (cells, nodes, 3)."""
    result = np.empty((len(nodes), len(derivatives), 6))
    local, moved = np.zeros((3 * nodes.shape[1], LANES)), np.zeros((3 * nodes.shape[1], LANES))
    found = np.empty((7, LANES))
    for first in range(0, len(nodes), LANES):
        filled = min(LANES, len(nodes) - first)
        for lane in range(filled):
            gather(points, nodes, first + lane, lane, local)
            for a in range(nodes.shape[1]):
                for i in range(3):
                    moved[3 * a + i, lane] = (
                        displacement[first + lane, a, i] - displacement[first + lane, 0, i]
                    )
        for q in range(len(derivatives)):
            determinant, inverse = adjugate(derive(local, derivatives, q))
            a0, a1, a2, b0, b1, b2, c0, c1, c2 = derive(moved, derivatives, q)
            store(found, 0, _to_space(a0, a1, a2, inverse, 0))
            store(found, 1, _to_space(b0, b1, b2, inverse, 1))
            store(found, 2, _to_space(c0, c1, c2, inverse, 2))
            store(found, 3, _to_space(a0, a1, a2, inverse, 1) + _to_space(b0, b1, b2, inverse, 0))
            store(found, 4, _to_space(b0, b1, b2, inverse, 2) + _to_space(c0, c1, c2, inverse, 1))
            store(found, 5, _to_space(a0, a1, a2, inverse, 2) + _to_space(c0, c1, c2, inverse, 0))
            store(found, 6, determinant)
            for lane in range(filled):
                scale = 1 / found[6, lane]
                for index in range(6):
                    result[first + lane, q, index] = scale * found[index, lane]
    return result


@inlined
def _block(pairs: Array, a: int, b: int) -> Nine:
    at = 9 * (a * (a + 1) // 2 + b)
    return (
        *(load(pairs, at), load(pairs, at + 1), load(pairs, at + 2)),
        *(load(pairs, at + 3), load(pairs, at + 4), load(pairs, at + 5)),
        *(load(pairs, at + 6), load(pairs, at + 7), load(pairs, at + 8)),
    )


@inlined
def _transposed_times(left: Nine, right: Nine, like: Array) -> Nine:
    total = outer_plus(zeros(like), left[0], left[1], left[2], right[0], right[1], right[2])
    total = outer_plus(total, left[3], left[4], left[5], right[3], right[4], right[5])
    return outer_plus(total, left[6], left[7], left[8], right[6], right[7], right[8])


@inner_kernel
def _condense(pairs: Array, node_count: int, spare: Array) -> None:
    """Eliminate the three bubbles that follow the nodes, the last first: K_ab −= K_paᵀ K_pp⁻¹ K_pb."""
    for p in range(node_count + 2, node_count - 1, -1):
        determinant, inverse = adjugate(_block(pairs, p, p))
        store(spare, 0, determinant)
        for lane in range(LANES):
            spare[0, lane] = 1 / spare[0, lane]
        for a in range(p):
            relaxed = _transposed_times(inverse, _block(pairs, p, a), pairs)
            for b in range(a + 1):
                change = _transposed_times(relaxed, _block(pairs, p, b), pairs)
                for entry in range(9):
                    at = 9 * (a * (a + 1) // 2 + b) + entry
                    store(pairs, at, load(pairs, at) - load(spare, 0) * change[entry])


@inner_kernel
def _element_blocks(
    local: Array, tables: tuple[Array, ...], bubbles: Array | None, scaled: Array, pairs: Array
) -> None:
    """Fill `pairs` with the nine entries of each block (a, b ≤ a) in turn."""
    derivatives, weights, moduli = tables
    points, count = derivatives.shape[:2]
    for q in range(points):
        determinant, inverse = adjugate(derive(local, derivatives, q))
        # Each gradient carries the root of its weight, so a pair's product needs no more scaling.
        store(pairs, 0, determinant)
        for lane in range(LANES):
            pairs[0, lane] = np.sqrt(weights[q] / pairs[0, lane])
        for a in range(count):
            r, s, t = derivatives[q, a, 0], derivatives[q, a, 1], derivatives[q, a, 2]
            for axis in range(3):
                store(scaled, 3 * (a * points + q) + axis, load(pairs, 0) * _to_space(r, s, t, inverse, axis))
        if bubbles is not None:  # Mapped at the centre, they count as three more nodes.
            centre = adjugate(derive(local, bubbles, 0))[1]
            for entry in range(9):
                at = 3 * ((count + entry // 3) * points + q) + entry % 3
                store(scaled, at, load(pairs, 0) * bubbles[1, q, entry // 3] * centre[entry])
    for a in range(count if bubbles is None else count + 3):
        for b in range(a + 1):
            g = zeros(scaled)
            for q in range(points):
                m, n = 3 * (a * points + q), 3 * (b * points + q)
                x, y, z = load(scaled, m), load(scaled, m + 1), load(scaled, m + 2)
                g = outer_plus(g, x, y, z, load(scaled, n), load(scaled, n + 1), load(scaled, n + 2))
            for entry in range(9):
                total = zero_like(scaled)
                for term in range(9):
                    total = total + moduli[entry, term] * g[term]
                store(pairs, 9 * (a * (a + 1) // 2 + b) + entry, total)
    if bubbles is not None:
        _condense(pairs, count, scaled)


@kernel
def add_stiffness(
    first: int,
    last: int,
    cells: tuple[Array, ...],
    tables: tuple[Array, ...],
    bubbles: Array | None,
    matrix: Any,
) -> None:
    """Add cells, as (points, nodes, slots), straight into the rows from `first` of a block matrix's lower triangle.

    `tables` are (derivatives, weights, moduli), where `moduli[3i + k, 3j + l]` is C_ijkl. Each core owns some
    rows and visits the cells in order, so there are no locks and every run sums alike.

    A hex8 with incompatible modes has `bubbles`: its reference gradients at the centre, stacked on the slopes of
    its three bubbles at the eight points. With None, that part is not even compiled.
    """
    points, nodes, slots = cells
    count, room = nodes.shape[1], nodes.shape[1] + 3
    local, scaled = np.ones((3 * count, LANES)), np.empty((3 * room * len(tables[1]), LANES))
    pairs, used = np.empty((9 * room * (room + 1) // 2, LANES)), count * (count + 1) // 2
    places, in_row = np.zeros((LANES, used + 1), dtype=np.int64), np.empty(len(matrix[0]), dtype=np.int64)
    values, filled = pairs.reshape(-1), 0
    for cell in range(len(nodes)):
        owned = False
        for a in range(count):
            owned |= (first <= slots[cell, a]) & (slots[cell, a] < last)
        if owned:
            gather(points, nodes, cell, filled, local)
            locate_cell(first, last, slots[cell], matrix, in_row, places[filled])
            for pair in range(used):  # The blocks arrive while the batch is worked out.
                prefetch(matrix[2], 9 * (places[filled, pair] >> 2))
                prefetch(matrix[2], 9 * (places[filled, pair] >> 2) + 8)
            filled += 1
        if filled == LANES or (filled and cell == len(nodes) - 1):
            _element_blocks(local, tables, bubbles, scaled, pairs)
            for lane in range(filled):
                for pair in range(used):
                    if places[lane, pair]:
                        add_block(places[lane, pair], values, 9 * LANES * pair + lane, matrix[2])
                        places[lane, pair] = 0
            filled = 0
