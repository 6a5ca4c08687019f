"""Sum the elements of a structure into its internal forces and their tangent."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from femkit._arrays import Array
from femkit._memory import recycled
from femkit.assembly.group import ElementGroup, Value
from femkit.assembly.state import Increment, Response, State, copied
from femkit.linalg import pattern
from femkit.linalg.matrix import BlockMatrix, PackedMatrices
from femkit.linalg.tangent import TangentMatrix
from femkit.model.contacts import interfaces_of
from femkit.model.evaluators import evaluator_of
from femkit.model.structure import Structure


class Assembler:
    """Sums a structure's elements, under small or large displacement. Constant tangents are assembled once."""

    def __init__(self, structure: Structure, large_displacement: bool, *, inertia: bool = False) -> None:
        self.structure, self.large_displacement = structure, large_displacement
        self.evaluators = {
            group: evaluator_of(group, structure, large_displacement) for group in structure.groups
        }
        # Added elements count their displacement from where they were added, which no constant matrix does.
        self._origins = {
            group: structure.dof_map.from_nodes(each) for group, each in structure.origins.items()
        }
        for group in self._origins:
            vars(self.evaluators[group])["constant_tangent"] = False
        self._places: dict[ElementGroup, Array] = {}
        self.is_constant = all(each.constant_tangent for each in self.evaluators.values())
        self.has_history = any(
            group.has_history and not each.reversible for group, each in self.evaluators.items()
        )
        self.amplification = max(each.amplification for each in self.evaluators.values())
        self.interfaces = interfaces_of(structure, large_displacement, inertia)

    @property
    def is_viscous(self) -> bool:
        """Whether any material creeps or relaxes."""
        return any(material._is_viscous for group in self.evaluators for material in group.materials)

    def time_error(self, state: State) -> float:
        """That of creep and relaxation in the increment that has led to a state, over what is allowed."""
        pairs = zip(self.evaluators.values(), state.elements)
        errors = (each.time_error(own) for each, own in pairs if own is not None)
        return self.structure.ranks.max(max(errors, default=0.0))

    def initial_state(self) -> State:
        """At rest, with no history."""
        rest = np.zeros(self.structure.dof_map.size)
        state = State(rest, rest, tuple(each.initial_state() for each in self.evaluators.values()))
        return state if self.interfaces is None else self.interfaces.started(state, self.large_displacement)

    def lag(self, elements: tuple[Array | None, ...]) -> float:
        """The relative error of the unknowns inside the elements."""
        pairs = zip(self.evaluators.values(), elements)
        lags = (
            float(own["lag"].max(initial=0)) for each, own in pairs if each.keeps_iterate and own is not None
        )
        return self.structure.ranks.max(max(lags, default=0.0))

    def handed_on(self, state: State, elements: tuple[Array | None, ...]) -> State:
        """A trial state, with the new state of those `elements` that go on from their last iteration."""
        pairs = zip(self.evaluators.values(), state.elements, elements)
        return replace(state, elements=tuple(new if each.keeps_iterate else old for each, old, new in pairs))

    def _stiffness_of(self, groups: list[ElementGroup]) -> BlockMatrix | None:
        stiffness = self.structure.stiffness
        if len(groups) in (0, len(self.evaluators)):
            return stiffness if groups else None
        matrix = stiffness.with_blocks()
        for group in (each for each in groups if each not in self.structure.foreign):
            group.add_stiffness(matrix, self.structure.dof_map)
        return matrix

    @cached_property
    def _constant(self) -> BlockMatrix | None:
        return self._stiffness_of([group for group, each in self.evaluators.items() if each.constant_tangent])

    @cached_property
    def _elastic(self) -> BlockMatrix | None:
        """What the tangent starts from."""
        if not any(each.mostly_elastic for each in self.evaluators.values()):
            return self._constant
        return self._stiffness_of(
            [g for g, each in self.evaluators.items() if each.constant_tangent or each.mostly_elastic]
        )

    @cached_property
    def _unchanged(self) -> TangentMatrix:
        """One object, by which a solver knows that its factors still hold."""
        return TangentMatrix(self.structure.stiffness)

    def arguments(self, group: ElementGroup, chunk: slice, state: State) -> tuple[slice, Array, Array | None]:
        """What an evaluator's methods begin with: the chunk, its displacement and its state."""
        own = dict(zip(self.evaluators, state.elements))[group]
        displacement = group.gather(self.structure.dof_map, chunk, state.displacement)
        if group in self._origins:
            displacement = displacement - group.gather(self.structure.dof_map, chunk, self._origins[group])
        return chunk, displacement, None if own is None else own[chunk]

    def _new_tangent(self) -> BlockMatrix:
        stiffness = self.structure.stiffness
        blocks = recycled("tangent", stiffness.blocks.shape, zero=self._elastic is None)
        if self._elastic is not None:
            blocks[...] = self._elastic.blocks
        return stiffness.with_blocks(blocks)

    def _places_of(self, group: ElementGroup) -> Array:
        if group not in self._places:
            self._places[group] = self.structure.stiffness.places(group.slots(self.structure.dof_map))
        return self._places[group]

    def _each_chunk(
        self, work: Callable[[ElementGroup, slice], Value], matrices: bool
    ) -> Iterator[tuple[ElementGroup, slice, Value]]:
        return self.structure.each_chunk(work, matrices)

    def evaluate(
        self, state: State, increment: Increment, need_tangent: bool
    ) -> tuple[Array, TangentMatrix | None, float, tuple[Array | None, ...]]:
        """The internal forces, their tangent, the strain energy, and the elements' new state."""
        structure, constant, loading = self.structure, self._constant, increment.loading
        forces = np.zeros(len(state.displacement)) if constant is None else constant @ state.displacement
        if structure.ranks.rank:  # The ranks' forces are summed below, and these are whole already.
            forces[:] = 0
        energy, increment = float(forces @ state.displacement / 2), increment._replace(assembling=True)
        matrix: BlockMatrix | None = None
        unsymmetric = need_tangent and not all(each.symmetric for each in self.evaluators.values())
        skew = structure.stiffness.with_blocks() if unsymmetric else None
        kept = ((group, own) for group, own in zip(self.evaluators, state.elements) if own is not None)
        new = {
            group: own if group in structure.foreign else recycled(group, own.shape, own.dtype)
            for group, own in kept
        }

        def respond(group: ElementGroup, chunk: slice) -> Response | None:
            if not (evaluator := self.evaluators[group]).constant_tangent:
                response = evaluator.evaluate(*self.arguments(group, chunk, state), increment, need_tangent)
                if group in new:
                    copied(cast(Array, response.state), new[group][chunk])
                return response
            if (free := group.strain_forces(chunk, loading)) is None:
                return None
            work = (free * group.gather(structure.dof_map, chunk, state.displacement)).sum()
            return Response(-free, None, group.restrained_energy(chunk, loading) - work)

        with structure.ranks.agreeing():
            for group, chunk, response in self._each_chunk(respond, need_tangent):
                if response is None:
                    continue
                slots, energy = group.slots(structure.dof_map, chunk), energy + response.energy
                rows = np.require(response.forces, float, ("C", "W")).reshape(-1, 3)
                pattern.add_rows(slots.ravel(), rows, forces.reshape(-1, 3))
                if not need_tangent or (tangents := response.tangents) is None:
                    continue
                matrix = matrix or self._new_tangent()
                chosen = slice(None) if response.changed is None else response.changed
                if isinstance(tangents, PackedMatrices):
                    matrix.add_packed(self._places_of(group)[chunk][chosen], tangents)
                    continue
                if skew is not None and not self.evaluators[group].symmetric:
                    skew.add(slots[chosen], half := (tangents - tangents.swapaxes(1, 2)) / 2)
                    tangents = tangents - half
                matrix.add(slots[chosen], tangents)
        forces, energy = structure.ranks.sum(forces), structure.ranks.sum(energy)
        tangent = None if not need_tangent else self._unchanged if matrix is None else TangentMatrix(matrix)
        if tangent is not None and skew is not None:
            tangent = structure.with_skew(tangent, skew)
        return forces * structure.dof_map.active, tangent, energy, tuple(map(new.get, self.evaluators))
