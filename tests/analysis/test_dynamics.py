import math
import tracemalloc

import numpy as np
import pytest
from scipy import integrate

import femkit as fk
from femkit.benchmarks.verification.dynamics import oscillator
from femkit.benchmarks.verification.modes import EULER_LOAD, pinned_beam, slender_beam, steel

PUSH = fk.Force("mass", (1, 0, 0))
MASS = {"x": fk.Probe("displacement_x", "mass")}
TIP = fk.Force("x_max", (0, 0, 1e3))
METHODS = pytest.mark.parametrize("options", [{}, {"stepper": fk.GeneralisedAlpha()}, {"modes": 1}])


def block(*supports, **parts):
    material = fk.Isotropic(200e9, 0.3, density=8000, expansion=1e-5)
    return fk.Model(
        fk.mesh_box((1, 0.1, 0.05), (4, 1, 1), cell="hex20"), fk.Solid(material), supports=supports, **parts
    )


def lumped(*links):
    mesh = fk.Mesh([(0, 0, 0), (1, 0, 0)], {}, node_sets={"joint": [0], "mass": [1]})
    guide = fk.Fixed(fk.named("joint", "mass"), "y z")
    return fk.Model(mesh, [], supports=guide, connections=[fk.PointMass("mass", 1.0), *links])


@METHODS
def test_initial_conditions_and_uneven_steps(options):
    times = np.concatenate([np.linspace(0, 1, 401), np.linspace(1, 2, 601)[1:]])
    run = fk.transient(
        oscillator(0), [], times, start=(0.5, 0, 0), velocity=(math.tau, 0, 0), probes=MASS, **options
    )
    assert run["x"] == pytest.approx(0.5 * np.cos(math.tau * times) + np.sin(math.tau * times), abs=5e-4)


@METHODS
def test_a_step_on_a_joint_with_no_mass(options):
    model = lumped(
        fk.Spring("joint", stiffness=2.0, along="x"), fk.Spring("joint", "mass", stiffness=2.0, along="x")
    )
    times, probes = (
        np.linspace(0, 6, 601),
        {name: fk.Probe(f"{name}_x", "joint") for name in ("displacement", "velocity")},
    )
    run = fk.transient(model, fk.Force("joint", (2, 0, 0)), times, probes=probes, **options)
    assert run["displacement"] == pytest.approx(1 - np.cos(times) / 2, abs=1e-4)
    assert run["velocity"] == pytest.approx(np.sin(times) / 2, abs=1e-4)


@METHODS
def test_a_dashpot_in_series_with_a_spring(options):
    model = lumped(
        fk.Spring("mass", stiffness=1.0, along="x"),
        fk.Spring("joint", "mass", stiffness=3.0, along="x"),
        fk.Dashpot("joint", damping=2.0, along="x"),
    )
    times = np.linspace(0, 6, 601)
    exact = integrate.odeint(
        lambda y, t: [y[1], 1 - y[0] - 3 * (y[0] - y[2]), 1.5 * (y[0] - y[2])], [0, 0, 0], times
    )
    assert fk.transient(model, PUSH, times, probes=MASS, **options)["x"] == pytest.approx(
        exact[:, 0], abs=2e-4
    )


@pytest.mark.parametrize("options", [{}, {"modes": 3}, {"solver": "iterative"}])
def test_a_start_in_equilibrium_stays_there_and_probes_read_the_static_fields(options):
    model, point = block(fk.Fixed("x_min")), (0.3, 0.07, 0.05)
    loads = [
        TIP,
        fk.Gravity((0, -99, 0)),
        fk.Temperature(lambda x, y, z: 200 * z),
        fk.Prescribed("x_min", z=1e-3),
    ]
    names = ("displacement_z", "stress_xx", "strain_yy", "von_mises", "principal_max")
    probes = {name: fk.Probe(name, point) for name in names} | {"held": fk.Probe("reaction_z", "x_min")}
    run = fk.transient(model, loads, np.linspace(0, 1e-3, 4), start="equilibrium", probes=probes, **options)
    static = fk.static(model, loads)
    for name in names:
        assert run[name] == pytest.approx(static.at(name, point), rel=1e-4)
    assert run["held"] == pytest.approx(-1e3, rel=1e-3)
    assert run.final["von_mises"] == pytest.approx(static.von_mises, rel=1e-4)


