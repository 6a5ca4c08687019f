"""Order the unknowns, and find where the factors have entries, before any number is looked at.

The work is on groups of unknowns that share their neighbours, such as those of a node. Columns of the factor with
about the same rows form a supernode (Ashcraft and Grimes, 1989), which is stored as one dense panel.
"""

import heapq
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy import sparse

from femkit._arrays import Array
from femkit._compile import core_count, filling_kernel

# A panel is at most this wide, a subtree this small is one panel, and this share of a panel may be zeros.
WIDEST, _LEAF, _ZEROS = 160, 48, 0.15
# The busiest core may have this much of the mean work.
_BALANCE = 1.08
_KEPT_ANALYSES = 2


class Layout(NamedTuple):
    """Panel s has the columns from `firsts[s]`, the `rows` from `row_starts[s]`, and its values from `offsets[s]`.

    Its own columns are its first rows. The `updates` from `update_starts[s]` are (panel, start, stop): the rows of
    earlier panels that are its columns. `owners` has the panel of each column.
    """

    firsts: Array
    row_starts: Array
    rows: Array
    offsets: Array
    update_starts: Array
    updates: Array
    owners: Array


class Analysis(NamedTuple):
    """`positions` has the column of each unknown. Each of the `shares` lists panels that need no other share's."""

    layout: Layout
    positions: Array
    shares: list[Array]
    top: Array


_KEPT: deque[tuple[sparse.csr_array, Array, Analysis]] = deque(maxlen=_KEPT_ANALYSES)


def analyse(links: sparse.csr_array, sizes: Array) -> Analysis:
    """For groups of these `sizes`, of which `links` joins pairs.

    A pattern that comes again is not analysed again, nor one that has only lost a few links, as when contacts open.
    """
    for known, own, analysis in list(_KEPT):
        if (
            np.array_equal(own, sizes)
            and 0.5 * known.nnz <= links.nnz <= known.nnz
            and not (links > known).nnz
        ):
            return analysis
    graph = sparse.csr_array(sparse.tril(links + links.T, -1))
    graph = graph + graph.T
    _KEPT.append((links, sizes, analysis := _analysed(graph, sizes, _ordering(graph))))
    return analysis


def _ordering(graph: sparse.csr_array) -> Array:
    """The groups in the order of METIS's nested dissection, or where that is missing of minimum degree."""
    if not graph.nnz:
        return np.arange(graph.shape[0])
    try:
        import pymetis
    except ImportError:
        from scipy.sparse.linalg import spilu

        dominant = sparse.csc_array(graph + sparse.diags_array(np.diff(graph.indptr) + 1.0))
        options = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
        return np.argsort(spilu(dominant, drop_tol=1.0, fill_factor=1, **options).perm_c)
    adjacency = pymetis.CSRAdjacency(graph.indptr.astype(np.int64), graph.indices.astype(np.int64))
    return np.asarray(pymetis.nested_dissection(adjacency, options=pymetis.Options(niter=1, ufactor=30))[0])


@filling_kernel
def _tree(starts: Array, links: Array, order: Array, places: Array, sizes: Array, found: Array) -> None:
    """Fill `found` with each column's parent (Liu, 1990), rows below it, subtree's columns, and place in postorder."""
    count = len(order)
    parents, below, weights, posts, ancestors, members = (
        found[0],
        found[1],
        found[2],
        found[3],
        found[4],
        found[5],
    )
    for row in range(count):
        parents[row], ancestors[row] = count, row
        weights[row] = sizes[order[row]]
        for at in range(starts[order[row]], starts[order[row] + 1]):
            column = places[links[at]]
            while column < row and ancestors[column] != row:
                ancestors[column] = row
                below[column] += sizes[order[row]]
                if parents[column] == count:
                    parents[column] = row
                    weights[row] += weights[column]
                    members[row] += members[column] + 1
                column = parents[column]
    ancestors[count] = count
    for column in range(
        count - 1, -1, -1
    ):  # `ancestors` now has where the room for a column's children ends.
        posts[column] = ancestors[column] = ancestors[parents[column]] - 1
        ancestors[parents[column]] -= members[column] + 1


@filling_kernel
def _supernodes(parents: Array, below: Array, weights: Array, sizes: Array, ends: Array) -> None:
    """Mark the last group of each supernode."""
    width = zeros = 0
    for column in range(len(sizes) - 1):
        width, parent = width + sizes[column], parents[column]
        wider, added = (
            width + sizes[column + 1],
            width * (sizes[column + 1] + below[column + 1] - below[column]),
        )
        if weights[parent] <= _LEAF:
            continue
        if (
            parent == column + 1
            and wider <= WIDEST
            and zeros + added <= _ZEROS * wider * (wider + below[parent])
        ):
            zeros += added
        else:
            ends[column], width, zeros = 1, 0, 0


