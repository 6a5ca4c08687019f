"""Kernels of the superconvergent patch recovery of Zienkiewicz and Zhu (1992), for six components.

Lists of lists are pairs (starts, members): list i is `members[starts[i]:starts[i + 1]]`.
"""

# Constants are passed as np.int64, since Numba compiles a function anew for each literal.
# mypy: disable-error-code="arg-type"

import numpy as np

from femkit._arrays import Array
from femkit._compile import filling_kernel, inlined, inner_kernel, kernel

_TERMS = 10
# Holds the highest terms at zero where the samples cannot tell them, as through one layer of bricks.
_RIDGE = 1e-4
# A patch stops growing at this many cells, which bounds the work arrays.
_MOST_CELLS = 256


@inlined
def _factorise(matrix: Array, size: int) -> None:
    """Cholesky's lower factor in place, with the reciprocals on its diagonal."""
    for i in range(size):
        for j in range(i + 1):
            total = matrix[i, j]
            for k in range(j):
                total -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = total * matrix[j, j] if j < i else 1 / np.sqrt(total)


@inlined
def _monomials(x: float, y: float, z: float, factor: Array, rows: Array, at: int) -> None:
    """In coordinates that make the patch round, so that a slender one fits as well as any."""
    r = x * factor[0, 0]
    s = (y - factor[1, 0] * r) * factor[1, 1]
    t = (z - factor[2, 0] * r - factor[2, 1] * s) * factor[2, 2]
    rows[0, at], rows[1, at], rows[2, at], rows[3, at], rows[4, at] = 1.0, r, s, t, r * r
    rows[5, at], rows[6, at], rows[7, at], rows[8, at], rows[9, at] = s * s, t * t, r * s, s * t, r * t


@inlined
def _arm(points: Array, at: int, origins: Array, normals: Array, node: int) -> tuple[float, float, float]:
    """From a node to a point; on a surface, within its tangent plane."""
    x, y = points[at, 0] - origins[node, 0], points[at, 1] - origins[node, 1]
    z = points[at, 2] - origins[node, 2]
    if len(normals) == 0:
        return x, y, z
    height = x * normals[node, 0] + y * normals[node, 1] + z * normals[node, 2]
    return x - height * normals[node, 0], y - height * normals[node, 1], z - height * normals[node, 2]


@inlined
def _join(node: int, starts: Array, cells: Array, members: Array, count: int) -> int:
    before = count
    for at in range(starts[node], starts[node + 1]):
        new = count < _MOST_CELLS
        for other in range(before):
            new &= members[other] != cells[at]
        if new:
            members[count] = cells[at]
            count += 1
    return count


@inner_kernel
def _members(node: int, lists: tuple[Array, ...], least: int, members: Array) -> int:
    """The cells round a node. Too few, as on a boundary, are joined by those of the best-placed neighbour."""
    starts, cells, corner_starts, corners = lists
    count, last = _join(node, starts, cells, members, np.int64(0)), node
    for attempt in range(3):
        if count >= least or (attempt > 0 and 2 * count >= least):
            break
        best, most = node, 0
        for member in range(count):
            for at in range(corner_starts[members[member]], corner_starts[members[member] + 1]):
                other = corners[at]
                if other != node and other != last and starts[other + 1] - starts[other] > most:
                    best, most = other, starts[other + 1] - starts[other]
        count, last = _join(best, starts, cells, members, count), best
    return count


@inner_kernel
def _six_products(rows: Array, count: int, row: int, first: int, target: Array, column: int) -> None:
    """One row with the six from `first` on. Together they share their loads and stay in registers."""
    a = b = c = d = e = f = 0.0
    for at in range(count):
        term = rows[row, at]
        a, b, c = a + term * rows[first, at], b + term * rows[first + 1, at], c + term * rows[first + 2, at]
        d, e = d + term * rows[first + 3, at], e + term * rows[first + 4, at]
        f += term * rows[first + 5, at]
    for k, total in enumerate((a, b, c, d, e, f)):
        target[row, column + k] = total


@inner_kernel
def _solve(rows: Array, count: int, terms: int, normal: Array, fit: Array) -> None:
    """Least squares: the first rows are the monomials at the samples, and the last six the values."""
    # Zeros fill the last vector register, which spares every loop its scalar tail.
    padded = (count + 7) // 8 * 8
    for i in range(_TERMS + 6):
        for at in range(count, padded):
            rows[i, at] = 0.0
    for i in range(terms):
        for first in range(0, 5 if i >= 6 else 1, 4):
            _six_products(rows, padded, i, first, normal, first)
        _six_products(rows, padded, i, np.int64(_TERMS), fit, np.int64(0))
        normal[i, i] += count * (_RIDGE if i >= (4 if terms > 4 else 1) else 1e-13)
    _factorise(normal, terms)
    for i in range(terms):
        for j in range(i):
            for k in range(6):
                fit[i, k] -= normal[i, j] * fit[j, k]
        for k in range(6):
            fit[i, k] *= normal[i, i]
    for i in range(terms - 1, -1, -1):
        for j in range(i + 1, terms):
            for k in range(6):
                fit[i, k] -= normal[j, i] * fit[j, k]
        for k in range(6):
            fit[i, k] *= normal[i, i]


