"""Kernels that find the blocks of a matrix and add element values into it."""

# Constants are passed as np.int64, since Numba compiles a function anew for each literal.
# mypy: disable-error-code="arg-type"

from collections.abc import Sequence
from typing import Any

import numpy as np

from femkit._arrays import Array
from femkit._compile import filling_kernel, inlined, inner_kernel, kernel
from femkit._lanes import LANES, block_position, load, prefetch, store

_AHEAD = 8


def flattened(cell_slots: Sequence[Array]) -> tuple[Array, Array]:
    """Arrays of cells as one list: cell c has `slots[offsets[c]:offsets[c + 1]]`."""
    offsets = np.cumsum(np.concatenate([[0], *(np.full(len(each), each.shape[1]) for each in cell_slots)]))
    return offsets, np.concatenate(
        [np.zeros(0, dtype=np.int32), *(each.ravel() for each in cell_slots)], dtype=np.int32
    )


@kernel
def cells_of_slots(offsets: Array, slots: Array, count: int) -> tuple[Array, Array]:
    """Invert the lists `slots[offsets[c]:offsets[c + 1]]`: the cells at each slot, in the same form."""
    starts = np.zeros(count + 2, dtype=np.int64)
    for slot in slots:
        starts[slot + 2] += 1
    for slot in range(count):
        starts[slot + 2] += starts[slot + 1]
    cells = np.empty(len(slots), dtype=np.int32)
    for cell in range(len(offsets) - 1):
        for at in range(offsets[cell], offsets[cell + 1]):
            cells[starts[slots[at] + 1]] = cell
            starts[slots[at] + 1] += 1
    return starts[:-1], cells


@kernel
def find_neighbours(first: int, last: int, lists: tuple[Array, ...], starts: Array, columns: Array) -> None:
    """With no `columns`, put each row's length in `starts[row + 1]`; with them, fill in the lower triangle."""
    offsets, slots, cell_starts, cells = lists
    seen = np.full(len(starts), -1, dtype=np.int32)
    found = np.empty(len(starts), dtype=np.int32)
    for row in range(first, last):
        count = 0
        for index in range(load(cell_starts, row), load(cell_starts, row + 1)):
            # Cells come in no order, so their lists are asked for a few cells early.
            prefetch(offsets, load(cells, min(index + 2 * _AHEAD, len(cells) - 1)))
            prefetch(slots, load(offsets, load(cells, min(index + _AHEAD, len(cells) - 1))))
            cell = load(cells, index)
            for at in range(load(offsets, cell), load(offsets, cell + 1)):
                # Written always and kept sometimes: a branch here would be mispredicted half the time.
                other = np.uint32(load(slots, at))
                found[np.uint32(count)] = other
                count += (other < row) & (seen[other] != row)
                seen[other] = row
        if len(columns) == 0:
            starts[row + 1] = count + 1
            continue
        # Rows are short, so counting the smaller entries, in vector instructions, beats sorting.
        for at in range(count):
            rank = 0
            for index in range(count):
                rank += load(found, index) < load(found, at)
            columns[starts[row] + rank] = found[at]
        columns[starts[row] + count] = row


@kernel
def add_matrices(slots: Array, matrices: Array, starts: Array, columns: Array, blocks: Array) -> None:
    """Add symmetric element matrices. Those with one row a slot act alike on its three components."""
    count, size, values, target = slots.shape[1], matrices.shape[1], matrices.reshape(-1), blocks.reshape(-1)
    places, width = np.empty(2 * count * count + 2, dtype=np.int64), size // count
    for cell in range(len(slots)):
        # All of a cell's blocks are found and asked for first, so that their cache misses overlap.
        found, own = 0, slots[cell]
        for at in range((cell + 1) * size * size, (cell + 2) * size * size, 8):
            prefetch(values, at)
        for a in range(count):
            for b in range(count):
                places[found], places[found + 1] = a, b
                found += 2 * (load(own, b) <= load(own, a))
        for pair in range(0, found, 2):
            a, b = load(places, pair), load(places, pair + 1)
            at = 9 * block_position(starts, columns, load(own, a), load(own, b))
            prefetch(target, at)
            prefetch(target, at + 8)
            places[pair], places[pair + 1] = at, cell * size * size + width * (a * size + b)
        for pair in range(0, found, 2):
            at, start = load(places, pair), load(places, pair + 1)
            for i in range(3):
                if size == count:
                    store(target, at + 4 * i, load(target, at + 4 * i) + load(values, start))
                else:
                    for k in range(3):
                        store(
                            target,
                            at + 3 * i + k,
                            load(target, at + 3 * i + k) + load(values, start + i * size + k),
                        )


@inner_kernel
def locate_cell(first: int, last: int, slots: Array, matrix: Any, in_row: Array, places: Array) -> None:
    """Four times the place of each of a cell's blocks (a, b ≤ a), plus how it lies there.

    That is 1 as it is, 2 transposed, and 3 both, at a collapsed edge. Blocks outside the rows from `first` are left
    out. `in_row` has room for each slot, and `places` for one more block.
    """
    starts, columns, _ = matrix
    for a in range(len(slots)):
        row = load(slots, a)
        if first <= row < last:
            for at in range(load(starts, row), load(starts, row + 1)):
                store(in_row, load(columns, at), at)
            for b in range(len(slots)):
                column, pair = load(slots, b), max(a, b) * (max(a, b) + 1) // 2 + min(a, b)
                way = (1 + (b > a)) | 3 * ((column == row) & (a != b))
                # Written always and kept sometimes: a branch here would be mispredicted half the time.
                pair += (column > row) * (len(places) - 1 - pair)
                store(places, pair, 4 * load(in_row, column) + way)


@kernel
def locate(slots: Array, matrix: Any, places: Array) -> None:
    """`locate_cell` for each cell."""
    own, in_row = np.empty(places.shape[1] + 1, dtype=np.int64), np.empty(len(matrix[0]), dtype=np.int64)
    for cell in range(len(slots)):
        locate_cell(np.int64(0), len(in_row), slots[cell], matrix, in_row, own)
        for pair in range(places.shape[1]):
            places[cell, pair] = own[pair]


@inlined
def add_block(place: int, values: Array, start: int, blocks: Array) -> None:
    """Add a block to its `place`. Its entries lie LANES apart in `values`."""
    at, down = 9 * (place >> 2), LANES * (1 + 2 * (place & 1))
    for _ in range(1 + (place & 3 == 3)):
        for i in range(3):
            for k in range(3):
                value = load(values, start + i * down + k * (4 * LANES - down))
                store(blocks, at + 3 * i + k, load(blocks, at + 3 * i + k) + value)
        down = LANES


@kernel
def add_packed(places: Array, batches: Array, blocks: Array) -> None:
    """Add the element matrices of `PackedMatrices` where `locate` has found that they belong."""
    (cells, pairs), flat = places.shape, places.reshape(-1)
    for first in range(0, cells, LANES):
        for pair in range(pairs):
            start = (first * pairs + LANES * pair) * 9
            for lane in range(min(LANES, cells - first)):
                later = 9 * np.int64(load(flat, min(first + LANES + lane, cells - 1) * pairs + pair) >> 2)
                prefetch(blocks, later)
                prefetch(blocks, later + 8)
                add_block(np.int64(load(flat, (first + lane) * pairs + pair)), batches, start + lane, blocks)


@filling_kernel
def add_rows(rows: Array, values: Array, target: Array) -> None:
    """target[rows[i]] += values[i], where rows may repeat."""
    for index in range(len(rows)):
        for column in range(values.shape[1]):
            target[rows[index], column] += values[index, column]
