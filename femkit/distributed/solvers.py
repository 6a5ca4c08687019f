"""The solvers of the stiffness and of Newton's tangent, with PETSc in the place of femkit's own."""

import weakref
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from femkit._arrays import Array
from femkit._progress import logger, stage
from femkit.assembly.constraints import Constraints
from femkit.distributed.krylov import Coarsening, KrylovSolver
from femkit.distributed.matrices import SkewedTangent, SummedMatrix
from femkit.distributed.partition import node_ranks
from femkit.distributed.world import world
from femkit.errors import ConvergenceError, IncrementError
from femkit.fem.tensors import rigid_motions
from femkit.linalg.davidson import largest_values
from femkit.linalg.matrix import BlockMatrix
from femkit.linalg.multigrid.corners import edge_ends
from femkit.linalg.multigrid.levels import Level
from femkit.linalg.singular import SingularError, checked_solver, require_resisted
from femkit.linalg.stiffness import TOLERANCE, Solution, StiffnessSolver, smoothed_slots
from femkit.linalg.subspace import Subspace
from femkit.linalg.tangent import TangentMatrix
from femkit.model.floating import rigid_freedoms
from femkit.model.free_motion import rigid_body_mode_error
from femkit.model.structure import Structure
from femkit.model.tangent_solver import TangentSolver


def suits_iteration(structure: Structure) -> bool:
    """Whether the model is large, and all its cells are solids that suit a multigrid."""
    solid = all(group.suits_multigrid for group in structure.whole.groups if group.cells is not None)
    return solid and structure.whole.solver_type("auto") == "iterative"


def announce_factors(stall: object) -> None:
    """Say that MUMPS takes over."""
    logger.info(f"{stall} Changing to MUMPS", extra={"notice": True})


def _prepared(
    structure: Structure, tangent: TangentMatrix, space: Subspace, *, iterative: bool
) -> KrylovSolver:
    matrix, rest, coarsening = tangent.symmetric, None, None
    assert isinstance(matrix, SummedMatrix)
    owners = node_ranks(structure.mesh)[structure.dof_map.owners[0]]
    if symmetric := tangent.is_symmetric(space, structure.scales):
        tangent = tangent.symmetric_part()
    if tangent.rest is not None:
        own = (owners == world().rank).repeat(3)
        rest = sparse.csr_array(sparse.diags_array(1.0 * own) @ tangent.rest)
    if isinstance(tangent, SkewedTangent):
        rest = tangent.skew if rest is None else rest + tangent.skew
    if iterative:
        cells, dof_map, mesh = structure.whole.cell_slots(), structure.dof_map, structure.mesh
        level = Level(matrix, space, smoothed_slots(space, cells), np.zeros(0), np.zeros(0))
        moved = 0 if tangent.displacement is None else dof_map.at_nodes(tangent.displacement)
        modes = dof_map.from_nodes(rigid_motions(mesh.points + moved - mesh.bounds.mean(axis=0)))
        coarsening = Coarsening(edge_ends(level, cells), modes / np.repeat([1, mesh.extent], 3))
    return KrylovSolver(matrix.half(), rest, space, owners, coarsening, symmetric=symmetric)


class PetscStiffnessSolver(StiffnessSolver):
    """It iterates on solids, and leaves all else to MUMPS; so too a solid on which the iteration stalls."""

    inverse: Any

    def __init__(self, structure: Structure, matrix: BlockMatrix, space: Subspace) -> None:
        self._structure, self._refusal = structure, partial(rigid_body_mode_error, structure)
        self.matrix, self.space, self.route, self.multigrid = matrix, space, "petsc", None
        with stage("Preparing the solver"), self._refusing():
            if not suits_iteration(structure):
                self._factorise()
                return
            self.inverse = _prepared(structure, TangentMatrix(matrix), space, iterative=True)
            if not self.inverse.is_positive(matrix.diagonal()):
                # A missing support is named without factors, for which a large model has no room.
                if matrix is structure.stiffness and (free := rigid_freedoms(structure)).size:
                    raise SingularError(free)
                announce_factors("PETSc's iterative solver stalls.")
                self._factorise()

    def _factorise(self) -> None:
        def factorise(matrix: BlockMatrix, space: Subspace, *_: object) -> KrylovSolver:
            return _prepared(self._structure, TangentMatrix(matrix), space, iterative=False)

        self.inverse = None
        self.inverse = checked_solver(self.matrix, self.space, factorise=factorise)

    def solve(self, forces: Array, tolerance: float = TOLERANCE) -> Solution:
        """Solve for columns of forces."""
        if self.inverse.iterative:
            with stage("Solving"), self._refusing():
                try:
                    solution = self._measured(
                        forces, self.inverse.solve(forces, tolerance), self.inverse.iterations
                    )
                except ConvergenceError as error:
                    announce_factors(error)
                    self._factorise()
                else:
                    require_resisted(self.matrix, solution.motions, solution.internal)
                    self._warn_of_round_off(solution)
                    return solution
        return super().solve(forces, tolerance)


@largest_values.register
def _on_ranks(
    solver: PetscStiffnessSolver, mass: Any, count: int, start: Array | None = None
) -> tuple[Array, Array]:
    from femkit.distributed import eigenvalues

    return eigenvalues.largest_values(solver.inverse, mass, count)


class PetscTangentSolver(TangentSolver):
    """Each tangent gets its own multigrid or factors."""

    _last: tuple[Callable[[], TangentMatrix | None], Subspace, KrylovSolver] | None = None

    def release(self) -> None:
        """Free the memory of what is kept."""
        self._last = None

    def _solver(self, tangent: TangentMatrix, space: Subspace, *, iterative: bool) -> KrylovSolver:
        last = self._last
        # The tangent may have changed on other ranks alone, as where only their elements yield.
        is_stale = last is None or last[0]() is not tangent or last[1] is not space
        if world().max(is_stale) or last is None or last[2].iterative > iterative:
            self._last = last = None
            try:
                last = (
                    weakref.ref(tangent),
                    space,
                    _prepared(self.structure, tangent, space, iterative=iterative),
                )
            except np.linalg.LinAlgError:
                raise IncrementError("the stiffness vanishes") from None
            self._last = last
        return last[2]

    def solve(
        self, tangent: TangentMatrix, constraints: Constraints, forces: Array, tolerance: float, settled: bool
    ) -> Array:
        """For columns of forces."""
        if self.iterative:
            try:
                return self._solver(tangent, constraints.space, iterative=True).solve(forces, tolerance)
            except ConvergenceError as error:
                self._stalls += 1
                if self._stalls == 1:
                    announce_factors(error)
        return self._factors(tangent, constraints.space).solve(forces)

    def _factors(self, tangent: TangentMatrix, space: Subspace) -> Any:
        return self._solver(tangent, space, iterative=False)

    def _symmetric_factors(self, tangent: TangentMatrix, space: Subspace) -> Any:
        return _prepared(self.structure, tangent.symmetric_part(), space, iterative=False)

    def _is_positive(self, tangent: TangentMatrix, space: Subspace) -> bool:
        if not self.iterative:
            return False
        if not tangent.is_symmetric(space, self.structure.scales):
            tangent = tangent.symmetric_part()
        solver = self._solver(tangent, space, iterative=True)
        return solver.iterative and solver.is_positive(tangent.diagonal())
