"""Linear buckling: (K + K_σ(preload) + λ K_σ(loads)) φ = 0."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from femkit._aliases import also_named
from femkit._arrays import Array, whole
from femkit._progress import logger, stage
from femkit.analysis.checks import require_solution
from femkit.analysis.contact_buckling import contact_pencil, is_fitted
from femkit.analysis.prestress import load_stiffness
from femkit.analysis.static import holding_prescribed, states_and_solver, static, with_locked_bolts
from femkit.analysis.unloaded_modes import anchors_of
from femkit.assembly.parts import Load, Loads, as_loads
from femkit.constraints.supports import InertiaRelief
from femkit.errors import ConvergenceError, InputError, RigidBodyModeError, advice, warn
from femkit.linalg.choice import SolverType
from femkit.linalg.davidson import largest_values
from femkit.linalg.lanczos import Pencil, nearest_value, values_above
from femkit.linalg.matrix import BlockMatrix
from femkit.linalg.stiffness import StiffnessSolver
from femkit.loads.varying import heating_among
from femkit.model.contacts import contacts_of
from femkit.model.loading import build_loading
from femkit.model.model import Model, structure_of
from femkit.model.structure import Structure
from femkit.model.temperatures import at_temperature, beyond_the_tables, has_tables, references_of
from femkit.results.modes import BucklingResult, ModeSet
from femkit.results.static import StaticResult

_PRELOAD_BUCKLES = (
    "The preload or pretension alone buckles the model. Put it among the loads to see by how much."
)


@also_named(prestress="preload")
def buckling(
    model: Model, loads: Loads, count: int = 4, *, preload: Loads = (), solver: SolverType = "auto"
) -> BucklingResult:
    """Linear (eigenvalue) buckling: find the lowest positive load factors and their modes.

    Contacts stay open or closed as they are under the prestress, or with none under the loads at a factor of 1.

    Args:
        model: The model to analyse.
        loads: The loads that the factors multiply.
        count: How many factors.
        prestress: Loads that act as well, and are not multiplied, such as the weight. Also named `preload`.
        solver: "auto", "direct" or "iterative".

    Example:
        >>> factors = fk.buckling(model, fk.Force("x_max", (-1e3, 0, 0)), 2).factors
    """
    if isinstance(preload, StaticResult):
        raise InputError(
            "buckling's prestress takes loads, not a result. Give the loads that were solved for."
        )
    return buckling_about(model, loads, count, as_loads(preload), solver)


def buckling_about(
    model: Model,
    loads: Loads,
    count: int,
    preload: Sequence[Load] | StaticResult,
    solver: SolverType = "auto",
) -> BucklingResult:
    """As `buckling`. The preload of a model with contact may be a result, which keeps its history."""
    wanted, scaled = whole("count", count), as_loads(loads)
    constant = () if isinstance(preload, StaticResult) else tuple(preload)
    if not scaled:
        raise InputError(
            "Buckling needs a load to scale, such as "
            + advice("Force(region, (0, 0, -1)).", deck="a *CLOAD or a *DLOAD in the *BUCKLE step.")
        )
    structure = structure_of(model := holding_prescribed(model, [(*scaled, *constant)]))
    if any(isinstance(part, InertiaRelief) for part in structure.parts):
        raise InputError(
            "Buckling needs supports, not InertiaRelief: an unsupported body rotates under any load."
        )
    if any(part.is_cyclic for part in structure.parts):
        warn(
            "With cyclic symmetry, buckling finds only the modes in which all sectors move alike. The wheel may buckle "
            "sooner in another: model it whole."
        )
    constant = with_locked_bolts(model, {"": constant}, solver)[""]
    if has_tables(structure):
        structure = _heated(structure, scaled, preload)
    loadings = [build_loading(structure, scaled, constant=0.0), build_loading(structure, constant)]
    preloaded = bool(loadings[1].total.any() or loadings[1].imposed.any())
    kept: StiffnessSolver | None = None
    if contacts_of(structure):
        state = preload if isinstance(preload, StaticResult) else static(model, constant or scaled)
        if not (constant or state is preload) and (preloaded or is_fitted(structure)):
            raise InputError(
                "Buckling with contact cannot tell the stresses of a fit or a pretension from those of the loads. "
                "Solve a static step first, and then a buckling step."
            )
        preloaded, solver = bool(constant) or state is preload, "direct"
        stiffness, softening, motion = contact_pencil(structure, loadings[0], state, preloaded)
    else:
        (change, base), kept = states_and_solver(structure, loadings, solver)
        kept = None if preloaded or kept.route != "iterative" else kept
        stiffness, motion = structure.stiffness, change.displacement
        if preloaded:
            stiffness = stiffness + load_stiffness(structure, base.displacement, base.loading)
        softening = load_stiffness(structure, motion, change.loading)
        softening.blocks[...] *= -1
    limit = _limit(structure, softening, motion)
    if not 0 < limit < np.inf:
        raise _cannot_buckle("they cause no stress that could")
    # In units of the limit, nothing below depends on the size of the load.
    pencil = Pencil(stiffness, limit * softening, structure.constraints.space, definite=False)
    with stage("Finding buckling modes"):
        values, vectors, route = _solve(structure, pencil, wanted, solver, preloaded, limit, kept)
    terms, diagonal = (stiffness @ vectors, pencil.other @ vectors * -values), np.abs(stiffness.diagonal())
    subjects = [f"Buckling mode {index + 1}" for index in range(len(values))]
    require_solution(structure, structure.constraints, subjects, vectors, terms, diagonal[:, None])
    if anchors := anchors_of(model):
        anchors.require_neutral(structure, softening, vectors)
    if len(values) < wanted:
        warn(f"Only {len(values)} of the {wanted} buckling modes exist at strains under about 100%.")
    modes = ModeSet.signed(structure, limit * values, vectors, ["buckling"] * len(values), route)
    found = BucklingResult(modes.at_unit_size())
    found._loads = loadings[0].loads
    return found


def _heated(
    structure: Structure, scaled: Sequence[Load], preload: Sequence[Load] | StaticResult
) -> Structure:
    """With the properties of the preload's temperatures."""
    if any(heating_among(scaled)):
        warn(
            "Buckling multiplies the rise in temperature, but the materials keep the properties that they have under "
            "the preload. Move most of the critical temperature into the preload, until the factor is small."
        )
    if isinstance(preload, StaticResult):
        return at_temperature(structure, preload._state.loading, exact=True)
    loading = build_loading(structure, heating := list(heating_among(preload)))
    loading = dataclasses.replace(loading, references=references_of(structure, [*heating, *scaled]))
    if caveat := beyond_the_tables(structure, [loading]):
        warn(caveat)
    return at_temperature(structure, loading, exact=True)


