"""The frame that turns with an element, and the way from its forces and tangent in that frame to the global axes.

Arrays have a flat row an element. A node's slots are a translation, a rotation if the element `turns`, and any
others, which the frame leaves alone. `rules` has the block of each slot in the frame's condition A d = 0.
"""

from typing import Any

import numpy as np

from femkit._arrays import Array
from femkit._compile import inner_kernel, kernel
from femkit.fem import small
from femkit.fem.small import (
    UNIT,
    ZERO,
    Numbers,
    applied,
    blend,
    matrix_at,
    mix,
    product,
    put,
    transposed,
    vector_at,
)
from femkit.fem.spectral import principal_axes
from femkit.fem.turning_frames import curvatures, slopes

_FIT_ITERATIONS = 12


@kernel
def _nearest_rotation(spread: Numbers, work: tuple[Array, Array, Array]) -> Numbers:
    """The R of the polar decomposition, from the two largest singular values."""
    (strain, values, axes), square = work, product(transposed(spread), spread)
    put(strain, 0, (square[0], square[4], square[8], 2 * square[1], 2 * square[5], 2 * square[2]))
    principal_axes(strain, values, axes)
    least = 0 if values[0] < min(values[1], values[2]) else 1 if values[1] < values[2] else 2
    i, j = (least + 1) % 3, (least + 2) % 3
    i, j = (i, j) if values[i] > values[j] else (j, i)
    first, second = (axes[0, i], axes[1, i], axes[2, i]), (axes[0, j], axes[1, j], axes[2, j])
    along = small.unit(applied(spread, first))
    normal = small.unit(small.cross(along, applied(spread, second)))
    turned, own = along + small.cross(normal, along) + normal, first + second + small.cross(first, second)
    return small.rotation_in(product(transposed(turned), own))


@inner_kernel
def _slopes(kind: int, turns: bool, frame: Numbers, places: Array, at: int) -> tuple[Numbers, Numbers]:
    return slopes(kind == 1, frame, vector_at(places, at)) if kind <= turns else (UNIT, ZERO)


@kernel
def fit(shape: tuple[Array, ...], turns: bool, displacement: Array, found: tuple[Array, ...]) -> int:
    """Fill in the frames, d, the `places` that `slopes` takes, and (A ∂d/∂spin)⁻¹. Give an element that fails, or −1.

    `shape` has the nodes' arms and levers, the `rules`, and the weight of the nodes' rotations in the first guess.
    """
    (arms, levers, rules, weights), (frames, local, places, inverses) = shape, found
    nodes, width = arms.shape[1] // 3, displacement.shape[1] // (arms.shape[1] // 3)
    work, rotations = (np.empty(6), np.empty(3), np.empty((3, 3))), np.empty(4 * nodes)
    for cell in range(len(displacement)):
        given, own, place, centre, spread = displacement[cell], local[cell], places[cell], ZERO[:3], ZERO
        for node in range(nodes):
            centre = mix(1.0, centre, 1 / nodes, vector_at(given, width * node))
        for node in range(nodes):
            arm = mix(
                1.0,
                vector_at(arms[cell], 3 * node),
                1.0,
                mix(1.0, vector_at(given, width * node), -1.0, centre),
            )
            put(place, width * node, arm)
            spread = blend(1.0, spread, 1.0, small.outer(arm, vector_at(levers[cell], 3 * node)))
            if turns:
                q = small.rotation_of(vector_at(given, width * node + 3))
                put(rotations, 4 * node, q)
                spread = blend(1.0, spread, weights[cell], small.rotation_matrix(q))
        rotation, settled = _nearest_rotation(spread, work), False
        for iteration in range(_FIT_ITERATIONS):
            frame, miss, rate = small.rotation_matrix(rotation), ZERO[:3], ZERO
            for at in range(0, len(given), 3):
                node, kind, seen = at // width, at % width // 3, vector_at(given, at)
                if kind == 0:
                    seen = mix(
                        1.0,
                        applied(transposed(frame), vector_at(place, at)),
                        -1.0,
                        vector_at(arms[cell], 3 * node),
                    )
                elif kind <= turns:
                    q = (rotations[4 * node],) + vector_at(rotations, 4 * node + 1)  # noqa: RUF005
                    seen = small.rotation_vector(small.composed(rotation, q, -1.0))
                    put(place, at, seen)
                put(own, at, seen)
                rule = matrix_at(rules[cell], 3 * at)
                miss = mix(1.0, miss, 1.0, applied(rule, seen))
                rate = blend(1.0, rate, 1.0, product(rule, _slopes(kind, turns, frame, place, at)[1]))
            put(frames[cell], 0, frame)
            rate = small.inverse(rate)
            put(inverses[cell], 0, rate)
            spin = small.scaled(-1.0, applied(rate, miss))
            size = np.sqrt(small.dot(spin, spin))
            if settled or size < 1e-13:
                break
            if iteration == _FIT_ITERATIONS - 1:
                return cell
            rotation, settled = small.composed(small.rotation_of(spin), rotation, 1.0), size < 1e-8
    return -1


