"""Displacement as seen from a frame that turns, with its first and second derivatives.

A slot at the arm r from the frame's origin, first at X, has the local displacement d = Rᵀ r − X, or d = log(Rᵀ Q)
if it is a rotation Q. Rotations vary by spins about the global axes. After Felippa and Haugen (2005).
"""

import numpy as np

from femkit._arrays import Array, read_only
from femkit._compile import inner_kernel, kernel
from femkit.fem import small
from femkit.fem.small import UNIT, ZERO, Numbers, applied, blend, outer, product, skew, transposed

_SERIES_BELOW = 0.05


@inner_kernel
def _coefficients(local: Numbers) -> tuple[float, float]:
    """η = (1 − θ/2 cot θ/2) / θ², and η′/θ."""
    square = small.dot(local, local)
    if square < _SERIES_BELOW**2:
        return 1 / 12 + square / 720 + square * square / 30240, 1 / 360 + square / 7560
    angle = np.sqrt(square)
    above = square + 4 * np.cos(angle) + angle * np.sin(angle) - 4
    return (1 - angle / 2 / np.tan(angle / 2)) / square, above / (2 * square * np.sin(angle / 2)) ** 2


@inner_kernel
def slopes(is_turn: bool, frame: Numbers, place: Numbers) -> tuple[Numbers, Numbers]:
    """The derivatives of d by the slot's own motion, and by the frame's spin. `place` is r, or a rotation's d."""
    back, cross = transposed(frame), skew(place)
    if not is_turn:
        return back, product(back, cross)
    own = product(
        blend(1.0, blend(1.0, UNIT, -0.5, cross), _coefficients(place)[0], product(cross, cross)), back
    )
    return own, blend(-1.0, own, 0.0, ZERO)


@inner_kernel
def curvatures(
    is_turn: bool, frame: Numbers, place: Numbers, by_own: Numbers, force: Numbers
) -> tuple[Numbers, Numbers, Numbers]:
    """The Hessian of force · d, in the blocks (own, own), (own, frame) and (frame, frame)."""
    pull = skew(applied(transposed(by_own), force))
    if not is_turn:
        corner = product(skew(place), pull)
        return ZERO, blend(-1.0, pull, 0.0, ZERO), blend(0.5, corner, 0.5, transposed(corner))
    first, second = _coefficients(place)
    change = blend(
        small.dot(place, force), UNIT, 1.0, blend(1.0, outer(place, force), -2.0, outer(force, place))
    )
    change = blend(first, change, second, outer(small.cross(place, small.cross(place, force)), place))
    whole = product(product(frame, blend(1.0, change, -0.5, skew(force))), by_own)
    own = blend(0.5, whole, 0.5, transposed(whole))
    return own, blend(-1.0, own, -0.5, pull), own


@kernel
def _seen(is_turn: bool, frames: Array, values: Array, forces: Array, local: Array, blocks: Array) -> None:
    for slot in range(len(local)):
        frame, place = small.matrix_at(frames, 9 * slot), small.vector_at(values, 3 * slot)
        if is_turn:
            place = small.rotation_vector(
                small.composed(small.rotation_in(frame), small.rotation_of(place), -1.0)
            )
        small.put(local[slot], 0, place if is_turn else applied(transposed(frame), place))
        by_own, by_frame = slopes(is_turn, frame, place)
        found = (
            by_own,
            by_frame,
            *curvatures(is_turn, frame, place, by_own, small.vector_at(forces, 3 * slot)),
        )
        for index in range(5):
            small.put(blocks[index], 9 * slot, found[index])


class Turns:
    """Rotation slots with the rotation vectors `rotations` as (slots, 3), each seen from its own frame.

    `by_own` and `by_frame` are the derivatives of `local` by the slot's own motion, and by the frame's spin.
    """

    _is_turn = True

    def __init__(self, frames: Array, rotations: Array) -> None:
        self._given = frames, rotations
        self.local, (self.by_own, self.by_frame, *_) = self._found(np.zeros(rotations.shape))

    def _found(self, forces: Array) -> tuple[Array, Array]:
        local, blocks = np.empty(forces.shape), np.empty((5, 3 * forces.size))
        frames, values, forces = (read_only(each.ravel()) for each in (*self._given, forces))
        _seen(self._is_turn, frames, values, forces, local, blocks)
        return local, blocks.reshape(5, -1, 3, 3)

    def curvature(self, forces: Array) -> Array:
        """The Hessian of forces · local, in the blocks (own, own), (own, frame) and (frame, frame)."""
        return self._found(forces)[1][2:]


class Shifts(Turns):
    """Translation slots, first at `arms` from the origin and since `moved` against it."""

    _is_turn = False

    def __init__(self, frames: Array, arms: Array, moved: Array) -> None:
        super().__init__(frames, arms + moved)
        self.local -= arms
