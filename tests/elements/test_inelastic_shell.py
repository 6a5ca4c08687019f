"""Shells of a material law: the tangent, the elastic range, and what they share with every analysis."""

import numpy as np
import pytest
from scipy.linalg import logm

import femkit as fk
from femkit.assembly.state import Increment
from femkit.benchmarks.verification.shell_models import CELLS, square
from femkit.elements.shell_stretch import Stretch
from femkit.fem.rotations import matrices_of, spun
from femkit.materials.condensation import OUT_OF_PLANE, condensed_update
from femkit.materials.plane_stress import plane_stress_update
from femkit.model.evaluators import evaluator_of
from femkit.model.loading import build_loading
from femkit.model.model import structure_of

STEEL = fk.Isotropic(200e9, 0.3, density=7800, expansion=1e-5)
PLASTIC = fk.Plastic(STEEL, 250e6, hardening_modulus=2e9)
CARBON = fk.Orthotropic((140e9, 10e9, 10e9), (0.3, 0.3, 0.4), (5e9, 5e9, 3.5e9), expansion=(0, 3e-5, 3e-5))
RUBBER = fk.Hyperelastic.mooney_rivlin(0.4e6, 0.1e6, expansion=1e-4)
FOAM = fk.Hyperelastic.foam([1e5], [4.0], 0.2)
SOIL = fk.DruckerPrager(STEEL, cohesion=1e8, friction_angle=np.radians(20), dilation_angle=np.radians(5))


def dished(cell, count=2):
    mesh = square(cell, count, count, True)
    x, y, _ = mesh.points.T
    return fk.Mesh(np.column_stack([x, y, 0.2 * x * y + 0.1 * x**2]), mesh.blocks)


def layered(metal):
    layers = [fk.Layer(metal, 0.01), fk.Layer(CARBON, 0.02, 0.5), fk.Layer(metal, 0.005)]
    return fk.Shell(layers, thickness=lambda x, y, z: 0.03 + 0.01 * x, offset=0.01)


def test_the_finite_strains_have_the_derivatives_that_they_claim():
    random = np.random.default_rng(0)
    given, forces = random.uniform(-0.2, 0.6, (5, 6)), random.normal(size=(5, 6))
    stretch = Stretch(given)
    for column, step in enumerate(1e-6 * np.eye(6)):
        ahead, behind = Stretch(given + step), Stretch(given - step)
        assert (ahead.strains - behind.strains) / 2e-6 == pytest.approx(
            stretch.jacobian[..., column], abs=1e-7
        )
        change = np.einsum("pi,pij->pj", forces, ahead.jacobian - behind.jacobian) / 2e-6
        assert change == pytest.approx(stretch.curvature(forces)[..., column], abs=1e-6)
    principal = Stretch(np.array([[(1.5**2 - 1) / 2, (0.8**2 - 1) / 2, 0, 1, 1, 0]])).strains[0]
    assert principal == pytest.approx([np.log(1.5), np.log(0.8), 0, 1 / 1.5**2 / 1.2, 1 / 0.8**2 / 1.2, 0])


@pytest.mark.parametrize("shear", [0.0, 1e-9, 0.07, 0.09, 0.9])
def test_the_strain_of_a_stretch_is_the_logarithm_on_both_sides_of_its_series(shear):
    given = np.array([[0.1, 0.1, shear, 0.3, -0.2, 0.1]])
    logarithm = logm([[1.2, shear], [shear, 1.2]]) / 2
    assert Stretch(given).strains[0, :3] == pytest.approx(
        logarithm[[0, 1, 0], [0, 1, 1]] * [1, 1, 2], abs=1e-15
    )
    for column, step in enumerate(1e-6 * np.eye(6)):
        change = (Stretch(given + step).jacobian - Stretch(given - step).jacobian).sum(axis=1) / 2e-6
        assert change == pytest.approx(Stretch(given).curvature(np.ones((1, 6)))[..., column], abs=1e-7)


