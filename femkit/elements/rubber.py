"""Solid, plane and axisymmetric cells of a hyperelastic material."""

import numpy as np

from femkit._arrays import Array
from femkit.assembly.loading import Loading
from femkit.assembly.state import Increment, Response, copied
from femkit.elements.kernels.logarithmic import logarithmic_curvature, logarithmic_strain
from femkit.elements.lagrangian import Deformation
from femkit.elements.solid import ContinuumGroup
from femkit.elements.stored_energy import StoredEnergy
from femkit.elements.volume_split import VolumeSplit
from femkit.errors import IncrementError
from femkit.fem.rotations import times
from femkit.fem.tensors import IDENTITY
from femkit.materials.hyperelastic import is_unstable
from femkit.materials.law import MaterialLaw, StressUpdate
from femkit.mesh.mesh import Mesh

# One pressure leaves a quadratic triangle or tetrahedron too soft where the pressure varies. So the rest of its change
# of volume has a bulk modulus of this many shear moduli, which is too few to lock.
_REST_MODULUS = 5.0
_KEPT_VOLUME = 1e-6
# The stress is corrected for the error of the predicted volume ratio, so that error counts this little.
_LAG_WEIGHT = 0.01
# In the seven rows: a change of the projected volume ratio, and the trace of the law's strain.
_SWELLING, _TRACE = np.append(IDENTITY / 3, -1), np.append(IDENTITY, 0)


class Rubber(StoredEnergy):
    """Cells whose answer does not depend on the path, unless they are viscoelastic."""

    def __init__(self, group: ContinuumGroup, mesh: Mesh, law: MaterialLaw, large_displacement: bool) -> None:
        super().__init__(group, mesh, law, large_displacement)
        self.reversible = not law.variables

    def caveat(self, chunk: slice, displacement: Array, state: Array | None, loading: Loading) -> str:
        """Point out strains at which the material is unstable."""
        assert state is not None
        temperature = self._points(chunk, state, Increment(loading)).temperature
        strain = state["strain"].reshape(-1, 6)
        tangent = self.law.update(
            strain, self.law.initial_state(len(strain)), temperature.ravel(), 0.0
        ).tangent
        if not (lost := is_unstable(tangent).reshape(temperature.shape).any(axis=1)).any():
            return ""
        return (
            f"The hyperelastic material is strained to where it is unstable (Drucker), as in "
            f"{self.label(chunk, int(lost.argmax()))}. Its constants do not describe a real material there."
        )


class _RatioSplit(VolumeSplit):
    """The law sees the logarithm of the projected volume ratio J̄, so a cell's true volume is what is held."""

    def __init__(self, group: ContinuumGroup, chunk: slice, volumes: Array) -> None:
        super().__init__(group, chunk, volumes, True)
        self._removed, self._identity = 1.0, np.eye(volumes.shape[1])
        self.projection = self._identity - np.asarray(self._rest)

    def linearise(self, ratio: Array, projected: Array) -> None:
        """δ ln J̄ = P (J δ ln J) / J̄."""
        self._rest = self._identity - self.projection * ratio[:, None, :] / projected[..., None]


