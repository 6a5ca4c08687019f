"""Six springs at a point, which rigid arms join to the nodes: the element of bushes and spot welds."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from femkit._arrays import Array
from femkit.assembly.evaluator import Evaluator
from femkit.assembly.group import ElementGroup
from femkit.assembly.loading import Loading
from femkit.assembly.state import Increment, Response
from femkit.elements.discrete import require_rotations
from femkit.elements.kernels.beam import arm_stiffness
from femkit.fem.reference import CELLS
from femkit.fem.rotations import matrices_of, times
from femkit.fem.tensors import cross_matrix, rigid_motions
from femkit.fem.turning_frames import Shifts, Turns
from femkit.mesh.mesh import Mesh

# Beyond half a turn, a rotation cannot be told from the opposite one.
_FARTHEST_ANGLE = 0.8 * np.pi


@dataclass(eq=False)
class ConnectorGroup(ElementGroup):
    """`operator` is B, from an element's vector to its six deformations, and `rates` are their stiffnesses."""

    nodes: Array
    operator: Array
    rates: Array
    cell = CELLS["point1"]

    def _product(self, chunk: slice, rates: Array) -> Array:
        return self.operator[chunk].swapaxes(1, 2) * rates[chunk, None] @ self.operator[chunk]

    def stiffness(self, chunk: slice) -> Array:
        """Bᵀ k B."""
        return self._product(chunk, self.rates)