@filling_kernel
def _fill_rows(
    starts: Array, links: Array, order: Array, places: Array, tree: Array, panels: Array, rows: Array
) -> None:
    """List each panel's rows in rising order. A row is in the panels on the way up from those of its entries."""
    owners, columns, parents, filled, seen = tree[0], tree[1], panels[0], panels[1], panels[2]
    for row in range(len(order)):
        for at in range(starts[order[row]] - 1, starts[order[row] + 1]):
            column = row if at < starts[order[row]] else places[links[at]]
            panel = owners[column]
            while column <= row and seen[panel] != row:
                seen[panel] = row
                for unknown in range(columns[row], columns[row + 1]):
                    rows[filled[panel]] = unknown
                    filled[panel] += 1
                panel = panel if panel == owners[row] else parents[panel]


def _analysed(graph: sparse.csr_array, sizes: Array, order: Array) -> Analysis:
    count, order, sizes = len(sizes), order.astype(np.int64), sizes.astype(np.int64)
    lists, found = (
        (graph.indptr.astype(np.int64), graph.indices.astype(np.int32)),
        np.zeros((6, count + 1), np.int64),
    )
    _tree(*lists, order, _inverse(order), sizes, found)
    found[3, count], found[2, count] = count, _LEAF + 1
    before = _inverse(found[3])
    parents, below, weights, order = (
        found[3][found[0][before]],
        found[1][before],
        found[2][before],
        order[before[:-1]],
    )
    ends, places = np.append(np.zeros(count - 1, dtype=np.int64), 1), _inverse(order)
    _supernodes(parents, below, weights, sizes[order], ends)
    lasts, owners = np.flatnonzero(ends), np.append(0, np.cumsum(ends))
    columns = np.append(0, np.cumsum(sizes[order]))
    firsts = np.append(0, columns[lasts + 1])
    widths = np.diff(firsts)
    heights, above = widths + below[lasts], owners[parents[lasts]]
    row_starts, offsets = (np.append(0, np.cumsum(each)) for each in (heights, heights * widths))
    rows, panels = (
        np.empty(row_starts[-1], dtype=np.int32),
        np.stack([above, row_starts[:-1], np.full(len(above), -1)]),
    )
    _fill_rows(*lists, order, places, np.stack([owners, columns]), panels, rows)
    by_column = np.arange(len(widths), dtype=np.int32).repeat(widths)
    layout = Layout(firsts, row_starts, rows, offsets, *_updates(row_starts, by_column[rows]), by_column)
    positions = (columns[places] - np.cumsum(sizes) + sizes).repeat(sizes) + np.arange(sizes.sum())
    return Analysis(layout, positions, *_shared(above, widths * heights * (heights + 300.0)))


def _inverse(order: Array) -> Array:
    places = np.empty(len(order), dtype=np.int64)
    places[order] = np.arange(len(order))
    return places


def _updates(row_starts: Array, targets: Array) -> tuple[Array, Array]:
    """From the panel that has each row among its columns."""
    begins = np.append(targets[1:] != targets[:-1], True)
    begins[row_starts[1:] - 1] = True
    stops = np.flatnonzero(begins) + 1
    starts = np.append(0, stops[:-1])
    sources, targets = np.searchsorted(row_starts, starts, side="right") - 1, targets[starts]
    updates = np.column_stack([sources, starts - row_starts[sources], stops - row_starts[sources]])
    updates, targets = updates[sources != targets], targets[sources != targets]
    counts = np.bincount(targets, minlength=len(row_starts) - 1)
    return np.append(0, np.cumsum(counts)), updates[np.argsort(targets, kind="stable")]


def _shared(parents: Array, work: Array) -> tuple[list[Array], Array]:
    """Whole subtrees for each core, and the panels above them, after Geist and Ng (1989)."""
    count, cores = len(parents), core_count()
    totals, lowest = [*work.tolist(), 0.0], list(range(count + 1))
    children: list[list[int]] = [[] for _ in lowest]
    for panel, parent in enumerate(parents.tolist()):
        totals[parent] += totals[panel]
        lowest[parent] = min(lowest[parent], lowest[panel])
        children[parent].append(panel)
    waiting, top = sorted((-totals[each], each) for each in children[count]), []
    while True:
        loads, roots = [0.0] * cores, [list[int]() for _ in range(cores)]
        for negative, root in sorted(waiting):
            loads[core := loads.index(min(loads))] -= negative
            roots[core].append(root)
        if max(loads) <= _BALANCE * sum(loads) / cores or not children[waiting[0][1]]:
            break
        for _ in range(1 + len(waiting) // 16):
            if children[waiting[0][1]]:
                top.append(heapq.heappop(waiting)[1])
                for child in children[top[-1]]:
                    heapq.heappush(waiting, (-totals[child], child))
    shares = [
        np.concatenate([np.arange(lowest[each], each + 1) for each in sorted(own)]) for own in roots if own
    ]
    return shares, np.array(sorted(top), dtype=np.int64)
