"""Krylov methods: conjugate gradients, on one right side or on eight at once, and GMRES for any matrix."""

import numpy as np

from femkit._arrays import Array
from femkit._compile import even_bounds
from femkit._lanes import load, store, zero_like
from femkit._parallel import parallel_kernel
from femkit.errors import ConvergenceError
from femkit.linalg.direct import DirectSolver
from femkit.linalg.matrix import BlockMatrix
from femkit.linalg.multigrid.cycle import Cycle, Inverse
from femkit.linalg.subspace import Subspace
from femkit.linalg.tangent import TangentMatrix

# Sums go in a fixed number of runs, so that they do not depend on which core took which.
_RUNS = 64
_LEAST_SHARED = 20_000
_MOST_STEPS = 400
_PATIENCE = 60
_RESTART = 40


@parallel_kernel
def _partial_dots(first: int, last: int, left: Array, right: Array, sums: Array) -> None:
    for run in range(first, last):
        total = zero_like(left)
        for index in range(len(left) * run // _RUNS, len(left) * (run + 1) // _RUNS):
            total = total + load(left, index) * load(right, index)
        store(sums, run, total)


@parallel_kernel
def _combine(first: int, last: int, kept: Array, vector: Array, added: Array, other: Array) -> None:
    """vector = kept × vector + added × other, with a factor for each lane."""
    own, more = load(kept, 0), load(added, 0)
    for index in range(first, last):
        store(vector, index, own * load(vector, index) + more * load(other, index))


def _dots(left: Array, right: Array) -> Array:
    sums = np.empty((_RUNS, *left.shape[1:]))
    _partial_dots(even_bounds(_RUNS, 1 if left.size > _LEAST_SHARED else _RUNS), left, right, sums)
    return sums.sum(axis=0, keepdims=True)


def conjugate_gradients(
    matrix: BlockMatrix | TangentMatrix,
    space: Subspace,
    cycle: Cycle | DirectSolver,
    forces: Array,
    tolerance: float,
    most: int | None = None,
) -> tuple[Array, int]:
    """The motion with |residual| ≤ tolerance × |forces|, and the steps taken. `forces` is (n,) or (n, LANES)."""
    residual = space.condense(forces.copy())
    motion, direction, preconditioned, work = (np.zeros(forces.shape) for _ in range(4))
    sizes = start = _dots(residual, residual)
    used = int(np.flatnonzero(start).max(initial=0)) + 1
    previous, history = np.zeros(start.shape), []
    bounds, ones = even_bounds(len(forces), _LEAST_SHARED // 2), np.ones(start.shape)
    while (going := sizes > tolerance**2 * start).any():
        cycle.apply(residual, preconditioned, work, used)
        energy = _dots(residual, preconditioned)
        share = np.divide(energy, previous, out=np.zeros(start.shape), where=going & (previous > 0))
        _combine(bounds, share, direction, ones, preconditioned)
        curvature = _dots(direction, matrix.product(direction, work))
        history.append(np.sqrt(sizes[going] / start[going]).max())
        stalled = len(history) > _PATIENCE and min(history[-_PATIENCE:]) > 0.2 * min(history[:-_PATIENCE])
        if stalled or len(history) > (most or _MOST_STEPS) or not (curvature[going] > 0).all():
            raise ConvergenceError(
                f"The iterative solver stalled at a residual of {min(history):.1e} in {len(history)} steps."
            )
        step = np.divide(energy, curvature, out=np.zeros(start.shape), where=going)
        _combine(bounds, ones, motion, step, direction)
        _combine(bounds, ones, residual, -step, work)
        space.condense(residual)
        previous, sizes = energy, _dots(residual, residual)
    return space.distribute(motion), len(history)


def minimal_residual(
    matrix: TangentMatrix, space: Subspace, inverse: Inverse, forces: Array, tolerance: float, most: int
) -> tuple[Array, int]:
    """The same for one right side and any matrix, by flexible GMRES (Saad, 1993).

    It gives up as soon as its rate shows that `most` steps will not do.
    """
    motion, left = np.zeros(len(forces)), space.condense(forces.copy())
    start, steps = float(np.linalg.norm(left)), 0
    bases, directions = np.empty((2, min(most, _RESTART) + 1, len(forces)))
    while (size := float(np.linalg.norm(left))) > tolerance * start:
        bases[0], hessenberg = left / size, np.zeros((len(bases), len(bases) - 1))
        for count in range(1, len(bases)):
            directions[count - 1], steps = inverse.solve(bases[count - 1]), steps + 1
            new = space.condense(matrix.product(directions[count - 1], bases[count]))
            for _ in range(2):  # The second pass takes out what round-off has left.
                hessenberg[:count, count - 1] += (shares := bases[:count] @ new)
                new -= shares @ bases[:count]
            hessenberg[count, count - 1] = np.linalg.norm(new)
            new /= hessenberg[count, count - 1] or 1.0
            own, target = hessenberg[: count + 1, :count], size * np.eye(count + 1)[0]
            if not np.isfinite(own).all():
                raise ConvergenceError("The iterative solver overflowed.")
            turn, triangle = np.linalg.qr(own, mode="complete")
            reached = size * abs(turn[0, count]) / start
            if reached <= tolerance:
                break
            if steps >= most or (4 * steps > most and reached ** (1.5 * most / steps) > tolerance):
                raise ConvergenceError(f"The iterative solver stalled after {steps} steps.")
        weights = np.linalg.lstsq(triangle, turn.T @ target, rcond=1e-18)[0]
        motion += weights @ directions[:count]
        left = (target - own @ weights) @ bases[: count + 1] * (reached > tolerance)
    return motion, steps
