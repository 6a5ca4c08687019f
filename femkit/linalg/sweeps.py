"""Passes over a symmetric block matrix of which only the lower triangle is stored.

These passes are bound by memory, so each reads a block once and uses it twice: as it is for its own
row, and transposed for its column. A row's diagonal block is its last. Vectors are (n,) or (n, LANES).
"""

from typing import Any

from femkit._arrays import Array
from femkit._compile import filling_kernel
from femkit._lanes import load, prefetch, store
from femkit._parallel import parallel_kernel
from femkit.linalg.triples import (
    minus,
    no_terms,
    plus,
    plus_terms,
    plus_transposed,
    read,
    sum_of,
    write,
    zeros,
)

# Short rows defeat the processor's own look-ahead, so blocks are asked for this many numbers early.
_AHEAD, _ROWS_AHEAD = 9 * 64, 32


@filling_kernel
def invert_diagonal(first: int, last: int, matrix: tuple[Array, ...], free: Array, inverses: Array) -> None:
    """Each diagonal block's inverse within the unknowns that are `free`."""
    starts, _, blocks = matrix
    for row in range(first, last):
        prefetch(blocks, 9 * starts[min(row + _ROWS_AHEAD, last)] - 9)
        prefetch(blocks, 9 * starts[min(row + _ROWS_AHEAD, last)] - 1)
        at = 9 * starts[row + 1] - 9
        x, y, z = 1.0 * free[3 * row], 1.0 * free[3 * row + 1], 1.0 * free[3 * row + 2]
        # A unit of the block's own size keeps the determinant from overflowing.
        unit = 1 / max(abs(load(blocks, at)) + abs(load(blocks, at + 4)) + abs(load(blocks, at + 8)), 1e-300)
        a, d, f = (
            x * unit * load(blocks, at) + (1 - x),
            y * unit * load(blocks, at + 4) + (1 - y),
            z * unit * load(blocks, at + 8) + (1 - z),
        )
        b, c = x * y * unit * load(blocks, at + 1), x * z * unit * load(blocks, at + 2)
        e = y * z * unit * load(blocks, at + 5)
        xx, xy, xz = d * f - e * e, c * e - b * f, b * e - c * d
        scale, yz = unit / (a * xx + b * xy + c * xz), b * c - a * e
        for index, value in enumerate(
            (x * xx, xy, xz, xy, y * (a * f - c * c), yz, xz, yz, z * (a * d - b * b))
        ):
            store(inverses, 9 * row + index, scale * value)


@parallel_kernel
def multiply(first: int, last: int, matrix: tuple[Array, ...], x: Array, y: Array) -> None:
    """One phase of y = A x."""
    starts, columns, blocks = matrix
    for row in range(first, last):
        own, diagonal, terms = read(x, row), load(starts, row + 1) - 1, no_terms(x)
        for at in range(load(starts, row), diagonal):
            prefetch(blocks, 9 * at + _AHEAD)
            column = load(columns, at)
            terms = plus_terms(terms, blocks, at, read(x, column))
            write(y, column, plus_transposed(read(y, column), blocks, at, own))
        write(y, row, plus(sum_of(terms), blocks, diagonal, own))


@parallel_kernel
def relax(first: int, last: int, step: int, matrix: tuple[Array, ...], inverses: Array, vectors: Any) -> None:
    """One phase of a block Gauss-Seidel sweep on A x = right, for `vectors` (right, x, work).

    Forward (`step` 1) starts from x = 0 and leaves A x − right in work, so the residual costs no pass.
    Backward (`step` −1) starts from the given x and needs work = 0.
    """
    starts, columns, blocks = matrix
    right, x, upper = vectors
    nothing, width = zeros(x), 3 * x.strides[0] // 8
    for row in range(first if step > 0 else last - 1, last if step > 0 else first - 1, step):
        start, diagonal, terms = load(starts, row), load(starts, row + 1) - 1, no_terms(x)
        for at in range(width * (row + step * _ROWS_AHEAD), width * (row + step * _ROWS_AHEAD + 1), 8):
            prefetch(right, at)
            prefetch(x, at)
            prefetch(upper, at)
        for count in range(diagonal - start):
            # Backward, the row is read backward too, so that memory is crossed in one direction.
            at = start + count if step > 0 else diagonal - 1 - count
            prefetch(blocks, 9 * at + step * _AHEAD)
            terms = plus_terms(terms, blocks, at, read(x, load(columns, at)))
        left = read(right, row)
        if step < 0:
            left = minus(left, plus(read(upper, row), blocks, diagonal, read(x, row)))
        left = minus(left, sum_of(terms))
        own = plus(nothing if step > 0 else read(x, row), inverses, row, left)
        write(x, row, own)
        if step > 0:
            write(upper, row, minus(plus(nothing, blocks, diagonal, own), left))
        for at in range(start, diagonal):
            column = load(columns, at)
            write(upper, column, plus_transposed(read(upper, column), blocks, at, own))


@parallel_kernel
def add_product(first: int, last: int, matrix: tuple[Array, ...], x: Array, y: Array) -> None:
    """y += M x for a rectangular matrix of 3 × 3 blocks, all of which are stored."""
    starts, columns, blocks = matrix
    for row in range(first, last):
        total = read(y, row)
        for at in range(load(starts, row), load(starts, row + 1)):
            total = plus(total, blocks, at, read(x, load(columns, at)))
        write(y, row, total)
