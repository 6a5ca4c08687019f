"""Shells whose layers call a `MaterialLaw`, at small displacement or in a frame that turns with each cell.

They keep the elastic shell's strain operator, with its inner unknowns condensed elastically. So they are that shell
below yield, and need no iteration within a cell.
"""

from typing import NamedTuple

import numpy as np

from femkit._arrays import Array
from femkit.assembly.evaluator import Evaluator, largest_strains
from femkit.assembly.loading import Loading
from femkit.assembly.state import Increment, Response
from femkit.elements.shell import ShellGroup
from femkit.elements.shell_fields import inelastic_fields
from femkit.elements.shell_stretch import Stretch, squared_areas
from femkit.elements.shell_transverse import inelastic_shares, shear_limits, transverse_update
from femkit.errors import IncrementError
from femkit.fem.rotations import times
from femkit.materials.law import placed_caveat
from femkit.materials.section_points import Heat, SectionPoints, is_reversible
from femkit.materials.temperature_dependent import TemperatureDependent
from femkit.mesh.mesh import Mesh

_KEPT_NUMBERS = 2**26
# Past this strain, the change of shape that small displacement leaves out costs about as much in the stress.
_SMALL_STRAIN = 0.1
# Past this strain of bending, the radius is under 2.5 thicknesses.
_SHARP_BEND = 0.2


class _Cells(NamedTuple):
    """In the section's axes: B, and the stiffness of transverse shear and drilling with the shear's compliance.

    `factors` turn (ε, κ) into those of the laminate at its own thickness.
    """

    operators: Array
    transverse: Array
    compliance: Array
    areas: Array
    scales: Array
    factors: Array
    shear_limits: Array


