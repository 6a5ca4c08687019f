"""Kernels for Reissner-Mindlin shells with six unknowns a node.

A fibre along the director d moves by u + z θ × d. The nine generalised strains, in a frame (e₁, e₂, n), are

    membrane  ε_ij = sym(e_i · u,j)                          rows 0 to 2, with engineering shear
    bending   κ_ij = sym(e_i · (θ × d),j + d,i · u,j − b ε)   rows 3 to 5, with b_ij = d,i · e_j (Sanders)
    shear     γ_i  = d · u,i + e_i · (θ × d)                  rows 6 and 7
    drilling  θ · n − (e₂ · u,1 − e₁ · u,2) / 2               row 8

All vanish in a rigid motion, whatever the shape of the cell.
"""

from typing import Any

import numpy as np

from femkit._arrays import Array
from femkit._compile import inlined, kernel
from femkit.fem.small import Numbers, cross, dot, mix, unit

STRAINS = 9


@inlined
def _row(values: Array, index: int) -> Numbers:
    return values[index, 0], values[index, 1], values[index, 2]


@inlined
def _interpolate(values: Array, shapes: Array, which: int) -> Numbers:
    total = (0.0, 0.0, 0.0)
    for a in range(len(values)):
        total = mix(1.0, total, shapes[a, which], _row(values, a))
    return total


@kernel
def surface_frames(corners: Array, shapes: Array) -> tuple[Array, Array]:
    """Rows (e₁, e₂, n) that turn smoothly over each cell, and J_αi = ∂x/∂ξ_α · e_i, at each sample.

    The last sample is the centre, whose first tangent sets e₁.
    """
    frames = np.empty((len(corners), len(shapes), 3, 3))
    jacobians = np.empty((len(corners), len(shapes), 2, 2))
    for cell in range(len(corners)):
        leading = _interpolate(corners[cell], shapes[-1], 1)
        for p in range(len(shapes)):
            along_r = _interpolate(corners[cell], shapes[p], 1)
            along_s = _interpolate(corners[cell], shapes[p], 2)
            normal = unit(cross(along_r, along_s))
            second = unit(cross(normal, leading))
            first = cross(second, normal)
            for i in range(3):
                frames[cell, p, 0, i], frames[cell, p, 1, i] = first[i], second[i]
                frames[cell, p, 2, i] = normal[i]
            jacobians[cell, p, 0, 0], jacobians[cell, p, 0, 1] = dot(along_r, first), dot(along_r, second)
            jacobians[cell, p, 1, 0], jacobians[cell, p, 1, 1] = dot(along_s, first), dot(along_s, second)
    return frames, jacobians


@inlined
def _determinant(matrix: Array) -> float:
    return matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]


@inlined
def _entries(matrix: Array, inverse: bool) -> tuple[float, float, float, float]:
    if not inverse:
        return matrix[0, 0], matrix[0, 1], matrix[1, 0], matrix[1, 1]
    scale = 1 / _determinant(matrix)
    return scale * matrix[1, 1], -scale * matrix[0, 1], -scale * matrix[1, 0], scale * matrix[0, 0]


