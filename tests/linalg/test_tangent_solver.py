"""The fast route of Newton's method gives what factorising every tangent gives."""

import dataclasses
import logging
import os
import subprocess
import sys
from unittest.mock import patch

import numpy as np
import pytest

import femkit as fk
from femkit.assembly.state import Increment
from femkit.linalg.direct import DirectSolver
from femkit.linalg.multigrid import cycle
from femkit.model import tangent_solver
from femkit.model.assembler import Assembler
from femkit.model.loading import build_loading
from femkit.model.model import structure_of

STEEL = fk.Isotropic(210e9, 0.3)
YIELDING = fk.Plastic(STEEL, 355e6, hardening_modulus=2e9)


def cantilever(material, cell="tet10"):
    return fk.Model(
        fk.mesh_box((4, 1, 1), (8, 2, 2), cell=cell), fk.Solid(material), supports=fk.Fixed("x_min")
    )


def both_routes(model, loads, **options):
    def solved(route):
        with patch("femkit.linalg.stiffness.select_solver", return_value=route):
            return fk.solve(
                model, [fk.Step("only", loads, increments=2, **{"large_displacement": True} | options)]
            )["only"]

    direct, fast = solved("direct"), solved("iterative")
    assert (direct.solver, fast.solver) == ("direct", "iterative")
    assert np.abs(fast.displacement - direct.displacement).max() < 1e-6 * np.abs(direct.displacement).max()
    return fast


@pytest.fixture(autouse=True)
def reuse_in_small_models(monkeypatch):
    monkeypatch.setattr(tangent_solver, "_LEAST_FOR_REUSE", 0)


@pytest.mark.parametrize("corners", [50_000, 0])
def test_levels_follow_a_large_rotation(monkeypatch, corners):
    monkeypatch.setattr(cycle, "_MOST_CORNERS", corners)
    bent = both_routes(cantilever(STEEL), fk.Force("x_max", (0, 0, -1.2e9)))
    assert bent._system.solver._stalls == 0
    assert bent.peak("displacement").value > 1


def test_levels_carry_the_unsymmetric_springs_of_friction():
    blocks = [
        fk.mesh_box((2, 1, 0.5), (n, 2, 1), origin=(0, 0, z), cell="hex20") for n, z in ((3, -0.5), (4, 0))
    ]
    count, nodes = blocks[0].cell_count, blocks[0].node_count
    mesh = fk.Mesh(
        np.vstack([each.points for each in blocks]),
        {"hex20": np.vstack([blocks[0].blocks[0].nodes, blocks[1].blocks[0].nodes + nodes])},
        face_sets={"low": blocks[0].faces("z_max"), "high": blocks[1].faces("z_min") + np.array([count, 0])},
    )
    top, contact = fk.on_plane(z=0.5), fk.Contact("high", "low", friction=0.2)
    model = fk.Model(mesh, fk.Solid(STEEL), supports=fk.Fixed(fk.on_plane(z=-0.5)), connections=contact)
    slid = both_routes(model, fk.Prescribed(top, x=2e-3, y=0, z=-1e-4), large_displacement=False)
    along, _, down = slid.reaction(top).force
    assert along == pytest.approx(-0.2 * down, rel=0.01)
    assert slid._system.solver._stalls == 0


def test_a_stalled_iteration_falls_back_and_says_so(monkeypatch, caplog):
    monkeypatch.setattr(tangent_solver, "_MOST_STEPS", 1)
    monkeypatch.setattr(tangent_solver, "_COST_OF_LEVELS", -1)
    with caplog.at_level(logging.INFO, "femkit"):
        both_routes(cantilever(YIELDING), fk.Force("x_max", (0, 0, -2e7)), large_displacement=False)
    assert "stalls on the tangent stiffness. Changing to the direct solver" in caplog.text


@pytest.mark.parametrize("cell", ["tet10", "hex20"])
def test_assembling_only_the_cells_that_yield_gives_the_whole_tangent(cell):
    structure = structure_of(cantilever(YIELDING, cell))
    some, every = Assembler(structure, False), Assembler(structure, False)
    (fast,), (plain,) = some.evaluators.values(), every.evaluators.values()
    assert fast.mostly_elastic
    plain.mostly_elastic = False
    x, _, z = structure.mesh.points.T
    moved = structure.dof_map.from_nodes(np.column_stack([2e-4 * x**3 * z, 0 * x, 1e-4 * x**2]))
    state, increment = (
        dataclasses.replace(some.initial_state(), displacement=moved),
        Increment(build_loading(structure, ())),
    )
    (_, ours, _, (new,)), whole = (
        some.evaluate(state, increment, True),
        every.evaluate(state, increment, True)[1],
    )
    assert 0.2 < new["variables"][..., 6].any(axis=1).mean() < 0.9
    assert abs(ours.to_sparse() - whole.to_sparse()).max() < 1e-12 * whole.diagonal().max()


