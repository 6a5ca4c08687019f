"""Finite rotations as vectors and as matrices, and products of stacks of small matrices."""

from typing import Any

import numpy as np

from femkit._arrays import Array


def _rotation() -> Any:
    """SciPy's class, which takes longer to import than a small linear model takes to solve."""
    from scipy.spatial.transform import Rotation

    return Rotation


def matrices_of(rotations: Array) -> Array:
    """(..., 3, 3) for rotation vectors as (..., 3)."""
    return (
        _rotation().from_rotvec(np.array(rotations).reshape(-1, 3)).as_matrix().reshape(*rotations.shape, 3)
    )


def spun(rotations: Array, spins: Array) -> Array:
    """Rotation vectors, as (n, 3), after a further spin. They keep count of whole turns."""
    guess = rotations + spins
    short = (_rotation().from_rotvec(spins) * _rotation().from_rotvec(rotations)).as_rotvec()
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
