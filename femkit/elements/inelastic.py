"""Solid, plane and axisymmetric elements of a material with state variables, at small or finite strain."""

from typing import Any, NamedTuple, cast

import numpy as np

from femkit._arrays import Array
from femkit.assembly.evaluator import Evaluator, largest_strains
from femkit.assembly.loading import Loading
from femkit.assembly.state import Increment, Response, copied
from femkit.elements.kernels import continuum, green
from femkit.elements.kernels.logarithmic import logarithmic_curvature, logarithmic_strain
from femkit.elements.lagrangian import Deformation
from femkit.elements.solid import ContinuumGroup
from femkit.elements.volume_split import VolumeSplit, limited_pressure, unprojected
from femkit.fem.axes import frame
from femkit.fem.rotations import times
from femkit.fem.tensors import IDENTITY, POSITION, stress_rotation, von_mises
from femkit.linalg.matrix import PackedMatrices
from femkit.materials.condensation import OUT_OF_PLANE, condensed_update, relax
from femkit.materials.elastic import Isotropic
from femkit.materials.law import MaterialLaw, placed_caveat
from femkit.mesh.mesh import Mesh

# Past this strain, the change of shape that small displacement leaves out costs about as much in the stress.
_SMALL_STRAIN = 0.1
# In simple shear, the true stress is this far off the law's at a shear of about 1.5.
_TURNED = 0.1
# The seventh row of a cell falls by the factor e for each tenth of the yield strain that the cell has flowed.
_FADING = 10.0


class _Points(NamedTuple):
    """What the law needs at the quadrature points of some cells, besides their strain."""

    old: Array
    temperature: Array
    # R in σ_global = R σ_material, or None where the material has the global axes.
    turn: Array | None

    def taken(self, cells: Array) -> "_Points":
        return _Points(
            self.old[cells], self.temperature[cells], None if self.turn is None else self.turn[cells]
        )


def _strains(compliance: Array, stress: Array) -> Array:
    return stress @ compliance if compliance.ndim == 2 else times(compliance, stress)