def test_shell_and_beam_probes_take_the_worst_surface():
    shell = fk.Model(
        fk.mesh_box((1, 0.5), (4, 2)), fk.Shell(steel(), thickness=0.02), supports=fk.Fixed("x_min")
    )
    loads, point = [TIP, fk.Force("x_max", (-1e4, 0, 0))], (0.25, 0, 0)
    for model, at in ((shell, point), (slender_beam(5, fk.Fixed("x_min")), (0.3, 0, 0))):
        probes = {name: fk.Probe(name, at) for name in ("von_mises", "stress_xx", "rotation_y")}
        run, static = (
            fk.transient(model, loads, [0, 1e-4], start="equilibrium", probes=probes),
            fk.static(model, loads),
        )
        assert [run[name][1] for name in probes] == pytest.approx([static.at(name, at) for name in probes])
        slow = fk.harmonic(model, loads, [0]).amplitude(0)
        assert slow["von_mises"] == pytest.approx(static.von_mises, rel=1e-6, abs=1)
        with pytest.raises(fk.InputError, match="not linear"):
            fk.harmonic(model, loads, [1], probes=probes)


@pytest.mark.parametrize("options", [{}, {"modes": 8}])
def test_a_free_body_falls_and_spins_without_stress(options):
    model = block(connections=fk.RigidCoupling("x_max", "hub", at=(1.2, 0, 0)))
    run = fk.transient(
        model, fk.Gravity((0, 0, -2)), np.linspace(0, 0.1, 21), velocity=lambda x, y, z: (-y, x, 0), **options
    )
    x, y, _ = run.final.mesh.points.T
    assert run.final.displacement == pytest.approx(
        np.column_stack([-0.1 * y, 0.1 * x, 0 * x - 0.01]), abs=1e-7
    )
    assert run.final.peak().value < 100


def test_a_run_goes_on_from_its_last_state():
    model, times = oscillator(0.05), np.linspace(0, 2, 201)
    first = fk.transient(model, PUSH, times[:78])
    second = fk.transient(model, PUSH, times[77:], start=first.final, probes=MASS)
    assert second["x"] == pytest.approx(fk.transient(model, PUSH, times, probes=MASS)["x"][77:], rel=1e-6)


def test_tables_functions_and_samples_give_one_load():
    times, model = np.linspace(0, 2, 81), oscillator(0.05)
    factors = [([0, 1], [0, 1]), lambda t: min(t, 1), np.minimum(times, 1)]
    runs = [fk.transient(model, fk.Varying(PUSH, each), times, modes=1, probes=MASS)["x"] for each in factors]
    nested = fk.transient(model, fk.Varying(fk.Varying(PUSH, factors[0]), 2), times, modes=1, probes=MASS)[
        "x"
    ]
    assert runs[0].max() > 0.02
    assert np.array([*runs[1:], nested / 2]) == pytest.approx(np.tile(runs[0], (3, 1)))
    with pytest.warns(fk.FemkitWarning, match="pass over a peak"):
        fk.transient(model, fk.Varying(PUSH, ([0.001, 0.002, 0.003], [0, 1, 0])), times)


def test_rayleigh_and_modal_damping_give_their_ratio():
    times = np.linspace(0, 3, 31)
    exact = fk.transient(oscillator(0.05), PUSH, times, modes=1, probes=MASS)["x"]
    for damping in (fk.ModalDamping(0.05), fk.Rayleigh.through(0.05, (1, 7)), [fk.ModalDamping([0.025])] * 2):
        assert fk.transient(oscillator(0), PUSH, times, modes=1, damping=damping, probes=MASS)[
            "x"
        ] == pytest.approx(exact)


def test_a_series_streams_to_disk(tmp_path):
    import meshio

    model, seen = block(fk.Fixed("x_min")), []
    run = fk.transient(
        model,
        TIP,
        np.linspace(0, 0.01, 26),
        series=tmp_path / "run.pvd",
        every=10,
        observe=lambda t, _: seen.append(t),
    )
    assert seen == pytest.approx([0, 0.004, 0.008, 0.01])
    assert (tmp_path / "run.pvd").read_text().count("<DataSet") == 4
    last = meshio.read(tmp_path / "run-0003.vtu").point_data
    assert all(
        last[name] == pytest.approx(run.final[name]) for name in ("displacement", "velocity", "von_mises")
    )


