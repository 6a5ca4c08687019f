"""The answer to one static load case."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from femkit._aliases import Alias
from femkit._arrays import Array, Vector, direction, place, vector
from femkit._progress import stage
from femkit.assembly.load_sum import same_rows
from femkit.assembly.parts import Part, Transmitted
from femkit.errors import InputError, warn
from femkit.fem.axes import Frame, frame
from femkit.io.table import Table, labelled
from femkit.mesh.regions import Region
from femkit.model.census import census
from femkit.model.deformed import Deformed
from femkit.results.accuracy import ErrorEstimate, has_estimate
from femkit.results.connection_tables import connection_tables, summary_rows
from femkit.results.equilibrium import StaticForces
from femkit.results.fields import StressFields
from femkit.results.free_body import FreeBody, free_body
from femkit.results.laminates import laminate_rows, with_shell_results
from femkit.results.nodal import Nodal, motion_data, recover
from femkit.results.solution import SolvedResult
from femkit.viz import report

if TYPE_CHECKING:
    from femkit.assembly.group import ElementGroup
    from femkit.results.contact_state import ContactState

_NOTICEABLE = 1e-3


@dataclass(frozen=True, eq=False)
class Reaction:
    """What supports exert on the model: a force, and a moment about the point `about`."""

    force: Array
    moment: Array
    about: Array

    def __str__(self) -> str:
        return f"force {place(self.force)}, moment {place(self.moment)} about {place(self.about)}"


class _CellErrors(Mapping[str, Array]):
    """The field "error", which is worked out only if it is read."""

    def __init__(self, estimate: ErrorEstimate) -> None:
        self._estimate = estimate

    def __getitem__(self, name: str) -> Array:
        if name != "error":
            raise KeyError(name)
        return self._estimate.cells

    def __iter__(self) -> Iterator[str]:
        return iter(["error"])

    def __len__(self) -> int:
        return 1


class StaticResult(SolvedResult, StressFields):
    """Displacements, stresses and reactions under one load case. Print it for a summary.

    Example:
        >>> result = fk.static(model, loads)
        >>> print(result.peak("von_mises"), result.reaction("x_min").force, result.equilibrium_error)
    """

    # Why results of this class have no error estimate, if they have none.
    _beyond_estimate = ""

    imbalance = Alias("equilibrium_error")
    unknowns = Alias("degrees_of_freedom")

    def _element_fields(self, group: "ElementGroup", chunk: slice) -> dict[str, Array]:
        state = self._state
        return group.fields(
            chunk, group.gather(state.structure.dof_map, chunk, state.displacement), state.loading
        )

    @cached_property
    def _nodal(self) -> Nodal:
        if self._unestimated:
            return self._averaged
        return replace(self._averaged, cell_data=_CellErrors(self.error_estimate))

    @cached_property
    def _averaged(self) -> Nodal:
        structure = self._state.structure
        continuous = motion_data(structure, self._state.displacement)
        continuous["reaction"] = structure.dof_map.at_nodes(self._reactions)
        if (temperature := self._temperature()) is not None:
            continuous["temperature"] = temperature
        with stage("Recovering stresses"):
            return with_shell_results(structure.whole, recover(structure, self._element_fields, continuous))

    @property
    def _unestimated(self) -> str:
        """Why there is no error estimate, if there is none."""
        if self._beyond_estimate:
            return self._beyond_estimate
        if self._state.structure.ranks.is_distributed:
            return "it is not distributed"
        if self._state.structure.absent:
            return "elements have been removed"
        return "" if has_estimate(self._state.structure) else "it is for solid, plane and shell cells"

    @cached_property
    def error_estimate(self) -> ErrorEstimate:
        """The error of the mesh: overall, cell by cell and of peak stresses, with the singular points."""
        if reason := self._unestimated:
            raise InputError(f"This result has no error estimate: {reason}. Compare it with a finer mesh's.")
        # The estimate reads a twin: a cycle of references would keep a large model in memory.
        twin = copy.copy(self)
        vars(twin)["_nodal"] = self._averaged
        return ErrorEstimate(twin)

    def _share(self) -> None:
        """Have the ranks sum the fields and the summary's figures now, so that one of them alone can read those."""
        if self._state.structure.ranks.is_distributed:
            _ = self.summary(), self.energy

    def _temperature(self) -> Array | None:
        """The temperature itself where one load sets it all, and otherwise nothing that could mislead."""
        from femkit.loads.body import Temperature

        heating = [
            (factor, load) for factor, load in self._state.loading.loads if isinstance(load, Temperature)
        ]
        if len(heating) != 1 or heating[0][1].region is not None:
            return None
        factor, load = heating[0]
        reference = load._reference(self._state.structure)
        return reference + factor * (load.nodal(self._state.structure) - reference)

    @property
    def mass(self) -> float:
        """The model's total mass."""
        return self._state.structure.total_mass

    @cached_property
    def contacts(self) -> tuple["ContactState", ...]:
        """One for each Contact, in the model's order; none without."""
        return ()

    @cached_property
    def tables(self) -> dict[str, Table]:
        """The forces in connections, a table for each kind that the model has, such as "bolts"."""
        state = Transmitted(self._state.displacement, self._is_large, self._constraint_forces, self._internal)
        return connection_tables(self._state.structure, state)

    def _rows_of(self, owner: Part) -> Array:
        """True for the constraint rows of one part."""
        equations = self._state.structure.equations
        return np.repeat(
            np.array([part is owner for part, _ in equations], dtype=bool),
            np.array([each.rows.shape[0] for _, each in equations], dtype=int),
        )

    def _constraint_forces(self, part: Part) -> Array:
        return self._state.structure.constraints.rows.T @ (self._multipliers * self._rows_of(part))

    def _internal(self, group: "ElementGroup", chunk: slice | None = None) -> Array:
        """The internal forces of some elements, or of all those of a small group."""
        state, every = self._state, chunk or slice(0, len(group.nodes))
        moved = group.gather(state.structure.dof_map, every, state.displacement)
        free = group.strain_forces(every, state.loading)
        return (group.stiffness(every) @ moved[..., None])[..., 0] - (0.0 if free is None else free)

    @property
    def degrees_of_freedom(self) -> int:
        """How many degrees of freedom were solved for."""
        return self._state.structure.constraints.space.dimension

    @property
    def solver(self) -> str:
        """The linear solver that was used: "direct" or "iterative"."""
        return self._state.solver

    @property
    def iterations(self) -> int:
        """The steps of the iterative solver; 0 for the direct one."""
        return self._state.iterations

    @property
    def residual(self) -> float:
        """|f − K u| / |f|, computed anew in double precision."""
        return self._state.residual

    @cached_property
    def _ground_forces(self) -> Array:
        return self._pull_of([group for group in self._state.structure.groups if group.grounded])

    def _pull_of(self, groups: list["ElementGroup"]) -> Array:
        state, structure = self._state, self._state.structure

        def pull(group: "ElementGroup", chunk: slice) -> Array | None:
            if group not in groups:
                return None
            return -(
                group.stiffness(chunk) @ group.gather(structure.dof_map, chunk, state.displacement)[..., None]
            )[..., 0]

        return structure.assemble_vector(pull)

    @cached_property
    def _multipliers(self) -> Array:
        return self._state.structure.constraints.multipliers(
            self._state.internal - self._state.loading.forces
        )

    @property
    def _reactions(self) -> Array:
        constraints = self._state.structure.constraints
        return constraints.rows.T @ (self._multipliers * constraints.is_support) + self._ground_forces

    def reaction(self, region: Region | Part | None = None, *, about: Vector = (0, 0, 0)) -> Reaction:
        """The total of what the supports exert: one support, all on a region's nodes, or all on the whole model.

        The reactions of the supports add up to the whole: a DOF that several fix counts for the first of them.
        Those of regions do not where they share nodes.
        """
        structure, pole = self._state.structure, vector("about", about)
        if isinstance(region, Part):
            total = structure.resultant(self._exerted_by(region), pole)
        elif region is None:
            forces = self._reactions.copy()
            for part in (part for part in structure.parts if part.stand_ins):
                forces[structure.dof_map.unknowns(np.array(part.stand_ins), [0])] = 0
            total = structure.resultant(forces, pole)
        else:
            if not self._supported[nodes := structure.nodes(region)].any():
                warn(
                    f"No support acts on {region!r}, so its reaction is zero. Give reaction the support itself, or "
                    "the region that it holds; where a coupling is held, that is its point."
                )
            total = structure.resultant(self._reactions, pole, nodes)
        return Reaction(total[:3], total[3:], pole)

    @cached_property
    def _pushing(self) -> list[tuple[Any, bool, Array]]:
        """Each contact or gap, whether it is with the ground, and what it exerts on the degrees of freedom."""
        return [(touch.contact, touch.is_grounded, touch.pushes) for touch in self._touched]

    def _nodal_forces(self) -> StaticForces:
        self._state.structure.ranks.refuse("A cut or a free body")
        return StaticForces(self._state, self._multipliers, self._internal, self._pushing)

    def cut(
        self,
        point: Vector,
        normal: Vector | str,
        region: Region | None = None,
        *,
        about: Vector | None = None,
        axes: Frame | None = None,
    ) -> FreeBody:
        """The force and the moment through a plane: what the side that `normal` points to exerts on the other.

        So a force along the normal is tension. The plane need not follow the faces of cells.

        Args:
            point: A point on the plane, in the undeformed mesh.
            normal: Its normal.
            region: The cells to cut, such as one leg of a frame; by default all.
            about: The pole of the moments; by default `point`, which moves with the section if that moves far.
            axes: Those of the components; by default the global ones.
        """
        plane = vector("point", point), direction("normal", normal)
        pole = None if about is None else vector("about", about)
        return free_body(self._nodal_forces(), self.mesh.cells(region), plane, pole, frame(axes))

    def free_body(
        self, region: Region | None = None, *, about: Vector = (0, 0, 0), axes: Frame | None = None
    ) -> FreeBody:
        """All that acts on some cells: the other cells, the loads, and each support and connection.

        Args:
            region: The cells; by default all.
            about: The pole of the moments.
            axes: Those of the components; by default the global ones.
        """
        pole = vector("about", about)
        return free_body(self._nodal_forces(), self.mesh.cells(region), None, pole, frame(axes))

    def interface_forces(self, *, about: Vector | None = None, axes: Frame | None = None) -> Table:
        """A row for each support, tie, coupling, bush, spring, bolt and contact: what it exerts on its `region`.

        Each spot weld and rigid element has a row too, and so has each node that equations make dependent.

        Args:
            about: The pole of all moments; by default the centroid of each region, or a coupling's point.
            axes: Those of the components; by default the global ones.
        """
        pole = None if about is None else vector("about", about)
        from femkit.results.interfaces import interface_forces

        return interface_forces(self._nodal_forces(), pole, frame(axes))

    @cached_property
    def _supported(self) -> Array:
        """True for the nodes on which a support acts."""
        structure, marked = self._state.structure, np.zeros(self.mesh.node_count, dtype=bool)
        held = structure.constraints.rows[np.flatnonzero(structure.constraints.is_support)]
        marked[structure.dof_map.owners[0][held.indices // 3]] = True
        for group in structure.groups:
            if group.grounded:
                marked[group.nodes] = True
        return marked

    def _exerted_by(self, support: Part) -> Array:
        """The nodal forces of one support."""
        structure, constraints = self._state.structure, self._state.structure.constraints
        groups = [group for part, group in structure.part_groups if part is support and group.grounded]
        rows = self._rows_of(support)
        if any(
            load is support for _, load in self._state.loading.loads
        ):  # It moves supports that others give.
            for each in support.equations(structure):
                numbers, pairs = same_rows(constraints, each.rows)
                rows[numbers[pairs.row]] = True
        if not groups and not (rows & constraints.is_support).any():
            raise InputError(
                f"This {type(support).__name__} is no support of the model. Give reaction the very object that the "
                "Model has, as in model.supports[0]; a connection between two parts has no reaction."
            )
        return constraints.rows.T @ (self._multipliers * rows) + self._pull_of(groups)

    @cached_property
    def equilibrium_error(self) -> float:
        """The resultant of the loads and reactions, relative to their size. It should be near zero."""
        state, structure = self._state, self._state.structure
        held = structure.constraints.rows.T @ self._multipliers + self._ground_forces
        held += self._pull_of([group for group in structure.groups if not (group.balanced or group.grounded)])
        left = structure.resultant(state.loading.forces + held, structure.mesh.bounds.mean(axis=0))
        sizes = np.abs(state.loading.forces) + np.abs(held) + np.abs(state.loading.strain_forces)
        miss = float(np.abs(left / np.repeat([1, structure.mesh.extent or 1], 3)).max())
        # Under forces alone, nothing excuses the loss of a noticeable share of them.
        given = (
            np.abs(state.loading.forces) + np.abs(state.loading.strain_forces) + np.abs(self._ground_forces)
        )
        loads = float((given / structure.scales).sum())
        if (
            state.loading.forces.any()
            and not state.loading.imposed.any()
            and miss > _NOTICEABLE * max(loads, 1e-3 * state.force_scale)
        ):
            return miss / loads
        # A displacement that strains nothing has no forces to compare with, but for the round-off of K u.
        # On the deformed shape, the positions of the nodes have their round-off too.
        blur = 1e-4 * structure.mesh.extent / structure.scales * isinstance(structure, Deformed)
        noise = 1e-9 * np.abs(structure.stiffness.diagonal()) * (np.abs(state.displacement) + blur)
        size = max(float(((sizes + noise) / structure.scales).sum()), state.force_scale)
        return miss / size if size else 0.0

    def summary(self) -> Table:
        """The figures that `print` shows, in the model's own units."""
        rows = [("largest displacement", str(self.peak("displacement"))), ("reactions", str(self.reaction()))]
        if reason := self._unestimated:
            rows.append(("estimated error", f"none: {reason}"))
        else:
            rows[:0] = self.error_estimate._rows()
        if "von_mises" in self.names:
            rows.insert(0, ("peak von Mises stress", str(self.peak())))
        steps = f", {self.iterations} iterations" if self.iterations else ""
        rows += [
            *laminate_rows(self._state.structure, self),
            *summary_rows(self.tables),
            ("model", census(self._state.structure)),
            ("equilibrium error", f"{self.equilibrium_error:.0e}"),
            (
                "solver",
                f"{self.solver}, {self.degrees_of_freedom:,} degrees of freedom{steps}, residual {self.residual:.0e}",
            ),
        ]
        return Table.from_rows(("quantity", "value"), rows)

    def __repr__(self) -> str:
        return labelled(self.summary().rows)

    def _repr_html_(self) -> str:
        return report.table(self.summary()) + (
            report.inline_figure(self.picture()) if self.mesh.blocks else ""
        )
