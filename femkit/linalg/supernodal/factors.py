"""The supernodal factors of a sum of sparse matrices, made and used on all cores."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from femkit._arrays import Array
from femkit._compile import core_count, in_threads
from femkit._memory import recycled, require_memory
from femkit._threads import blas_threads
from femkit.linalg.matrix import in_lanes
from femkit.linalg.reduced import ReducedMatrix
from femkit.linalg.supernodal import kernels
from femkit.linalg.supernodal.substitution import SPARE, substitute
from femkit.linalg.supernodal.symbolic import WIDEST, analyse

# Factors whose terms outgrow the matrix by this much have lost too many digits.
_MOST_GROWTH = 1e7
# Smaller factors are made before a thread has started.
_LEAST_FOR_THREADS = 1_500_000
# In the time that a solution spends on an entry of the factors, a factorisation does so many operations; and
# filling the entries in takes as long as so many solutions.
_FLOPS_AN_ENTRY, _COST_OF_ENTRIES = 35, 5


class UnstablePivotsError(ArithmeticError):
    """The matrix needs pivots from off its diagonal."""


class SupernodalFactors:
    """Of S A S, for the diagonal `scales` S. Raises LinAlgError if a `positive` matrix is not."""

    def __init__(self, matrix: ReducedMatrix, scales: Array, *, positive: bool) -> None:
        named, self._positions, self._shares, self._top = analyse(*matrix.graph())
        self._layout = layout = tuple(named)
        shape, dtype = (1 if matrix.symmetric else 2, int(named.offsets[-1])), matrix.dtype
        require_memory(float(np.prod(shape) * dtype.itemsize), f"Factorising {len(scales):,} equations")
        self._panels, self._pivots = (
            recycled("factors", shape, dtype, zero=True),
            np.empty(len(scales), dtype),
        )
        self._below = np.cumsum([0, *map(len, self._shares)]), np.concatenate(self._shares)
        self._tallest = int(np.diff(named.row_starts).max())
        for arrays, numbers, mirrored in matrix.terms():
            numbering = np.append(self._positions, -1)[numbers], np.append(scales, 0)[numbers]
            # An entry and its mirror image have different places, so rows can be shared out.
            bounds = np.linspace(0, len(arrays[0]) - 1, core_count() + 1).astype(np.int64).tolist()
            self._each(
                partial(kernels.add_entries, arrays, numbering, mirrored, layout, self._panels),
                bounds,
                bounds[1:],
            )

        def factorise(chosen: Array) -> float:
            work = np.empty((4, kernels.ROWS_AT_ONCE * WIDEST), dtype)
            return kernels.factorise(chosen, layout, self._panels, self._pivots, positive, work)

        with blas_threads(1):
            growth = self._each(factorise, self._shares)
        with blas_threads(core_count() if self._panels.size > _LEAST_FOR_THREADS else 1):
            growth.append(factorise(self._top))
        if positive and not (self._pivots.real > 0).all():
            raise np.linalg.LinAlgError("The matrix is not positive definite.")
        if not positive and not (max(growth) < _MOST_GROWTH and np.isfinite(self._pivots).all()):
            raise UnstablePivotsError
        self._reciprocals, self._order = 1 / self._pivots, np.argsort(self._positions)
        self._top_rows = np.flatnonzero(np.isin(named.owners, self._top))

    def _each(self, work: Callable[..., float | None], *arguments: Sequence[object]) -> list:
        return (
            in_threads(work, *arguments)
            if self._panels.size > _LEAST_FOR_THREADS
            else list(map(work, *arguments))
        )

    @property
    def cost(self) -> float:
        """About how many solutions take as long as the factorisation did."""
        widths, heights = np.diff(self._layout[0]), np.diff(self._layout[1])
        return len(self._panels) * (
            _COST_OF_ENTRIES + widths @ (heights - widths / 2) ** 2 / (widths @ heights) / _FLOPS_AN_ENTRY
        )

    @property
    def negative_count(self) -> int:
        """How many eigenvalues of a real symmetric matrix are negative."""
        return int((self._pivots.real < 0).sum())

    def round_to_single(self) -> None:
        """Halve what a solution reads. The factors are then good for a preconditioner only."""
        if self._panels.dtype == np.float64:
            double, self._panels = self._panels, recycled("rounded factors", self._panels.shape, np.float32)
            parts = (np.array_split(each.reshape(-1), core_count()) for each in (self._panels, double))
            self._each(np.copyto, *parts)

    def solve(self, right: Array) -> Array:
        """Solve for a vector or for columns."""
        if not np.iscomplexobj(self._pivots):
            return in_lanes(self._solve, right)
        return np.apply_along_axis(self._solve, 0, right)

    def _solve(self, right: Array) -> Array:
        x, count = right.take(self._order, axis=0), len(self._shares)
        losses, work = (
            np.zeros((count, *x.shape), x.dtype),
            np.empty((count, 2 * (self._tallest + SPARE), *x.shape[1:]), x.dtype),
        )
        lower, upper = ((*self._layout[:4], self._panels[side]) for side in (0, -1))
        below, top = (
            (np.arange(count + 1), self._below),
            (np.arange(2), (np.array([0, len(self._top)]), self._top)),
        )
        substitute(*below, True, lower, x, losses, work)
        rows = self._top_rows
        losses[0, rows] = losses[:, rows].sum(axis=0)
        substitute(*top, True, lower, x, losses, work)
        x *= self._reciprocals.reshape(-1, *[1] * (x.ndim - 1))
        substitute(*top, False, upper, x, losses, work)
        substitute(*below, False, upper, x, losses, work)
        return x.take(self._positions, axis=0)
