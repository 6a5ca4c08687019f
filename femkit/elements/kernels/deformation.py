"""The compiled passes of solid, plane and axisymmetric cells that lie before and after a material law.

Eight cells go through the arithmetic at once, one in each lane. Arguments have one flat row a cell, or one for all,
and no columns if they do not apply. `gradients` stay in lanes, as (batches, points × nodes × 4, LANES): ∂N/∂x, ∂N/∂y,
∂N/∂z, and N/r in a body of revolution. `bases` is the deformation gradient F. A `weighted` stress holds the volumes.
"""

from typing import Any

import numpy as np

from femkit._arrays import Array
from femkit._compile import inlined, inner_kernel, kernel
from femkit._lanes import LANES, load, store, zero_like
from femkit.fem.jacobians import adjugate, derive, gather, outer_plus, zeros
from femkit.fem.tensors import PAIRS, POSITION


@inner_kernel
def _in_lanes(rows: Array, first: int, lanes: Array) -> None:
    """The cells from `first`. The last cell fills any lanes that are left."""
    for lane in range(LANES):
        cell = min(first + lane, len(rows) - 1)
        for index in range(rows.shape[1]):
            lanes[index, lane] = rows[cell, index]


@inner_kernel
def _from_lanes(lanes: Array, first: int, rows: Array) -> None:
    for lane in range(min(LANES, len(rows) - first)):
        for index in range(rows.shape[1]):
            rows[first + lane, index] = lanes[index, lane]


@kernel
def kinematics(
    points: Array, nodes: Array, shapes: tuple[Array, Array, bool], displacement: Array, large: bool, out: Any
) -> None:
    """Fill `out` with the gradients, and at each point F, det F, Green's strain and det(dx/dξ), times any 2πr.

    Unless `large`, they are I, 1 and the linear strain. `shapes` are the reference gradients in three directions,
    the values in a body of revolution, and whether the cells are flat.
    """
    (derivatives, hoop_values, flat), (gradients, bases, dilations, strain, measures) = shapes, out
    count, size = derivatives.shape[:2]
    local, moved, origin = np.empty((3 * size, LANES)), np.empty((3 * size, LANES)), np.empty((1, LANES))
    found, slopes = np.empty((17 * count, LANES)), np.empty((9, LANES))
    for batch in range(len(gradients)):
        first, own = LANES * batch, gradients[batch]
        for lane in range(LANES):
            gather(points, nodes, min(first + lane, len(nodes) - 1), lane, local)
            origin[0, lane] = points[nodes[min(first + lane, len(nodes) - 1), 0], 0]
        _in_lanes(displacement, first, moved)
        for q in range(count):
            a, b, c, d, e, f, g, h, i = derive(local, derivatives, q)
            determinant, inverse = adjugate((a, b, c, d, e, f, g, h, i + 1.0 * flat))
            scale, total, hoop = 1.0 / determinant, zeros(local), zero_like(local)
            reciprocal = zero_like(local)
            if len(hoop_values):
                radius = load(origin, 0)
                for n in range(size):
                    radius = radius + hoop_values[q, n] * load(local, 3 * n)
                determinant, reciprocal = determinant * radius * (2 * np.pi), 1.0 / radius
            for n in range(size):
                r, s, t = (
                    derivatives[q, n, 0] * scale,
                    derivatives[q, n, 1] * scale,
                    derivatives[q, n, 2] * scale,
                )
                x, y = (
                    r * inverse[0] + s * inverse[3] + t * inverse[6],
                    r * inverse[1] + s * inverse[4] + t * inverse[7],
                )
                z, around = r * inverse[2] + s * inverse[5] + t * inverse[8], reciprocal
                if len(hoop_values):
                    around = hoop_values[q, n] * reciprocal
                for index, value in enumerate((x, y, z, around)):
                    store(own, 4 * (q * size + n) + index, value)
                # Measured from the first node, so that a large translation costs no digits.
                u, v = load(moved, 3 * n) - load(moved, 0), load(moved, 3 * n + 1) - load(moved, 1)
                total = outer_plus(total, u, v, load(moved, 3 * n + 2) - load(moved, 2), x, y, z)
                hoop = hoop + load(moved, 3 * n) * around
            for index in range(9):
                store(slopes, index, total[index])
            store(slopes, 8, total[8] + hoop)
            for row in range(6):
                j, k = PAIRS[row, 0], PAIRS[row, 1]
                twice = load(slopes, 3 * j + k) + load(slopes, 3 * k + j)
                for m in range(3 * large):
                    twice = twice + load(slopes, 3 * m + j) * load(slopes, 3 * m + k)
                store(found, 9 * count + 6 * q + row, twice * (0.5 if row < 3 else 1.0))
            for index in range(9):
                store(found, 9 * q + index, load(slopes, index) * (1.0 * large) + 1.0 * (index % 4 == 0))
            store(found, 15 * count + q, adjugate(_nine(found, 9 * q))[0])
            store(found, 16 * count + q, determinant)
        for start, rows in ((0, bases), (9, strain), (15, dilations), (16, measures)):
            _from_lanes(found[start * count :], first, rows)


