"""The largest μ of B x = μ A x with no factorisation: block Davidson steps with a locally optimal restart.

A is positive, and a multigrid cycle stands in for its inverse. Each step improves eight vectors, as many as
one pass over a matrix carries. The restart keeps the last step's vectors too (Stathopoulos, 2007), as LOBPCG
does. The work is on small Gram matrices: a block is orthogonalised only if it is nearly dependent.
"""

from collections.abc import Callable
from functools import singledispatch
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import linalg

from femkit._arrays import Array
from femkit._compile import even_bounds, in_threads
from femkit._lanes import LANES
from femkit._memory import require_memory
from femkit._progress import logger
from femkit._threads import serial_blas
from femkit.errors import ConvergenceError
from femkit.linalg.matrix import BlockMatrix
from femkit.linalg.stiffness import StiffnessSolver

# Of the residual's energy, which is about the relative error of a value.
_TOLERANCE = 1e-9
_SPARE = 4
# A new block with less of its energy outside the basis is orthogonalised.
_INDEPENDENT = 1e-3
_STEPS_A_BLOCK = 150
_ROWS_AT_ONCE = 1024


class _Basis:
    """The columns V, and Vᵀ A V and Vᵀ B V in `grams`.

    A V and B V are not kept: to form eight such columns anew reads less memory than to combine the kept ones.
    """

    def __init__(self, solver: StiffnessSolver, other: BlockMatrix, capacity: int) -> None:
        size = solver.space.size
        require_memory(
            12.0 * size * capacity, "The search for modes", "Ask for fewer, or use a coarser mesh."
        )
        self._solver, self._matrices, self.count = solver, (solver.matrix, other), 0
        self.vectors, self.grams = np.empty((size, capacity)), np.zeros((2, capacity, capacity))
        self.block, self._images = np.empty((size, LANES)), np.empty((2, size, LANES))
        # Products with few columns are fastest on pieces that fit in the cache.
        runs = [slice(start, start + _ROWS_AT_ONCE) for start in range(0, size, _ROWS_AT_ONCE)]
        self._shares = [runs[first:last] for first, last in pairwise(even_bounds(len(runs), 8))]

    def _sum(self, work: Callable[[slice], Array | None]) -> Any:
        """Of what `work` gives for each run of rows."""
        found = in_threads(lambda runs: [work(run) for run in runs], self._shares)
        return sum(each for own in found for each in own if each is not None)

    def _combine(self, mixes: Array, out: Array) -> None:
        def work(run: slice) -> None:
            out[run, : mixes.shape[1]] = self.vectors[run, : len(mixes)] @ mixes

        self._sum(work)

    def _multiply(self) -> None:
        for matrix, image in zip(self._matrices, self._images):
            matrix.product(self.block, image)

    def extend(self) -> None:
        """By the `block`."""
        old, new = self.count, self.count + LANES

        def project(run: slice) -> Array:
            self.vectors[run, old:new] = self.block[run]
            return np.hstack(list(self._images[:, run])).T @ self.vectors[run, :new]

        for _ in range(3):
            self._solver.space.distribute(self.block)
            self._multiply()
            self.grams[:, old:new, :new] = self._sum(project).reshape(2, LANES, new)
            self.grams[:, :old, old:new] = self.grams[:, old:new, :old].swapaxes(1, 2)
            gram = self.grams[0]
            shares = np.linalg.solve(gram[:old, :old], gram[:old, old:new])
            scales = 1 / np.sqrt(np.maximum(np.abs(gram.diagonal()[old:new]), 1e-300))
            fresh = (gram[old:new, old:new] - gram[old:new, :old] @ shares) * scales * scales[:, None]
            sizes, directions = np.linalg.eigh(fresh)
            if sizes[0] > _INDEPENDENT:
                self.count = new
                return
            turn = scales[:, None] * directions / np.sqrt(np.maximum(np.abs(sizes), 1e-13))
            self._combine(np.vstack([-shares @ turn, turn]), self.block)
        raise ConvergenceError("The iterative solver met a stiffness that is not positive.")

    def ritz(self) -> tuple[Array, Array]:
        """Falling values, and the mixes of the columns that give their vectors."""
        positive, other = self.grams[:, : self.count, : self.count]
        try:
            values, mixes = linalg.eigh(other, positive)
        except np.linalg.LinAlgError:
            raise ConvergenceError("The iterative solver lost its basis to round-off.") from None
        return values[::-1], mixes[:, ::-1]

    def correct(self, values: Array) -> Array:
        """Put in place of the `block` x the approximation of A⁻¹ (B x − μ A x). Give the residuals' energies."""
        residuals, work = self._images[1], self._images[0]

        def subtract(run: slice) -> None:
            residuals[run] -= values * work[run]

        self._multiply()
        self._sum(subtract)
        self._solver.inverse.apply(self._solver.space.condense(residuals), self.block, work, LANES)
        return self._sum(lambda run: np.einsum("ij,ij->j", residuals[run], self.block[run]))

    def improve(self, values: Array, mixes: Array) -> Array:
        """As `correct`, for Ritz vectors."""
        self._combine(np.ascontiguousarray(mixes), self.block)
        return self.correct(values)

    def shrink(self, mixes: Array) -> None:
        old, new = mixes.shape
        self._combine(mixes, self.vectors)
        self.grams[:, :new, :new] = mixes.T @ self.grams[:, :old, :old] @ mixes
        self.count = new


