"""Statics with small displacements: K u = f, with any contact or yielding."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, overload

import numpy as np

from femkit._threads import serial_blas
from femkit.analysis.checks import MOST_MISS, require_solution, spoilt, warn_of_lost_moments
from femkit.analysis.on_ranks import on_ranks
from femkit.analysis.relief import Relief
from femkit.assembly.load_sum import same_rows
from femkit.assembly.loading import Loading
from femkit.assembly.parts import Load, Loads, as_loads
from femkit.constraints.supports import InertiaRelief, Prescribed
from femkit.errors import InputError, warn
from femkit.linalg.choice import SolverType
from femkit.linalg.stiffness import TOLERANCE, StiffnessSolver
from femkit.model.contacts import contacts_of, has_plain_contact, needs_newton
from femkit.model.loading import build_loading
from femkit.model.model import Model, structure_of
from femkit.model.pretension import forced_bolts, locks, parted, unlocked
from femkit.model.procedures import Timeline
from femkit.model.step import equal_increments
from femkit.model.structure import Structure
from femkit.results.cases import LoadCases, SeparateCases
from femkit.results.solution import Solution
from femkit.results.static import StaticResult

_ACCEPTED_IMBALANCE = 1e-5
# Moved supports and thermal strain give large forces that mostly cancel, so they are solved more tightly.
_TIGHT_TOLERANCE = 1e-11


@overload
def static(model: Model, loads: Mapping[str, Loads], *, solver: SolverType = "auto") -> LoadCases: ...
@overload
def static(model: Model, loads: Loads = (), *, solver: SolverType = "auto") -> StaticResult: ...
def static(
    model: Model, loads: Loads | Mapping[str, Loads] = (), *, solver: SolverType = "auto"
) -> StaticResult | LoadCases:
    """Find the equilibrium under some loads, with small displacements.

    With a Contact in the model each case is solved by itself, and its result has `contacts`. With friction or a
    material that yields, the loads of each case rise together from zero; `solve` takes any other history.
    A model with a Hyperelastic material is solved with large displacement.

    Args:
        model: What is loaded.
        loads: A load, a list of loads, or a mapping of named load cases, which share one set-up.
        solver: "auto" iterates on large solid models and factorises the rest; "direct" or "iterative" insists.
            "petsc" shares the model among the ranks of mpiexec, as "auto" does there.

    Example:
        >>> result = fk.static(model, [fk.Force("x_max", (0, 0, -5e3)), fk.Gravity((0, 0, -9.81))])
    """
    model, solver = on_ranks(model, solver)
    if needs_newton(structure_of(model)):
        return _in_increments(model, loads, solver)
    cases = with_locked_bolts(model, _cases(loads), solver)
    return linear_static(model, cases if isinstance(loads, Mapping) else cases[""], solver)


def with_locked_bolts(
    model: Model, cases: Mapping[str, tuple[Load, ...]], solver: SolverType
) -> dict[str, tuple[Load, ...]]:
    """The cases, with the adjustments that give the bolts their forces before the other loads act."""
    found: dict[tuple[Load, ...], tuple[Load, ...]] = {}
    for tightening, _ in map(parted, cases.values()):
        if forced_bolts(tightening) and tightening not in found:
            held = holding_prescribed(model, list(cases.values()))
            found[tightening] = locks(structure_of(held), linear_static(held, tightening, solver))
    return {
        name: (*found[own[0]], *own[1]) if (own := parted(loads))[0] in found else loads
        for name, loads in cases.items()
    }


def _in_increments(model: Model, loads: Loads | Mapping[str, Loads], solver: SolverType) -> Any:
    from femkit.analysis.incremental import solve_increments
    from femkit.analysis.tightening import tightened

    cases, large = _cases(loads), structure_of(model).needs_large_displacement
    procedure = equal_increments(10, large_displacement=large, solver=solver)
    structure = structure_of(holding_prescribed(model, list(cases.values())))
    results = {}
    for name, each in cases.items():
        timeline, start = tightened(structure, Timeline(each), procedure)
        results[name] = solve_increments(structure, timeline, procedure, start)
    reason = (
        "the material is nonlinear"
        if large or structure.has_history
        else "the area in contact changes with the load"
    )
    return SeparateCases(results, reason) if isinstance(loads, Mapping) else results[""]


def _cases(loads: Loads | Mapping[str, Loads]) -> dict[str, tuple[Load, ...]]:
    named = loads if isinstance(loads, Mapping) else {"": loads}
    if not named:
        raise InputError("There is no load case to solve.")
    return {name: as_loads(each) for name, each in named.items()}


def linear_static(model: Model, loads: Loads | Mapping[str, Loads], solver: SolverType = "auto") -> Any:
    """As `static`, with every material elastic."""
    cases = _cases(loads)
    structure = structure_of(holding_prescribed(model, list(cases.values())))
    structure = unlocked(structure, [load for each in cases.values() for load in each])
    loadings = {name: build_loading(structure, each) for name, each in cases.items()}
    if contacts_of(structure):
        if not has_plain_contact(structure):
            return _in_increments(model, loads, solver)
        from femkit.analysis.contact import solve_contact

        results: LoadCases = solve_contact(structure, loadings, solver)
    else:
        results = _solve_linear(structure, loadings, solver, combinable=isinstance(loads, Mapping))
    for name, result in results.items():
        _check(result, f" in the case {name!r}" if name else "")
    return results if isinstance(loads, Mapping) else results[""]


def _solve_linear(
    structure: Structure, cases: Mapping[str, Loading], route: SolverType, *, combinable: bool
) -> LoadCases:
    loadings, unloaded = list(cases.values()), build_loading(structure, ()) if combinable else None
    if unloaded is not None and (unloaded.total.any() or unloaded.imposed.any()):
        loadings.append(unloaded)
    states = solve_states(structure, loadings, route)
    return LoadCases(dict(zip(cases, states)), states[-1] if len(states) > len(cases) else None)


def holding_prescribed(model: Model, cases: Sequence[Sequence[Load]]) -> Model:
    """The model, with supports added where every case prescribes a degree of freedom that is not yet fixed."""
    structure, loose = structure_of(model), []
    for loads in cases:
        moved = [load for load in loads if isinstance(load, Prescribed)]
        loose.append([load for load in moved if not _is_held(structure, load)])
    if not any(loose):
        return model
    counts = [
        len(
            structure.constrained_by(
                [rows for load in each for rows in load.equations(structure)]
            ).space.independent
        )
        for each in [*loose, [load for each in loose for load in each]]
    ]
    if len(set(counts)) > 1:
        region = next(load.region for each in loose for load in each)
        raise InputError(
            f"Named cases share their supports, but only some prescribe a displacement on {region!r}. Add Fixed "
            "there to the Model to hold it in the others, or solve the cases one at a time to leave it free."
        )
    return dataclasses.replace(model, supports=(*model.supports, *(load.held for load in loose[0])))


def _is_held(structure: Structure, load: Prescribed) -> bool:
    return all(
        len(np.unique(same_rows(structure.constraints, each.rows)[1].col)) == each.rows.shape[0]
        for each in load.equations(structure)
    )


def solve_states(
    structure: Structure, loadings: Sequence[Loading], route: SolverType = "auto"
) -> list[Solution]:
    """The linear answer to each loading."""
    return states_and_solver(structure, loadings, route)[0]


@serial_blas()
def states_and_solver(
    structure: Structure, loadings: Sequence[Loading], route: SolverType
) -> tuple[list[Solution], StiffnessSolver]:
    """Those answers, and the solver that has found them."""
    for part in structure.parts:
        if reason := part.not_linear:
            raise InputError(reason)
    relief = Relief(structure) if any(isinstance(part, InertiaRelief) for part in structure.parts) else None
    if relief:
        loadings = [relief.balanced(loading) for loading in loadings]
    offsets = np.column_stack([structure.offset(loading.imposed) for loading in loadings])
    solver = structure.solver(route, constraints=relief.constraints if relief else None)
    forces = np.column_stack([loading.total for loading in loadings])
    moved = structure.stiffness @ offsets if offsets.any() else 0.0
    cancelling = offsets.any() or any(loading.strain_forces.any() for loading in loadings)
    solution = solver.solve(forces - moved, _TIGHT_TOLERANCE if cancelling else TOLERANCE)
    motions, internal = solution.motions + offsets, solution.internal + moved
    if relief:
        motions = relief.centred(motions)
    imposed, diagonal = (
        np.column_stack([each.imposed for each in loadings]),
        np.abs(structure.stiffness.diagonal()),
    )
    subjects, terms = ["The static answer"] * len(loadings), (internal, -forces)
    require_solution(structure, structure.constraints, subjects, motions, terms, diagonal[:, None], imposed)
    warn_of_lost_moments(structure, motions, internal)
    return [
        Solution(
            structure,
            loading,
            np.array(motion),
            pull - loading.strain_forces,
            solver.route,
            solution.iterations,
            float(residual),
        )
        for loading, motion, pull, residual in zip(loadings, motions.T, internal.T, solution.residuals)
    ], solver


def _check(result: StaticResult, where: str) -> None:
    if not np.isfinite(result._state.displacement).all():
        raise InputError(f"The displacements overflow{where}. Check the size of the loads and the moduli.")
    state = result._state
    for group in state.structure.whole.groups:
        if caveat := group.caveat(state.structure.dof_map, state.displacement, state.loading):
            warn(caveat + (f" This is{where}." if where else ""))
    result._share()
    if result.mesh.blocks and (moved := np.abs(result.displacement).max()) > result.mesh.extent:
        warn(
            f"The model moves by {moved:.3g}{where}, more than its own size of {result.mesh.extent:.3g}, and linear "
            "theory holds for small displacements only. Check that lengths, moduli and loads are in one system "
            "of units."
        )
    if result.equilibrium_error > MOST_MISS:
        raise spoilt(
            f"The static answer{where}",
            f"has loads and reactions out of balance by {result.equilibrium_error:.1%}",
        )
    if result.equilibrium_error > _ACCEPTED_IMBALANCE:
        warn(
            f"Loads and reactions are out of balance by {result.equilibrium_error:.1e}{where}: round-off has made "
            "the answer inaccurate."
        )