@inlined
def _nine(lanes: Array, at: int) -> tuple[Any, ...]:
    return (
        *(load(lanes, at), load(lanes, at + 1), load(lanes, at + 2)),
        *(load(lanes, at + 3), load(lanes, at + 4), load(lanes, at + 5)),
        *(load(lanes, at + 6), load(lanes, at + 7), load(lanes, at + 8)),
    )


@inlined
def _dot(left: Array, start: int, step: int, right: Array, begin: int, stride: int, count: int) -> Any:
    total = zero_like(left)
    for index in range(count):
        total = total + load(left, start + index * step) * load(right, begin + index * stride)
    return total


@inlined
def _traction(stress: Array, q: int, row: int, vector: Array, at: int) -> Any:
    """One row of S times a vector."""
    total = zero_like(stress)
    for k in range(3):
        total = total + load(stress, 6 * q + POSITION[row, k]) * load(vector, at + k)
    return total


@kernel
def forces(gradients: Array, bases: Array, weighted: Array, out: Array) -> None:
    """Σ F S ∇N as (cells, 3 × nodes)."""
    count, size = bases.shape[1] // 9, out.shape[1] // 3
    turned, stress = np.empty((9 * count, LANES)), np.empty((6 * count, LANES))
    pulls, found = np.empty((4 * count, LANES)), np.empty((3 * size, LANES))
    for batch in range(len(gradients)):
        own = gradients[batch]
        _in_lanes(bases, LANES * batch, turned)
        _in_lanes(weighted, LANES * batch, stress)
        for i in range(3):
            for q in range(count):
                for j in range(3):
                    store(pulls, 4 * q + j, _traction(stress, q, j, turned, 9 * q + 3 * i))
                store(pulls, 4 * q + 3, load(turned, 9 * q + 8) * load(stress, 6 * q + 2) * (1.0 * (i == 0)))
            for n in range(size):
                total = zero_like(own)
                for q in range(count):
                    total = total + _dot(pulls, 4 * q, 1, own, 4 * (q * size + n), 1, 4)
                store(found, 3 * n + i, total)
        _from_lanes(found, LANES * batch, out)


@inner_kernel
def _operator(own: Array, turned: Array, count: int, width: int, left: Array) -> None:
    """Put ∂E/∂u in the first six of each point's `width` rows. `left` runs by node, point, row and axis."""
    size = len(own) // (4 * count)
    for n in range(size):
        for q in range(count):
            at, start = 4 * (q * size + n), 3 * width * (n * count + q)
            x, y, z = load(own, at), load(own, at + 1), load(own, at + 2)
            for i in range(3):
                a, b, c = (
                    load(turned, 9 * q + 3 * i),
                    load(turned, 9 * q + 3 * i + 1),
                    load(turned, 9 * q + 3 * i + 2),
                )
                for row, value in enumerate(
                    (a * x, b * y, c * z, a * y + b * x, b * z + c * y, a * z + c * x)
                ):
                    store(left, start + 3 * row + i, value)
            store(left, start + 6, load(left, start + 6) + load(turned, 9 * q + 8) * load(own, at + 3))


@inner_kernel
def _split_volume(
    chain: Array, rest: Array, count: int, size: int, width: int, left: Array, change: Array
) -> None:
    """The seventh row of each point: the `rest` of the changes of volume."""
    rows = len(chain) // (count * width)
    for n in range(size):
        for i in range(3):
            for q in range(count):
                total, start = zero_like(left), 3 * width * (n * count + q) + i
                for k in range(6):
                    at = q * rows * width + k
                    trace = load(chain, at) + load(chain, at + width) + load(chain, at + 2 * width)
                    total = total + trace * load(left, start + 3 * k)
                store(change, q, total)
            for q in range(count):
                store(
                    left, 3 * width * (n * count + q) + 18 + i, _dot(rest, q * count, 1, change, 0, 1, count)
                )


@inner_kernel
def _respond(
    chain: Array, law: tuple[Array, Array, Array], width: int, left: Array, right: Array, work: Array
) -> None:
    """right = (Tᵀ D T dV + curvature) left at each point, for the `chain` T from its rows to the law's."""
    moduli, volumes, curvature = law
    count = len(volumes)
    rows = len(chain) // (count * width)
    for q in range(count):
        start, square = q * rows * width, rows * width
        for i in range(rows):
            for j in range(width):
                product = _dot(moduli, (q * rows + i) * rows, 1, chain, start + j, width, rows)
                store(work, i * width + j, product * load(volumes, q))
        for i in range(width):
            for j in range(width):
                total = _dot(chain, start + i, width, work, j, width, rows)
                if len(curvature) and max(i, j) < 6:
                    total = total + load(curvature, 36 * q + 6 * i + j)
                store(work, square + i * width + j, total)
        for at in range(3 * width * q, len(left), 3 * width * count):
            for i in range(width):
                x = y = z = zero_like(left)
                for j in range(width):
                    factor, term = load(work, square + i * width + j), at + 3 * j
                    x, y = x + factor * load(left, term), y + factor * load(left, term + 1)
                    z = z + factor * load(left, term + 2)
                for axis, value in enumerate((x, y, z)):
                    store(right, at + 3 * i + axis, value)


