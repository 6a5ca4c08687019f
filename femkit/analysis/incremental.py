"""A step in increments: with large displacement, contact, inertia or materials that have a history."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from femkit._memory import recycling
from femkit._threads import serial_blas
from femkit.analysis.collapse import across_plateaus
from femkit.analysis.nonlinear_dynamics import (
    failure_in_time,
    first_motion,
    run_in_time,
    with_inertia,
)
from femkit.analysis.step_checks import checked, collapse_error, failure, warn_of_a_new_strain_measure
from femkit.analysis.step_start import settled, step_equations
from femkit.errors import IncrementError, InputError
from femkit.model.assembler import Assembler
from femkit.model.pretension import with_bolts
from femkit.model.procedures import PathEnd, Static, Timeline, Transient
from femkit.model.structure import Structure
from femkit.model.system import System
from femkit.results.history import Increments
from femkit.results.nonlinear import NonlinearResult
from femkit.results.nonlinear_contact import result_of
from femkit.results.static import StaticResult
from femkit.solvers.arc_length import across_snaps, run_arc_length
from femkit.solvers.incrementation import Incrementation, run_increments
from femkit.solvers.newton import Equilibrium
from femkit.solvers.viscous_increments import viscous_increment

# Contact that fails in an increment this short fails in any.
_LEAST_WITH_CONTACT = 2e-5
# Creep may take so many increments from one turn of the loads to the next.
_MOST_IN_A_SPAN = 200
_NO_TIME = "has no time in which a material could creep or relax. Give the section its `material` alone."


@recycling()
@serial_blas()
def solve_increments(
    structure: Structure,
    timeline: Timeline,
    procedure: Static,
    previous: StaticResult | None = None,
    *,
    observe: Callable[[NonlinearResult], object] | None = None,
    stored: Iterable[Equilibrium] = (),
) -> NonlinearResult:
    """Go from the `previous` result, or from rest, through a step; or on from its `stored` equilibria.

    `observe` sees each increment, and ends the step by returning true.
    """
    if procedure.arc_length and timeline.varying:
        raise InputError(
            "arc_length scales all the loads of a step together, so none of them can be Varying."
        )
    if previous is not None and previous._state.structure.ranks is not structure.ranks:
        raise InputError(
            'A step and the result that it starts from need the solver "petsc" both, or neither.'
        )
    structure, timeline = with_bolts(structure, timeline, previous)
    assembler = Assembler(
        structure, bool(procedure.large_displacement), inertia=isinstance(procedure, Transient)
    )
    system, state, standing = step_equations(assembler, timeline, procedure, previous)
    warn_of_a_new_strain_measure(previous, assembler.large_displacement)
    increments, control = Increments(stored), incrementation_of(system, timeline, procedure)
    if isinstance(procedure, Transient):
        system = with_inertia(system, procedure)
        increments = increments or Increments([first_motion(system, state, previous)])
        path = run_in_time(system, increments[0], increments[-1], control)
    else:
        if not len(increments) or (procedure.arc_length and increments[-1].factor != procedure.until.factor):
            increments = Increments([settled(system, state, standing)])
        path = _path(system, increments[0], increments[-1], control, procedure)
    seen: NonlinearResult | None = None
    try:
        for each in path:
            increments.append(each)
            seen = result_of(system, increments)
            if observe is not None and structure.ranks.max(bool(observe(seen))):
                break
            if _has_ended(system, each, procedure.until):
                break
            # The last result is kept, with the stresses that its observer has had recovered.
            seen = seen if each.factor == 1 else None
    except IncrementError as error:
        last = result_of(system, increments)
        if isinstance(procedure, Transient):
            raise failure_in_time(last, str(error)) from None
        raise collapse_error(last) or failure(last, str(error), procedure.arc_length) from None
    finally:
        system.release()
    return checked(result_of(system, increments) if seen is None else seen)


def _has_ended(system: System, point: Equilibrium, end: PathEnd) -> bool:
    if end.node is None:
        return point.number >= end.increments
    dofs = system.structure.dof_map.unknowns(np.array([end.node]), range(6))[0]
    moved = (point.state.displacement[dofs] * (dofs >= 0)) @ end.motions
    return point.number >= end.increments or moved / end.displacement >= 1


def _path(
    system: System, first: Equilibrium, start: Equilibrium, control: Incrementation, procedure: Static
) -> Iterator[Equilibrium]:
    if not system.assembler.is_viscous:
        if procedure.arc_length:
            finished = start.factor == procedure.until.factor
            return iter(()) if finished else run_arc_length(system, start, control, procedure.until.factor)
        path = across_plateaus(system, first, start, control)
        return across_snaps(system, start, path, control) if procedure.snaps else path
    if procedure.arc_length:
        raise InputError(f"arc_length {_NO_TIME}")
    control = dataclasses.replace(
        control, shortening=control.largest * _MOST_IN_A_SPAN * len(control.stations) + 1
    )
    return run_increments(system, start, control, partial(viscous_increment, system.assembler.time_error))


def begin_step(
    structure: Structure, timeline: Timeline, procedure: Static, previous: StaticResult | None
) -> tuple[System, Equilibrium]:
    """A step's equations, and the equilibrium that it starts from."""
    structure, timeline = with_bolts(structure, timeline, previous)
    assembler = Assembler(structure, bool(procedure.large_displacement))
    if assembler.is_viscous:
        raise InputError(f"A limit load {_NO_TIME}")
    system, state, standing = step_equations(assembler, timeline, procedure, previous)
    return system, settled(system, state, standing)


def incrementation_of(system: System, timeline: Timeline, procedure: Static) -> Incrementation:
    """The sizes of a step's increments, and the times that they land on."""
    duration = procedure.duration
    turns = [each.turning_times(duration) for each in timeline.varying]
    shares = np.unique(np.concatenate([procedure.times, *turns, [duration]]) / duration)
    shares = shares[(shares > 1e-9) & (shares <= 1)]
    stations = shares[np.append(np.diff(shares) > 1e-9, True)]
    smallest = max(
        procedure.smallest / duration * system.has_history, _LEAST_WITH_CONTACT * system.has_contact
    )
    return Incrementation(procedure.initial / duration, procedure.largest / duration, stations, smallest)
