"""A converged increment of a static step, with the path that led to it."""

import dataclasses
from collections import Counter
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from femkit._arrays import Array
from femkit.assembly.group import ElementGroup
from femkit.assembly.loading import Loading
from femkit.elements.membrane_lagrangian import MembraneLagrangian
from femkit.fem.derived import LABELS
from femkit.io.table import Table
from femkit.mesh.regions import Region
from femkit.model.deformed import Deformed
from femkit.model.dynamic_system import DynamicSystem
from femkit.model.system import Residual, System
from femkit.results.equilibrium import IncrementForces
from femkit.results.history import Increments
from femkit.results.nodal import Nodal
from femkit.results.solution import Solution
from femkit.results.static import StaticResult
from femkit.solvers.arc_length import limit_factors
from femkit.solvers.newton import Equilibrium

if TYPE_CHECKING:
    from femkit.viz.scene import Scene


class NonlinearResult(StaticResult):
    """The last equilibrium of an incremental analysis.

    Under large displacement, stresses are Cauchy's, on the deformed shape. Positions, in regions and in `at`, are
    those of the undeformed mesh. A material's state variables, such as "equivalent_plastic_strain", are fields.

    Example:
        >>> bent = fk.nonlinear(model, loads, increments=5)
        >>> print(bent.load_factor, bent.peak("displacement"))
    """

    _beyond_estimate = "it is for linear results"
    # What makes this state a limit load, if it is one.
    _limit = ""

    def __init__(self, system: System, increments: Increments, count: int | None = None) -> None:
        self._system, self._increments, self._count = system, increments, count or len(increments)

    @cached_property
    def _equilibrium(self) -> Equilibrium:
        return self._increments[self._count - 1]

    @cached_property
    def _forces(self) -> Residual:
        return self._system.residual(self._equilibrium.state, self.load_factor, elastic=True)

    @cached_property
    def _state(self) -> Solution:  # type: ignore[override]
        forces, structure, displacement = (
            self._forces,
            self._system.structure,
            self._equilibrium.state.displacement,
        )
        if self._system.large_displacement:
            structure = Deformed(structure, forces.constraints, displacement)
        loading = dataclasses.replace(forces.loading, forces=forces.external)
        route = "iterative" if self._system.solver.iterative else "direct"
        route = "petsc" if structure.ranks.is_distributed else route
        return Solution(
            structure,
            loading,
            displacement,
            forces.internal,
            route,
            self._equilibrium.iterations,
            forces.norm,
            self._equilibrium.state.force_scale,
        )

    @property
    def load_factor(self) -> float:
        """The share of the step that has passed: 1, unless it was stopped or failed. From `limit_load`, the limit."""
        return self._equilibrium.factor

    @property
    def time(self) -> float:
        """The time since the start of the step."""
        return self.load_factor * self._system.history.duration

    @property
    def stable(self) -> bool:
        """Whether the tangent stiffness resists every small displacement that the supports allow."""
        return not self._equilibrium.unstable

    @property
    def limit_factors(self) -> list[float]:
        """The load factors at which the path turned back, in order. Only an arc-length analysis passes any."""
        if isinstance(self._system, DynamicSystem):
            return []
        if not (self._system.large_displacement or self._system.has_history) or self._system.history.varying:
            return []
        if (self._system.has_contact or self._system.assembler.is_viscous) and all(
            self._increments.outline(index).factor >= self._increments.outline(index - 1).factor
            for index in range(1, self._count)
        ):
            return []
        return limit_factors(self._system, map(self._increments.outline, range(1, self._count)))

    @property
    def increments(self) -> list["NonlinearResult"]:
        """Every equilibrium on the way, from the start of the step to this one. Each is read when it is used."""
        return [type(self)(self._system, self._increments, index + 1) for index in range(self._count)]

    @property
    def steps(self) -> list["NonlinearResult"]:
        """Another name for `increments`."""
        return self.increments

    @property
    def iterations(self) -> int:
        """Newton's iterations, over all converged increments; or the time steps of explicit dynamics."""
        return self._equilibrium.iterations

    @property
    def energy(self) -> float:
        """The elastic strain energy."""
        return self._forces.energy

    @property
    def external_work(self) -> float:
        """What the loads and the reactions have done since the start, by the trapezoidal rule over the increments."""
        return self._equilibrium.state.work

    @property
    def kinetic_energy(self) -> float:
        """Zero, but in a transient step."""
        system = self._system
        return (
            system.inertia.energy(*self._equilibrium.state.motion[:2])
            if isinstance(system, DynamicSystem)
            else 0.0
        )

    @cached_property
    def _averaged(self) -> Nodal:
        nodal, at_nodes = super()._averaged, self._system.structure.dof_map.at_nodes
        rates = zip(("velocity", "acceleration"), self._equilibrium.state.motion[1:])
        added = {name: at_nodes(rate)[nodal.origin] for name, rate in rates}
        if len(thermal := self._equilibrium.state.thermal):
            added["temperature"] = thermal[1, nodal.origin]
        return dataclasses.replace(nodal, point_data={**nodal.point_data, **added}) if added else nodal

    def _energy_balance(self) -> str:
        work, energy = self.external_work, self.energy
        if isinstance(self._system, DynamicSystem):
            first = type(self)(self._system, self._increments, 1)
            given = first.energy + first.kinetic_energy + work - first.external_work
            return (
                f"energy at the step's start and work since {given:.5g}, strain energy {energy:.5g}, kinetic energy "
                f"{self.kinetic_energy:.5g}, dissipated {given - energy - self.kinetic_energy:.5g}"
            ) + self._system.dissipation(
                first._equilibrium.state, self._equilibrium.state, energy - first.energy
            )
        text = f"external work {work:.5g}, strain energy {energy:.5g}"
        if self._state.loading.strain_forces.any():
            return f"{text}; thermal strain or pretension does work too"
        # A nonlinear law with no state variables dissipates nothing.
        state = self._equilibrium.state
        if state.contacts["work"].any() or any(
            each is not None and each["variables"].size for each in state.elements
        ):
            return f"{text}, dissipated {(work - energy) * (abs(work - energy) > 1e-7 * abs(work)):.5g}"
        return f"{text}; they differ by the error of that sum over the increments"

    @property
    def energy_split(self) -> dict[str, float]:
        """The strain energy of shells as "membrane", "bending" and "shear", and of all else as "other"."""
        split: Any = Counter(dict.fromkeys(("membrane", "bending", "shear"), 0.0))
        for group, chunk in self._system.structure.chunks():
            split.update(self._system.assembler.evaluators[group].energies(*self._arguments(group, chunk)))
        split = {kind: self._system.structure.ranks.sum(energy) for kind, energy in split.items()}
        return split | {"other": max(self.energy - sum(split.values()), 0.0)}

    @cached_property
    def wrinkling(self) -> dict[str, float]:
        """The shares of the membranes' area that are "taut", "wrinkled" and "slack"; under large displacement only."""
        areas = np.zeros(3)
        for group, film in self._system.assembler.evaluators.items():
            if isinstance(film, MembraneLagrangian) and group.cell.dimension == 2:
                areas += sum(film.zone_areas(*self._arguments(group, chunk)) for chunk in group.chunks())
        return dict(zip(LABELS["wrinkling"], (areas / areas.sum()).tolist())) if areas.any() else {}

    def path(self, region: Region | None = None) -> Table:
        """The load factor against a region's mean displacement and its reactions, one row an increment.

        A transient step gives the time in its place.

        Args:
            region: The nodes to follow; by default the node that moves most in the end.
        """
        structure = self._system.structure
        nodes = (
            np.linalg.norm(self.displacement, axis=1).argmax(keepdims=True)
            if region is None
            else structure.nodes(region)
        )
        rows = [
            (
                each.load_factor,
                *each.displacement[nodes].mean(axis=0),
                *each._state.structure.resultant(each._reactions, np.zeros(3), nodes)[:3],
                each.stable,
            )
            for each in (
                type(self)(self._system, self._increments, index + 1) for index in range(self._count)
            )
        ]
        names = [f"{name}_{axis}" for name in ("displacement", "reaction") for axis in "xyz"]
        columns = {
            name: np.array(column) for name, column in zip(["load_factor", *names, "stable"], zip(*rows))
        }
        if isinstance(self._system, DynamicSystem):
            return Table(
                {"time": columns["load_factor"] * self._system.history.duration}
                | {n: columns[n] for n in names}
            )
        return Table(columns)

    def _arguments(self, group: ElementGroup, chunk: slice) -> tuple[slice, Array, Array | None, Loading]:
        """What an evaluator needs to describe this state."""
        return *self._system.assembler.arguments(group, chunk, self._equilibrium.state), self._state.loading

    def _element_fields(self, group: ElementGroup, chunk: slice) -> dict[str, Array]:
        return self._system.assembler.evaluators[group].fields(*self._arguments(group, chunk))

    @property
    def _is_large(self) -> bool:
        return self._system.large_displacement

    def _internal(self, group: ElementGroup, chunk: slice | None = None) -> Array:
        given = self._arguments(group, chunk or slice(0, len(group.nodes)))[:3]
        return self._system.assembler.evaluators[group].evaluate(*given, self._forces.increment, True).forces

    def _nodal_forces(self) -> IncrementForces:
        state = self._equilibrium.state
        return IncrementForces(super()._nodal_forces(), self._system, state.displacement, state.motion)

    def _pull_of(self, groups: list[ElementGroup]) -> Array:
        # Linear elements pull with K u, and a user's with their own forces. The others leave no couple.
        evaluators = self._system.assembler.evaluators

        def pull(group: ElementGroup, chunk: slice) -> Array | None:
            if (
                group not in groups
                or evaluators[group].constant_tangent
                or not (group.has_history or group.grounded)
            ):
                return None
            return (
                -evaluators[group]
                .evaluate(*self._arguments(group, chunk)[:3], self._forces.increment, True)
                .forces
            )

        linear = super()._pull_of([each for each in groups if evaluators[each].constant_tangent])
        return linear + self._system.structure.assemble_vector(pull)

    def _element_state(self, group: ElementGroup, chunk: slice) -> tuple[Array, Loading]:
        """The displacement and the loading that strain a shell, beam or bar as much in the linear theory."""
        _, displacement, _, loading = self._arguments(group, chunk)
        return self._system.assembler.evaluators[group].unturned(chunk, displacement, loading)

    def summary(self) -> Table:
        """The figures that `print` shows, in the model's own units."""
        rows = [row for row in super().summary().rows if row[0] != "solver"]
        if "equivalent_plastic_strain" in self.names:
            rows.insert(1, ("peak plastic strain", str(self.peak("equivalent_plastic_strain"))))
        if self._limit:
            rows.insert(0, ("limit load", f"{self.load_factor:.5g} times the loads, at {self._limit}"))
        if shares := self.wrinkling:
            rows.append(("membrane area", ", ".join(f"{share:.1%} {name}" for name, share in shares.items())))
        if len(self._equilibrium.state.thermal):
            rows.append(
                ("temperature", "from {:.5g} to {:.5g}".format(*np.sort(self["temperature"])[[0, -1]]))
            )
        rows.append(("energy balance", self._energy_balance()))
        if isinstance(self._system, DynamicSystem):
            rows.append(("time", f"{self.time:.6g}"))
        else:
            rows.append(("load factor", f"{self.load_factor:.6g}, {'stable' if self.stable else 'UNSTABLE'}"))
        if limits := self.limit_factors:
            rows.append(("limit points", ", ".join(f"{factor:.5g}" for factor in limits)))
        work = f"{self._equilibrium.number} increments, {self.iterations} iterations"
        size = f"{self.degrees_of_freedom:,} degrees of freedom"
        method = f"Newton, {size}, {work}, residual {self.residual:.0e}"
        if isinstance(self._system, DynamicSystem) and (own := self._system.method(self._equilibrium)):
            method = f"{own}, {size}"
        rows.append(("solver", method))
        return Table.from_rows(("quantity", "value"), rows)

    def picture(self, name: str | None = None, **options: Any) -> "Scene":
        """As for any result, but at true scale where the deflection is large enough to see."""
        if np.abs(self.displacement).max() > 0.03 * self.mesh.extent:
            options.setdefault("scale", 1.0)
        return super().picture(name, **options)