@singledispatch
@serial_blas()
def largest_values(
    solver: StiffnessSolver, other: BlockMatrix, count: int, start: Array | None = None
) -> tuple[Array, Array]:
    """Falling μ and their vectors, orthonormal in the solver's matrix A. `start` holds any known vectors."""
    space, kept = solver.space, LANES * -(-(count + _SPARE) // LANES)
    capacity = kept + LANES * max(4, kept // 16)
    basis, random = _Basis(solver, other, capacity), np.random.default_rng(0)
    known = np.zeros((space.size, 0)) if start is None else start[:, : kept - LANES]
    for first in range(0, kept, LANES):
        # As many random vectors as modes, so that a value is found however often it repeats.
        random.random(out=basis.block)
        basis.block -= 0.5
        basis.correct(np.zeros(LANES))
        given = known[:, first : first + LANES]
        basis.block[:, : given.shape[1]] = given
        basis.extend()
    settled, previous = np.full(capacity, np.nan), np.zeros((0, 0))
    for step in range(_STEPS_A_BLOCK * kept // LANES):
        values, mixes = basis.ritz()
        # A value that moves after it has settled has changed places with one that was found later.
        done = np.abs(values - settled[: len(values)]) <= 1e3 * _TOLERANCE * np.abs(values)
        if len(values) >= count and done[:count].all():
            logger.debug("%d eigenvalues in %d block steps", count, step)
            return values[:count], basis.vectors[:, : basis.count] @ mixes[:, :count]
        if basis.count + LANES > capacity:
            older = np.pad(previous, ((0, basis.count - len(previous)), (0, 0)))
            rest = mixes[:, kept:]
            turn = np.linalg.qr(rest.T @ basis.grams[0, : basis.count, : basis.count] @ older)[0]
            basis.shrink(np.hstack([mixes[:, :kept], rest @ turn]))
            values, mixes, done = values[:kept], np.eye(basis.count)[:, :kept], done[:kept]
        active = np.argsort(done, kind="stable")[:LANES]
        previous = mixes[:, active]
        errors = basis.improve(values[active], previous)
        settled[active] = np.where(errors < _TOLERANCE * values[active] ** 2, values[active], np.nan)
        basis.extend()
    raise ConvergenceError(f"The iterative solver settled {done[:count].sum()} of {count} eigenvalues.")