class Inelastic(Evaluator):
    """Cells that call a `MaterialLaw`. Under large displacement it is given the logarithmic strain.

    Strains and stresses here have the rows of a `VolumeSplit`: the law's six, and maybe one more.
    """

    group: ContinuumGroup
    constant_tangent = False

    def __init__(self, group: ContinuumGroup, mesh: Mesh, law: MaterialLaw, large_displacement: bool) -> None:
        super().__init__(group, mesh)
        self.law, self.large, self.symmetric = law, large_displacement, law.symmetric
        flows = law.flow_stress(law.initial_state(1)) is not None
        self._limited = flows and not group.section.plane_stress and group.formulation != "mixed"
        # Fully integrated bricks and quadrilaterals, in whose yielded cells the seventh row is only noise.
        self._oscillates = (
            self._limited and group.formulation == "standard" and not group.cell.shape.simplex_axes
        )
        dilates = law._dilates and not group.section.plane_stress
        self._swelling = unprojected(group) if dilates else np.zeros((0, 0))
        self._bulk = float(law.elasticity[:3, :3].mean())
        self._varies = law._elasticity_at(np.zeros(1)).ndim > 2
        section = group.section
        self.mostly_elastic = (
            self._limited
            and isinstance(law.elastic, Isotropic)
            and group.formulation in ("standard", "reduced")
            and not (large_displacement or dilates or self._varies or section.axes is not None)
        )

    def initial_state(self) -> Array:
        """At each point the strain, the stress and the law's variables; and each cell's internal modes."""
        group, points, rows = self.group, len(self.group.rule.weights), 6 + self._limited
        bubbles = group.cell.dimension**2 * (group.formulation == "incompatible")
        layout = [
            ("strain", float, (points, rows)),
            ("stress", float, (points, rows)),
            ("variables", float, (points, self.law.initial_state(1).size)),
            ("modes", float, (bubbles + self._swelling.shape[1],)),
            ("temperature", float, (points * self._varies,)),
        ]
        state = np.zeros(len(group.nodes), layout)
        if group.initial is not None and (start := self.law._column("equivalent_plastic_strain")) is not None:
            state["variables"][..., start] = group.initial.equivalent_plastic_strain
        return state

    def evaluate(
        self, chunk: slice, displacement: Array, state: Array | None, increment: Increment, need_tangent: bool
    ) -> Response:
        """∫ Bᵀ σ dV and ∫ Bᵀ D B dV, with the internal modes in equilibrium and condensed."""
        assert state is not None
        group, deformation = self.group, Deformation(self.group, chunk, displacement, self.large)
        strain, volumes = deformation.strain, deformation.volumes
        if self.large:
            deformation.require_upright(self, chunk)
            strain, by_green = logarithmic_strain(strain)
        if (free := group.free_strain(chunk, increment.loading)) is not None:
            strain = strain - free
        split, points = (
            VolumeSplit(group, chunk, volumes, self._limited),
            self._points(chunk, state, increment),
        )
        strain, amplitudes = split.rows(strain[..., None])[..., 0], state["modes"]
        if (modes := self._modes(chunk, volumes, split)) is not None:
            amplitudes = self._relaxed(strain, modes, volumes, points, increment)
            strain = strain + times(modes, amplitudes[:, None])
        new, moduli = self._update(strain, points, increment)
        new["modes"] = amplitudes
        conjugate = split.conjugate(new["stress"] * volumes[..., None])
        weighted = np.einsum("cqi,cqij->cqj", conjugate, by_green) if self.large else conjugate
        forces, energy = deformation.forces(weighted), self._energy(new, points, volumes)
        if not need_tangent:
            return Response(forces, None, energy, new)
        if self.mostly_elastic and increment.assembling:
            gains, changed = self._gains(chunk, moduli)
            return Response(forces, gains, energy, new, changed)
        logarithm = [(by_green, logarithmic_curvature(deformation.strain, conjugate))] if self.large else []
        tangents = deformation.tangents(
            moduli, weighted, split, modes, *logarithm, symmetric=self.symmetric, packed=increment.assembling
        )
        return Response(forces, tangents, energy, new)

    def _gains(self, chunk: slice, moduli: Array) -> tuple[Array | PackedMatrices | None, Array]:
        """What their tangents have gained over the elastic stiffness, and the cells in which that is anything."""
        moduli[..., :6, :6] -= self.law.elasticity
        moduli[..., 6, 6] -= self._bulk
        sizes = np.einsum("cqij,cqij->c", moduli, moduli)
        if not len(changed := np.flatnonzero(~(sizes <= (1e-12 * self._bulk) ** 2))):
            return None, changed
        group, cells = self.group, cast(slice, changed + (chunk.start or 0))
        deformation = Deformation(group, cells, np.zeros((len(changed), 3 * group.cell.node_count)), False)
        split = VolumeSplit(group, cells, deformation.volumes, True)
        gains = deformation.tangents(
            moduli[changed], moduli, split, None, symmetric=self.symmetric, packed=True
        )
        return gains, changed

    def _modes(self, chunk: slice, volumes: Array, split: VolumeSplit) -> Array | None:
        """The strains of the incompatible modes, and of those that keep a dilating material from locking."""
        modes = [split.swelling(self._swelling)] if self._swelling.size else []
        if self.group.formulation == "incompatible":
            modes.append(split.rows(self.group.incompatible_modes(chunk, volumes)))
        return np.concatenate(modes, axis=3) if modes else None

    def _points(self, chunk: slice, state: Array, increment: Increment) -> _Points:
        group = self.group
        temperature = increment.loading.temperature(group, chunk) @ group.temperature_shapes
        if group.section.axes is None:
            return _Points(state, temperature, None)
        axes = frame(group.section.axes).at(group.positions(chunk, group.rule.points))
        return _Points(state, temperature, np.broadcast_to(stress_rotation(axes), (*temperature.shape, 6, 6)))

    def _relaxed(
        self, strain: Array, modes: Array, volumes: Array, points: _Points, increment: Increment
    ) -> Array:
        """The amplitudes of the internal modes at which the stresses do no work on them."""

        def evaluate(cells: Array, amplitudes: Array, given: Increment = increment) -> tuple[Array, Array]:
            own, weights = modes[cells], volumes[cells]
            new, moduli = self._update(
                strain[cells] + times(own, amplitudes[:, None]), points.taken(cells), given
            )
            forces = green.stress_forces(own, new["stress"] * weights[..., None])
            return forces, continuum.integrate(own, moduli, own, weights)

        amplitudes = points.old["modes"]
        forces, elastic = evaluate(np.arange(len(strain)), amplitudes, increment._replace(elastic=True))
        amplitudes = amplitudes - np.linalg.solve(elastic, forces[..., None])[..., 0]
        sizes = (strain**2 + points.old["strain"] ** 2).sum(axis=2) + (points.old["stress"] ** 2).sum(
            axis=2
        ) / self._bulk**2
        return relax(
            evaluate, amplitudes, elastic, 100 * self.law.elasticity.max() * (sizes * volumes).sum(axis=1)
        )

    def _update(self, strain: Array, points: _Points, increment: Increment) -> tuple[Array, Array]:
        """The new state of the points, and the consistent tangent."""
        old, new = points.old, copied(points.old)
        new["strain"], new["stress"][..., :6], new["variables"], tangent = self._call_law(
            strain, points, increment
        )
        if self._varies:
            new["temperature"] = points.temperature
        if not self._limited:
            return new, tangent
        limit = np.inf if increment.elastic else self._pressure_limit(old)
        bulk, change = self._bulk_in(new), strain[..., 6] - old["strain"][..., 6]
        trial = bulk * (old["stress"][..., 6] / self._bulk_in(old) + change)
        moduli = np.zeros((*strain.shape, 7))
        moduli[..., :6, :6] = tangent
        new["stress"][..., 6], moduli[..., 6, 6] = limited_pressure(trial, limit, bulk)
        return new, moduli

    def _bulk_in(self, state: Array) -> Any:
        return self.law._elasticity_at(state["temperature"])[..., :3, :3].mean(axis=(-1, -2))

    def _pressure_limit(self, state: Array) -> Array:
        """The yield stress. In a linear cell that would add 5% to a collapse load, so there it fades with the flow."""
        limit = np.asarray(self.law.flow_stress(state["variables"]))
        if not (self._oscillates and self.group.cell.order == 1):
            return limit
        return limit * np.exp(-_FADING * self._flow(state))[:, None]

    def _flow(self, state: Array) -> Array:
        """Each cell's largest inelastic strain, in multiples of the strain at yield."""
        compliance = self.law._compliance_at(state["temperature"])
        inelastic = state["strain"][..., :6] - _strains(compliance, state["stress"][..., :6])
        at_yield = compliance[..., 0, 0] * np.asarray(self.law.flow_stress(state["variables"]))
        return (np.linalg.norm(inelastic, axis=2) / at_yield).max(axis=1)

    def _call_law(
        self, strain: Array, points: _Points, increment: Increment
    ) -> tuple[Array, Array, Array, Array]:
        """The whole strain, the stress, the state variables and the tangent, in the global axes."""
        (old, temperature, turn), strain = points, strain.copy()
        estimated = increment.elastic or self.group.section.plane_stress
        elasticity = self.law._elasticity_at(temperature) if estimated else self.law.elasticity
        elasticity = elasticity if turn is None else turn @ elasticity @ turn.swapaxes(2, 3)
        if self.group.section.plane_stress:  # The strain out of the plane starts from its elastic estimate.
            free = OUT_OF_PLANE
            strain[..., free] = old["strain"][..., free]
            relief = np.linalg.solve(elasticity[..., free[:, None], free], elasticity[..., free, :])
            strain[..., free] -= times(relief, strain - old["strain"])
            elasticity = elasticity - elasticity[..., free] @ relief
        if increment.elastic:
            stress = old["stress"][..., :6] + times(elasticity, (strain - old["strain"])[..., :6])
            return strain, stress, old["variables"], np.broadcast_to(elasticity, (*stress.shape, 6))
        own = strain[..., :6] if turn is None else times(turn.swapaxes(2, 3), strain[..., :6])
        shape, count = temperature.shape, temperature.size
        given = (
            own.reshape(-1, 6),
            old["variables"].reshape(count, -1),
            temperature.ravel(),
            increment.time_step,
        )
        if self.group.section.plane_stress:
            update, whole = condensed_update(self.law, OUT_OF_PLANE, *given)
            strain = whole.reshape(own.shape)
            strain = (
                strain if turn is None else np.linalg.solve(turn.swapaxes(2, 3), strain[..., None])[..., 0]
            )
        else:
            update = self.law.update(*given)
        stress, tangent = update.stress.reshape(*shape, 6), update.tangent.reshape(*shape, 6, 6)
        if turn is not None:
            stress, tangent = times(turn, stress), turn @ tangent @ turn.swapaxes(2, 3)
        return strain, stress, update.state.reshape(old["variables"].shape), tangent

    def _energy(self, new: Array, points: _Points, volumes: Array) -> float:
        """½ ∫ σ S σ dV: what unloading gives back."""
        stress = new["stress"]
        own = stress[..., :6]
        if points.turn is not None:
            own = np.linalg.solve(points.turn, own[..., None])[..., 0]
        density = (_strains(self.law._compliance_at(new["temperature"]), own) * own).sum(axis=2)
        density += (stress[..., 6:] ** 2).sum(axis=2) / self._bulk_in(new)
        return float((density * volumes).sum() / 2)

    def _totals(self, chunk: slice, state: Array, loading: Loading) -> tuple[Array, Array]:
        """The six components of the stress and of the total strain."""
        group = self.group
        stress, strain = state["stress"][..., :6], state["strain"][..., :6]
        if self._limited:
            volumes = group.volumes(chunk, group.rule)
            split = VolumeSplit(group, chunk, volumes, True)
            weighted = state["stress"] * volumes[..., None]
            if self._oscillates:
                weighted[..., 6] *= np.exp(-_FADING * self._flow(state))[:, None]
            stress = split.conjugate(weighted) / volumes[..., None]
            strain = strain + state["strain"][..., 6:] * IDENTITY / 3
        free = group.free_strain(chunk, loading)
        return stress, strain if free is None else strain + free

    def fields(
        self, chunk: slice, displacement: Array, state: Array | None, loading: Loading
    ) -> dict[str, Array]:
        """Cauchy's stress, the strain, and the law's variables."""
        assert state is not None
        group, (stress, strain) = self.group, self._totals(chunk, state, loading)
        if self.large:
            deformation = Deformation(group, chunk, displacement)
            second = (stress[..., None, :] @ logarithmic_strain(deformation.strain)[1])[..., 0, :]
            stress = green.pushed(deformation.bases, second) / np.exp(strain[..., :3].sum(axis=2))[..., None]
        fields = {"stress": group.extrapolation @ stress, "strain": group.extrapolation @ strain}
        return fields | variable_fields(self.law, state["variables"], group.extrapolation)

    def geometric_stiffness(
        self, chunk: slice, displacement: Array, state: Array | None, loading: Loading
    ) -> Array:
        """∫ ∇N σ ∇N dV, with the stress that the history has left; and what heat has done to the stiffness."""
        assert state is not None
        weighted = (
            self._totals(chunk, state, loading)[0] * self.group.volumes(chunk, self.group.rule)[..., None]
        )
        stressed = Deformation(self.group, chunk, displacement, False).stress_stiffness(weighted)
        return stressed + self._stiffening(chunk, displacement, state, loading) if self._varies else stressed

    def caveat(self, chunk: slice, displacement: Array, state: Array | None, loading: Loading) -> str:
        """The law's own, and strains that are not small where the analysis takes them to be."""
        assert state is not None
        own = placed_caveat(self.law, state["variables"], lambda cell: self.label(chunk, cell))
        if (sizes := largest_strains(state["strain"][..., :6])).max() < _SMALL_STRAIN:
            return own
        if self.large:
            return f"{own} {self._turning_caveat(chunk, state)}".strip()
        return (
            f"{own} The strain reaches {sizes.max():.2g} in {self.label(chunk, int(sizes.argmax()))}, and the "
            "step assumes small displacement. Unless that is a sharp corner, solve it with large displacement."
        ).lstrip()

    def _turning_caveat(self, chunk: slice, state: Array) -> str:
        """Kirchhoff's shear stress between principal strains that differ by x is x / sinh x times the law's."""
        if (strength := self.law.flow_stress(state["variables"])) is None:
            return ""
        strains, axes = np.linalg.eigh((state["strain"][..., :6] / (2 - IDENTITY))[..., POSITION])
        stress, gaps = state["stress"][..., :6], np.abs(strains[..., None] - strains[..., None, :]) + 1e-9
        lost = axes.swapaxes(2, 3) @ stress[..., POSITION] @ axes * (1 - gaps / np.sinh(gaps))
        errors = (np.sqrt(1.5 * (lost**2).sum(axis=(2, 3))) / np.maximum(von_mises(stress), strength)).mean(
            axis=1
        )
        if not errors.max() > _TURNED:
            return ""
        return (
            f"The material has turned so far from the axes of its strain in {self.label(chunk, int(errors.argmax()))} "
            f"that its stress there is about {errors.max():.0%} off its law's. Plasticity in the logarithmic "
            "strain does not hold in such great shear. At a sharp corner, that stays local."
        )


def variable_fields(law: MaterialLaw, variables: Array, extrapolation: Array) -> dict[str, Array]:
    """A law's state variables by name, from the points of each cell to its nodes."""
    start, fields = 0, {}
    for name, size in law.variables.items():
        values = variables[..., start : (start := start + size)]
        nodal = extrapolation @ values
        # A variable that only grows from zero, as an accumulated strain does, must not be extrapolated below it.
        fields[name] = (
            nodal
            if size > 1
            else np.where(values.min(axis=1) >= 0, np.maximum(nodal[..., 0], 0), nodal[..., 0])
        )
    return fields
