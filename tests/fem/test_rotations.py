import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from femkit.fem.rotations import matrices_of, spun
from femkit.fem.turning_frames import Shifts, Turns

RANDOM = np.random.default_rng(0)
AXES = np.vstack([np.eye(3), RANDOM.normal(size=(30, 3))])
AXES /= np.linalg.norm(AXES, axis=1, keepdims=True)
ANGLES = [0.0, 1e-12, 1e-5, 0.049, 0.051, 1.0, 3.1, np.pi, 5.0]


@pytest.mark.parametrize("angle", ANGLES)
def test_rotations_are_scipys(angle):
    rotations, spins = angle * AXES, 0.3 * AXES[::-1]
    assert matrices_of(rotations) == pytest.approx(Rotation.from_rotvec(rotations).as_matrix(), abs=1e-14)
    both = Rotation.from_rotvec(spins) * Rotation.from_rotvec(rotations)
    assert Rotation.from_rotvec(spun(rotations, spins)).as_matrix() == pytest.approx(
        both.as_matrix(), abs=1e-13
    )


@pytest.mark.parametrize("turned", ANGLES)
@pytest.mark.parametrize("bent", [0.0, 0.049, 0.051, 2.0])
def test_a_rotation_is_seen_from_any_frame(turned, bent):
    frames, local = Rotation.from_rotvec(turned * AXES), bent * AXES[::-1]
    rotations = (frames * Rotation.from_rotvec(local)).as_rotvec()
    assert Turns(frames.as_matrix(), rotations).local == pytest.approx(local, abs=1e-14)


@pytest.mark.parametrize(("is_turn", "size"), [(False, 1.0), (True, 0.04), (True, 0.06), (True, 2.0)])
def test_the_derivatives_are_those_of_differences(is_turn, size):
    frames, forces = Rotation.from_rotvec(2 * AXES), np.roll(AXES, 5, axis=0)
    start = frames * Rotation.from_rotvec(size * AXES[::-1])

    def view(change):
        own, spin = (np.tile(each, (len(AXES), 1)) for each in np.split(change, 2))
        turned = (Rotation.from_rotvec(spin) * frames).as_matrix()
        if is_turn:
            return Turns(turned, (Rotation.from_rotvec(own) * start).as_rotvec())
        return Shifts(turned, AXES[::-1], own)

    def work(change):
        return (view(change).local * forces).sum(axis=1)

    steps, at_rest = 1e-4 * np.eye(6), view(np.zeros(6))
    slopes = np.stack([(view(a).local - view(-a).local) / 2e-4 for a in steps], axis=2)
    assert np.dstack([at_rest.by_own, at_rest.by_frame]) == pytest.approx(slopes, abs=1e-7)
    hessian = [
        [(work(a + b) - work(a - b) - work(b - a) + work(-a - b)) / 4e-8 for a in steps] for b in steps
    ]
    own, mixed, corner = at_rest.curvature(forces)
    assert np.block([[own, mixed], [mixed.swapaxes(1, 2), corner]]) == pytest.approx(
        np.moveaxis(hessian, 2, 0), abs=1e-6
    )
