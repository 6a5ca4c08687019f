"""Large rotations of any linear element: it deforms a little, in a frame that turns with it.

The frame is the one in which the element's local displacement d has no mean rotation, A d = 0. Treating its spin as
three more degrees of freedom under that constraint gives the exact tangent from the Hessian of d alone.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from femkit._arrays import Array, read_only
from femkit.assembly.evaluator import Evaluator, turned_fields
from femkit.assembly.group import ElementGroup
from femkit.assembly.loading import Elements, Loading
from femkit.assembly.state import Increment, Response
from femkit.elements.kernels import corotational as kernels
from femkit.elements.von_karman import VonKarmanStrain, bowing_of
from femkit.errors import IncrementError
from femkit.fem.rotations import times, turned
from femkit.fem.tensors import cross_matrix
from femkit.materials.law import MaterialLaw
from femkit.mesh.mesh import Mesh

# Bending by this angle against its frame makes an element inaccurate; half of it, a distorted quadratic shell.
_COARSE_ANGLE = 0.5
_KEPT_NUMBERS = 2**27
# Where the load fields hold vectors in the global axes.
_GLOBAL_VECTORS = {"acceleration": (0, 3), "line_load": (0,)}


class _Shape(NamedTuple):
    """What the kernel `fit` takes of the undeformed elements."""

    arms: Array
    levers: Array
    rules: Array
    weights: Array


class _Fit(NamedTuple):
    """What it finds; `local` is d."""

    frames: Array
    local: Array
    places: Array
    inverses: Array


@dataclass(frozen=True, eq=False)
class _TurnedLoading(Loading):
    """A loading as elements see it that have turned by `frames`: its global vectors turn back."""

    frames: Any = None
    # The displacement before the frames took their part, which a beam's foundation feels.
    _whole: Any = None

    def whole_displacement(self, straining: Array) -> Array | None:
        """If it is known."""
        return self._whole

    def field(self, name: str, group: Elements, chunk: slice) -> Array | None:
        """As for any loading."""
        values = super().field(name, group, chunk)
        for start in () if values is None else _GLOBAL_VECTORS.get(name, ()):
            vectors = values[..., start : start + 3]  # type: ignore[index]
            vectors[...] = np.einsum("c...i,cij->c...j", vectors, self.frames)
        return values


class Corotational(Evaluator):
    """Shells, beams and any other group that a rigid-body motion leaves unstrained.

    In their frames the elements are linear, or they are those of an `inner` evaluator for small rotations, which may
    have a state. The displacement that it is given has Green's strain as its linear strain along the element.
    """

    constant_tangent = False
    # The change of an element's shape beyond which its strain is not small.
    largest_stretch = 0.2

    def __init__(self, group: ElementGroup, mesh: Mesh, inner: Evaluator | None = None) -> None:
        super().__init__(group, mesh)
        self.inner = inner or Evaluator(group, mesh)
        self.symmetric, self.reversible = self.inner.symmetric, self.inner.reversible
        self._kept: dict[int, VonKarmanStrain] = {}
        self._shapes: dict[tuple[int, int], _Shape] = {}
        self._turns = 1 in group.kinds

    def initial_state(self) -> Array | None:
        """That of the elements in their frames."""
        return self.inner.initial_state()

    def time_error(self, state: Array) -> float:
        """That of the elements in their frames."""
        return self.inner.time_error(state)

    def _arms(self, chunk: slice) -> Array:
        points = self.mesh.points[self.group.nodes[chunk]]
        return points - points.mean(axis=1, keepdims=True)

    def _levers(self, arms: Array) -> Array:
        """The frame leaves the local displacements no moment with these levers."""
        return arms

    def _per_slot(self, values: list[Array], rest: Array | float = 0.0) -> Array:
        """Join (elements, nodes, ...) arrays of each kind of slot; `rest` stands for warping."""
        padding = [np.broadcast_to(rest, values[0].shape)] * (len(self.group.kinds) - len(values))
        joined = np.stack([*values, *padding], axis=2)
        return joined.reshape(len(joined), -1, *joined.shape[3:])

    def _shape(self, chunk: slice) -> _Shape:
        if (found := self._shapes.get(key := (chunk.start, chunk.stop))) is None:
            arms = self._arms(chunk)
            levers, weights = self._levers(arms), np.zeros(len(arms))
            rules = [cross_matrix(levers)]
            if self._turns and self.group.cell.dimension < 2:
                # Points on a line do not tell the twist about it, so the nodes' rotations do.
                chord, sizes = arms[:, 1] - arms[:, 0], (arms**2).sum(axis=(1, 2))
                twist = np.where(sizes[:, None, None] > 0, chord[:, :, None] * chord[:, None], np.eye(3))
                rules.append(np.broadcast_to(twist[:, None], rules[0].shape))
                weights = np.where(sizes > 0, 1e-3 * sizes, 1) / arms.shape[1]
            rows = (each.reshape(len(arms), -1) for each in (arms, levers, self._per_slot(rules)))
            found = self._shapes[key] = _Shape(*map(read_only, (*rows, weights)))
        return found

    def _fit(self, chunk: slice, displacement: Array) -> _Fit:
        (frames, inverses), (local, places) = (
            np.empty((2, len(displacement), 9)),
            np.empty((2, *displacement.shape)),
        )
        shape, found = tuple(self._shape(chunk)), (frames, local, places, inverses)
        if (failed := kernels.fit(shape, self._turns, read_only(displacement), found)) >= 0:
            raise IncrementError(f"{self.label(chunk, failed)} is bent too far")
        return _Fit(frames.reshape(-1, 3, 3), local, places, inverses)

    def _bowing(self, chunk: slice) -> VonKarmanStrain:
        if (found := self._kept.get(chunk.start)) is None:
            found = bowing_of(self.group, chunk, self._arms(chunk))
            if sum(each.size for each in found) * (len(self._kept) + 1) < _KEPT_NUMBERS:
                self._kept[chunk.start] = found
        return found

    def _strained(self, chunk: slice, local: Array) -> Array:
        """The displacement that the inner evaluator is given."""
        return self._bowing(chunk).strained(local)[0]

    def _in_frame(
        self, chunk: slice, local: Array, state: Array | None, increment: Increment, need_tangent: bool
    ) -> Response:
        """The response to the local displacement, by the chain rule through `_strained`."""
        von_karman = self._bowing(chunk)
        stretches, (strained, slopes) = von_karman.stretches, von_karman.strained(local)
        forces, stiffness, energy, new, _ = (
            self._linear(chunk, von_karman.stiffness, strained, increment.loading)
            if self.inner.constant_tangent
            else self.inner.evaluate(chunk, strained, state, increment, need_tangent)
        )
        tensions = times(stretches, forces)
        forces = forces + (tensions[:, None] @ slopes)[:, 0]
        if not need_tangent:
            return Response(forces, None, energy, new)
        assert stiffness is not None
        chain = stretches.swapaxes(1, 2) @ slopes
        np.einsum("cii->ci", chain)[...] += 1
        tangents = chain.swapaxes(1, 2) @ (stiffness @ chain)
        von_karman.add_stress_stiffness(tangents, tensions)
        return Response(forces, tangents, energy, new)

    def evaluate(
        self, chunk: slice, displacement: Array, state: Array | None, increment: Increment, need_tangent: bool
    ) -> Response:
        """The gradient and the Hessian of the element's energy in its frame."""
        fit = self._fit(chunk, displacement)
        if len(self.group.feels) > 1:
            increment = increment._replace(loading=self._seen(chunk, fit, displacement, increment.loading)[1])
        forces, local, energy, new, _ = self._in_frame(chunk, fit.local, state, increment, need_tangent)
        local = np.empty((0, 0, 0)) if local is None else local
        fitted = fit.frames.reshape(-1, 9), fit.places, fit.inverses, self._shape(chunk).rules
        found, given = (np.empty(forces.shape), np.empty(local.shape)), (read_only(forces), read_only(local))
        kernels.to_global(fitted, len(self.group.kinds), self._turns, given, found)
        return Response(found[0], found[1] if need_tangent else None, energy, new)

    def fields(
        self, chunk: slice, displacement: Array, state: Array | None, loading: Loading
    ) -> dict[str, Array]:
        """The group's own fields; tensors in global axes turn with the element."""
        fit = self._fit(chunk, displacement)
        strained, seen = self._seen(chunk, fit, displacement, loading)
        fields = self.inner.fields(chunk, strained, state, seen)
        # A law's variables are in the material's axes, which have turned already.
        own = {
            name for each in self.group.materials if isinstance(each, MaterialLaw) for name in each.variables
        }
        return fields | turned_fields(
            {name: each for name, each in fields.items() if name not in own}, fit.frames
        )

    def energies(
        self, chunk: slice, displacement: Array, state: Array | None, loading: Loading
    ) -> dict[str, float]:
        """Those of the elements in their frames."""
        strained, seen = self.unturned(chunk, displacement, loading)
        return self.inner.energies(chunk, strained, state, seen)

    def _seen(self, chunk: slice, fit: _Fit, displacement: Array, loading: Loading) -> tuple[Array, Loading]:
        return self._strained(chunk, fit.local), _TurnedLoading(
            **vars(loading), frames=fit.frames, _whole=displacement
        )

    def unturned(self, chunk: slice, displacement: Array, loading: Loading) -> tuple[Array, Loading]:
        """The displacement and the loading in each element's frame."""
        return self._seen(chunk, self._fit(chunk, displacement), displacement, loading)

    def mass(self, chunk: slice, displacement: Array) -> Array | None:
        """The group's mass, turned with the element."""
        if (mass := self.group.mass(chunk)) is None:
            return None
        fit = self._fit(chunk, displacement)
        frames = np.broadcast_to(fit.frames[:, None], (*self.group.nodes[chunk].shape, 3, 3))
        return turned(self._per_slot([frames] * (1 + self._turns), np.eye(3)), mass)

    def caveat(self, chunk: slice, displacement: Array, state: Array | None, loading: Loading) -> str:
        """The inner evaluator's, and that of the frames."""
        fit = self._fit(chunk, displacement)
        strained, seen = self._seen(chunk, fit, displacement, loading)
        found = self.inner.caveat(chunk, strained, state, seen), self._too_far(chunk, fit, loading)
        return " ".join(filter(None, found))

    def _too_far(self, chunk: slice, fit: _Fit, loading: Loading) -> str:
        """Point out elements that bend or stretch too much for a linear formulation."""
        arms, fixed = self._arms(chunk), loading.field("line_load", self.group, chunk)
        slots = fit.local.reshape(*arms.shape[:2], -1, 3)
        if fixed is not None:
            local = np.abs(fixed[:, :, 0, 3:]).sum(axis=(1, 2)) + np.abs(fixed[:, :, 1:]).sum(axis=(1, 2, 3))
            if (far := (local > 0) & (np.einsum("cii->c", fit.frames) < 1 + 2 * np.cos(0.1))).any():
                return (
                    "A LineLoad in local axes, or with an offset or a torque, keeps its first direction and lever, "
                    f"but {self.label(chunk, int(far.argmax()))} has turned far from them."
                )
        reach = np.linalg.norm(arms, axis=2).max(axis=1)
        sizes = np.linalg.norm(slots[:, :, 0], axis=2).max(axis=1) / np.where(reach > 0, reach, np.inf)
        limit = _COARSE_ANGLE / (self.group.cell.order if self.group.cell.dimension == 2 else 1)
        if (
            self._turns
            and self.group.cells is not None
            and np.linalg.norm(slots[:, :, 1], axis=2).max() > limit
        ):
            # A released rotation has no stiffness, and may be as large as it likes.
            layout = (arms.shape[1], len(self.group.kinds), 3)
            stiffness = self._bowing(chunk).stiffness.reshape(-1, *layout, *layout)
            blocks = np.einsum("caiaj->caij", stiffness[:, :, 1, :, :, 1])
            felt = np.linalg.pinv(blocks, rcond=1e-9, hermitian=True) @ blocks
            angles = np.linalg.norm(times(felt, slots[:, :, 1]), axis=2).max(axis=1)
            if angles.max() > limit:
                return (
                    f"The mesh is too coarse for this curvature: {self.label(chunk, int(angles.argmax()))} bends or "
                    f"twists by {np.degrees(2 * angles.max()):.0f}° from end to end. Refine it there."
                )
        if sizes.max() > self.largest_stretch and self.group.cells is not None:
            return (
                f"The shape of {self.label(chunk, int(sizes.argmax()))} changes by {sizes.max():.0%}, but shells and "
                "beams are for small strains. Refine the mesh, or use solids or a Membrane."
            )
        return ""
