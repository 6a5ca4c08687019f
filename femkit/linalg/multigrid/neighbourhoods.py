"""Divide a graph into neighbourhoods, the aggregates of Vaněk, Mandel and Brezina (1996).

PyAMG does the same, but has no wheel for ARM under Linux or Windows, and solids must solve there too.
"""

import numpy as np
from scipy import sparse

from femkit._arrays import Array
from femkit._compile import filling_kernel


@filling_kernel
def _gather(starts: Array, links: Array, first: Array, numbers: Array) -> None:
    """Number in `first` each node whose neighbours are all free, with them; in `numbers` the rest join those."""
    count = 0
    for node in range(len(first)):
        is_free, is_linked = first[node] < 0, False
        for place in range(starts[node], starts[node + 1]):
            is_linked |= links[place] != node
            is_free &= first[links[place]] < 0
        if is_free and is_linked:
            first[node] = count
            for place in range(starts[node], starts[node + 1]):
                first[links[place]] = count
            count += 1
    for node in range(len(first)):
        numbers[node] = first[node]
        for place in range(starts[node], starts[node + 1]):
            if numbers[node] < 0:
                numbers[node] = first[links[place]]


def neighbourhoods(links: sparse.csr_array) -> Array:
    """A number for each node of a symmetric graph. Nodes with no neighbour come last, each with its own."""
    first, numbers = np.full((2, links.shape[0]), -1)
    _gather(links.indptr, links.indices, first, numbers)
    alone = numbers < 0
    numbers[alone] = numbers.max(initial=-1) + 1 + np.arange(alone.sum())
    return numbers
