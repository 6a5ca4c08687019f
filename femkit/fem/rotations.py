"""Finite rotations as vectors and as matrices, and products of stacks of small matrices."""

import numpy as np

from femkit._arrays import Array, read_only
from femkit._compile import kernel
from femkit.fem import small


@kernel
def _matrices(rotations: Array, found: Array) -> None:
    for at in range(0, len(rotations), 3):
        small.put(found, 3 * at, small.rotation_matrix(small.rotation_of(small.vector_at(rotations, at))))


@kernel
def _composed(spins: Array, rotations: Array, found: Array) -> None:
    for at in range(0, len(rotations), 3):
        first, then = (
            small.rotation_of(small.vector_at(rotations, at)),
            small.rotation_of(small.vector_at(spins, at)),
        )
        small.put(found, at, small.rotation_vector(small.composed(then, first, 1.0)))


def _flat(vectors: Array) -> Array:
    return read_only(np.asarray(vectors, float).ravel())


def matrices_of(rotations: Array) -> Array:
    """(..., 3, 3) for rotation vectors as (..., 3)."""
    _matrices(_flat(rotations), (found := np.empty((*rotations.shape, 3))).reshape(-1))
    return found


def spun(rotations: Array, spins: Array) -> Array:
    """Rotation vectors, as (n, 3), after a further spin. They keep count of whole turns."""
    guess, short = rotations + spins, np.empty(rotations.shape)
    _composed(_flat(spins), _flat(rotations), short.reshape(-1))
    angle, reach = (np.linalg.norm(each, axis=1, keepdims=True) for each in (short, guess))
    axis = np.where(angle > 1e-9, short / np.maximum(angle, 1e-9), guess / np.maximum(reach, 1.0))
    turns = np.round(((guess - short) * axis).sum(axis=1, keepdims=True) / (2 * np.pi))
    return short + 2 * np.pi * turns * axis


def times(matrices: Array, vectors: Array) -> Array:
    """Each matrix times its vector."""
    return np.einsum("...ij,...j->...i", matrices, vectors)


def block_product(blocks: Array, matrices: Array) -> Array:
    """Block-diagonal matrices, as (elements, slots, 3, 3), times vectors or full matrices."""
    return (blocks @ matrices.reshape(*blocks.shape[:3], -1)).reshape(matrices.shape)


def turned(blocks: Array, matrices: Array) -> Array:
    """B M Bᵀ for a block-diagonal B and a symmetric M."""
    return block_product(blocks, block_product(blocks, matrices).swapaxes(1, 2))
