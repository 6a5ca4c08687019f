"""The end of a step in increments: the checks of its result, or the reason that it has none."""

from collections.abc import Iterator

from femkit.analysis.checks import MOST_MISS, spoilt, warn_of_lost_moments
from femkit.analysis.collapse import PLATEAU_CAVEAT, collapse_factor, may_rise_again
from femkit.analysis.contact_history import contact_caveats
from femkit.analysis.nonlinear_dynamics import (
    energy_caveat,
)
from femkit.elements.spring_curves import CurveGroup
from femkit.errors import CollapseError, ConvergenceError, advice, warn
from femkit.materials.law import MaterialLaw
from femkit.model.temperatures import beyond_the_tables
from femkit.results.nonlinear import NonlinearResult
from femkit.solvers.newton import length

# The strain ε at which ε² / 2, by which its logarithmic measure differs, is about 1% of a metal's yield strain.
_SMALL_FLOW = 0.005


def checked(result: NonlinearResult, expected: tuple[str, ...] = ()) -> NonlinearResult:
    """Refuse a result that is out of equilibrium, and warn of all but the `expected` kinds of caveat."""
    if result.equilibrium_error > MOST_MISS:
        raise spoilt(
            "The answer", f"has loads and reactions out of balance by {result.equilibrium_error:.1%}"
        )
    for caveat in _caveats(result):
        if not caveat.startswith(expected):
            warn(caveat)
    result._share()
    state = result._state
    warn_of_lost_moments(result._system.structure, state.displacement[:, None], state.internal[:, None])
    return result


def warn_of_a_new_strain_measure(previous: object, large_displacement: bool) -> None:
    """A strain left by small displacement is read as a logarithmic one, and the difference turns into stress."""
    if not (large_displacement and isinstance(previous, NonlinearResult)):
        return
    if previous._system.large_displacement or not previous._system.has_history:
        return
    names = {"equivalent_plastic_strain", "equivalent_creep_strain"}.intersection(previous.names)
    if (flow := sum(previous.peak(name).value for name in names)) > _SMALL_FLOW:
        warn(
            f"Large displacement begins after an inelastic strain of {flow:.3g}. The change to logarithmic strain "
            f"can shift the stress by {flow**2 / 2:.2g} times Young's modulus. "
            + advice(
                "Turn large_displacement on from the first step.", deck="Give NLGEOM from the first step."
            )
        )


def collapse_error(last: NonlinearResult) -> CollapseError | None:
    """If the step has stopped at its limit load."""
    system = last._system
    if (
        not system.has_history
        or (factor := collapse_factor(system, last._increments[0], last._equilibrium)) is None
    ):
        return None
    share = (
        f"the time {factor * system.history.duration:.4g}"
        if system.history.varying
        else f"{factor:.4g} of the loads"
    )
    error = CollapseError(
        f"The limit load is reached at {share}: the model collapses there, and carries no more. The largest "
        f"displacement before that is {last.peak('displacement')}. To follow the collapse, prescribe a displacement."
        + f" {PLATEAU_CAVEAT}" * may_rise_again(system, last._increments[0], last._equilibrium)
        + advice(" The error's `last` is that state.", deck=""),
        last,
    )
    error.load_factor = factor
    return error


def failure(last: NonlinearResult, reason: str, arc_length: bool) -> ConvergenceError:
    """How far the step has got, and what may cure it."""
    system, increments = last._system, last._increments
    rates = [length(system, increments.outline(index).slopes.sum(axis=1)) for index in range(len(increments))]
    if reason.startswith("a body is loose"):
        cure = "Check their direction and the friction, or add a support."
    elif reason.startswith("the Contact"):
        cure = (
            "Look there for a boundary condition that forces the surfaces together, a sharp corner, a body that is "
            "barely held, or cells much larger than the area that touches."
        )
    elif system.assembler.is_viscous:
        cure = (
            f"That is the time {last.time:.5g} of the step. A strain that grows without bound there is creep rupture "
            "or buckling; otherwise check the material's constants against the units of stress and time."
        )
    elif any(isinstance(group, CurveGroup) for group in system.structure.groups):
        cure = (
            "A nonlinear spring carries no more than the last force of its curve, in either direction: check that the "
            "curve covers the loads, and their sign. If it softens, prescribe a displacement."
        )
    elif system.has_history and not arc_length:
        materials = [each for group in system.assembler.evaluators for each in group.materials]
        cure = max((each._instability for each in materials if isinstance(each, MaterialLaw)), default="") + (
            "Allow smaller increments, and check the mesh where it deforms most. If the model is near collapse, "
            "prescribe a displacement to follow it further."
        )
    elif arc_length or rates[-1] <= 5 * min(rates):
        cure = (
            " ".join(_caveats(last))
            or "Check the size of the loads, the supports, and the mesh where it deforms most."
        )
    else:
        cure = "The stiffness is running out, as at a limit load: " + advice(
            "arc_length=True follows the path beyond it.",
            deck="prescribe a displacement to follow the path beyond it.",
        )
    return ConvergenceError(
        f"The analysis got to {last.load_factor:.5g} of the loads, with a largest displacement of "
        f"{last.peak('displacement')}; beyond that {reason}. {cure}"
        + advice(" The error's `last` is that state.", deck=""),
        last,
    )


def _caveats(result: NonlinearResult) -> list[str]:
    system, structure = result._system, result._system.structure
    # One caveat of each kind is enough; the kinds differ in their first words.
    found: dict[str, str] = {}
    for group, chunk in structure.chunks():
        if caveat := system.assembler.evaluators[group].caveat(*result._arguments(group, chunk)):
            found.setdefault(caveat[:16], caveat)
    found = dict(structure.ranks.joined(found.items()))
    caveats = [*found.values(), *contact_caveats(result), energy_caveat(result)]
    factors = (result._increments.outline(index).factor for index in range(result._count))
    caveats.append(beyond_the_tables(structure.whole, map(system.history.at, factors)))
    if system.assembler.time_error(result._equilibrium.state) > 10:
        caveats.append(
            "The increments are too long to follow the creep or the relaxation. Take more of them."
        )
    if system.turning is None:
        state = result._state
        caveats += [
            group.caveat(structure.dof_map, state.displacement, state.loading)
            for group in structure.whole.groups
        ]
    else:
        caveats.append(system.turning.caveat(result._state.displacement))
    if not result.stable:
        caveats.append(
            f"This equilibrium is unstable, and has been since a load factor of about {[*_unstable(result)][-1]:.4g}: "
            "the real structure buckles or snaps. A small imperfection or side load leads to the buckled shape."
        )
    return [caveat for caveat in caveats if caveat]


def _unstable(result: NonlinearResult) -> Iterator[float]:
    """The load factors of the last increments, backwards, for as long as they are unstable."""
    for index in reversed(range(result._count)):
        if not (each := result._increments.outline(index)).unstable:
            return
        yield each.factor