@inner_kernel
def _integrate(
    sides: tuple[Array, Array],
    stressed: tuple[Array, Array, int],
    triples: int,
    symmetric: bool,
    out: Array,
    work: Array,
) -> None:
    """leftᵀ right by pairs of nodes, and ∇N_a · S ∇N_b on each axis with the hoop stress's share on the radius."""
    (left, right), (own, stress, dimension) = sides, stressed
    count, length = len(stress) // 6, len(left) // triples
    size = len(own) // max(4 * count, 1)
    for a in range(triples):
        for q in range(count * (a < size)):
            at = 4 * (q * size + a)
            for j in range(3):
                store(work, 9 + 4 * q + j, _traction(stress, q, j, own, at))
            store(work, 12 + 4 * q, load(stress, 6 * q + 2) * load(own, at + 3))
        for b in range(a + 1 if symmetric else triples):
            total, pull, hoop = zeros(left), zero_like(left), zero_like(left)
            for term in range(0, length, 3):
                m, n = a * length + term, b * length + term
                x, y, z = load(left, m), load(left, m + 1), load(left, m + 2)
                total = outer_plus(total, x, y, z, load(right, n), load(right, n + 1), load(right, n + 2))
            for q in range(count * (max(a, b) < size)):
                pull = pull + _dot(work, 9 + 4 * q, 1, own, 4 * (q * size + b), 1, 3)
                hoop = hoop + load(work, 12 + 4 * q) * load(own, 4 * (q * size + b) + 3)
            xx, xy, xz, yx, yy, yz, zx, zy, zz = total
            block = xx + pull + hoop, xy, xz, yx, yy + pull, yz, zx, zy, zz + pull * (dimension - 2.0)
            pair = a * (a + 1) // 2 + b if symmetric else a * triples + b
            for index in range(9):
                store(out, 9 * pair + index, block[index])


@kernel
def tangents(
    gradients: Array, given: Any, shape: tuple[int, ...], removed: float, symmetric: bool, out: Array
) -> None:
    """Σ Bᵀ D B dV + S : ∂²E/∂u², where `shape` counts the points, the rows of D, the dimensions and the columns ÷ 3.

    `given` are F, the volumes, D, the weighted S, the slope and the weighted curvature of a logarithmic strain, the
    projection on the rest of the volume change, of which the share `removed` leaves the first rows, and the strains
    of internal modes. Those are the last columns, and come in threes. `out` is as `PackedMatrices` has it, but with
    all the blocks unless `symmetric`.
    """
    count, rows, dimension, triples = shape
    lanes = [np.empty((each.shape[1], LANES)) for each in given]
    turned, volumes, moduli, stress, slopes, curvature, rest, modes = lanes
    size = gradients.shape[1] // (4 * count)
    # Each point has the rows of ∂E/∂u, of the rest of the volume change, and of the modes.
    own_rows = 6 + (len(rest) > 0)
    width = (own_rows + rows * (triples > size)) * (rows > 0)
    left, right = (
        np.zeros((3 * triples * count * width, LANES)),
        np.empty((3 * triples * count * width, LANES)),
    )
    chain, work = np.zeros((count * rows * width, LANES)), np.empty((2 * width**2 + 4 * count + 9, LANES))
    for index in range(len(chain)):
        i, j = index // width % rows, index % width
        value = (
            -removed / 3 if i < 3 and j == 6 < own_rows else 1.0 * (j == own_rows + i or i == j < own_rows)
        )
        store(chain, index, zero_like(chain) + value)
    for batch in range(len(gradients)):
        for index in range(len(lanes)):
            if batch == 0 or len(given[index]) > 1:
                _in_lanes(given[index], LANES * batch, lanes[index])
        for index in range(len(slopes)):
            store(chain, (index // 36 * rows + index // 6 % 6) * width + index % 6, load(slopes, index))
        for point_row in range(count * rows * (triples > size)):
            for mode in range(3 * (triples - size)):
                at = ((size + mode // 3) * count + point_row // rows) * width + own_rows + point_row % rows
                store(left, 3 * at + mode % 3, load(modes, 3 * (triples - size) * point_row + mode))
        if rows:
            _operator(gradients[batch], turned, count, width, left)
            if len(rest):
                _split_volume(chain, rest, count, size, width, left, work)
            _respond(chain, (moduli, volumes, curvature), width, left, right, work)
        _integrate((left, right), (gradients[batch], stress, dimension), triples, symmetric, out[batch], work)


@kernel
def unpack(batches: Array, symmetric: bool, out: Array) -> None:
    """The whole matrices of `tangents`."""
    triples = out.shape[1] // 3
    for cell in range(len(out)):
        at = cell // LANES * batches.shape[1] * LANES + cell % LANES
        for a in range(triples):
            for b in range(a + 1 if symmetric else triples):
                for i in range(3):
                    for k in range(3):
                        out[cell, 3 * a + i, 3 * b + k] = load(batches, at)
                        if symmetric:
                            out[cell, 3 * b + k, 3 * a + i] = load(batches, at)
                        at += LANES
