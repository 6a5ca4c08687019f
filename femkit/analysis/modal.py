"""Natural frequencies and modes: K φ = ω² M φ."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from femkit._aliases import also_named
from femkit._arrays import Array, finite, shape_of, whole
from femkit._lanes import LANES
from femkit._progress import logger, stage
from femkit.analysis.checks import require_solution, warn_of_lost_moments
from femkit.analysis.on_ranks import on_ranks
from femkit.analysis.prestress import linearise
from femkit.analysis.rigid_modes import align_repeated, name_free_modes
from femkit.errors import ConvergenceError, InputError, RigidBodyModeError, advice, choose, warn
from femkit.linalg.choice import SolverType
from femkit.linalg.davidson import largest_values
from femkit.linalg.lanczos import Pencil, values_above
from femkit.linalg.stiffness import StiffnessSolver
from femkit.model.linearised import Linearised
from femkit.model.model import Model, structure_of
from femkit.results.modes import ModalResult, ModeSet
from femkit.results.static import StaticResult

_DEFAULT_COUNT = 10
# Shifts below zero, as shares of a typical K_ii / M_ii, that let a free body be solved.
_SHIFT, _BULKY_SHIFT = 1e-10, 1e-8
# A mode is free if its eigenvalue is within this many times its round-off.
_FREE = 30
_ACCEPTED_ROUND_OFF = 2e-3
_MOST_DENSE_ON_RANKS = 1000


@also_named(prestress="about")
def modal(
    model: Model,
    count: int | None = None,
    *,
    band: tuple[float, float] | None = None,
    about: StaticResult | None = None,
    solver: SolverType = "auto",
    nodal_diameters: int | Iterable[int] | None = None,
) -> ModalResult:
    """Find natural frequencies and mode shapes.

    Args:
        model: The model to analyse.
        count: How many of the lowest modes; ten by default. With `band`, the most that are wanted.
        band: The (low, high) frequencies in Hz between which all modes are found.
        prestress: A static or nonlinear result of this model, whose stresses and deformed shape then change the
            stiffness. Also named `about`.
        solver: "auto", "direct", "iterative" or "petsc".
        nodal_diameters: With CyclicSymmetry, one or several; by default all. `count` and `band` hold for each.

    Example:
        >>> modes = fk.modal(model, 4)
        >>> loaded = fk.modal(model, 4, prestress=fk.static(model, fk.Force("x_max", (5e4, 0, 0))))
    """
    wanted = None if count is None else whole("count", count)
    low, high = (0.0, math.inf) if band is None else _limits(band)
    model, solver = on_ranks(model, solver)
    ranks = structure_of(model).ranks
    if about is not None:
        ranks.refuse("A prestress")
    system = linearise(model, about)
    if system.stressed:
        ranks.refuse("A prestress")
    if nodal_diameters is not None or any(part.is_cyclic for part in system.structure.parts):
        from femkit.analysis.cyclic_modes import cyclic_modes

        if choose("solver", solver, ("auto", "direct", "iterative")) == "iterative":
            raise InputError("Modes by nodal diameter need the direct solver.")
        most = wanted or (None if band else _DEFAULT_COUNT)
        return cyclic_modes(system, nodal_diameters, most, (low, high), _typical(system))
    modes = find_modes(system, wanted or (None if band else _DEFAULT_COUNT), low, high, solver)
    if band is None and len(modes.values) < (wanted or 0):
        warn(
            f"The model has only {len(modes.values)} modes, one for each degree of freedom with mass, not {wanted}."
        )
    if (modes.values < 0).any():
        warn("The prestress makes the model unstable: a negative frequency is a mode that grows.")
    if "mechanism" in modes.labels:
        shape = modes.vectors[:, modes.labels.index("mechanism")] * system.structure.scales
        where = system.structure.dof_label(int(np.abs(shape).argmax()))
        warn(
            f"Part of the model moves with no force, most of all {where}. "
            "Look there for a hinge, a loose part, a membrane with no tension, or a part so stiff that round-off "
            "hides the rest."
        )
    result = ModalResult(modes, system)
    if ranks.is_distributed:
        result.summary()  # The ranks sum its figures now, so that one of them alone can print it.
    return result


def _limits(band: Any) -> tuple[float, float]:
    if shape_of("band", band) != (2,) or not 0 <= finite("band", band[0]) < finite("band", band[1]):
        raise InputError(f"band must be (low, high) in Hz, with 0 ≤ low < high, not {band!r}.")
    return (math.tau * band[0]) ** 2, (math.tau * band[1]) ** 2


def find_modes(
    system: Linearised,
    count: int | None,
    low: float = 0.0,
    high: float = math.inf,
    route: SolverType = "auto",
) -> ModeSet:
    """Up to `count` modes with ω² between `low` and `high`, at unit modal mass."""
    choose("solver", route, ("auto", "direct", "iterative"))
    pencil = system.pencil
    if not len(pencil.felt):
        raise InputError(
            "Nothing that is free to move has mass. "
            + advice(
                "Give a material a density, or add a PointMass.",
                deck="Give a *MATERIAL a *DENSITY above zero, or add a *MASS.",
            )
        )
    # A free body's six modes are named together, so none of them is cut off.
    sought = count if count is None or low else max(count, 6)
    with stage("Finding modes"):
        shift, solver = shifted_solver(system, route)
        if solver.route == "petsc":
            values, vectors = _on_ranks(system, solver, shift, sought, low, high)
        if solver.route == "iterative":
            try:
                values, vectors = _iterate(pencil, solver, shift, sought, low, high)
            except ConvergenceError as error:
                if route != "auto":
                    raise ConvergenceError(f'{error} Use solver="direct".') from None
                logger.info(f"{error} Changing to the direct solver", extra={"notice": True})
                shift, solver = shifted_solver(system, "direct")
        if solver.route == "direct":
            values, vectors = _factorise(pencil, solver, shift, sought, (low, high), 1e-13 * _typical(system))
    labels = labelled(system, values, vectors)
    kept = np.flatnonzero((values >= (low or -math.inf)) & (values <= high))[:count]
    _check(system, values[kept], vectors[:, kept])
    return ModeSet.signed(
        system.structure, values[kept], vectors[:, kept], list(labels[kept]), solver.route, not low
    )


def _check(system: Linearised, values: Array, vectors: Array) -> None:
    """A few modes at a time, so that the check needs little memory."""
    structure, shift = system.structure, _SHIFT * _typical(system)
    stiffness, mass = np.abs(system.stiffness.diagonal()), system.mass.diagonal()
    for start in range(0, len(values), LANES):
        own, shapes = values[start : start + LANES], vectors[:, start : start + LANES]
        elastic, subjects = (
            system.stiffness @ shapes,
            [f"Mode {start + index + 1}" for index in range(len(own))],
        )
        diagonals = stiffness[:, None] + np.outer(mass, np.abs(own) + shift)
        terms = (elastic, system.mass @ shapes * -own)
        require_solution(structure, system.constraints, subjects, shapes, terms, diagonals)
        # In a network of masses and springs, the positions are only a drawing.
        if structure.mesh.cell_count and not start:
            warn_of_lost_moments(structure, shapes[:, own != 0], elastic[:, own != 0])


def _typical(system: Linearised, most: float = 1e3) -> float:
    """The size of K_ii / M_ii. A node counts for at `most` so many times the median, or a penalty would rule."""
    dof_map = system.structure.dof_map
    weights = dof_map.active / system.structure.scales**2
    sizes = (np.abs(system.stiffness.diagonal()) * weights).reshape(-1, 3).sum(axis=1)
    if len(moving := sizes[(dof_map.owners[1] == 0) & (sizes > 0)]):
        sizes = np.minimum(sizes, most * np.median(moving))
    return float(sizes.sum() / (system.mass.diagonal() @ weights)) or 1.0


def _may_hide_modes(system: Linearised, values: Array) -> bool:
    """The last digit of a joint's stiffness acts as a spring to the ground, which can lift a mode out of the list."""
    matrix, scales = system.stiffness, system.structure.scales
    felt = 1e16 * _ACCEPTED_ROUND_OFF * values.max(initial=0) * (system.mass.diagonal() / scales**2).sum()
    if not 0 < felt < (matrix.diagonal() / scales**2).max():
        return False
    joints = np.abs(matrix.blocks).max(axis=(1, 2)) / scales[3 * matrix.columns]
    joints[matrix.starts[1:] - 1] = 0
    return bool((np.maximum.reduceat(joints, matrix.starts[:-1]) / scales[::3]).max() > felt)


