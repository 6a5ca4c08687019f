"""Constraints in large rotation. A coupling's linear rows hold in the turning frame of its point."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from femkit._arrays import Array
from femkit.assembly.constraints import Constraints, Equations
from femkit.constraints.couplings import Coupling, Equation, single_node
from femkit.constraints.prescribed_rotations import PrescribedRotations
from femkit.errors import advice
from femkit.fem.rotations import matrices_of, times
from femkit.fem.tensors import rigid_motions
from femkit.fem.turning_frames import Shifts, Turns
from femkit.model.followers import from_blocks

if TYPE_CHECKING:
    from femkit.model.structure import Structure

# A joint whose lever arms have changed by this share carries a moment that is wrong by as much.
_LEVER_ERROR = 0.02


def _rigid_misses(structure: "Structure", rows: sparse.csr_array, moved: Array) -> Array:
    """What a unit of each rigid-body motion of the deformed model leaves in each row, over the size of its terms."""
    points = structure.mesh.points + moved
    used, (nodes, kinds) = np.unique(rows.indices), structure.dof_map.owners
    motions = np.pad(rigid_motions(points[nodes[used // 3]] - points.mean(axis=0)), ((0, 0), (0, 3), (0, 0)))
    modes = (
        motions[np.arange(len(used)), 3 * kinds[used // 3] + used % 3] * structure.dof_map.active[used, None]
    )
    modes[:, 3:] /= structure.mesh.extent or 1.0
    sizes = abs(rows) @ (1 / structure.scales)
    return np.abs(rows[:, used] @ modes)[:, [c for c in structure.components if c < 6]].max(
        axis=1
    ) / np.maximum(sizes, 1e-300)


class FiniteRotationConstraints:
    """Rows that join parts through rotations become c · d = g, with d the displacement in the frame of one node.

    Supports, Equations and rows among translations alone stay as they are, in the global axes.
    """

    def __init__(self, structure: "Structure") -> None:
        self.structure, rows = structure, structure.constraints.rows
        (nodes, kinds), slots = structure.dof_map.owners, structure.dof_map.slots
        joins = _rigid_misses(structure, rows, np.zeros(3)) < 1e-9
        self.pivots, self.parts = np.full(rows.shape[0], -1), np.zeros(rows.shape[0], dtype=int)
        leaders, start = np.full(rows.shape[0], -1), 0
        self.curves = []
        for index, (part, equations) in enumerate(structure.equations):
            span = slice(start, start := start + equations.rows.shape[0])
            self.pivots[span], self.parts[span], terms = equations.pivots, index, equations.rows.tocoo()
            unturned = part.in_global_axes or isinstance(part, Equation)
            if equations.curved is not None:
                joins[span] = False
                self.curves.append((sparse.eye_array(len(joins), format="csr")[:, span], equations.curved))
            elif equations.support or unturned or structure.space == "axisymmetric" or not equations.turns:
                joins[span] = False
            elif np.any(equations.leader >= 0):
                leaders[span] = equations.leader
            elif isinstance(part, Coupling):
                leaders[span] = single_node(structure, part.point, part)[0]
            elif (turning := kinds[terms.col // 3] == 1).any():
                able = slots[nodes[terms.col // 3], 1] >= 0
                order = np.lexsort((np.abs(terms.data), turning, able))[(~able).sum() :]
                leaders[span][terms.row[order]] = nodes[terms.col[order] // 3]
        self.turns = joins & (leaders >= 0)
        self.is_curved = bool(self.turns.any() or self.curves)
        self.stiff = np.flatnonzero(joins & ~self.turns)
        terms = rows[np.flatnonzero(self.turns)].tocoo()
        pairs, which = np.unique(
            np.flatnonzero(self.turns)[terms.row] * len(nodes) + terms.col // 3, return_inverse=True
        )
        weights = np.zeros((len(pairs), 3))
        weights[which, terms.col % 3] = terms.data
        row, slot = np.divmod(pairs, len(nodes))
        self._terms = [
            (row[own], slot[own], leaders[row[own]], weights[own])
            for own in (kinds[slot] == 0, kinds[slot] == 1)
        ]
        # Warping is a number, which no rotation changes.
        kept = rows.tocoo()
        keep = ~self.turns[kept.row] | (kinds[kept.col // 3] == 2)
        self.prescribed = PrescribedRotations(structure.constraints, structure.dof_map)
        self._linear = sparse.csr_array((kept.data[keep], (kept.row[keep], kept.col[keep])), rows.shape)

    def _views(self, displacement: Array) -> list[tuple[Shifts | Turns, Array, Array, Array, Array]]:
        """For translations and rotations: the view, and each term's row, slot, frame's slot and weights."""
        dof_map, points, values = (
            self.structure.dof_map,
            self.structure.mesh.points,
            displacement.reshape(-1, 3),
        )
        views: list[tuple[Shifts | Turns, Array, Array, Array, Array]] = []
        for kind, (row, slot, leader, weights) in enumerate(self._terms):
            if len(row):
                origin, spin = dof_map.slots[leader, :2].T
                frames, arms = matrices_of(values[spin]), points[dof_map.owners[0][slot]] - points[leader]
                view = (
                    Turns(frames, values[slot])
                    if kind
                    else Shifts(frames, arms, values[slot] - values[origin])
                )
                views.append((view, row, slot, spin, weights))
        return views

    def at(self, displacement: Array, summed: Array) -> tuple[Constraints, Array]:
        """The constraints on a further small displacement, and the present values of their left sides."""
        structure, rows = self.structure, self._linear
        values = self.prescribed.present(rows @ summed, displacement, summed)
        if not self.is_curved:
            return structure.constraints, values
        for placing, curve in self.curves:
            more, change = curve.excess(displacement)
            values, rows = values + placing @ more, rows + placing @ change
        for view, row, slot, spin, weights in self._views(displacement):
            values += np.bincount(row, (weights * view.local).sum(axis=1), len(values))
            for slots, derivative in ((slot, view.by_own), (spin, view.by_frame)):
                columns = (3 * slots[:, None] + np.arange(3)).ravel()
                entries = (
                    times(derivative.swapaxes(1, 2), weights).ravel() * structure.dof_map.active[columns]
                )
                rows = rows + sparse.csr_array((entries, (row.repeat(3), columns)), rows.shape)
        constraints = structure.constrained_by([Equations(rows, pivots=self.pivots)])
        constraints.is_support = structure.constraints.is_support
        return constraints, values

    def curvature(self, displacement: Array, multipliers: Array) -> sparse.csr_array:
        """The Hessian of multipliers · rows."""
        size = self.structure.dof_map.size
        total = sparse.csr_array((size, size))
        for placing, curve in self.curves:
            total += curve.curvature(displacement, placing.T @ multipliers)
        for view, row, slot, spin, weights in self._views(displacement):
            own, mixed, corner = view.curvature(weights * multipliers[row, None])
            blocks = np.stack([own, mixed, mixed.swapaxes(1, 2), corner])
            total += from_blocks(
                size, np.stack([slot, slot, spin, spin]), np.stack([slot, spin, slot, spin]), blocks
            )
        return total

    def caveat(self, displacement: Array) -> str:
        """Point out a joint that stayed linear, and whose lever arms the displacement has changed."""
        structure, rows = self.structure, self.structure.constraints.rows[self.stiff]
        if not len(self.stiff):
            return ""
        misses = (
            _rigid_misses(structure, rows, structure.dof_map.at_nodes(displacement)) * structure.mesh.extent
        )
        points = structure.mesh.points[structure.dof_map.owners[0][rows.indices // 3]]
        spans = np.linalg.norm(
            np.maximum.reduceat(points, rows.indptr[:-1]) - np.minimum.reduceat(points, rows.indptr[:-1]),
            axis=1,
        )
        errors = misses / (spans + 1e-6 * structure.mesh.extent)
        if errors.max() < _LEVER_ERROR:
            return ""
        part = structure.equations[self.parts[self.stiff[errors.argmax()]]][0]
        return (
            f"A {type(part).__name__} keeps its lever arms in the global axes, and near "
            f"{structure.dof_label(rows.indices[rows.indptr[errors.argmax()]])} they have turned too far for that. "
            + advice(
                "Close the gap between its sides, or use a RigidCoupling.",
                deck="Close the gap between its sides, or use *RIGID BODY.",
            )
        )
