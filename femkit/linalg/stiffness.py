"""Solve K u = f by the route that suits the model, and check the answer."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np

from femkit._arrays import Array
from femkit._progress import stage
from femkit._threads import serial_blas
from femkit.errors import ConvergenceError, FreeMotionError, TooLargeError, warn
from femkit.linalg.choice import SolverType, Workload, give_up_iterating, select_solver
from femkit.linalg.conjugate import conjugate_gradients
from femkit.linalg.direct import DirectSolver
from femkit.linalg.matrix import BlockMatrix, in_lanes
from femkit.linalg.multigrid.cycle import Cycle, Multigrid
from femkit.linalg.multigrid.levels import CellSlots, Level
from femkit.linalg.singular import SingularError, checked_solver, require_resisted, resistance
from femkit.linalg.subspace import Subspace

TOLERANCE = 1e-8
_ACCEPTED_RESIDUAL = 1e-6
_ACCEPTED_ROUND_OFF = 1e-3


class Solution(NamedTuple):
    """Columns of motions, K times them, and their residuals relative to the forces."""

    motions: Array
    internal: Array
    residuals: Array
    iterations: int


def smoothed_slots(space: Subspace, cells: Sequence[CellSlots]) -> Array:
    """True for the slots that only solids use, and that no constraint couples."""
    smoothed = np.zeros(space.size // 3, dtype=bool)
    for slots, cell in sorted(cells, key=lambda each: each.cell is None):
        smoothed[slots] = cell is not None
    smoothed[space.coupled // 3] = False
    return smoothed


def solver_for(requested: SolverType, space: Subspace, cells: Sequence[CellSlots]) -> SolverType:
    """The solver of a stiffness matrix. The multigrid suits a model that is mostly solid."""
    workload = (
        Workload.QUADRATIC_SOLID
        if any(cell and cell.order == 2 for _, cell in cells)
        else Workload.LINEAR_SOLID
    )
    return select_solver(
        requested, space.size, workload if smoothed_slots(space, cells).mean() > 0.5 else None
    )


class StiffnessSolver:
    """A positive matrix, ready to solve. If anything is free to move, it raises the `refusal` of those motions.

    `approximate` is the exact inverse on the direct route, and one multigrid cycle on the iterative one.
    """

    def __init__(
        self,
        matrix: BlockMatrix,
        space: Subspace,
        cells: Sequence[CellSlots],
        positions: Array,
        route: SolverType = "auto",
        refusal: Callable[[Array], FreeMotionError] = SingularError,
    ) -> None:
        self._refusal = refusal
        self.matrix, self.space, self._requested = matrix, space, route
        self.route = route = solver_for(route, space, cells)
        with stage("Preparing the solver"), serial_blas(), self._refusing():
            self.inverse: Cycle | DirectSolver
            self.multigrid: Multigrid | None = None
            if route == "iterative":
                level = Level(
                    matrix, space, smoothed_slots(space, cells), positions, np.abs(matrix.diagonal())
                )
                self.multigrid = Multigrid(level, cells)
                self.inverse = self.multigrid.checked_cycle(level)
            else:
                self.inverse = checked_solver(matrix, space)

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except SingularError as error:
            raise self._refusal(error.motions) from None

    def approximate(self, forces: Array) -> Array:
        """A symmetric, positive approximation of the motions, which obeys the constraints."""
        return self.inverse.solve(forces)

    def solve(self, forces: Array, tolerance: float = TOLERANCE) -> Solution:
        """Solve for columns of forces."""
        with stage("Solving"), serial_blas(), self._refusing():
            if isinstance(self.inverse, Cycle):
                try:
                    return self._iterate(self.inverse, forces, tolerance)
                except ConvergenceError as error:
                    if self._requested != "auto":
                        with suppress(
                            TooLargeError
                        ):  # Only the factors tell a rigid-body mode from slow progress.
                            checked_solver(self.matrix, self.space)
                    give_up_iterating(self._requested, error)
                del self.inverse
                self.inverse, self.route = checked_solver(self.matrix, self.space), "direct"
                self.multigrid = None
            motions = self.inverse.solve(forces)
            # One step of refinement gains digits, and its size tells how many were lost.
            change = self.inverse.solve(forces - self.matrix @ motions)
            lost = (_norms(change) / np.maximum(_norms(motions), 1e-300)).max()
            solution = self._measured(forces, motions + change, 0)
            self._warn_of_round_off(solution, lost)
            return solution

    def _warn_of_round_off(self, solution: Solution, lost: float = 0.0) -> None:
        """Beside what a solve `lost`, the last digit of K acts as a spring to the ground, on either route."""
        share = max(lost, 5e-17 / resistance(self.matrix, solution.motions, solution.internal).min())
        if not share < _ACCEPTED_ROUND_OFF:
            warn(
                f"Round-off may be {share:.1%} of the displacements: the model's stiffest and softest parts are too "
                "far apart. Use a coupling in place of a very stiff part, and check for a nearly free motion."
            )

    def _iterate(self, cycle: Cycle, forces: Array, tolerance: float) -> Solution:
        steps = []

        def iterate(right: Array) -> Array:
            motion, count = conjugate_gradients(self.matrix, self.space, cycle, right, tolerance)
            steps.append(count)
            return motion

        motions, loaded = np.zeros(forces.shape), forces.any(axis=0)
        if loaded.any():
            motions[:, loaded] = in_lanes(iterate, forces[:, loaded])
        solution = self._measured(forces, motions, max(steps, default=0))
        require_resisted(self.matrix, solution.motions, solution.internal)
        if not solution.residuals.max() < max(_ACCEPTED_RESIDUAL, 2 * tolerance):
            # The product K u has round-off of its own, which no solver can get beneath.
            floor = 1e-14 * _norms(self.matrix.diagonal()[:, None] * solution.motions)
            if not (
                solution.residuals * _norms(self.space.condense(forces.copy()))
                <= floor + _ACCEPTED_RESIDUAL * _norms(forces)
            ).all():
                raise ConvergenceError(
                    f"The iterative solver ended at a residual of {solution.residuals.max():.1e}."
                )
        if tolerance <= TOLERANCE:
            self._warn_of_round_off(solution)
        return solution

    def _measured(self, forces: Array, motions: Array, iterations: int) -> Solution:
        internal = self.matrix @ motions
        residuals = _norms(self.space.condense(forces - internal))
        return Solution(
            motions,
            internal,
            residuals / np.maximum(_norms(self.space.condense(forces.copy())), 1e-300),
            iterations,
        )


def _norms(columns: Array) -> Array:
    return np.sqrt(np.einsum("ij,ij->j", columns, columns))
