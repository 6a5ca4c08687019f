"""Solve with the changing tangent stiffness of a step, and count its unstable modes."""

import math
import weakref
from contextlib import suppress
from dataclasses import dataclass
from functools import singledispatch
from typing import Any

import numpy as np

from femkit._arrays import Array
from femkit._progress import logger
from femkit._threads import serial_blas
from femkit.assembly.constraints import Constraints
from femkit.errors import ConvergenceError, IncrementError
from femkit.linalg.choice import give_up_iterating
from femkit.linalg.conjugate import conjugate_gradients, minimal_residual
from femkit.linalg.direct import DirectSolver
from femkit.linalg.matrix import BlockMatrix
from femkit.linalg.multigrid.cycle import Cycle, Multigrid
from femkit.linalg.multigrid.levels import Level
from femkit.linalg.stiffness import StiffnessSolver, smoothed_slots
from femkit.linalg.subspace import Subspace
from femkit.linalg.tangent import TangentMatrix
from femkit.model.structure import Structure

_PROBED_MODES = 6
# Smaller systems are factorised for each tangent.
_LEAST_FOR_REUSE = 4000
# Smaller ones are factorised to count their unstable modes.
_LEAST_FOR_PROBING = 50_000
# New coarse levels cost as much as so many cycles.
_COST_OF_LEVELS = 15
# Factors of more unknowns are rounded to single precision when they only precondition, which saves a third.
_LEAST_FOR_ROUNDING = 30_000
_MOST_STEPS = 250
_MOST_STALLS = 3
# Of the entries of a matrix with a unit diagonal.
_ROUND_OFF = 1e-12


@dataclass(eq=False)
class _Inverse:
    """Factors or a multigrid cycle, with the constraints and the tangent that they were made for.

    `smooths` is the matrix of a cycle's finest level. `wasted` counts the steps that new ones would have saved.
    """

    solver: DirectSolver | Cycle
    space: Subspace
    made_for: "weakref.ref[TangentMatrix] | None" = None
    smooths: "weakref.ref[BlockMatrix] | None" = None
    wasted: float = 0.0

    def preconditioner(self) -> DirectSolver | Cycle:
        """For other tangents. Large factors are rounded for good, so they no longer solve their own."""
        if isinstance(self.solver, DirectSolver) and self.space.size >= _LEAST_FOR_ROUNDING:
            self.made_for = self.smooths = None
            return self.solver.as_preconditioner()
        return self.solver