class InelasticShell(Evaluator):
    """With `finite`, the linear strains of the displacement are taken for Green's.

    A state's "strains" and "forces" are the nine of the section, without the thermal strains of an elastic one. Its
    "strength" is the largest stress that a cell has had since it first flowed further than its elastic strain.
    """

    group: ShellGroup
    constant_tangent = False

    def __init__(self, group: ShellGroup, mesh: Mesh, finite: bool) -> None:
        super().__init__(group, mesh)
        section, self.finite = group.section, finite
        self.points = SectionPoints(section.layers, group.laminate, section.section_points)
        self.symmetric = all(law.symmetric for law, _, _ in self.points.laws())
        self.reversible = all(map(is_reversible, self.points.materials))
        self._yields = all(
            not law._is_viscous and law.flow_stress(law.initial_state(1)) is not None
            for law, _, _ in self.points.laws()
        )
        self._flexibility = np.linalg.inv(group.laminate.stiffness)
        self._kept: dict[tuple[int, int], _Cells] = {}

    def initial_state(self) -> Array:
        """Of each quadrature point's section, and of its section points."""
        count = len(self.group.values)
        whole = [(name, float, (count, 9)) for name in ("strains", "forces")]
        return np.zeros(
            len(self.group.nodes), [*whole, ("strength", float, (1,)), *self.points.layout(count)]
        )

    def _cells(self, chunk: slice) -> _Cells:
        if (found := self._kept.get(key := (chunk.start, chunk.stop))) is None:
            group = self.group
            operators, _, surface = group.operators(chunk)
            scales = np.broadcast_to(surface.scales, surface.areas.shape)
            transverse = group.section_law(surface)[..., 6:, 6:].copy()
            transverse[..., 2, 2] *= group.drilling(chunk)
            found = _Cells(
                group.to_section(chunk, surface.frames) @ operators[..., :-1],
                transverse,
                np.linalg.inv(transverse[..., :2, :2]),
                surface.areas,
                scales,
                scales[..., None] ** np.repeat([0, 1], 3),
                shear_limits(
                    group.cell.name, scales * group.laminate.thickness, group.squared_sizes(surface)
                ),
            )
            if found.operators.size * (len(self._kept) + 1) < _KEPT_NUMBERS:
                self._kept[key] = found
        return found

    def _heat(self, chunk: slice, loading: Loading, cells: _Cells) -> Heat:
        group = self.group
        heating = group.heating(chunk, loading)
        rise, slope = np.zeros((2, *cells.areas.shape)) if heating is None else np.moveaxis(heating, 2, 0)
        return Heat(loading.reference(group, chunk) @ group.temperature_shapes + rise, rise, slope)

    def _strains(self, chunk: slice, displacement: Array, loading: Loading) -> tuple[Array, Array | float]:
        """The nine total strains, and the six thermal ones of an elastic section."""
        group, operators = self.group, self._cells(chunk).operators
        rows = operators.reshape(len(operators), -1, operators.shape[3])
        strains = (rows @ displacement[..., None]).reshape(operators.shape[:3])
        if (heating := group.heating(chunk, loading)) is None:
            return strains, 0.0
        free = heating @ group.laminate.free_strains / self._cells(chunk).factors
        if group.tying.bubbles or group.tying.enhanced:  # The inner unknowns follow the thermal strain.
            extended, _, surface = group.operators(chunk, loading)
            strains -= times(group.to_section(chunk, surface.frames), extended[..., -1])
            strains[..., :6] += free
        return strains, free

    def _stretch(self, chunk: slice, strains: Array) -> Stretch:
        if not (sound := (squared_areas(strains) > 1e-6).all(axis=1)).all():
            raise IncrementError(f"{self.label(chunk, int(sound.argmin()))} is crushed to nothing")
        return Stretch(strains[..., :6].copy().reshape(-1, 6))

    def evaluate(
        self, chunk: slice, displacement: Array, state: Array | None, increment: Increment, need_tangent: bool
    ) -> Response:
        """∫ Bᵀ (N, M, Q) dA and ∫ Bᵀ C B dA."""
        assert state is not None
        cells, new = self._cells(chunk), np.zeros(state.shape, state.dtype)
        (strains, free), heat = (
            self._strains(chunk, displacement, increment.loading),
            self._heat(chunk, increment.loading, cells),
        )
        if stretch := self._stretch(chunk, strains) if self.finite else None:
            strains[..., :6] = stretch.strains.reshape(cells.factors.shape)
        section, moduli = self.points.update(
            strains[..., :6] * cells.factors, heat, state, new, increment.time_step, increment.elastic
        )
        weights = cells.scales[..., None] * cells.factors
        forces = np.empty(strains.shape)
        forces[..., :6] = section * weights
        forces[..., 6:], transverse = self._transverse(strains, state, new, cells, increment.elastic)
        strains[..., :6] -= free
        new["strains"], new["forces"] = strains, forces
        # A reversible law's energy is dear, and is read only from a converged state, which is held elastic.
        energy = sum(
            each.sum() for each in self._energies(new, heat, cells, increment.elastic and not need_tangent)
        )
        tangent = np.zeros((*strains.shape, 9)) if need_tangent else None
        if tangent is not None:
            tangent[..., :6, :6] = moduli * weights[..., None] * cells.factors[..., None, :]
            tangent[..., 6:, 6:] = transverse
        if stretch:
            jacobian, conjugate = stretch.jacobian.reshape(moduli.shape), forces[..., :6].reshape(-1, 6)
            if tangent is not None:
                geometric = stretch.curvature(conjugate).reshape(moduli.shape)
                tangent[..., :6, :6] = jacobian.swapaxes(2, 3) @ tangent[..., :6, :6] @ jacobian + geometric
            forces[..., :6] = times(jacobian.swapaxes(2, 3), forces[..., :6])
        rows = cells.operators.reshape(len(state), -1, cells.operators.shape[3])
        nodal = ((forces * cells.areas[..., None]).reshape(len(rows), 1, -1) @ rows)[:, 0]
        if tangent is None:
            return Response(nodal, None, float(energy), new)
        tangent *= cells.areas[..., None, None]
        return Response(
            nodal, rows.swapaxes(1, 2) @ (tangent @ cells.operators).reshape(rows.shape), float(energy), new
        )

    def _elastic_strains(self, state: Array, cells: _Cells) -> Array:
        """The (ε, κ) that would give the section's forces elastically, in the laminate's own scale."""
        return state["forces"][..., :6] / (cells.scales[..., None] * cells.factors) @ self._flexibility

    def _transverse(
        self, strains: Array, old: Array, new: Array, cells: _Cells, elastic: bool
    ) -> tuple[Array, Array]:
        """The forces of transverse shear and drilling, and their tangent. They give way by the flow so far."""
        given = (
            cells.transverse,
            cells.compliance,
            old["forces"][..., 6:],
            strains[..., 6:] - old["strains"][..., 6:],
        )
        new["strength"] = old["strength"]
        if elastic or self.reversible:
            return transverse_update(*given, 0.0, np.inf)
        lengths = np.repeat([1, self.group.laminate.thickness / 2], 3)
        stretched, bent = inelastic_shares(
            old["strains"][..., :6] * cells.factors * lengths, self._elastic_strains(old, cells) * lengths
        )
        if self._yields and (flowed := (stretched + bent > 1).any(axis=1)).any():
            reached = _largest_stresses(old["stress"][flowed])
            new["strength"][flowed, 0] = np.maximum(old["strength"][flowed, 0], reached)
        limits = np.where(new["strength"] > 0, new["strength"] * cells.shear_limits, np.inf)
        return transverse_update(*given, stretched, limits)

    def _energies(self, state: Array, heat: Heat, cells: _Cells, exact: bool) -> tuple[Array, Array, Array]:
        """At each quadrature point: that of the layers, of transverse shear, and of drilling."""
        forces = state["forces"]
        return (
            self.points.energy(state, heat, exact) * cells.scales * cells.areas,
            (forces[..., 6:8] * times(cells.compliance, forces[..., 6:8])).sum(axis=2) / 2 * cells.areas,
            forces[..., 8] ** 2 / cells.transverse[..., 2, 2] / 2 * cells.areas,
        )

    def energies(
        self, chunk: slice, displacement: Array, state: Array | None, loading: Loading
    ) -> dict[str, float]:
        """The moments' share of the layers' energy is bending; the rest, with that of residual stress, membrane."""
        assert state is not None
        cells = self._cells(chunk)
        heat = self._heat(chunk, loading, cells)
        layers, shear, drilling = self._energies(state, heat, cells, True)
        curvatures = self._elastic_strains(state, cells)[..., 3:] / cells.factors[..., 3:]
        bending = (state["forces"][..., 3:6] * curvatures).sum(axis=2) / 2 * cells.areas
        linear = self._energies(state, heat, cells, False)[0]
        bending = float((bending * layers / np.where(linear > 0, linear, 1)).sum())
        return {
            "membrane": float((layers + drilling).sum()) - bending,
            "bending": bending,
            "shear": float(shear.sum()),
        }

    def fields(
        self, chunk: slice, displacement: Array, state: Array | None, loading: Loading
    ) -> dict[str, Array]:
        """The elastic shell's, with Cauchy's stresses; the thickness; and the largest of each scalar variable."""
        assert state is not None
        cells, points = self._cells(chunk), self.points
        strains, heat = self._strains(chunk, displacement, loading)[0], self._heat(chunk, loading, cells)
        thinning = state["strain"][..., 3].copy()
        for material, span in zip(points.materials, points.spans):
            thinning[..., span] += points.free_strain(heat, material, span)[..., 2]
        stress = np.einsum("cqsi,sij->cqsj", state["stress"], points.operators[..., :3])
        shear, depths = state["forces"][..., 6:8], 1 + thinning
        if self.finite:
            stretch, shape, depths = self._stretch(chunk, strains), cells.areas.shape, np.exp(thinning)
            # σ = U S U / J, where J is the product of the area's and the thickness's stretch.
            push = (stretch.tensor / stretch.area[:, None, None] ** 0.5).reshape(*shape, 1, 2, 2)
            second = (stress @ stretch.jacobian[:, :3, :3].reshape(*shape, 3, 3))[..., [[0, 2], [2, 1]]]
            stress = (push @ second @ push)[..., [0, 1, 0], [0, 1, 1]] / depths[..., None]
            shear = times(push[:, :, 0], shear) / stretch.area.reshape(*shape, 1) ** 0.5
            strains[..., :6] = stretch.strains.reshape(*shape, 6)
        strains = strains[..., :6] * cells.factors
        return inelastic_fields(
            self.group.nodal_axes(chunk),
            points,
            state["variables"],
            (strains, stress, shear),
            cells.scales,
            depths,
            self.group.thicknesses(chunk),
            self.finite,
        )

    def geometric_stiffness(
        self, chunk: slice, displacement: Array, state: Array | None, loading: Loading
    ) -> Array:
        """With the membrane forces that the history has left, and what heat or strain has done to the stiffness."""
        assert state is not None
        turn = self.group.to_section(chunk, self.group.surface(chunk).frames)
        stressed = self.group.stress_stiffness(chunk, times(turn.swapaxes(2, 3), state["forces"]))
        if not any(
            is_reversible(law) or isinstance(law, TemperatureDependent) for law, _, _ in self.points.laws()
        ):
            return stressed
        return stressed + self._stiffening(chunk, displacement, state, loading)

    def time_error(self, state: Array) -> float:
        """The largest of the layers'."""
        return max(
            law._time_error(state["variables"][..., span, own]) for law, span, own in self.points.laws()
        )

    def caveat(self, chunk: slice, displacement: Array, state: Array | None, loading: Loading) -> str:
        """The laws' own, and strains or shear forces beyond the theory."""
        assert state is not None
        found = [
            placed_caveat(law, state["variables"][..., span, own], lambda cell: self.label(chunk, cell))
            for law, span, own in self.points.laws()
        ]
        cells = self._cells(chunk)
        strains = np.zeros((*cells.areas.shape, 6))
        if self.finite:
            strains[..., [0, 1, 3]] = state["strains"][..., 3:6] * cells.scales[..., None]
            sizes = largest_strains(strains) * self.group.laminate.thickness / 2
            limit, cure = _SHARP_BEND, "too sharp a bend for a shell. Use solids there."
        else:
            strains = np.pad(
                state["strain"].reshape(len(state), -1, 4)[..., [0, 1, 3, 2]], ((0, 0), (0, 0), (0, 2))
            )
            sizes, limit = largest_strains(strains), _SMALL_STRAIN
            cure = (
                "and the step assumes small displacement. Unless that is a sharp corner, solve it with large "
            )
            cure += "displacement."
        doubt = self._shear_caveat(chunk, state, cells)
        if sizes.max() >= limit:
            doubt += (
                f" The strain reaches {sizes.max():.2g} in {self.label(chunk, int(sizes.argmax()))}, {cure}"
            )
        return f"{next(filter(None, found), '')} {doubt.strip()}".strip()

    def _shear_caveat(self, chunk: slice, state: Array, cells: _Cells) -> str:
        """Point out a mean transverse shear stress above the yield stress in shear."""
        if not self._yields:
            return ""
        known = [_largest_stresses(state["stress"])] + [
            np.max(np.asarray(law.flow_stress(state["variables"][..., span, own])), axis=(1, 2))
            for law, span, own in self.points.laws()
        ]
        # The mean over a cell is free of the noise of its points.
        force = np.linalg.norm((state["forces"][..., 6:8] * cells.areas[..., None]).sum(axis=1), axis=1)
        volume = (cells.scales * cells.areas).sum(axis=1) * self.group.laminate.thickness
        shares = force / volume / (np.max(known, axis=0) / 3**0.5)
        if shares.max() <= 1:
            return ""
        return (
            f"The transverse shear force in {self.label(chunk, int(shares.argmax()))} is {shares.max():.2g} times what "
            "the section can carry, but a shell stays elastic in that shear. Unless it is under a point load or at "
            "the edge of a plastic hinge, use solids."
        )


def _largest_stresses(stress: Array) -> Array:
    """Each cell's largest von Mises stress."""
    xx, yy, xy = np.moveaxis(stress, -1, 0)
    return np.sqrt((xx**2 - xx * yy + yy**2 + 3 * xy**2).max(axis=(1, 2)))
