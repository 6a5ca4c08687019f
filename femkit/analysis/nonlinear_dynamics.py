"""What a transient step adds to a static one: inertia, sudden loads, and increments that resolve the motion."""

import dataclasses
from collections.abc import Iterator
from functools import partial

import numpy as np

from femkit._arrays import Array
from femkit.analysis.initial_motion import allowed_velocity, nodal_vector
from femkit.assembly.state import State
from femkit.errors import ConvergenceError, InputError, advice, warn
from femkit.model.dynamic_system import DynamicSystem
from femkit.model.procedures import Explicit, QuasiStatic, Transient
from femkit.model.system import System
from femkit.results.nonlinear import NonlinearResult
from femkit.results.static import StaticResult
from femkit.solvers.incrementation import Incrementation, run_increments
from femkit.solvers.newton import Equilibrium, at_rest
from femkit.solvers.time_increments import slow_increment, time_increment

# Accuracy alone makes no increment shorter than the longest one over this.
_FINEST = 20
# A step that creates more than this share of its energy draws a warning; so does one that loses twice as much.
_ENERGY_ERROR = 0.05


def with_inertia(static: System, procedure: Transient) -> DynamicSystem:
    """Forces and temperatures act from the start. Prescribed displacements still ramp, since they cannot jump."""
    history, kind = static.history, DynamicSystem
    if isinstance(procedure, Explicit):
        from femkit.model.explicit_system import ExplicitSystem

        kind = ExplicitSystem
    system = kind(static, procedure)
    if isinstance(procedure, QuasiStatic):
        return system
    first = dataclasses.replace(history.last, imposed=history.first.imposed)
    system.history = dataclasses.replace(history, first=first)
    return system


def first_motion(system: DynamicSystem, state: State, previous: StaticResult | None) -> Equilibrium:
    """With the velocity that is given, or else with that which the last step has left."""
    structure, given = system.structure, system.procedure.velocity
    if previous is not None and previous.displacement.any() and not state.displacement.any():
        raise InputError(
            "A transient step cannot change between small and large displacement. Give the steps before it the same "
            + advice("large_displacement.", deck="NLGEOM.")
        )
    _warn_of_fits(system, state)
    if given is not None:
        velocity = nodal_vector(structure, "velocity", given)
        velocity = velocity if state.displacement.any() else allowed_velocity(structure, velocity)
    elif isinstance(previous, NonlinearResult) and len(motion := previous._equilibrium.state.motion):
        velocity = _renumbered(previous, system, motion[1])
    else:
        velocity = np.zeros(structure.dof_map.size)
    # The supports move as their values change.
    before, after = (system.history.at(share).imposed for share in (0.0, 1e-8))
    constraints = system.constrained(state, before)[0]
    driven = constraints.offset((after - before) / 1e-8 / system.procedure.duration)[0]
    velocity = constraints.space.distribute(velocity - driven) + driven
    if isinstance(system.procedure, Explicit):
        from femkit.analysis.explicit import first_instant

        return first_instant(system, state, velocity)
    return at_rest(system, system.started(state, velocity))


def _warn_of_fits(system: System, state: State) -> None:
    """An overlap is pushed out over the step, while the forces act at once."""
    if (interfaces := system.interfaces) is None:
        return
    for pair, span in zip(interfaces.pairs, interfaces.spans):
        if (fit := state.contacts["fit"][span].max()) > 1e-6 * interfaces.extent:
            warn(
                f"The {pair.contact.label} starts this transient step with an overlap of {fit:.3g}, which is "
                "pushed out only as the step goes on. So it does not grip at first, and it adds energy. Make the fit "
                "in a static step before."
            )


def _renumbered(previous: NonlinearResult, system: System, vector: Array) -> Array:
    order = previous._system.structure.dof_map.slots[system.structure.dof_map.owners]
    return vector.reshape(-1, 3)[order].ravel()


def run_in_time(
    system: DynamicSystem, first: Equilibrium, start: Equilibrium, control: Incrementation
) -> Iterator[Equilibrium]:
    """Each equilibrium after `start`, in a step that began with `first`."""
    procedure = system.procedure
    if isinstance(procedure, Explicit):
        from femkit.analysis.explicit import run_explicitly

        return run_explicitly(system, first, start)
    if isinstance(procedure, QuasiStatic):
        return run_increments(system, start, control, partial(slow_increment, procedure.duration))
    finest = control.largest / (1 if procedure.fixed else _FINEST)
    # The first accelerations know nothing of the contact forces that are to come, so the first increment is short.
    initial = min(control.initial, finest / (1 if procedure.fixed else 8))
    control = Incrementation(initial, control.largest, control.stations, 1e-3 * finest, _FINEST)
    advance = partial(time_increment, system.inertia.energy, procedure.duration, finest, first)
    return run_increments(system, start, control, advance)


def failure_in_time(last: NonlinearResult, reason: str) -> ConvergenceError:
    """With the last equilibrium."""
    return ConvergenceError(
        f"The analysis got to the time {last.time:.5g}, with a largest displacement of {last.peak('displacement')}; "
        f"beyond that {reason}. Check that every part that is free to move has mass, and look at the mesh where it "
        "deforms most." + advice(" The error's `last` is that state.", deck=""),
        last,
    )


def energy_caveat(result: NonlinearResult) -> str:
    """Point out energy that the time integration has made, or has taken from a model that should keep it."""
    system, first = result._system, type(result)(result._system, result._increments, 1)
    if not isinstance(system, DynamicSystem) or isinstance(system.procedure, QuasiStatic):
        return ""
    if isinstance(system.procedure, Explicit):
        from femkit.analysis.explicit import explicit_caveats

        return " ".join(explicit_caveats(result))
    if result._state.loading.strain_forces.any() or any(
        each.has("temperature") for each in system.history.patterns
    ):
        return ""
    before, after = (each.energy + each.kinetic_energy for each in (first, result))
    # The energy of the motion leaves out a preload's strain energy, and has what a weight gains or loses.
    scale, loads = (
        max(first.kinetic_energy, result.kinetic_energy, 1e-9 * before, 1e-300),
        system.history.at(1.0).forces,
    )
    for state in (result._increments.outline(index).state for index in range(result._count)):
        lifted = loads @ (state.summed - first._equilibrium.state.summed)
        scale = max(scale, abs(state.work - first.external_work), abs(lifted))
    lost = (before + result.external_work - first.external_work - after) / scale
    damped = system.has_history or system.viscous is not None or any(system.procedure.rayleigh)
    if lost > -_ENERGY_ERROR and (
        lost < 2 * _ENERGY_ERROR or damped or result._equilibrium.state.contacts["work"].any()
    ):
        return ""
    return (
        f"The time integration has {'lost' if lost > 0 else 'created'} {abs(lost):.0%} of the energy of the motion. "
        "Take more increments; after an impact, a finer mesh where it strikes helps too."
    )
