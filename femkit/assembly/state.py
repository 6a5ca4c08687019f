"""What an analysis carries from increment to increment, and what it exchanges with the elements."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from femkit._arrays import Array
from femkit.assembly.loading import Loading

# A node of a contact: its forces, its friction force at the start of the increment, its status, the distance that it
# has slid, the work of friction there, the energy in a softened law, the overlap that the step has to push out, and
# how often its status has changed in this increment.
# `push` is the normal of a node that has a partner, by which a shell remembers its side.
CONTACT_NODE = np.dtype(
    [
        ("normal", float),
        ("friction", float, 3),
        ("last_friction", float, 3),
        ("push", float, 3),
        ("status", np.int64),
        ("slip", float),
        ("work", float),
        ("energy", float),
        ("fit", float),
        ("changes", np.int64),
    ]
)
_OF_CONTACT, _OPTIONAL = ("contacts", "origin", "paired"), ("motion", "tally", "thermal")


@dataclass(frozen=True, eq=False)
class State:
    """A converged state, in plain arrays. To commit is to keep the new one, and to cut back is to drop it.

    `displacement` holds true rotation vectors. `summed` is the sum of the increments, which differs from it where
    rotations about different axes follow each other. `elements` has an array for each element group, with a row
    for each element, or None where the group has no history. `time` runs on through the steps.
    `force_scale` is the size of the largest forces so far, by which the residual is judged once they are gone.
    `work` is what the loads and the reactions have done so far, and `forces` are the internal ones.
    `contacts` has a row for each node of each contact. Their slip counts from the displacement `origin`, and their
    surfaces were last paired at the displacement `paired`. In dynamics, `motion` has the velocity and acceleration,
    and `tally` the running sums of an explicit step. In a coupled step, `thermal` starts with the temperatures.
    """

    displacement: Array
    summed: Array
    elements: tuple[Array | None, ...]
    time: float = 0.0
    force_scale: float = 0.0
    work: float = 0.0
    forces: Array = field(default_factory=lambda: np.zeros(0))
    contacts: Array = field(default_factory=lambda: np.zeros(0, CONTACT_NODE))
    origin: Array = field(default_factory=lambda: np.zeros(0))
    paired: Array = field(default_factory=lambda: np.zeros(0))
    motion: Array = field(default_factory=lambda: np.zeros(0))
    tally: Array = field(default_factory=lambda: np.zeros(0))
    thermal: Array = field(default_factory=lambda: np.zeros(0))

    def after(self, start: "State") -> "State":
        """With the work of the increment from `start`, by the trapezoidal rule."""
        elements = (start.forces + self.forces) @ (self.summed - start.summed) / 2
        contacts = sum(self.contacts[name].sum() - start.contacts[name].sum() for name in ("work", "energy"))
        # In dynamics the forces are the loads and reactions themselves, so that any energy made by contact shows.
        return replace(self, work=start.work + float(elements + contacts * (not len(self.motion))))

    def arrays(self) -> dict[str, Array]:
        """By name, for a file."""
        return {
            "displacement": self.displacement,
            "summed": self.summed,
            "time": np.array(self.time),
            "force_scale": np.array(self.force_scale),
            "work": np.array(self.work),
            "forces": self.forces,
            **{name: getattr(self, name) for name in _OF_CONTACT if len(self.contacts)},
            **{name: getattr(self, name) for name in _OPTIONAL if len(getattr(self, name))},
            "group_count": np.array(len(self.elements)),
            **{f"group_{index}": each for index, each in enumerate(self.elements) if each is not None},
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "State":
        """The inverse of `arrays`."""
        elements = tuple(arrays.get(f"group_{index}") for index in range(int(arrays["group_count"])))
        return cls(
            arrays["displacement"],
            arrays["summed"],
            elements,
            float(arrays["time"]),
            float(arrays["force_scale"]),
            float(arrays["work"]),
            arrays["forces"],
            **{name: arrays[name] for name in (*_OF_CONTACT, *_OPTIONAL) if name in arrays},
        )


def copied(state: Array, into: Array | None = None) -> Array:
    """Rows of an element state. NumPy would copy their fields one by one, and hold the interpreter meanwhile."""
    into = np.empty(state.shape, state.dtype) if into is None else into
    if state.flags.c_contiguous and state.dtype == into.dtype and state.nbytes:
        into.view(np.uint8)[...] = state.view(np.uint8)
    else:
        into[...] = state
    return into


def is_of_elements(name: str) -> bool:
    """Whether one of a state's `arrays` is that of an element group."""
    return name.removeprefix("group_").isdigit()


class Increment(NamedTuple):
    """What elements know of the increment that they are evaluated in: its `loading` and its `time` at the end.

    With `elastic`, materials keep their state and answer with their elastic stiffness, as in a small vibration or
    at the start of unloading. A `stabilisation` above zero lets slack elements stiffen their tangent by that
    share; it never changes a force. `softness` does: it is a share of their modulus that they keep, on the way to
    an equilibrium without it. If `assembling`, the tangents are only summed: so they may be `PackedMatrices`, and
    evaluators that are `mostly_elastic` list what has changed.
    """

    loading: Loading
    time: float = 0.0
    time_step: float = 0.0
    elastic: bool = False
    stabilisation: float = 0.0
    softness: float = 0.0
    assembling: bool = False


class Response(NamedTuple):
    """The elements' internal forces, their tangents if asked for, their strain energy and new state.

    If it lists the elements whose stiffness has `changed`, the tangents are what those have gained.
    """

    forces: Array
    tangents: Any
    energy: float
    state: Array | None = None
    changed: Array | None = None