@inlined
def _sample(
    directors: Array, frames: Array, jacobian: Array, shapes: Array, bubbles: int, rows: Array
) -> None:
    """The strains of the plain displacement field at one sample; the shear is left covariant."""
    count = len(directors)
    e1, e2, normal = _row(frames, 0), _row(frames, 1), _row(frames, 2)
    rx, sx, ry, sy = _entries(jacobian, True)
    along_r, along_s = (
        mix(jacobian[0, 0], e1, jacobian[0, 1], e2),
        mix(jacobian[1, 0], e1, jacobian[1, 1], e2),
    )
    director = _interpolate(directors, shapes, 0)
    turn_r, turn_s = _interpolate(directors, shapes, 1), _interpolate(directors, shapes, 2)
    turn_x, turn_y = mix(rx, turn_r, sx, turn_s), mix(ry, turn_r, sy, turn_s)
    b11, b12, b21, b22 = dot(turn_x, e1), dot(turn_x, e2), dot(turn_y, e1), dot(turn_y, e2)
    tilt_x, tilt_y = dot(turn_x, normal), dot(turn_y, normal)
    scale = 1 / dot(director, normal)  # Depth is measured along the normal, however the director leans.
    for a in range(count):
        value, dr, ds = _row(shapes, a)
        dx, dy = rx * dr + sx * ds, ry * dr + sy * ds
        own = _row(directors, a)
        lever_x, lever_y = cross(own, e1), cross(own, e2)
        lever_r, lever_s = cross(own, along_r), cross(own, along_s)
        for i in range(3):
            u, t = 6 * a + i, 6 * a + 3 + i
            spin = (dx * e2[i] - dy * e1[i]) / 2
            rows[0, u], rows[1, u], rows[2, u] = dx * e1[i], dy * e2[i], dy * e1[i] + dx * e2[i]
            rows[3, u] = scale * (b12 * spin + tilt_x * dx * normal[i])
            rows[4, u] = scale * (tilt_y * dy * normal[i] - b21 * spin)
            rows[5, u] = scale * ((b22 - b11) * spin + (tilt_x * dy + tilt_y * dx) * normal[i])
            rows[3, t], rows[4, t] = scale * dx * lever_x[i], scale * dy * lever_y[i]
            rows[5, t] = scale * (dy * lever_x[i] + dx * lever_y[i])
            rows[6, u], rows[7, u] = dr * director[i], ds * director[i]
            rows[6, t], rows[7, t] = value * lever_r[i], value * lever_s[i]
            rows[8, u], rows[8, t] = -spin, value * normal[i]
    if bubbles:  # Two more unknowns tilt the director along e₁ and e₂ inside the cell.
        value, dr, ds = _row(shapes, count)
        dx, dy, t = rx * dr + sx * ds, ry * dr + sy * ds, 6 * count + 1
        rows[3, t], rows[5, t], rows[4, t + 1], rows[5, t + 1] = dx, dy, dy, dx
        for i in range(2):
            rows[6, t + i], rows[7, t + i] = value * jacobian[0, i], value * jacobian[1, i]


@inlined
def _tie(table: Array, sampled: Array, first: int, strains: Array) -> None:
    """Replace the rows from `first` by their assumed field."""
    for q in range(table.shape[0]):
        for i in range(table.shape[1]):
            target = strains[q, first + i]
            for column in range(len(target)):
                target[column] = 0.0
            for p in range(table.shape[2]):
                for j in range(table.shape[3]):
                    factor = table[q, i, p, j]
                    if factor != 0.0:
                        source = sampled[p, first + j]
                        for column in range(len(target)):
                            target[column] += factor * source[column]


@inlined
def _transform(jacobians: Array, inverse: bool, strains: Array) -> None:
    """Membrane rows from Cartesian to covariant components, or back."""
    for p in range(len(strains)):
        a, b, c, d = _entries(jacobians[p], inverse)
        for column in range(strains.shape[2]):
            xx, yy, xy = strains[p, 0, column], strains[p, 1, column], strains[p, 2, column]
            strains[p, 0, column] = a * a * xx + b * b * yy + a * b * xy
            strains[p, 1, column] = c * c * xx + d * d * yy + c * d * xy
            strains[p, 2, column] = 2 * (a * c * xx + b * d * yy) + (a * d + b * c) * xy


@inlined
def _swap_mean(strains: Array, areas: Array, share: float, mean: Array) -> None:
    """Add `mean` to the membrane rows, take out a `share` of their own mean, and leave that in `mean`."""
    total = 0.0
    for q in range(len(areas)):
        total += areas[q]
    for i in range(3):
        for column in range(strains.shape[2]):
            old = 0.0
            for q in range(len(areas)):
                old += areas[q] * strains[q, i, column] / total
            for p in range(len(strains)):
                strains[p, i, column] += mean[i, column] - share * old
            mean[i, column] = old


@inlined
def _unwarp(samples: Array, jacobians: Array, warping: Array, strains: Array) -> None:
    """Tie the membrane strain of a four-node cell to its edges and centre (Ko, Lee and Bathe 2017)."""
    for q in range(len(strains)):
        a, b, c, d = _entries(jacobians[q], True)
        r, s = samples[q, 0], samples[q, 1]
        rr, ss, rs = s * s - 1, r * r - 1, 2 * r * s
        for column in range(len(warping)):
            strains[q, 0, column] += (a * a * rr + b * b * ss + a * b * rs) * warping[column]
            strains[q, 1, column] += (c * c * rr + d * d * ss + c * d * rs) * warping[column]
            strains[q, 2, column] += (2 * (a * c * rr + b * d * ss) + (a * d + b * c) * rs) * warping[column]