@pytest.mark.parametrize(("law", "size"), [(PLASTIC, 0.01), (RUBBER, 0.5), (FOAM, 0.5), (SOIL, 0.002)])
def test_plane_stress_agrees_with_the_general_condensation_in_few_calls(law, size, monkeypatch):
    strain, still = np.random.default_rng(0).uniform(-size, size, (5000, 3)), np.zeros(5000)
    guess = -strain[:, :2].sum(axis=1) * law.elasticity[0, 2] / law.elasticity[2, 2]
    whole = np.column_stack([strain[:, :2], guess, strain[:, 2], still, still])
    exact, whole = condensed_update(law, OUT_OF_PLANE, whole, law.initial_state(5000), still, 0.0)
    calls, update = [], type(law).update
    monkeypatch.setattr(type(law), "update", lambda *given: calls.append(len(given[1])) or update(*given))
    found = plane_stress_update(law, strain, guess, law.initial_state(5000), still, 0.0)
    assert np.abs(found.stress - exact.stress[:, [0, 1, 3]]).max() < 1e-9 * np.abs(exact.stress).max()
    assert found.normal_strain == pytest.approx(whole[:, 2], abs=1e-7 * size)
    assert sum(calls) < 5.5 * 5000


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize(
    ("cell", "section", "size"),
    [(cell, layered(PLASTIC), 0.02) for cell in CELLS]
    + [("quad4", fk.Shell(RUBBER, thickness=0.05), 0.08), ("tri6", fk.Shell(SOIL, thickness=0.02), 1e-3)],
)
def test_the_tangent_is_the_derivative_of_the_forces(cell, section, size, large):
    structure = structure_of(fk.Model(dished(cell, 1), section))
    (group,), random, chunk = structure.groups, np.random.default_rng(1), slice(0, 1)
    evaluator = evaluator_of(group, structure, large)
    increment = Increment(build_loading(structure, fk.Temperature(lambda x, y, z: 100 * x)))
    points = structure.mesh.points[group.nodes[0]]
    first, second = random.normal(size=(2, len(points), 6)) * size
    state = evaluator.evaluate(
        chunk, first.reshape(1, -1), evaluator.initial_state()[chunk], increment, False
    ).state
    motion = first + second / 2
    if large:
        turn = np.array([0.5, -1.0, 0.7])
        motion[:, :3] = (points + motion[:, :3]) @ matrices_of(turn).T - points
        motion[:, 3:] = spun(motion[:, 3:], np.tile(turn, (len(points), 1)))
    response = evaluator.evaluate(chunk, motion.reshape(1, -1), state, increment, True)

    def forces(step):
        moved = motion + step
        if large:
            moved[:, 3:] = spun(motion[:, 3:], step[:, 3:])
        return evaluator.evaluate(chunk, moved.reshape(1, -1), state, increment, False).forces[0]

    step = random.normal(size=motion.shape)
    expected = (response.tangents[0] @ step.ravel()).reshape(-1, 6)
    if large:  # Spins do not commute. Over the whole model, this term cancels but for the outside moments.
        expected[:, 3:] -= np.cross(response.forces.reshape(-1, 6)[:, 3:], step[:, 3:]) / 2
    found = (forces(1e-8 * step) - forces(-1e-8 * step)) / 2e-8
    assert np.abs(found - expected.ravel()).max() < 2e-5 * np.abs(expected).max()


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("plies", [False, True])
def test_below_yield_it_is_the_elastic_shell(cell, plies):
    loads = [fk.Force(fk.on_plane(x=1), (2e3, 1e3, 3e2)), fk.Temperature(lambda x, y, z: 10 * x * y)]
    mesh, section = (
        dished(cell),
        layered if plies else lambda metal: fk.Shell(metal, thickness=0.03, offset=0.01),
    )
    elastic, plastic = (
        fk.static(fk.Model(mesh, section(metal), supports=fk.Fixed(fk.on_plane(x=0))), loads)
        for metal in (STEEL, PLASTIC)
    )
    assert not plastic["equivalent_plastic_strain"].any()
    for name in set(elastic.names) - {"error", "thickness"}:
        # One carries the strain to the nodes and one the stress, and a ply's axes turn within a curved cell.
        tolerance = (
            0.02
            if plies and name.startswith(("stress", "strain", "von", "tresca", "principal", "inter"))
            else 1e-6
        )
        size = np.abs(elastic["stress" if name.startswith("stress") else name]).max()
        assert np.abs(plastic[name] - elastic[name]).max() <= tolerance * size, name
    assert plastic.energy_split == pytest.approx(elastic.energy_split, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("large", [False, True])
def test_newton_converges_quadratically(large):
    model = fk.Model(square("quad4", 4, 4), fk.Shell(PLASTIC, thickness=0.02), supports=fk.Fixed("x_min"))
    steps = [
        fk.Step(
            "bend",
            fk.Force("x_max", (4.5e6, 3e5, 3e4) if large else (1e6, 2e5, 3e4)),
            large_displacement=large,
        )
    ]
    result = fk.solve(model, steps)["bend"]
    assert result.peak("equivalent_plastic_strain").value > 1e-3
    residuals = np.array(result._equilibrium.residuals)
    last = np.flatnonzero(residuals > 1e-7)[-1]
    assert residuals[last + 1] < max(100 * residuals[last] ** 2, 1e-11)


def test_a_curved_shell_may_start_with_a_step_that_only_sets_its_temperature():
    metal = fk.Plastic(fk.Isotropic(200e9, 0.3, expansion=0), 250e6)
    model = fk.Model(dished("quad8"), fk.Shell(metal, thickness=0.01), supports=fk.Fixed(fk.on_plane(x=0)))
    assert fk.nonlinear(model, fk.Temperature(400), increments=1).peak("displacement").value < 1e-10


def test_modes_have_the_tangent_of_a_law_with_no_state():
    def stiffening(strain, state, temperature, time_step, elasticity):
        return elasticity @ strain * (1 + 1e4 * strain[0] ** 2)

    base = fk.Isotropic(2e9, 0.0, density=1e3)
    section = fk.Shell(
        fk.UserMaterial(base, stiffening, constants={"elasticity": base.elasticity}), thickness=0.01
    )
    model = fk.Model(
        square("quad4", 1, 1), section, supports=[fk.Fixed("x_min"), fk.Fixed("x_max", "y z rx ry rz")]
    )
    # A strain of 1% doubles the secant modulus, and gives four times the tangent. The stress adds its own 2%.
    job = fk.solve(
        model, [fk.Step("pull", fk.Force("x_max", (4e5, 0, 0))), fk.Step("modes", analysis="modal", modes=1)]
    )
    assert job["modes"].frequencies[0] == pytest.approx(4.02**0.5 * (3 * 2e6) ** 0.5 / (2 * np.pi), rel=1e-5)


def test_a_creeping_strip_bends_at_nortons_steady_rate():
    power, coefficient, depth, moment = 5, 3e-16, 10.0, 2000.0
    section = fk.Shell(fk.Creep(fk.Isotropic(160e3, 0.3), coefficient, power), thickness=depth)
    held = [fk.Symmetry("x_min", "x"), fk.Symmetry("y_min", "y"), fk.Fixed(fk.at_point((0, 0, 0)), "z")]
    model, load = fk.Model(square("quad4", 1, 1), section, supports=held), fk.Moment("x_max", (0, moment, 0))
    job = fk.solve(model, [fk.Step(f"to {end}", load, duration=end) for end in (1e-6, 2e3, 1e3)])
    _, before, after = (each.at("rotation_y", (1, 0)) for each in job.values())
    modulus = 2 * power / (2 * power + 1) * (depth / 2) ** (2 + 1 / power)
    assert (after - before) / 1e3 == pytest.approx(coefficient * (moment / modulus) ** power, rel=0.01)


def test_a_shear_force_beyond_the_yield_stress_draws_a_warning():
    stub = fk.Model(
        fk.mesh_box((0.004, 0.1), (2, 2)), fk.Shell(PLASTIC, thickness=0.1), supports=fk.Fixed("x_min")
    )
    with pytest.warns(fk.FemkitWarning, match="transverse shear force .* 2.1 times"):
        fk.static(stub, fk.Force("x_max", (0, 0, 3e6)))