class CannotBuckleError(InputError):
    """The loads have no positive factor."""


def _cannot_buckle(reason: str) -> InputError:
    return CannotBuckleError(
        f"These loads cannot buckle the model: {reason}. Check their direction and the supports."
    )


def _limit(structure: Structure, softening: BlockMatrix, displacement: Array) -> float:
    """The factor past which an eigenvalue means nothing: strains of about one, or round-off made large."""
    moves = structure.dof_map.owners[1] == 0
    sizes = np.einsum("bij,bij->b", softening.blocks, softening.blocks) ** 0.5 * moves[softening.columns]
    stress = np.maximum.reduceat(sizes, softening.starts[:-1])[moves]
    elastic = structure.stiffness.diagonal().reshape(-1, 3).sum(axis=1)[moves]
    if not softening.blocks.any():
        return np.inf
    strain = (stress[elastic > 0] / elastic[elastic > 0]).max(initial=0)
    return 1 / max(
        strain, 1e-4 * np.abs(displacement * structure.scales).max() / (structure.mesh.extent or 1), 1e-300
    )


def _solve(
    structure: Structure,
    pencil: Pencil,
    count: int,
    route: SolverType,
    preloaded: bool,
    limit: float,
    kept: StiffnessSolver | None = None,
) -> tuple[Array, Array, str]:
    try:
        solver = kept or structure.solver(route, pencil.stiffness)
    except RigidBodyModeError:
        raise InputError(_PRELOAD_BUCKLES) from None
    if solver.route == "iterative":
        try:
            inverses, vectors = largest_values(solver, pencil.other, count)
        except ConvergenceError as error:
            if route != "auto":
                raise ConvergenceError(f'{error} Use solver="direct".') from None
            logger.info(f"{error} Changing to the direct solver", extra={"notice": True})
            return _solve(structure, pencil, count, "direct", preloaded, limit)
        if inverses[0] < 1:
            raise _cannot_buckle("they compress nothing enough")
        return 1 / inverses[inverses >= 1], vectors[:, inverses >= 1], "iterative"
    if preloaded and pencil.factors(0.0).negative_count:
        raise InputError(_PRELOAD_BUCKLES)
    present, nearest = pencil.factors(1.0).negative_count, nearest_value(pencil, solver.approximate)
    if not present:
        reverse = f"; reversed, they would at a factor of about {-nearest * limit:.3g}" * bool(
            -1 < nearest < 0
        )
        raise _cannot_buckle("they compress nothing enough" + reverse)
    del solver
    # A shift just under the first factor parts close factors, and keeps those of the reversed load away.
    shift = 0.9 * min(abs(nearest), 1.0)
    while (factors := pencil.factors(shift)).negative_count:
        shift /= 2
    while nearest < 0 and not (higher := pencil.factors(4 * shift)).negative_count:
        shift, factors = 4 * shift, higher
    values, vectors = values_above(pencil, shift, factors.solve, min(count, present))
    if -0.1 * values[0] < nearest < 0:
        warn(f"Reversed, the loads buckle the model far sooner, at a factor of about {-nearest * limit:.3g}.")
    return values, vectors, "direct"
