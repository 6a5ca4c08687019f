"""Vectors, 3 × 3 matrices and rotations for compiled kernels. They are tuples, which stay in registers.

A matrix runs row by row, and a rotation is a unit quaternion (w, x, y, z).
"""

from typing import Any, TypeAlias

import numpy as np

from femkit._arrays import Array
from femkit._compile import inlined

Numbers: TypeAlias = tuple[Any, ...]
UNIT: Numbers = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0)
ZERO: Numbers = (0.0,) * 9


@inlined
def vector_at(values: Array, start: int) -> Numbers:
    """From a flat array."""
    return values[start], values[start + 1], values[start + 2]


@inlined
def matrix_at(values: Array, start: int) -> Numbers:
    """From a flat array."""
    return vector_at(values, start) + vector_at(values, start + 3) + vector_at(values, start + 6)


@inlined
def put(values: Array, start: int, numbers: Numbers) -> None:
    """Into a flat array."""
    for index in range(len(numbers)):
        values[start + index] = numbers[index]


@inlined
def add_block(matrix: Array, row: int, column: int, block: Numbers) -> None:
    """To the 3 × 3 entries from a row and a column."""
    for i in range(3):
        for j in range(3):
            matrix[row + i, column + j] += block[3 * i + j]


@inlined
def dot(a: Numbers, b: Numbers) -> float:
    """a · b."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Numbers, b: Numbers) -> Numbers:
    """a × b."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def scaled(factor: float, a: Numbers) -> Numbers:
    """A vector times a number."""
    return factor * a[0], factor * a[1], factor * a[2]


@inlined
def mix(first: float, a: Numbers, second: float, b: Numbers) -> Numbers:
    """A sum of two vectors."""
    return first * a[0] + second * b[0], first * a[1] + second * b[1], first * a[2] + second * b[2]


@inlined
def unit(a: Numbers) -> Numbers:
    """a / |a|."""
    return scaled(1 / np.sqrt(dot(a, a)), a)


@inlined
def blend(first: float, a: Numbers, second: float, b: Numbers) -> Numbers:
    """A sum of two matrices."""
    return (
        mix(first, a[:3], second, b[:3])
        + mix(first, a[3:6], second, b[3:6])
        + mix(first, a[6:], second, b[6:])
    )


@inlined
def outer(a: Numbers, b: Numbers) -> Numbers:
    """a bᵀ."""
    return scaled(a[0], b) + scaled(a[1], b) + scaled(a[2], b)


@inlined
def skew(a: Numbers) -> Numbers:
    """The matrix of a ×."""
    return 0.0, -a[2], a[1], a[2], 0.0, -a[0], -a[1], a[0], 0.0


@inlined
def transposed(m: Numbers) -> Numbers:
    """Mᵀ."""
    return m[0], m[3], m[6], m[1], m[4], m[7], m[2], m[5], m[8]


@inlined
def applied(m: Numbers, a: Numbers) -> Numbers:
    """M a."""
    return dot(m[:3], a), dot(m[3:6], a), dot(m[6:], a)


@inlined
def product(m: Numbers, n: Numbers) -> Numbers:
    """M N."""
    columns = transposed(n)
    return applied(columns, m[:3]) + applied(columns, m[3:6]) + applied(columns, m[6:])


@inlined
def inverse(m: Numbers) -> Numbers:
    """M⁻¹."""
    adjugate = transposed(cross(m[3:6], m[6:]) + cross(m[6:], m[:3]) + cross(m[:3], m[3:6]))
    return blend(1 / dot(m[:3], cross(m[3:6], m[6:])), adjugate, 0.0, ZERO)


@inlined
def rotation_of(vector: Numbers) -> Numbers:
    """Of a rotation vector."""
    angle = np.sqrt(dot(vector, vector))
    return (np.cos(angle / 2),) + scaled(np.sin(angle / 2) / angle if angle else 0.5, vector)  # noqa: RUF005


@inlined
def rotation_vector(q: Numbers) -> Numbers:
    """The shortest one."""
    size = np.sqrt(dot(q[1:], q[1:]))
    return scaled(np.copysign(2 * np.arctan2(size, abs(q[0])) / size if size else 2.0, q[0]), q[1:])


@inlined
def composed(p: Numbers, q: Numbers, sign: float) -> Numbers:
    """P Q, or with a `sign` of −1, Pᵀ Q."""
    axis = scaled(sign, p[1:])
    return (p[0] * q[0] - dot(axis, q[1:]),) + mix(1.0, mix(p[0], q[1:], q[0], axis), 1.0, cross(axis, q[1:]))  # noqa: RUF005


@inlined
def rotation_matrix(q: Numbers) -> Numbers:
    """Of a rotation."""
    spin = skew(q[1:])
    return blend(1.0, UNIT, 2.0, blend(q[0], spin, 1.0, product(spin, spin)))


@inlined
def rotation_in(m: Numbers) -> Numbers:
    """Of a rotation matrix, from the largest of its four components (Shepperd, 1978)."""
    trace = m[0] + m[4] + m[8]
    q = 1 + trace, m[7] - m[5], m[2] - m[6], m[3] - m[1]
    if m[0] > max(trace, m[4], m[8]):
        q = m[7] - m[5], 1 + 2 * m[0] - trace, m[1] + m[3], m[2] + m[6]
    elif m[4] > max(trace, m[8]):
        q = m[2] - m[6], m[1] + m[3], 1 + 2 * m[4] - trace, m[5] + m[7]
    elif m[8] > trace:
        q = m[3] - m[1], m[2] + m[6], m[5] + m[7], 1 + 2 * m[8] - trace
    scale = 1 / np.sqrt(q[0] ** 2 + dot(q[1:], q[1:]))
    return (scale * q[0],) + scaled(scale, q[1:])  # noqa: RUF005