def test_memory_does_not_grow_by_a_vector_a_step():
    model, peaks = block(fk.Fixed("x_min")), []
    for count in (10, 10, 1500):
        tracemalloc.start()
        fk.transient(model, TIP, 1e-4 * np.arange(count))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 0.2 * 1500 * 24 * model.mesh.node_count


def test_a_blow_up_ends_with_its_time_and_cause():
    with pytest.raises(fk.ConvergenceError, match=r"diverged at time .* x of node.* shorter steps") as error:
        fk.transient(oscillator(0), PUSH, 0.33 * np.arange(200), stepper=fk.Newmark(beta=0), probes=MASS)
    assert 3 < len(error.value.last["x"]) < 50
    model = pinned_beam(6)
    buckled = fk.static(model, fk.Force("x_max", (-2 * EULER_LOAD, 0, 0)))
    for options in ({}, {"modes": 3}):
        with pytest.raises(fk.ConvergenceError, match="prestress"):
            fk.transient(model, fk.Gravity((0, 0, 1)), np.linspace(0, 0.5, 2001), about=buckled, **options)


def test_steps_that_are_too_long_are_called_so():
    with pytest.warns(fk.FemkitWarning, match="steps are too long"):
        fk.transient(oscillator(0), PUSH, 0.3 * np.arange(40))


def test_response_about_a_deflected_state_has_its_stiffness():
    mesh = fk.mesh_box((1,), (8,))
    parts = [fk.Dashpot("x_max", damping=1.0), fk.RigidCoupling("x_max", "end", at=(1.1, 0, 0))]
    model = fk.Model(mesh, slender_beam(1).sections, supports=fk.Fixed("x_min"), connections=parts)
    states = [fk.nonlinear(model, fk.Force("end", (0, 0, size)), steps=3) for size in (3990, 4000, 4010)]
    slope = (states[2].displacement[-1, 2] - states[0].displacement[-1, 2]) / 20
    response = fk.harmonic(
        model, fk.Force("end", (0, 0, 1)), [0.01], about=states[1], damping=fk.Rayleigh(mass=1e-3)
    )
    assert response[fk.Probe("displacement_z", "end")].real == pytest.approx(slope, rel=1e-3)
    assert "stress" not in response.shape(0.01).names


def test_a_harmonic_amplitude_is_the_peak_of_its_cycle(tmp_path):
    loads = [TIP, fk.Varying(fk.Moment("x_max", (300, 0, 0)), 1j)]
    result = fk.harmonic(block(fk.Fixed("x_min")), loads, [30, 45], damping=fk.ModalDamping(0.03), modes=6)
    cycle = np.array([result.shape(45, phase)["von_mises"] for phase in np.linspace(0, math.pi, 61)])
    assert result.amplitude(45)["von_mises"] == pytest.approx(cycle.max(axis=0), rel=1e-3)
    point = (1, 0, 0)
    parts = [result.shape(45, phase).at("velocity_z", point) for phase in (0, -math.pi / 2)]
    assert result[fk.Probe("velocity_z", point)][1] == pytest.approx(complex(*parts))
    result.save(tmp_path / "sweep.pvd")
    assert 'timestep="45.0"' in (tmp_path / "sweep.pvd").read_text()
    with pytest.raises(fk.InputError, match="nearest frequency is 45"):
        result.shape(44)
    with pytest.warns(fk.FemkitWarning, match="resonance may be missing"):
        fk.harmonic(block(fk.Fixed("x_min")), TIP, [500], modes=2)


def test_random_sources_add_by_their_correlation():
    model, band, both = oscillator(0.05), [0.1, 10], {"left": PUSH, "right": PUSH}
    alone = fk.random_response(model, PUSH, band, [1, 1], probes=MASS).rms("x")
    for spectrum, factor in (([1, 1], math.sqrt(2)), ([[1, 1], [1, 1]], 2), ([[4, -2], [-2, 1]], 1)):
        result = fk.random_response(model, both, band, [spectrum] * 2, probes=MASS)
        assert [result.rms("x"), result["displacement_x"][1]] == pytest.approx([factor * alone] * 2)
    assert result["acceleration_x"][1] == pytest.approx(result.rms(fk.Probe("acceleration_x", "mass")))
    assert result["velocity_x"][1] == pytest.approx(math.tau * result.crossing_rate("x") * alone)