def labelled(system: Linearised, values: Array, vectors: Array) -> Array:
    """The kind of each mode. In place, values that are round-off become zero, and their vectors rigid-body modes."""
    noise = system.pencil.round_off(vectors) + 1e-16 * np.abs(values).max(initial=0)
    values[free := np.abs(values) <= _FREE * noise + 1e-20 * _typical(system)] = 0
    if (~free & (noise > _ACCEPTED_ROUND_OFF * np.abs(values))).any() or _may_hide_modes(system, values):
        warn(
            "Round-off may make modes inaccurate or hide them: the model's stiffnesses differ too much. "
            "Use a coupling in place of a very stiff part, or longer cells in a slender beam."
        )
    labels = np.where(values < 0, "unstable", "elastic").astype(object)
    if free.any():
        vectors[:, free], labels[free] = name_free_modes(system.structure, system.mass, vectors[:, free])
    align_repeated(system.structure, system.mass, values, vectors)
    return labels


def shifted_solver(system: Linearised, route: SolverType) -> tuple[float, StiffnessSolver]:
    """A shift below every eigenvalue, and the solver for K − shift × M."""
    structure, typical = system.structure, _typical(system)
    pencil = system.pencil
    suits_multigrid = (
        sum(group.nodes.size * (1 if group.suits_multigrid else -1) for group in structure.whole.groups) > 0
    )
    shift = -typical * (_BULKY_SHIFT if suits_multigrid and route != "direct" else _SHIFT)
    while True:
        try:
            solver = system.solver(route, pencil.at(shift))
            if not system.stressed or solver.route == "iterative" or not pencil.factors(shift).negative_count:
                return shift, solver
        except RigidBodyModeError as error:
            drowned = -shift < _SHIFT * _typical(system, math.inf)
            if not drowned and not (system.stressed and pencil.factors(shift).negative_count):
                raise RigidBodyModeError(
                    f"{error} That mode has no mass either, so it has no frequency.",
                    mechanism=error.mechanism,
                ) from None
        if (shift := 30 * shift) < -1e3 * _typical(system, math.inf):
            raise InputError(
                "The prestress buckles a part that has no mass. "
                + advice("Check the load with buckling().", deck="Check the load with a *BUCKLE step.")
            )