@kernel
def to_global(
    fitted: Any, kinds: int, turns: bool, local: tuple[Array, Array], found: tuple[Array, Array]
) -> None:
    """The forces, and the tangents if there are any: Jᵀ K J + E Sᵀ + S Eᵀ + O.

    Sᵀ gives the frame's spin, and J = T + B Sᵀ the change of d, which is T at a fixed frame and B for a spin.
    E and the block-diagonal O come from the Hessian of d.
    """
    (frames, places, inverses, rules), (forces, tangents), size = fitted, found, local[0].shape[1]
    # The rows of `left` are J, Eᵀ and Sᵀ, and those of `right` are K J, Sᵀ and Eᵀ.
    left, right = np.empty((size + 6, size)), np.empty((size + 6, size))
    by_frame, by_own, own = np.empty((size, 3)), np.empty(3 * size), np.empty(3 * size)
    for cell in range(len(forces)):
        frame, given, moment, corner = matrix_at(frames[cell], 0), local[0][cell], ZERO[:3], ZERO
        for at in range(0, size, 3):
            first, second = _slopes(at // 3 % kinds, turns, frame, places[cell], at)
            put(by_own, 3 * at, first)
            put(by_frame.reshape(-1), 3 * at, second)
            moment = mix(1.0, moment, 1.0, applied(transposed(second), vector_at(given, at)))
        right[size:] = 0.0
        for at in range(0, size, 3):
            # The spin is `follows` times the change of d at a fixed frame. The forces leave the frame no moment.
            follows = blend(
                -1.0, product(matrix_at(inverses[cell], 0), matrix_at(rules[cell], 3 * at)), 0.0, ZERO
            )
            force = mix(1.0, vector_at(given, at), 1.0, applied(transposed(follows), moment))
            first, kind, blocks = matrix_at(by_own, 3 * at), at // 3 % kinds, (ZERO, ZERO, ZERO)
            put(forces[cell], at, applied(transposed(first), force))
            if len(tangents):
                if kind <= turns:
                    blocks = curvatures(kind == 1, frame, vector_at(places[cell], at), first, force)
                put(own, 3 * at, blocks[0])
                small.add_block(right, size, at, product(follows, first))
                small.add_block(right, size + 3, at, transposed(blocks[1]))
                corner = blend(1.0, corner, 0.5, blocks[2])
        if not len(tangents):
            continue
        for column in range(size):
            spin = right[size, column], right[size + 1, column], right[size + 2, column]
            for i, value in enumerate(applied(corner, spin)):
                right[size + 3 + i, column] += value
                left[size + i, column], left[size + 3 + i, column] = right[size + 3 + i, column], spin[i]
        np.dot(by_frame, right[size : size + 3], left[:size])
        for at in range(0, size, 3):
            small.add_block(left, at, at, matrix_at(by_own, 3 * at))
        np.dot(local[1][cell], left[:size], right[:size])
        np.dot(left.T, right, tangents[cell])
        for at in range(0, size, 3):
            small.add_block(tangents[cell], at, at, matrix_at(own, 3 * at))