class TangentSolver:
    """The factors or the coarse levels of one tangent precondition the next ones, for as long as that is faster.

    A tangent may be indefinite or unsymmetric. Where the multigrid stalls on it, factors take over.
    """

    def __init__(
        self, structure: Structure, iterative: bool = False, first: StiffnessSolver | None = None
    ) -> None:
        self.structure, self.iterative = structure, iterative
        self._kept = (
            None if first is None else _Inverse(first.inverse, first.space, None, weakref.ref(first.matrix))
        )
        self._levels = None if first is None or first.multigrid is None else (first.multigrid, first.space)
        self._steps_a_digit, self._stalls = 2.5, 0

    def release(self) -> None:
        """Free the memory of what is kept."""
        self._kept = self._levels = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kept": None, "_levels": None}

    def solve(
        self, tangent: TangentMatrix, constraints: Constraints, forces: Array, tolerance: float, settled: bool
    ) -> Array:
        """For columns of forces. `settled` says that the tangent has hardly changed since the last one."""
        space = constraints.space
        if (solution := self._with_kept(tangent, space, forces, tolerance, settled)) is not None:
            return solution
        if self.iterative and self._stalls < _MOST_STALLS and not self._is_fresh(tangent):
            try:
                return self._with_new_cycle(tangent, space, forces, tolerance)
            except (ConvergenceError, np.linalg.LinAlgError):
                self._stalls += 1
            if self._stalls == 1:
                give_up_iterating(
                    "auto", ConvergenceError("The iterative solver stalls on the tangent stiffness.")
                )
        return self._factors(tangent, space).solve(forces)

    def _is_fresh(self, tangent: TangentMatrix) -> bool:
        return self._kept is not None and self._kept.made_for is not None and self._kept.made_for() is tangent

    def _with_kept(
        self, tangent: TangentMatrix, space: Subspace, forces: Array, tolerance: float, settled: bool
    ) -> Array | None:
        if (kept := self._kept) is None or kept.space is not space:
            return None
        fresh = self._is_fresh(tangent)
        if isinstance(kept.solver, DirectSolver):
            if fresh:
                return kept.solver.solve(forces)
            expected, cost, tolerance = 1.0, kept.solver.cost, min(tolerance, 1e-3)
        else:
            expected, cost = 1 - self._steps_a_digit * math.log10(tolerance), _COST_OF_LEVELS
        if not fresh and (space.size < _LEAST_FOR_REUSE or kept.wasted > cost * (1 + settled)):
            return None
        if isinstance(kept.solver, Cycle) and not self._follows(kept, tangent):
            return None
        try:
            solution, steps = _iterate(
                tangent,
                space,
                kept.preconditioner(),
                forces,
                tolerance,
                _MOST_STEPS if fresh else round(expected + cost),
            )
        except ConvergenceError:
            logger.debug("The kept preconditioner is given up")
            return None
        kept.wasted += max(steps - expected, 0) * (not fresh)
        return solution

    def _follows(self, kept: _Inverse, tangent: TangentMatrix) -> bool:
        """Let a kept cycle smooth with this tangent, unless springs have come where it smooths."""
        assert self._levels is not None
        assert isinstance(kept.solver, Cycle)
        smoothed = self._levels[0].smoothed
        if tangent.stiff is not None and smoothed[tangent.stiff].any():
            return False
        if kept.smooths is None or kept.smooths() is not tangent.symmetric:
            kept.solver = kept.solver.smoothing(tangent.symmetric)
            kept.smooths = weakref.ref(tangent.symmetric)
        return True

    def _level(self, tangent: TangentMatrix, space: Subspace, smoothed: Array) -> Level:
        structure = self.structure
        # The rigid-body modes of the aggregates are those of the deformed shape.
        moved = 0 if tangent.displacement is None else structure.dof_map.at_nodes(tangent.displacement)
        positions, sizes = (
            (structure.mesh.points + moved)[structure.dof_map.owners[0]],
            np.abs(tangent.diagonal()),
        )
        symmetric = tangent.is_symmetric(space, structure.scales)
        return Level(tangent.symmetric, space, smoothed, positions, sizes, None, tangent.rest, symmetric)

    def _new_cycle(self, tangent: TangentMatrix, space: Subspace) -> Cycle:
        self._kept, cells = None, self.structure.cell_slots()
        multigrid = self._levels[0] if self._levels and self._levels[1] is space else None
        # A slot that has had a spring stays on the coarse levels, so that they seldom change.
        smoothed = smoothed_slots(space, cells) if multigrid is None else multigrid.smoothed.copy()
        smoothed[[] if tangent.stiff is None else tangent.stiff] = False
        level = self._level(tangent, space, smoothed)
        with serial_blas():
            if multigrid is None or not np.array_equal(smoothed, multigrid.smoothed):
                multigrid = Multigrid(level, cells)
            self._levels, cycle = (multigrid, space), multigrid.cycle(level)
        self._kept = _Inverse(cycle, space, weakref.ref(tangent), weakref.ref(tangent.symmetric))
        logger.debug("The coarse levels are made anew")
        return cycle

    def _with_new_cycle(
        self, tangent: TangentMatrix, space: Subspace, forces: Array, tolerance: float
    ) -> Array:
        cycle = self._new_cycle(tangent, space)
        solution, steps = _iterate(tangent, space, cycle, forces, tolerance, _MOST_STEPS)
        self._steps_a_digit = (self._steps_a_digit + steps / -math.log10(tolerance)) / 2
        return solution

    def _factors(self, tangent: TangentMatrix, space: Subspace) -> DirectSolver:
        if self._kept and self._is_fresh(tangent) and isinstance(self._kept.solver, DirectSolver):
            return self._kept.solver
        self._kept = None  # The old factors go before the new ones are made.
        try:
            if tangent.is_symmetric(space, self.structure.scales):
                factors = self._symmetric_factors(tangent, space)
            else:
                factors = DirectSolver(tangent, space, "general")
        except np.linalg.LinAlgError:
            raise IncrementError("the stiffness vanishes") from None
        logger.debug("The tangent is factorised")
        self._kept = _Inverse(factors, space, weakref.ref(tangent))
        return factors

    def _symmetric_factors(self, tangent: TangentMatrix, space: Subspace) -> DirectSolver:
        return DirectSolver(tangent.symmetric_part(), space, "symmetric")

    def _is_first(self, tangent: TangentMatrix, space: Subspace) -> bool:
        """At rest and unstressed, the tangent is the stiffness that the first solver has found positive."""
        kept = self._kept
        if kept is None or kept.made_for or kept.space is not space or np.any(tangent.displacement):
            return False
        if kept.smooths is None or (first := kept.smooths()) is None:
            return False
        roots = np.sqrt(np.abs(first.diagonal()) + 1e-300)
        probe = space.distribute(np.random.default_rng(0).standard_normal(space.size) / roots)
        if not np.abs(space.condense(tangent @ probe - first @ probe) / roots).max(initial=0) < _ROUND_OFF:
            return False
        kept.made_for = weakref.ref(tangent)
        return True

    def _is_positive(self, tangent: TangentMatrix, space: Subspace) -> bool:
        """Conjugate gradients cannot reduce a force along a mode of negative stiffness, short of finding that mode."""
        if (kept := self._kept) is None or kept.space is not space:
            return False
        cycle, fresh, tangent = kept.solver, self._is_fresh(tangent), tangent.symmetric_part()
        if isinstance(cycle, DirectSolver):
            if fresh or space.size < _LEAST_FOR_PROBING or not cycle.symmetric or cycle.negative_count:
                return False
            cycle = kept.preconditioner()
        elif cycle.symmetric and self._follows(kept, tangent):
            cycle = kept.solver
        else:
            try:
                cycle = self._new_cycle(tangent, space)
            except np.linalg.LinAlgError:
                return False
        weights = np.abs(tangent.diagonal())
        # One cycle makes the noise lean towards the softest modes.
        probe = weights * cycle.solve(np.sqrt(weights) * np.random.default_rng(0).standard_normal(space.size))
        with suppress(ConvergenceError), serial_blas():
            conjugate_gradients(
                tangent,
                space,
                cycle,
                probe,
                1e-4,
                _MOST_STEPS if isinstance(cycle, Cycle) else round(cycle.cost),
            )
            return True
        return False

    def unstable_count(self, tangent: TangentMatrix, space: Subspace) -> int:
        """Negative eigenvalues. Of an unsymmetric tangent, only real ones near zero are sought."""
        if self._is_first(tangent, space) or self._is_positive(tangent, space):
            return 0
        if tangent.is_symmetric(space, self.structure.scales):
            return self._factors(tangent, space).negative_count
        with suppress(np.linalg.LinAlgError):
            if not self._symmetric_factors(tangent, space).negative_count:
                return 0
        factors, roots = (
            self._factors(tangent, space),
            np.sqrt(np.abs(tangent.diagonal()) + 1e-300),
        )
        block = np.random.default_rng(0).standard_normal(
            (space.size, min(2 * _PROBED_MODES, space.dimension))
        )
        for _ in range(12):
            basis = np.linalg.qr(block)[0]
            block = roots[:, None] * factors.solve(roots[:, None] * basis)
        values = np.linalg.eigvals(basis.T @ block)
        values = values[np.argsort(-np.abs(values))[:_PROBED_MODES]]
        return int(((values.real < 0) & (np.abs(values.imag) < 1e-6 * np.abs(values))).sum())


@singledispatch
def tangent_solver_of(
    structure: Structure, iterative: bool = False, first: StiffnessSolver | None = None
) -> TangentSolver:
    """The solver of one step's increments. A structure on several ranks registers its own."""
    return TangentSolver(structure, iterative, first)


def _iterate(
    tangent: TangentMatrix,
    space: Subspace,
    solver: DirectSolver | Cycle,
    forces: Array,
    tolerance: float,
    most: int,
) -> tuple[Array, int]:
    """The solution for each column, and the most steps that one took."""
    with serial_blas():
        found = [
            conjugate_gradients(tangent, space, solver, column, tolerance, most)
            if isinstance(solver, Cycle) and solver.symmetric and tangent.rest_is_symmetric
            else minimal_residual(tangent, space, solver, column, tolerance, most)
            for column in np.array(forces.T, order="C")
        ]
    logger.debug(
        "%d steps to a relative residual of %.0e", steps := max(each for _, each in found), tolerance
    )
    return np.column_stack([solution for solution, _ in found]), steps