def _factorise(
    pencil: Pencil,
    solver: StiffnessSolver,
    shift: float,
    count: int | None,
    band: tuple[float, float],
    noise: float,
) -> tuple[Array, Array]:
    solve, below = solver.approximate, 0
    if band[0] > 1e3 * noise:
        factors = pencil.factors(shift := band[0])
        solve, below = factors.solve, factors.negative_count
    elif band[0] and count:
        count += pencil.factors(1e3 * noise).negative_count
    if band[1] < math.inf:
        inside = pencil.factors(max(band[1], noise)).negative_count - below
        count = min(count or inside, inside)
    if not count:
        return np.zeros(0), np.zeros((pencil.space.size, 0))
    if shift < 0 and pencil.is_small(count):
        # Near zero, the flexibility of the rigid-body modes would drown the highest modes in round-off.
        shift = min(shift, -1e7 * noise)
        solve = pencil.factors(shift).solve
    return values_above(pencil, shift, solve, count, below=below)


def _on_ranks(
    system: Linearised, solver: StiffnessSolver, shift: float, count: int | None, low: float, high: float
) -> tuple[Array, Array]:
    """A model with too few masses to iterate on gets all its modes, from their flexibility."""
    pencil = system.pencil
    try:
        return _iterate(pencil, solver, shift, count, low, high)
    except ConvergenceError:
        if len(pencil.felt) > _MOST_DENSE_ON_RANKS:
            raise
    # Near zero, the flexibility of the rigid-body modes would drown the highest modes in round-off.
    shift = min(shift, -1e-6 * _typical(system))
    return values_above(pencil, shift, system.solver("auto", pencil.at(shift)).approximate, len(pencil.felt))


def _iterate(
    pencil: Pencil, solver: StiffnessSolver, shift: float, count: int | None, low: float, high: float
) -> tuple[Array, Array]:
    """With no count of the values in a band, the search widens until it has passed the band's end."""
    sought, vectors = min(count or 12, 12) if high < math.inf else count or 12, None
    while True:
        if 3 * sought + 50 > len(pencil.felt):
            raise ConvergenceError(f"The model has too few masses to iterate for {sought} modes.")
        inverses, vectors = largest_values(solver, pencil.other, sought, vectors)
        values = shift + 1 / inverses
        if values[-1] > high or (count and (values >= (low or -math.inf)).sum() >= count):
            return pencil.refine(vectors / np.sqrt(inverses), shift)
        sought = 2 * sought + 4
