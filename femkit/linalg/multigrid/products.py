"""The sparse products of smoothed aggregation.

The interpolation P is (starts, aggregates, values), by the rows of slots. Each of its 3 × 6 blocks is three rows of
`values`, as (3 × blocks, LANES), so that a row is one SIMD value.
"""

# Constants are passed as np.int64, since Numba compiles a function anew for each literal.
# mypy: disable-error-code="arg-type"

from typing import Any

import numpy as np

from femkit._arrays import Array
from femkit._compile import filling_kernel, inlined, kernel
from femkit._lanes import LANES, block_position, load, store, zero_like


@inlined
def _add_product(
    block: Array, at: int, down: int, source: Array, start: int, target: Array, place: int
) -> None:
    """Add a 3 × 3 block times three rows. Its entries are `down` apart in a column: 3, or 1 for its transpose."""
    x, y, z = load(source, 3 * start), load(source, 3 * start + 1), load(source, 3 * start + 2)
    for i in range(3):
        first, across = 9 * at + i * down, 4 - down
        total = load(block, first) * x + load(block, first + across) * y + load(block, first + 2 * across) * z
        store(target, 3 * place + i, load(target, 3 * place + i) + total)


@filling_kernel
def smooth(matrix: Any, tentative: Any, damping: Array, smoothed: Array, found: Any, work: Array) -> None:
    """P = T − damping × A T in the rows that are `smoothed`. T has a slot's aggregate, or −1, and its values."""
    (starts, columns, blocks), (numbers, rows), (firsts, aggregates, values) = matrix, tentative, found
    for row in range(len(numbers)):
        for at in range(starts[row], starts[row + 1]):
            column = np.int64(columns[at])
            for own, other, down in ((row, column, np.int64(3)), (column, row, np.int64(1))):
                if smoothed[own] and numbers[other] >= 0 and (down == 3 or own != other):
                    place = block_position(firsts, aggregates, own, numbers[other])
                    _add_product(blocks, at, down, rows, other, values, place)
    for row in range(len(numbers)):
        for at in range(firsts[row], firsts[row + 1]):
            for i in range(3):
                store(work, i, load(rows, 3 * row + i) * (-1.0 * (aggregates[at] == numbers[row])))
            _add_product(damping, row, np.int64(3), values, at, work, np.int64(0))
            for i in range(3):
                store(values, 3 * at + i, load(work, i) * -1.0)


@inlined
def _add_block(coarse: Any, row: int, column: int, block: Array, down: int) -> None:
    """Add a 6 × 6 block between two aggregates, as far as it is in the lower triangle of 3 × 3 blocks."""
    starts, columns, blocks = coarse
    first = block_position(starts, columns, 2 * row, 2 * column)
    for a in range(2):
        for b in range(2 if a or row != column else 1):
            at = 9 * (first + a * (starts[2 * row + 1] - starts[2 * row]) + b)
            for i in range(3):
                for k in range(3):
                    value = load(block, (3 * a + i) * down + (3 * b + k) * (LANES + 1 - down))
                    store(blocks, at + 3 * i + k, load(blocks, at + 3 * i + k) + value)


@kernel
def coarsen(first: int, last: int, interpolation: Any, fine: Any, coarse: Any) -> None:
    """Add the share of some fine rows in Pᵀ A P to the matrix `coarse`."""
    (starts, columns, blocks), (firsts, aggregates, values) = fine, interpolation
    # A row of the lower triangle times P is summed first: the `places` in `sums` are for the `listed` aggregates.
    places, listed = np.full(len(coarse[0]) // 2, -1), np.empty(len(coarse[0]) // 2, dtype=np.int64)
    sums, block = np.zeros((3 * len(places), LANES)), np.empty((6, LANES))
    entries = block.reshape(-1)
    for row in range(first, last):
        count = 0
        for at in range(starts[row], starts[row + 1]):
            for index in range(firsts[columns[at]], firsts[columns[at] + 1]):
                if places[aggregates[index]] < 0:
                    places[aggregates[index]], listed[count] = count, aggregates[index]
                    count += 1
                _add_product(blocks, at, np.int64(3), values, index, sums, places[aggregates[index]])
            # A diagonal block is its own mirror image, and so counts half as much as those before it.
            for index in range(3 * count * (at == starts[row + 1] - 2)):
                store(sums, index, load(sums, index) * 2.0)
        for place in range(count):
            x, y, z = (
                load(sums, 3 * place) * 0.5,
                load(sums, 3 * place + 1) * 0.5,
                load(sums, 3 * place + 2) * 0.5,
            )
            for at in range(firsts[row], firsts[row + 1]):
                for i in range(6):
                    store(
                        block,
                        i,
                        values[3 * at, i] * x + values[3 * at + 1, i] * y + values[3 * at + 2, i] * z,
                    )
                own, other = np.int64(aggregates[at]), listed[place]
                if own >= other:
                    _add_block(coarse, own, other, entries, np.int64(LANES))
                if own <= other:
                    _add_block(coarse, other, own, entries, np.int64(1))
            places[listed[place]] = -1
            for i in range(3):
                store(sums, 3 * place + i, zero_like(sums))