class MixedRubber(Rubber):
    """The three-field cell of Simo, Taylor and Pister (1985), with its pressure and volume ratio condensed.

    Those two are updated as Newton's linearised equations give them, and not from the new displacement, whose
    quadratic change of volume would make a huge false pressure. So the bulk modulus does not slow convergence.
    In an incompressible material the pressure is a Lagrange multiplier, which each iteration augments.
    """

    keeps_iterate = True

    def __init__(self, group: ContinuumGroup, mesh: Mesh, law: MaterialLaw, large_displacement: bool) -> None:
        super().__init__(group, mesh, law, large_displacement)
        shear, simplex = (
            float(law.elasticity[3, 3]),
            group.cell.order > 1 and group.cell.shape.simplex_axes > 1,
        )
        self._rest_modulus = min(_REST_MODULUS * shear, self._bulk) * simplex
        self.amplification = self._bulk / shear

    def initial_state(self) -> Array:
        """At each point also F − I, ln J without the thermal strain, and the multiplier.

        The law's variables are those at the `time` of the last iteration, and `before` at the start of its increment.
        """
        points = len(self.group.rule.weights)
        extra = [
            ("gradient", float, (points, 3, 3)),
            ("volume", float, (points,)),
            ("pressure", float, (points,)),
            ("before", float, (points, self.law.initial_state(1).size)),
            ("time", float, (1,)),
            ("lag", float, (1,)),
        ]
        return np.zeros(len(self.group.nodes), super().initial_state().dtype.descr + extra)

    def evaluate(
        self, chunk: slice, displacement: Array, state: Array | None, increment: Increment, need_tangent: bool
    ) -> Response:
        """From the `state` of the last iteration."""
        assert state is not None
        group, deformation, new = self.group, Deformation(self.group, chunk, displacement), copied(state)
        deformation.require_upright(self, chunk)
        (strain, by_green), volumes = logarithmic_strain(deformation.strain), deformation.volumes
        whole = strain @ IDENTITY
        if (free := group.free_strain(chunk, increment.loading)) is not None:
            strain = strain - free
        new["gradient"], new["volume"] = deformation.bases - np.eye(3), strain @ IDENTITY
        split = _RatioSplit(group, chunk, volumes)
        # J̄ − 1 as it is, as the last linearisation predicts it, and as the law is given it.
        change = times(split.projection, np.expm1(new["volume"]))
        predicted = times(split.projection, self._predicted(state, new, whole))
        new["lag"] = _LAG_WEIGHT * np.abs(change - predicted).max(axis=1, keepdims=True)
        given = 0 * change if self.law.incompressible else np.where(predicted > -0.5, predicted, change)
        if not given.min() > -1:
            raise IncrementError(f"{self.label(chunk, int(given.min(axis=1).argmin()))} loses its volume")
        split.linearise(np.exp(new["volume"]), 1 + given)
        rest = new["volume"] - np.log1p(given)
        new["strain"] = strain - rest[..., None] * IDENTITY / 3
        temperature = self._points(chunk, state, increment).temperature.ravel()
        time_step = 0.0 if increment.elastic else increment.time_step
        if not (time_step and state["time"][0, 0] == increment.time):
            new["before"], new["time"] = state["variables"], increment.time
        strain = new["strain"].reshape(-1, 6)
        update = self.law.update(strain, new["before"].reshape(rest.size, -1), temperature, time_step)
        new["variables"] = update.state.reshape(new["before"].shape)
        stress, moduli = self._rows(update, rest)
        if self.law.incompressible and not np.array_equal(new["gradient"], state["gradient"]):
            new["pressure"] += moduli[..., :3, :3].mean(axis=(2, 3)) * predicted
        stress += new["pressure"][..., None] * _TRACE
        corrected = stress + moduli @ _SWELLING * ((change - given) / (1 + given))[..., None]
        new["stress"] = corrected[..., :6]

        def pulled_back(rows: Array) -> tuple[Array, Array]:
            conjugate = split.conjugate(rows * volumes[..., None])
            return conjugate, np.einsum("cqi,cqij->cqj", conjugate, by_green)

        forces = deformation.forces(pulled_back(corrected)[1])
        if not need_tangent:
            density = (
                self.law._energy(strain, update.state, temperature)
                + self._rest_modulus * rest.ravel() ** 2 / 2
            )
            return Response(forces, None, float(density @ volumes.ravel()), new)
        conjugate, weighted = pulled_back(stress)
        # J = exp(ln J) has a curvature of its own.
        pressure, slope = conjugate[..., :3].mean(axis=2) - stress[..., 6] * volumes, IDENTITY @ by_green
        curvature = logarithmic_curvature(deformation.strain, conjugate)
        curvature += (pressure[..., None] * slope)[..., None] * slope[..., None, :]
        tangents = deformation.tangents(
            moduli,
            weighted,
            split,
            None,
            (by_green, curvature),
            symmetric=self.symmetric,
            packed=increment.assembling,
        )
        return Response(forces, tangents, 0.0, new)

    @staticmethod
    def _predicted(old: Array, new: Array, whole: Array) -> Array:
        """J − 1 at each point, linearised about the `old` state. `whole` is ln det F, with the thermal strain."""
        bases = old["gradient"] + np.eye(3)
        cofactors = np.cross(bases[..., [1, 2, 0], :], bases[..., [2, 0, 1], :])
        determinants = (cofactors[..., 0, :] * bases[..., 0, :]).sum(axis=2)
        spread = (cofactors * (new["gradient"] - old["gradient"])).sum(axis=(2, 3)) / determinants
        heating = whole - new["volume"] - (np.log(determinants) - old["volume"])
        return np.expm1(old["volume"]) + np.exp(old["volume"]) * (spread - heating)

    def _rows(self, update: StressUpdate, rest: Array) -> tuple[Array, Array]:
        """The stress and the moduli on the law's six strains and the `rest`, with the curvature of ln J̄."""
        stress, moduli = np.empty((*rest.shape, 7)), np.zeros((*rest.shape, 7, 7))
        stress[..., :6], stress[..., 6] = update.stress.reshape(*rest.shape, 6), self._rest_modulus * rest
        moduli[..., :6, :6], moduli[..., 6, 6] = update.tangent.reshape(*rest.shape, 6, 6), self._rest_modulus
        moduli[..., :3, :3] -= (stress @ _SWELLING)[..., None, None]
        return stress, moduli

    def caveat(self, chunk: slice, displacement: Array, state: Array | None, loading: Loading) -> str:
        """Also point out an incompressible material that has no room."""
        assert state is not None
        split = _RatioSplit(self.group, chunk, self.group.volumes(chunk, self.group.rule))
        changes = np.abs(times(split.projection, np.expm1(state["volume"]))).max(axis=1)
        if not self.law.incompressible or changes.max() < _KEPT_VOLUME:
            return super().caveat(chunk, displacement, state, loading)
        return (
            f"The incompressible material changes its volume by {changes.max():.2g} in "
            f"{self.label(chunk, int(changes.argmax()))}, since the supports leave it no room. Its pressure means "
            "nothing: give it its real bulk modulus."
        )
