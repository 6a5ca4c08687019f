"""The left-looking supernodal factorisation A = L D Uᵀ (Ng and Peyton, 1993), of real or complex matrices.

`panels` is (sides, values): L, and for an unsymmetric matrix U. A panel is stored by rows. Its square head holds the
inverse of the triangle that belongs there, so that every step is a product. Pivots are sought on the head's diagonal.
"""

from typing import Any

import numpy as np

from femkit._arrays import Array
from femkit._compile import filling_kernel, inlined, inner_kernel, kernel
from femkit._lanes import block_position, load, store

# So many rows of an update are formed at once, so that they stay in the cache.
ROWS_AT_ONCE = 512
# Of a matrix with a unit diagonal. A smaller pivot of an indefinite one is raised to this.
_LEAST_PIVOT = 1e-13


@inlined
def _place(layout: Any, row: int, column: int) -> int:
    firsts, row_starts, rows, offsets, _, _, owners = layout
    panel = owners[column]
    down = block_position(row_starts, rows, panel, row) - row_starts[panel]
    return offsets[panel] + down * (firsts[panel + 1] - firsts[panel]) + column - firsts[panel]


@filling_kernel
def add_entries(
    matrix: Any, numbering: Any, mirrored: bool, layout: Any, panels: Array, first: int, last: int
) -> None:
    """Add the block rows from `first` of a matrix, of which a `mirrored` one has its lower triangle.

    `numbering` has the column of each of its unknowns, or −1 to leave it out, and its scale.
    """
    (starts, columns, blocks), (positions, scales) = matrix, numbering
    size, sides, firsts, owners = blocks.shape[1], len(panels), layout[0], layout[6]
    for row in range(first, last):
        for at in range(starts[row], starts[row + 1]):
            found = found_high = found_low = width = -1
            for i in range(size * row, size * row + size):
                for j in range(size * columns[at], size * columns[at] + size):
                    high, low = max(positions[i], positions[j]), min(positions[i], positions[j])
                    if low < 0 or (mirrored and j > i):
                        continue
                    if found < 0:  # The unknowns of a block lie together, so one search serves them all.
                        found, found_high, found_low = _place(layout, high, low), high, low
                        width = firsts[owners[low] + 1] - firsts[owners[low]]
                    place = found + (high - found_high) * width + low - found_low
                    value = blocks[at, i - size * row, j - size * columns[at]] * (scales[i] * scales[j])
                    for side in range(sides):
                        if mirrored or high == low or side == (positions[i] < positions[j]):
                            panels[side, place] += value


@inlined
def _subtract(target: Array, start: int, source: Array, begin: int, count: int, factor: Any) -> None:
    for index in range(count):
        target[np.uint64(start + index)] -= factor * source[np.uint64(begin + index)]


@inner_kernel
def _invert(head: Array, order: Array, pivots: Array, seek: bool, floor: float, row: Array) -> None:
    """Eliminate a square in place, in an `order` that it may `seek`. Below its diagonal is then the inverse of L."""
    size = len(order)
    for step in range(size):
        best = step
        for other in range(step + 1, size * seek):
            best = other if abs(head[other * size + other]) > 2 * abs(head[best * size + best]) else best
        if best != step:
            order[step], order[best] = order[best], order[step]
            for across, down in ((size, 1), (1, size)):
                for index in range(size):
                    a, b = step * across + index * down, best * across + index * down
                    head[a], head[b] = head[b], head[a]
        if seek:
            pivots[step] = head[step * size + step] if abs(head[step * size + step]) >= floor else floor
        for index in range(size):
            row[index] = head[step * size + index]
        row[step] = 0
        for other in range(step + 1, size):
            factor = head[other * size + step] / pivots[step]
            _subtract(head, other * size, row, 0, size, factor)
            head[other * size + step] = -factor


