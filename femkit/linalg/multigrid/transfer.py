"""Kernels between a quadratic mesh and its corner nodes.

`parents` is (slots, 2): the value of a fine slot is the mean of two coarse ones, which may be the same.
"""

from typing import Any

import numpy as np

from femkit._arrays import Array
from femkit._compile import kernel
from femkit._lanes import block_position, load, store, zero_like
from femkit._parallel import parallel_kernel


@kernel
def coarsen(first: int, last: int, parents: Array, fine: Any, coarse: Any) -> None:
    """Add the share of some fine rows in Pᵀ A P to the matrix `coarse`."""
    starts, columns, blocks = fine
    coarse_starts, coarse_columns, coarse_blocks = coarse
    # A row of A P is summed first: the `places` of its blocks in `sums`, which are for the `listed` columns.
    places, longest = np.full(len(coarse_starts), -1), 0
    for row in range(first, last):
        longest = max(longest, 2 * (starts[row + 1] - starts[row]))
    listed, sums = np.empty(longest + 1, dtype=np.int64), np.zeros(9 * longest)
    for row in range(first, last):
        count, row_count = 0, 1 + (parents[row, 0] != parents[row, 1])
        for at in range(starts[row], starts[row + 1]):
            column = load(columns, at)
            # A diagonal block is its own mirror image, so it enters by halves.
            weight = (0.25 if column == row else 0.5) / row_count
            for b in range(2):
                listed[count] = j = parents[column, b]
                place = load(places, j) + (load(places, j) < 0) * (count + 1)
                count += load(places, j) < 0
                store(places, j, place)
                for index in range(9):
                    total = load(sums, 9 * place + index) + weight * load(blocks, 9 * at + index)
                    store(sums, 9 * place + index, total)
        for place in range(count):
            j = listed[place]
            for a in range(row_count):
                i = parents[row, a]
                at = 9 * block_position(coarse_starts, coarse_columns, max(i, j), min(i, j))
                straight, mirror = 1.0 * (i >= j), 1.0 * (i <= j)
                for m in range(3):
                    for n in range(3):
                        own, other = load(sums, 9 * place + 3 * m + n), load(sums, 9 * place + 3 * n + m)
                        total = load(coarse_blocks, at + 3 * m + n) + straight * own + mirror * other
                        store(coarse_blocks, at + 3 * m + n, total)
            places[j] = -1
            for index in range(9):
                store(sums, 9 * place + index, 0.0)


@parallel_kernel
def restrict(first: int, last: int, starts: Array, children: Array, fine: Array, coarse: Array) -> None:
    """coarse = Pᵀ fine, from the list of each coarse slot's children."""
    for slot in range(first, last):
        x = y = z = zero_like(fine)
        for at in range(load(starts, slot), load(starts, slot + 1)):
            child = 3 * load(children, at)
            x, y, z = x + load(fine, child), y + load(fine, child + 1), z + load(fine, child + 2)
        for component, total in enumerate((x, y, z)):
            store(coarse, 3 * slot + component, 0.5 * total)


@parallel_kernel
def correct(first: int, last: int, parents: Array, coarse: Array, fine: Array) -> None:
    """fine −= P coarse."""
    for slot in range(first, last):
        for component in range(3):
            at = 3 * slot + component
            total = load(coarse, 3 * parents[slot, 0] + component) + load(
                coarse, 3 * parents[slot, 1] + component
            )
            store(fine, at, load(fine, at) - 0.5 * total)