def test_old_factors_do_not_hide_a_loss_of_stability(monkeypatch):
    monkeypatch.setattr(tangent_solver, "_LEAST_FOR_PROBING", 0)
    model = fk.Model(
        fk.mesh_box((20, 1, 1.5), (20, 1, 1), cell="hex20"), fk.Solid(STEEL), supports=fk.Fixed("x_min")
    )
    euler = np.pi**2 * STEEL.youngs_modulus * 1.5 / 12 / 40**2
    with pytest.warns(fk.FemkitWarning):
        pushed = fk.nonlinear(model, fk.Force("x_max", (-1.3 * euler, 0, 0)), increments=3)
    lost = next(each.load_factor for each in pushed.increments if not each.stable)
    assert 1.3 * lost == pytest.approx(1, rel=0.025)


OVERLOAD = """
import femkit as fk
steel = fk.Plastic(fk.Isotropic(210e9, 0.3), 355e6, hardening_modulus=2e9)
model = fk.Model(fk.mesh_box((4, 1, 1), (22, 7, 7), cell="tet10"), fk.Solid(steel), supports=fk.Fixed("x_min"))
result = fk.solve(model, [fk.Step("only", fk.Force("x_max", (0, 0, -1.6e7)), increments=1)])["only"]
print(result.solver, result.peak("displacement").value, result.peak("equivalent_plastic_strain").value)
"""


def test_the_answer_does_not_depend_on_the_number_of_threads():
    def printed(threads):
        environment = {**os.environ, "NUMBA_NUM_THREADS": str(threads)}
        done = subprocess.run(
            [sys.executable, "-c", OVERLOAD], env=environment, capture_output=True, text=True, check=True
        )
        route, *figures = done.stdout.split()
        assert route == "iterative"
        return list(map(float, figures))

    serial = printed(1)
    assert min(serial) > 0
    assert printed(3) == pytest.approx(serial, rel=1e-6)


def test_rounded_factors_give_the_answer_of_exact_ones(monkeypatch):
    mesh = fk.mesh_box((2, 1), (24, 12), cell="quad4")
    model = fk.Model(mesh, fk.Shell(STEEL, thickness=0.002), supports=fk.Fixed("x_min"))
    load = fk.Force("x_max", (0, 0, 40))
    monkeypatch.setattr(tangent_solver, "_LEAST_FOR_PROBING", 0)
    monkeypatch.setattr(tangent_solver, "_LEAST_FOR_ROUNDING", 0)
    with patch.object(
        DirectSolver, "as_preconditioner", autospec=True, side_effect=DirectSolver.as_preconditioner
    ) as rounding:
        rounded = fk.nonlinear(model, load, increments=4)
    monkeypatch.setattr(tangent_solver, "_LEAST_FOR_REUSE", 10**9)
    monkeypatch.setattr(tangent_solver, "_LEAST_FOR_ROUNDING", 10**9)
    exact = fk.nonlinear(model, load, increments=4)
    assert rounding.called
    assert exact.peak("displacement").value > 0.5
    assert rounded.displacement == pytest.approx(exact.displacement, abs=1e-6)


@pytest.mark.parametrize("route", ["direct", "iterative"])
@pytest.mark.parametrize(("share", "stable"), [(0.9, True), (1.1, False)])
def test_a_stress_at_rest_is_not_taken_for_the_first_stiffness(route, share, stable):
    """A bar that is clamped at both ends buckles at 4 π² E I / L², and its initial stress moves no node."""
    mesh, euler = fk.mesh_box((1, 0.02, 0.02), (24, 1, 1), cell="hex20"), 4 * np.pi**2 * 1e9 * 0.02**2 / 12
    ends, stress = (
        fk.Fixed(fk.named("x_min", "x_max")),
        fk.InitialState(stress=(-share * euler, 0, 0, 0, 0, 0)),
    )
    model = fk.Model(mesh, fk.Solid(fk.Isotropic(1e9, 0.0)), supports=ends, initial=stress)
    structure = structure_of(model)
    assembler, loading = Assembler(structure, True), build_loading(structure, ())
    tangent = assembler.evaluate(assembler.initial_state(), Increment(loading), True)[1]
    solver = tangent_solver.TangentSolver(structure, route == "iterative", structure.solver(route))
    assert (solver.unstable_count(tangent, structure.constraints.space) == 0) == stable