class BushGroup(ConnectorGroup):
    """The first node moves against the second, or against the ground. `axes` have the bush's own as rows."""

    # For those of the six springs that depend on the frequency, the complex factor on their stiffness.
    spectra: Mapping[int, Callable[[Array], Array]] = {}

    def __init__(
        self, mesh: Mesh, nodes: Array, centres: Array, axes: Array, rates: Array, viscous: Array, loss: Array
    ) -> None:
        self.mesh, self.nodes, self.grounded = mesh, nodes.astype(np.int32), nodes.shape[1] == 1
        self.axes, self.arms = np.kron(np.eye(2), axes), centres[:, None] - mesh.points[nodes]
        self.arms[np.abs(self.arms) < 1e-9 * mesh.extent] = 0
        self.rates, self.viscous, self.loss = (
            np.tile(each, (len(nodes), 1)) for each in (rates, viscous, loss)
        )
        whole = (
            self.axes[:, None] @ rigid_motions(self.arms) * np.array([1, -1])[: nodes.shape[1], None, None]
        )
        sizes = np.abs(whole[:, :, rates + viscous > 0]).max(axis=2)
        touched = sizes > 1e-12 * np.abs(whole).max(axis=2)
        self.components = tuple(np.flatnonzero(touched.any(axis=(0, 1))).tolist())
        # The places of the element's vector among the six degrees of freedom of both ends.
        self.used = np.arange(6 * nodes.shape[1]).reshape(-1, 2, 3)[:, self.kinds].ravel()
        self.operator = whole.swapaxes(1, 2).reshape(len(nodes), 6, -1)[..., self.used]

    def require_dofs(self, mesh: Mesh, components: Sequence[int], present: Array, dimensions: Array) -> None:
        """Refuse a moment on a node whose cells have no rotations."""
        if any(3 <= each < 6 and each in components for each in self.components):
            require_rotations(
                mesh,
                self.nodes.ravel(),
                present,
                dimensions,
                "A Bush with a lever arm or a rotational stiffness",
            )

    def damping(self, chunk: slice) -> Array | None:
        """Bᵀ c B."""
        return self._product(chunk, self.viscous) if self.viscous.any() else None

    def hysteresis(self, chunk: slice) -> Array | None:
        """Bᵀ η k B."""
        return self._product(chunk, self.loss * self.rates) if self.loss.any() else None

    def over_frequency(self) -> Iterator[tuple[Any, ...]]:
        """Each spring that has a spectrum."""
        for component, factor in self.spectra.items():
            yield component, partial(self._product, rates=self.rates * np.eye(6)[component]), factor

    def geometric_stiffness(self, chunk: slice, displacement: Array, loading: Loading) -> Array:
        """Of the forces on the arms and on the axes, which turn."""
        forces = self.rates[chunk] * times(self.operator[chunk], displacement)
        return self.turned(chunk, 0 * displacement, forces)[2]

    def turned(
        self, chunk: slice, displacement: Array, forces: Array | None = None
    ) -> tuple[Array, Array, Array]:
        """In the frame of the second node: the deformations d, ∂d/∂u, and the Hessian of `forces` · d.

        The forces are by default those of the springs.
        """
        count, arms, axes = len(displacement), self.arms[chunk], self.axes[chunk]
        motion = np.zeros((count, 12))
        motion[:, self.used] = displacement
        shift, turn, other_shift, other_turn = motion.reshape(count, 4, 3).swapaxes(0, 1)
        frames, arm = matrices_of(other_turn), times(matrices_of(turn), arms[:, 0])
        shifts = Shifts(frames, arms[:, -1], shift - other_shift + arm - arms[:, 0])
        turns = Turns(frames, turn)
        deformation = times(axes, np.hstack([shifts.local, turns.local]))
        forces = times(axes.swapaxes(1, 2), self.rates[chunk] * deformation if forces is None else forces)
        # How the first arm's tip moves against the second node; and the spins of the first node and of the frame.
        tip = np.tile(np.kron([1.0, 0, -1, 0], np.eye(3)), (count, 1, 1))
        tip[..., 3:6] = -cross_matrix(arm)
        spin, frame = np.eye(12)[None, 3:6], np.eye(12)[None, 9:]
        slopes, hessian = [], np.zeros((count, 12, 12))
        for view, own, force in ((shifts, tip, forces[:, :3]), (turns, spin, forces[:, 3:])):
            slopes.append(view.by_own @ own + view.by_frame @ frame)
            first, mixed, corner = view.curvature(force)
            half = (
                own.swapaxes(1, 2) @ (first @ own / 2 + mixed @ frame)
                + frame.swapaxes(1, 2) @ corner @ frame / 2
            )
            hessian += half + half.swapaxes(1, 2)
        hessian[:, 3:6, 3:6] += arm_stiffness(times(frames, forces[:, :3]), arm)
        operator = axes @ np.concatenate(slopes, axis=1)
        return deformation, operator[..., self.used], hessian[:, self.used[:, None], self.used]


class TurningBush(Evaluator):
    """Bushes under large displacement, whose axes turn with their second node."""

    group: BushGroup
    constant_tangent = False

    def evaluate(
        self, chunk: slice, displacement: Array, state: Array | None, increment: Increment, need_tangent: bool
    ) -> Response:
        """The gradient and the Hessian of ½ k d²."""
        deformation, operator, hessian = self.group.turned(chunk, displacement)
        weighted = operator.swapaxes(1, 2) * self.group.rates[chunk, None]
        energy = float((self.group.rates[chunk] * deformation**2).sum() / 2)
        return Response(times(weighted, deformation), weighted @ operator + hessian, energy)

    def caveat(self, chunk: slice, displacement: Array, state: Array | None, loading: Loading) -> str:
        """Point out ends that have turned too far against each other."""
        if not self.group.rates[0, 3:].any():
            return ""
        turns = displacement.reshape(*self.group.nodes[chunk].shape, -1)[..., -3:]
        angles = np.linalg.norm(turns[:, 0] - (0 if self.group.grounded else turns[:, 1]), axis=1)
        if angles.max() < _FARTHEST_ANGLE:
            return ""
        return (
            f"The ends of a Bush, {self.label(chunk, int(angles.argmax()))}, have turned by "
            f"{np.degrees(angles.max()):.0f}° against each other. Its moments hold for less than half a turn."
        )
