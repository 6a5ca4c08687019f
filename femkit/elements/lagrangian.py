"""Solid, plane and axisymmetric elements under large displacement, in the total Lagrangian form."""

import numpy as np

from femkit._arrays import Array, read_only
from femkit._lanes import LANES
from femkit.assembly.evaluator import Evaluator
from femkit.assembly.loading import Loading
from femkit.assembly.state import Increment, Response
from femkit.elements.kernels import deformation as kernels
from femkit.elements.kernels import green
from femkit.elements.solid import ContinuumGroup
from femkit.elements.volume_split import VolumeSplit
from femkit.errors import IncrementError
from femkit.fem.axes import frame
from femkit.fem.rotations import times
from femkit.fem.tensors import stress_rotation
from femkit.linalg.matrix import PackedMatrices

_NONE = np.zeros((0, 0))


class Deformation:
    """The kinematics of a chunk at its quadrature points. Without `large`, F stays I and the strain is linear."""

    def __init__(self, group: ContinuumGroup, chunk: slice, displacement: Array, large: bool = True) -> None:
        self.large, self._dimension, cells = large, group.cell.dimension, len(displacement)
        count, self._size, _ = group.derivatives.shape
        self._gradients = np.empty((-(-cells // LANES), 4 * count * self._size, LANES))
        bases, self.dilations, strain, measures = (np.empty((cells, count * each)) for each in (9, 1, 6, 1))
        out = self._gradients, bases, self.dilations, strain, measures
        nodes = read_only(group.nodes[chunk])
        kernels.kinematics(read_only(group.points), nodes, group.shapes, read_only(displacement), large, out)
        self.volumes = np.abs(measures) * (group.rule.weights * group.thickness)
        self.bases, self.strain = bases.reshape(cells, count, 3, 3), strain.reshape(cells, count, 6)

    def require_upright(self, owner: Evaluator, chunk: slice) -> None:
        """Fail the increment if det F is not positive."""
        if not self.dilations.min() > 0:
            raise IncrementError(
                f"{owner.label(chunk, int(self.dilations.min(axis=1).argmin()))} turns inside out"
            )

    def forces(self, weighted: Array) -> Array:
        """Σ Bᵀ S with B = ∂E/∂u, for a stress that already holds the points' volumes."""
        found = np.empty((len(weighted), 3 * self._size))
        kernels.forces(self._gradients, _rows(self.bases), _rows(weighted), found)
        return found

    def stress_stiffness(self, weighted: Array) -> Array:
        """Σ S : ∂²E/∂u² for such a stress."""
        return self._whole(self._batches((_NONE, weighted, *[_NONE] * 4), 0, 0.0, True), 3 * self._size, True)

    def _batches(self, given: tuple[Array, ...], rows: int, removed: float, symmetric: bool) -> Array:
        triples = self._size + given[-1].shape[-1] // 3
        pairs = triples * (triples + 1) // 2 if symmetric else triples**2
        found, flat = np.empty((len(self._gradients), 9 * pairs, LANES)), (self.bases, self.volumes, *given)
        shape = self.volumes.shape[1], rows, self._dimension, triples
        kernels.tangents(self._gradients, tuple(map(_rows, flat)), shape, removed, symmetric, found)
        return found

    def _whole(self, batches: Array, columns: int, symmetric: bool) -> Array:
        kernels.unpack(batches, symmetric, whole := np.empty((len(self.volumes), columns, columns)))
        return whole

    def tangents(
        self,
        moduli: Array,
        weighted: Array,
        split: VolumeSplit,
        modes: Array | None,
        logarithm: tuple[Array, Array] = (_NONE, _NONE),
        *,
        symmetric: bool = True,
        packed: bool = False,
    ) -> Array | PackedMatrices:
        """The derivative of the `forces`, with any incompatible `modes` condensed.

        The `moduli` work on the rows of the `split`. `logarithm` has the slope and the curvature of that strain.
        Matrices that need no more work may stay `packed`.
        """
        size, (rest, removed) = 3 * self._size, split.arrays
        shape = (len(moduli) if moduli.ndim == 4 else 1, self.volumes.shape[1], *moduli.shape[-2:])
        extra = _NONE if modes is None else np.pad(modes, [(0, 0)] * 3 + [(0, -modes.shape[3] % 3)])
        given = np.broadcast_to(moduli, shape), weighted if self.large else _NONE, *logarithm, rest, extra
        batches = self._batches(given, shape[3], removed, symmetric)
        if packed and symmetric and modes is None:
            return PackedMatrices(batches)
        matrices = self._whole(batches, size + extra.shape[-1], symmetric)
        if modes is None:
            return matrices
        inner = slice(size, size + modes.shape[3])
        relaxed = np.linalg.solve(matrices[:, inner, inner], matrices[:, inner, :size])
        return matrices[:, :size, :size] - matrices[:, :size, inner] @ relaxed


def _rows(values: Array) -> Array:
    return read_only(values.reshape(len(values), -1) if values.size else _NONE)


class Lagrangian(Evaluator):
    """St Venant-Kirchhoff cells: S = D (E − ε₀), with E Green's strain and S the second Piola-Kirchhoff stress.

    The incompatible and mixed formulations project E as they do a small strain, which no rotation disturbs.
    """

    group: ContinuumGroup
    constant_tangent = False

    def evaluate(
        self, chunk: slice, displacement: Array, state: Array | None, increment: Increment, need_tangent: bool
    ) -> Response:
        """∫ Bᵀ S dV, and ∫ Bᵀ D B + ∇N S ∇N dV."""
        group, deformation = self.group, Deformation(self.group, chunk, displacement)
        deformation.require_upright(self, chunk)
        free, elasticity = group.free_strain(chunk, increment.loading), group.law(chunk).elasticity
        strain = deformation.strain if free is None else deformation.strain - free
        seen, volumes = group.project(chunk, strain[..., None], None)[0][..., 0], deformation.volumes
        stress, split = (
            times(elasticity, seen) * volumes[..., None],
            VolumeSplit(group, chunk, volumes, False),
        )
        weighted, tangents = split.conjugate(stress), None
        if need_tangent:
            modes = group.incompatible_modes(chunk, volumes) if group.formulation == "incompatible" else None
            tangents = deformation.tangents(elasticity, weighted, split, modes, packed=increment.assembling)
        return Response(deformation.forces(weighted), tangents, float(np.vdot(stress, seen) / 2))

    def fields(
        self, chunk: slice, displacement: Array, state: Array | None, loading: Loading
    ) -> dict[str, Array]:
        """Cauchy's stress F S Fᵀ / det F, and Green's strain."""
        group, deformation = self.group, Deformation(self.group, chunk, displacement)
        bases, free = deformation.bases, group.free_strain(chunk, loading)
        strain = deformation.strain if free is None else deformation.strain - free
        strain = group.project(chunk, strain[..., None], None)[0][..., 0]
        stress = times(group.law(chunk).elasticity, strain)
        if group.section.plane_stress:
            axes = frame(group.section.axes).at(group.positions(chunk, group.rule.points))
            back = np.linalg.inv(stress_rotation(axes))
            strain = times(back.swapaxes(-1, -2) @ group.section.material.compliance @ back, stress)
        if free is not None:
            strain = strain + free
        if group.section.plane_stress:
            bases[..., 2, 2] = green.thickness_stretch(strain[..., 2])
        cauchy = (
            green.pushed(bases, stress)
            / (np.linalg.det(bases) if group.section.plane_stress else deformation.dilations)[..., None]
        )
        return {"stress": group.extrapolation @ cauchy, "strain": group.extrapolation @ strain}

    def caveat(self, chunk: slice, displacement: Array, state: Array | None, loading: Loading) -> str:
        """Point out large strains."""
        return self.strain_caveat(chunk, Deformation(self.group, chunk, displacement).strain)
