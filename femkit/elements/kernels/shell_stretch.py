"""The rotations of a stretched shell: that of the node a gains Σ_b levers_ab (u_b · β_a), with β = θ × d.

`shape` has the levers and the directors d, as a flat row a cell.
"""

from typing import Any

import numpy as np

from femkit._arrays import Array
from femkit._compile import kernel
from femkit.fem.small import add_block, cross, dot, mix, outer, put, skew, transposed, vector_at


@kernel
def stretched(shape: Any, local: Array, found: Array) -> None:
    """Add those gains to `found`."""
    (levers, directors), nodes = shape, local.shape[1] // 6
    for cell in range(len(local)):
        for a in range(nodes):
            total = vector_at(local[cell], 6 * a + 3)
            tilt = cross(total, vector_at(directors[cell], 3 * a))
            for b in range(nodes):
                share = dot(vector_at(local[cell], 6 * b), tilt)
                total = mix(1.0, total, share, vector_at(levers[cell], 3 * (a * nodes + b)))
            put(found[cell], 6 * a + 3, total)


@kernel
def chained(shape: Any, local: Array, given: Any, found: Any) -> None:
    """The forces, and the tangents if there are any, by the chain rule."""
    (levers, directors), (forces, tangents), size = shape, given, local.shape[1]
    chain, half, nodes = np.empty((size, size)), np.empty((size, size)), size // 6
    for cell in range(len(local)):
        chain[:] = 0.0
        for row in range(size):
            chain[row, row] = 1.0
        for a in range(nodes):
            director = vector_at(directors[cell], 3 * a)
            tilt = cross(vector_at(local[cell], 6 * a + 3), director)
            for b in range(nodes):
                lever = vector_at(levers[cell], 3 * (a * nodes + b))
                add_block(chain, 6 * a + 3, 6 * b, outer(lever, tilt))
                add_block(
                    chain, 6 * a + 3, 6 * a + 3, outer(lever, cross(director, vector_at(local[cell], 6 * b)))
                )
        np.dot(forces[cell], chain, found[0][cell])
        if len(tangents):
            np.dot(tangents[cell], chain, half)
            np.dot(chain.T, half, found[1][cell])
            for a in range(nodes):
                for b in range(nodes):
                    work = dot(
                        vector_at(levers[cell], 3 * (a * nodes + b)), vector_at(forces[cell], 6 * a + 3)
                    )
                    x, y, z = vector_at(directors[cell], 3 * a)
                    mixed = skew((work * x, work * y, work * z))
                    add_block(found[1][cell], 6 * a + 3, 6 * b, mixed)
                    add_block(found[1][cell], 6 * b, 6 * a + 3, transposed(mixed))