@kernel
def _update(
    panel: int, layout: Any, own: Array, other: Array, pivots: Array, work: Array, places: Array
) -> None:
    """Subtract L D Uᵀ of the earlier panels. `places` has where each row starts in this one, then room."""
    firsts, row_starts, rows, offsets, update_starts, updates, _ = layout
    scaled, product = work[0], work[1]
    for index in range(update_starts[panel], update_starts[panel + 1]):
        source, start, stop = updates[index, 0], updates[index, 1], updates[index, 2]
        width, count, base = firsts[source + 1] - firsts[source], stop - start, offsets[source]
        listed, height = row_starts[source], row_starts[source + 1] - row_starts[source]
        for i in range(count):
            for j in range(width):
                value = other[np.uint64(base + (start + i) * width + j)]
                scaled[np.uint64(i * width + j)] = value * pivots[np.uint64(firsts[source] + j)]
        right = scaled[: count * width].reshape(count, width).T
        # The columns come in runs of neighbours, which are subtracted in vector instructions.
        runs = 0
        for j in range(count):
            if j == 0 or rows[listed + start + j] != rows[listed + start + j - 1] + 1:
                places[len(pivots) + runs] = j
                runs += 1
        places[len(pivots) + runs] = count
        for top in range(start, height, ROWS_AT_ONCE):
            some = min(ROWS_AT_ONCE, height - top)
            left = own[base + top * width : base + (top + some) * width].reshape(some, width)
            np.dot(left, right, product[: some * count].reshape(some, count))
            for i in range(some):
                at = places[rows[listed + top + i]]
                for run in range(len(pivots), len(pivots) + runs):
                    j, end = load(places, run), load(places, run + 1)
                    target, begin = at + load(rows, listed + start + j), i * count + j
                    for column in range(end - j):
                        store(
                            own, target + column, load(own, target + column) - load(product, begin + column)
                        )


@kernel
def factorise(chosen: Array, layout: Any, panels: Array, pivots: Array, positive: bool, work: Array) -> float:
    """The `chosen` panels, in order. Gives the largest term of L D Uᵀ, which tells how many digits are lost."""
    firsts, row_starts, rows, offsets = layout[0], layout[1], layout[2], layout[3]
    sides, growth, places = len(panels), 0.0, np.empty(len(pivots) + work.shape[1], dtype=np.int64)
    for panel in chosen:
        first, base, height = firsts[panel], offsets[panel], row_starts[panel + 1] - row_starts[panel]
        width = firsts[panel + 1] - first
        for index in range(height):
            places[rows[row_starts[panel] + index]] = base + index * width - first
        order, own_pivots = places[len(pivots) : len(pivots) + width], pivots[first : first + width]
        for side in range(sides):
            _update(panel, layout, panels[side], panels[sides - 1 - side], pivots, work, places)
        for index in range(width):
            order[index] = index
        for side in range(sides):
            head, mirror = work[2 + side], panels[sides - 1 - side]
            for i in range(width):
                for j in range(width):
                    high, low = max(order[i], order[j]), min(order[i], order[j])
                    head[i * width + j] = (mirror if order[i] < order[j] else panels[side])[
                        base + high * width + low
                    ]
            _invert(head, order, own_pivots, side == 0, 0.0 if positive else _LEAST_PIVOT, work[0])
        for side in range(sides):
            for i in range(width):
                for j in range(width):
                    panels[side, base + i * width + order[j]] = work[2 + side, i * width + j] * (j < i) + (
                        i == j
                    )
        for side in range(sides):
            own, product = panels[side], work[1]
            right = panels[sides - 1 - side][base : base + width * width].reshape(width, width).T
            for top in range(width, height, ROWS_AT_ONCE):
                some, at = min(ROWS_AT_ONCE, height - top), base + top * width
                left = own[at : at + some * width].reshape(some, width)
                np.dot(left, right, product[: some * width].reshape(some, width))
                for i in range(some):
                    total = 0.0
                    for j in range(width):
                        value = load(product, i * width + j) / load(own_pivots, j)
                        own[np.uint64(at + i * width + j)] = value
                        total += abs(value * load(product, i * width + j))
                    growth = max(growth, total)
    return growth
