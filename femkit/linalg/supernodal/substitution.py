"""Forward and back substitution with supernodal panels, for vectors that are (n,) or (n, LANES).

It is bound by memory, so each entry is read once, and four rows of a panel share each pass over the vector.
"""

# Constants are passed as np.int64, since Numba compiles a function anew for each literal.
# mypy: disable-error-code="arg-type"

from typing import Any

import numpy as np

from femkit._arrays import Array
from femkit._compile import inlined, inner_kernel
from femkit._lanes import load, store, zero_like
from femkit._parallel import parallel_kernel

# A work array holds a panel's rows twice, each time with this many to spare.
SPARE = 4


@inlined
def _four_rows(base: int, row: int, height: int, width: int) -> tuple[int, int, int, int]:
    """Where they start. The last row stands in for any past it."""
    first, last = base + row * width, base + (height - 1) * width
    return first, min(first + width, last), min(first + 2 * width, last), min(first + 3 * width, last)


@inner_kernel
def _times(values: Array, base: int, height: int, width: int, work: Array, source: int, target: int) -> None:
    for row in range(0, height, 4):
        i, j, k, m = _four_rows(base, row, height, width)
        a = b = c = d = zero_like(work)
        for column in range(width):
            x = load(work, source + column)
            a, b = a + load(values, i + column) * x, b + load(values, j + column) * x
            c, d = c + load(values, k + column) * x, d + load(values, m + column) * x
        store(work, target + row, a)
        store(work, target + row + 1, b)
        store(work, target + row + 2, c)
        store(work, target + row + 3, d)


@inner_kernel
def _transposed_times(
    values: Array, base: int, height: int, width: int, work: Array, source: int, target: int
) -> None:
    for index in range(SPARE):
        store(work, source + height + index, zero_like(work))
    for column in range(width):
        store(work, target + column, zero_like(work))
    for row in range(0, height, 4):
        i, j, k, m = _four_rows(base, row, height, width)
        a, b = load(work, source + row), load(work, source + row + 1)
        c, d = load(work, source + row + 2), load(work, source + row + 3)
        for column in range(width):
            total = load(work, target + column) + load(values, i + column) * a + load(values, j + column) * b
            store(work, target + column, total + load(values, k + column) * c + load(values, m + column) * d)


@parallel_kernel
def substitute(
    share: int, _: int, listing: Any, forward: bool, factors: Any, x: Array, losses: Array, spaces: Array
) -> None:
    """x = L⁻¹ x or U⁻ᵀ x, with one range for each share. The `listing` has where each share starts, and the panels.

    Going forward, what the rows below a panel lose goes to its share's `losses`. It takes its own from there too.
    """
    (starts, chosen), beyond, work = listing, losses[share], spaces[share]
    (firsts, row_starts, rows, offsets, values), zero, half = factors, np.int64(0), len(work) // 2
    for step in range(starts[share + 1] - starts[share]):
        panel = load(chosen, starts[share] + step if forward else starts[share + 1] - 1 - step)
        first, base = load(firsts, panel), load(offsets, panel)
        width = load(firsts, panel + 1) - first
        listed = load(row_starts, panel) + width
        below = load(row_starts, panel + 1) - listed
        if forward:
            for index in range(width):
                store(work, index, load(x, first + index) + load(beyond, first + index))
                store(beyond, first + index, zero_like(x))
            _times(values, base, width, width, work, zero, half)
            _times(values, base + width * width, below, width, work, half, zero)
            for index in range(below):
                row = load(rows, listed + index)
                store(beyond, row, load(beyond, row) - load(work, index))
        else:
            for index in range(below):
                store(work, index, load(x, load(rows, listed + index)))
            _transposed_times(values, base + width * width, below, width, work, zero, half)
            for index in range(width):
                store(work, index, load(x, first + index) - load(work, half + index))
            _transposed_times(values, base, width, width, work, zero, half)
        for index in range(width):
            store(x, first + index, load(work, half + index))