@kernel
def fit_patches(
    begin: int, end: int, nodes: Array, lists: tuple[Array, ...], data: tuple[Array, ...], halves: Array
) -> None:
    """Fit a polynomial round some corners in `nodes`, and put half its value at each corner's targets.

    `lists` are the cells of each node and the corners of each cell. `data` holds each cell's first sample and
    its (terms, least cells), each node's targets, point and normal (or none), and the samples' positions and
    values. The targets 2n and 2n + 1 lie at node n. A cell has at most eight samples.
    """
    sample_starts, kinds, target_starts, targets, points, normals, positions, values = data
    members, factor = np.empty(_MOST_CELLS, dtype=np.int32), np.empty((3, 3))
    rows = np.empty((_TERMS + 6, 8 * _MOST_CELLS + 8))
    normal, fit = np.empty((_TERMS, _TERMS)), np.empty((_TERMS, 6))
    for node in nodes[begin:end]:
        first = lists[1][lists[0][node]]
        terms, count = np.int64(kinds[first, 0]), np.int64(0)
        xx = yy = zz = xy = yz = xz = 0.0
        for member in range(_members(node, lists, kinds[first, 1], members)):
            for at in range(sample_starts[members[member]], sample_starts[members[member] + 1]):
                x, y, z = _arm(positions, at, points, normals, node)
                rows[1, count], rows[2, count], rows[3, count] = x, y, z
                xx, yy, zz, xy, yz, xz = (
                    xx + x * x,
                    yy + y * y,
                    zz + z * z,
                    xy + x * y,
                    yz + y * z,
                    xz + x * z,
                )
                for k in range(6):
                    rows[_TERMS + k, count] = values[at, k]
                count += 1
        floor = 1e-10 * (xx + yy + zz)
        factor[0, 0], factor[1, 1] = (xx + floor) / count, (yy + floor) / count
        factor[2, 2] = (zz + floor) / count
        factor[1, 0], factor[2, 1], factor[2, 0] = xy / count, yz / count, xz / count
        _factorise(factor, np.int64(3))
        for at in range(count):
            _monomials(rows[1, at], rows[2, at], rows[3, at], factor, rows, at)
        _solve(rows, count, terms, normal, fit)
        for at in range(target_starts[node], target_starts[node + 1]):
            x, y, z = _arm(points, targets[at] // 2, points, normals, node)
            _monomials(x, y, z, factor, rows, np.int64(0))
            for k in range(6):
                total = 0.0
                for i in range(terms):
                    total += rows[i, 0] * fit[i, k]
                halves[targets[at], k] = total / 2


@kernel
def mean_squares(
    first: int, last: int, nodes: Array, fields: tuple[Array, ...], compliance: Array, out: Array
) -> None:
    """For e = recovered − own, each cell's means of e C e and of e : e, in `out` as (cells, 2).

    `fields` are the recovered one; the own one as (cells, points, 6); what extrapolates that to the nodes; and the
    mean of N Nᵀ. `compliance` holds one C, or one a cell.
    """
    (recovered, own, to_nodes, mass), count = fields, nodes.shape[1]
    gap = np.empty((count, 6))
    for cell in range(first, last):
        for a in range(count):
            sums = _combine(to_nodes, a, own[cell])
            for k in range(6):
                gap[a, k] = recovered[nodes[cell, a], k] - sums[k]
        law, energy, square = min(cell, len(compliance) - 1), 0.0, 0.0
        for a in range(count):
            sums = _combine(mass, a, gap)
            for k in range(6):
                strain = 0.0
                for m in range(6):
                    strain += compliance[law, k, m] * sums[m]
                energy += gap[a, k] * strain
                square += (1 + (k > 2)) * gap[a, k] * sums[k]
        out[cell, 0], out[cell, 1] = max(energy, 0.0), max(square, 0.0)


@inlined
def _combine(weights: Array, row: int, values: Array) -> tuple[float, ...]:
    a = b = c = d = e = f = 0.0
    for at in range(len(values)):
        weight = weights[row, at]
        a, b, c = a + weight * values[at, 0], b + weight * values[at, 1], c + weight * values[at, 2]
        d, e, f = d + weight * values[at, 3], e + weight * values[at, 4], f + weight * values[at, 5]
    return a, b, c, d, e, f


@filling_kernel
def raise_to(nodes: Array, values: Array, target: Array) -> None:
    """Raise the target at each cell's nodes to that cell's value."""
    for cell in range(len(nodes)):
        for a in range(nodes.shape[1]):
            target[nodes[cell, a]] = max(target[nodes[cell, a]], values[cell])