@inlined
def _enhance(samples: Array, jacobians: Array, first: int, strains: Array) -> None:
    """Four incompatible modes, and three that leave a warped cell no more constraints than a flat one."""
    rx, sx, ry, sy = _entries(jacobians[-1], True)
    for q in range(len(strains)):
        scale = _determinant(jacobians[-1]) / _determinant(jacobians[q])
        r, s = scale * samples[q, 0], scale * samples[q, 1]
        for mode in range(2):
            dx, dy = (r * rx, r * ry) if mode == 0 else (s * sx, s * sy)
            u, v = first + 2 * mode, first + 2 * mode + 1
            strains[q, 0, u], strains[q, 2, u], strains[q, 8, u] = dx, dy, dy / 2
            strains[q, 1, v], strains[q, 2, v], strains[q, 8, v] = dy, dx, -dx / 2
        for i in range(3):
            strains[q, i, first + 4 + i] = r * samples[q, 1]


@inlined
def _condense(strains: Array, law: Array, areas: Array, first: int, work: Array) -> None:
    """Let the inner unknowns, the columns from `first`, take the values of least energy."""
    for mode in range(strains.shape[2] - 1, first - 1, -1):
        for column in range(mode + 1):
            work[column] = 0.0
        for q in range(len(strains)):
            for i in range(STRAINS):
                force = 0.0
                for j in range(STRAINS):
                    force += law[q % len(law), i, j] * strains[q, j, mode]
                if force != 0.0:
                    for column in range(mode + 1):
                        work[column] += areas[q] * force * strains[q, i, column]
        for q in range(len(strains)):
            for i in range(STRAINS):
                factor = strains[q, i, mode] / work[mode]
                if factor != 0.0:
                    for column in range(mode):
                        strains[q, i, column] -= factor * work[column]


@kernel
def strain_operators(
    geometry: tuple[Array, ...],
    tables: tuple[Any, ...],
    section: tuple[Any, ...],
    scratch: tuple[Array, ...],
    result: Array,
) -> None:
    """Fill `result`, as (cells, points, 9, 6 × nodes + 1), with B at the middle surface.

    The last column is the free strain as the element sees it. Columns beyond it are the inner unknowns.
    """
    directors, frames, jacobians, areas, flatness, warping = geometry
    samples, shapes, shear, membrane, bubbles, enhanced = tables
    law, free, offsets = section
    sampled, strains, mean, work = scratch
    points, outer, width = result.shape[1], result.shape[3], strains.shape[2]
    for cell in range(len(result)):
        own = jacobians[cell]
        for p in range(len(sampled)):
            _sample(directors[cell], frames[cell, p], own[p], shapes[p], bubbles, sampled[p])
        for q in range(points):
            for i in range(STRAINS):
                for column in range(width):
                    strains[q, i, column] = sampled[q, i, column]
        _tie(shear, sampled, 6, strains)
        if len(membrane):
            # The mean strain goes round the tying, so that any flat cell passes the patch test.
            for i in range(3):
                for column in range(width):
                    mean[i, column] = 0.0
            _swap_mean(sampled, areas[cell], 1.0, mean)
            _transform(own, False, sampled)
            _tie(membrane, sampled, 0, strains)
            _transform(own, True, strains)
            _swap_mean(strains, areas[cell], flatness[cell], mean)
        if enhanced:
            _unwarp(samples, own, warping[cell], strains)
            _enhance(samples, own, outer, strains)
        for q in range(points):
            rx, sx, ry, sy = _entries(own[q], True)
            for column in range(width):
                r, s = strains[q, 6, column], strains[q, 7, column]
                strains[q, 6, column], strains[q, 7, column] = rx * r + sx * s, ry * r + sy * s
                for i in range(3):
                    strains[q, i, column] += offsets[cell, q] * strains[q, 3 + i, column]
            for i in range(STRAINS):
                strains[q, i, outer - 1] = free[cell, q, i]
        _condense(strains, law[cell], areas[cell], outer, work)
        for q in range(points):
            for i in range(STRAINS):
                for column in range(outer):
                    result[cell, q, i, column] = strains[q, i, column]