def test_craig_bampton_is_exact_for_static_loads_on_its_attachments():
    model = block(fk.Fixed("x_min"))
    small = fk.reduce(model, {"tip": fk.Probe("displacement_z", "x_max")}, count=2)
    rest = fk.ode.System([small.part("arm"), fk.ode.Force("load", "tip", 1e3)]).equilibrium()
    assert small.expand(rest.displacements["arm"])["stress"] == pytest.approx(
        fk.static(model, TIP).stress, abs=10
    )


def test_bad_dynamic_input_is_refused_by_name():
    model, held, free, times = oscillator(0), block(fk.Fixed("x_min")), block(), np.linspace(0, 1e-3, 5)
    root = {"root": fk.Probe("displacement_z", "x_min")}
    for message, call in {
        "times must increase": lambda: fk.transient(model, PUSH, [0, 1, 1]),
        "ModalDamping needs modes": lambda: fk.transient(model, PUSH, times, damping=fk.ModalDamping(0.02)),
        "damping takes": lambda: fk.transient(model, PUSH, times, damping=0.02),
        "fraction": lambda: fk.ModalDamping(2),
        "2 ratios for 1": lambda: fk.transient(
            model, PUSH, times, modes=1, damping=fk.ModalDamping([0.1, 0.1])
        ),
        "one frequency only": lambda: fk.transient(model, PUSH, times, damping=fk.HystereticDamping(0.1)),
        "is nan at": lambda: fk.transient(model, fk.Varying(PUSH, lambda t: math.nan), times),
        "equal lengths": lambda: fk.transient(model, fk.Varying(PUSH, ([0, 1], [1])), times),
        "must be real": lambda: fk.transient(model, fk.Varying(PUSH, 1j), times),
        "are for a static Step": lambda: fk.static(model, fk.Varying(PUSH, 1)),
        "Did you mean 'stress_xx'": lambda: fk.transient(
            held, TIP, times, probes={"a": fk.Probe("stres_xx", "x_min")}
        ),
        "no rotation_x": lambda: fk.transient(
            held, TIP, times, probes={"a": fk.Probe("rotation_x", "x_max")}
        ),
        "no reaction": lambda: fk.transient(held, TIP, times, probes={"a": fk.Probe("reaction_x", "x_max")}),
        "outside the mesh": lambda: fk.transient(held, fk.MovingForce((0, 0, 1), lambda t: (2, 0, 0)), times),
        "leave out a rigid-body mode": lambda: fk.transient(free, TIP, times, modes=2),
        "lowest modes": lambda: fk.transient(held, TIP, times, modes=fk.modal(held, band=(100, 900))),
        "another model": lambda: fk.transient(held, TIP, times, modes=fk.modal(free, 7)),
        "free to move": lambda: fk.harmonic(free, TIP, [0, 1]),
        "undamped resonance": lambda: fk.harmonic(model, PUSH, [1], modes=1),
        "no damping": lambda: fk.random_response(model, PUSH, [0.1, 10], [1, 1]),
        "not decibels": lambda: fk.random_response(model, PUSH, [0.1, 10], [-3, 0]),
        "'root' cannot move": lambda: fk.reduce(held, root),
    }.items():
        with pytest.raises(fk.InputError, match=message):
            call()


@pytest.mark.parametrize("density", np.geomspace(1e-9, 1e4, 12).tolist())
def test_a_load_on_a_free_rigid_body_only_accelerates_it(density):
    """Its modes leave nothing of the load but round-off, which is no left-out mechanism."""
    boxes = [fk.mesh_box((1, 1, 1), (1, 1, 1), origin=(x, 0, 0), cell="hex20") for x in (0, 2)]
    mesh, body = fk.merge_meshes(boxes, weld=False), fk.in_box(x=(-1, 1.5))
    section = fk.Solid(fk.Isotropic(1e9, 0.3, density=density))
    model = fk.Model(
        mesh,
        section,
        supports=fk.Fixed(fk.on_plane(x=3)),
        connections=fk.RigidCoupling(body, fk.at_point((0, 0, 0))),
    )
    times, pushed = np.linspace(0, 0.01, 5), fk.Force(fk.on_plane(x=0), (2, 0, 0))
    final = fk.transient(model, pushed, times, modes=8).final
    assert final.displacement[:, 0].max() == pytest.approx(0.01**2 / density, rel=1e-6)
