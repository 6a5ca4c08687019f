"""The iterative solver against the machine and against itself."""

import dataclasses
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numba
import numpy as np

import femkit as fk
from femkit._compile import even_bounds
from femkit._lanes import LANES, load, store, zero_like
from femkit._parallel import parallel_kernel
from femkit.benchmarks.speed import jobs
from femkit.benchmarks.speed.measure import GIB, Figure, benchmark, timed
from femkit.benchmarks.speed.parts import SIZES, STEEL, WEIGHT, part_file, part_model
from femkit.model.loading import build_loading
from femkit.model.model import structure_of
from femkit.model.structure import Structure

# From about 0.4 to about 4 million unknowns.
_SCALING = {"bracket": (0.0036, 0.0026, 0.0016), "housing": (0.0118, 0.0076, 0.0048)}


@parallel_kernel
def _plain_loop(first: int, last: int, values: fk.Array, sums: fk.Array) -> None:
    length = len(values) // len(sums)
    for run in range(first, last):
        total = zero_like(values)
        for row in range(run * length, (run + 1) * length):
            total = total + load(values, row)
        store(sums, run, total)


def _streaming() -> tuple[Callable[[], None], int]:
    """A parallel sum over an array far larger than the caches, and that array's bytes."""
    values = np.ones((2**24, LANES))
    return partial(_plain_loop, even_bounds(64, 1), values, np.zeros((64, LANES))), values.nbytes


def _solve(model: fk.Model, loads: Any) -> Any:
    return fk.static(dataclasses.replace(model), loads)


@benchmark("solver.cases")
def cases(folder: Path) -> Iterator[Figure]:
    """From mesh to displacements, for six independent load cases and for one."""
    six: dict[str, fk.Load] = {f"along {axis}": fk.Gravity(row) for axis, row in zip("xyz", np.eye(3))}
    six |= {f"about {axis}": fk.Rotation(0, axis, acceleration=1) for axis in "xyz"}
    for name, sizes in SIZES.items():
        model = part_model(part_file(folder, name, sizes[1]))
        one, many = (timed(partial(_solve, model, loads), 2)[0] for loads in (WEIGHT, six))
        yield Figure(
            f"{name}: six cases over one", many / one, "×", f"{many:.2f} s against {one:.2f} s", at_most=3
        )


@benchmark("solver.iteration")
def iteration(folder: Path) -> Iterator[Figure]:
    """One step, beside the time to stream what it must: the fine matrix thrice and its vectors.

    No coarse level counts.
    """
    stream, size = _streaming()
    bandwidth = size / timed(stream, 5)[0]
    for name, sizes in SIZES.items():
        structure = structure_of(part_model(part_file(folder, name, sizes[1])))
        seconds, solution = timed(_solving(structure), 2)
        # Two sweeps read the inverse diagonal, of three vectors' size; a step reads or writes vectors 27 times.
        traffic = (
            3 * sum(array.nbytes for array in structure.stiffness.arrays) + (6 + 27) * solution.motions.nbytes
        )
        step = seconds / solution.iterations
        detail = f"{1e3 * step:.0f} ms; {traffic / 1e9:.2f} GB at {bandwidth / 1e9:.0f} GB/s"
        yield Figure(
            f"{name}: a step over its memory traffic", step * bandwidth / traffic, "×", detail, at_most=2.5
        )


def _gain(prepare: Callable[[], Callable[[], Any]]) -> float:
    """How many times faster two cores are than one. The work is prepared for each, since factors keep their threads."""
    from threadpoolctl import threadpool_limits

    times = []
    for count in (1, 2):
        numba.set_num_threads(count)
        with threadpool_limits(count), patch.object(numba.config, "NUMBA_NUM_THREADS", count):
            times.append(timed(prepare(), 2)[0])
    numba.set_num_threads(numba.config.NUMBA_NUM_THREADS)
    return times[0] / times[1]


def _assembling(structure: Structure) -> Callable[[], Any]:
    return partial(vars(Structure)["stiffness"].func, structure)


def _solving(structure: Structure) -> Callable[[], Any]:
    return partial(structure.solver().solve, build_loading(structure, WEIGHT).total[:, None])


@benchmark("solver.cores")
def cores(folder: Path) -> Iterator[Figure]:
    """The gain from a second core, as a share of a plain parallel loop's."""
    if numba.config.NUMBA_NUM_THREADS < 2:
        yield Figure("gain from a second core", None, "", "this machine has one")
        return
    plain = _gain(lambda: _streaming()[0])
    for name, sizes in SIZES.items():
        structure = structure_of(part_model(part_file(folder, name, sizes[1])))
        _ = structure.stiffness  # Its nodes are ordered for all cores, before one core is tried.
        for stage, prepare in (("assembly", _assembling), ("solve", _solving)):
            gain = _gain(partial(prepare, structure))
            yield Figure(
                f"{name}, {stage}: gain from a second core over a plain loop's",
                gain / plain,
                "",
                f"{gain:.2f} against {plain:.2f}",
                at_least=0.8,
            )


@benchmark("solver.scaling")
def scaling(folder: Path) -> Iterator[Figure]:
    """Time and memory for each unknown, from 0.4 to 4 million."""
    for name, sizes in _SCALING.items():
        runs = [jobs.run("femkit-linear", part_file(folder, name, size))[0] for size in sizes]
        for key, unit, factor in (("seconds", "s", 1), ("memory", "GiB", GIB)):
            each = [run[key] / run["unknowns"] for run in runs]
            detail = "; ".join(
                f"{run['unknowns'] / 1e6:.2f} M: {run[key] / factor:.2f} {unit}" for run in runs
            )
            curve = (
                ([run["unknowns"] for run in runs], [run[key] for run in runs]) if key == "seconds" else None
            )
            yield Figure(
                f"{name}: growth of {key} an unknown",
                each[-1] / each[0],
                "×",
                detail,
                at_most=1.3,
                curve=curve,
            )


def _other_models(folder: Path) -> Iterator[tuple[str, fk.Model, Any]]:
    solid, clamp = fk.Solid(STEEL), fk.Fixed("x_min")
    yield "hex20", fk.Model(fk.mesh_box((3, 1, 1), (60, 20, 20), cell="hex20"), solid, supports=clamp), WEIGHT
    yield "hex8", fk.Model(fk.mesh_box((3, 1, 1), (96, 32, 32), cell="hex8"), solid, supports=clamp), WEIGHT
    halves = [
        fk.mesh_box((3, 0.5, 1), (54, 9, 18), origin=(0, y, 0), cell=cell)
        for y, cell in ((0, "hex20"), (0.5, "wedge15"))
    ]
    yield "hex20 with wedge15", fk.Model(fk.merge_meshes(halves), solid, supports=clamp), WEIGHT
    graded = fk.mesh_cad(lambda model: model.occ.addBox(0, 0, 0, 3, 1, 1), 0.2, local_sizes={"edge-2": 0.001})
    yield "cells graded 200 to 1", fk.Model(graded, solid, supports=fk.Fixed(fk.on_plane(x=0))), WEIGHT
    bracket = part_model(part_file(folder, "bracket", SIZES["bracket"][0]))
    soft = fk.Solid(dataclasses.replace(STEEL, youngs_modulus=210e6), fk.in_box(x=(0.07, 0.11)))
    yield "two materials 1000 to 1", dataclasses.replace(bracket, sections=(solid, soft)), WEIGHT
    couplings = [
        fk.DistributingCoupling(fk.on_plane(x=0), "root", at=(0, 0, 0)),
        fk.RigidCoupling(fk.on_plane(x=0.2), "tip", at=(0.2, 0, 0)),
    ]
    yield (
        "couplings",
        fk.Model(bracket.mesh, solid, supports=fk.Fixed("root"), connections=couplings),
        fk.Force("tip", (0, 0, 1)),
    )
    axle: Any = fk.problem("axle-housing")
    yield "axle housing, six cases", axle.model(axle.mesh()), axle.loads()


@benchmark("solver.models")
def models(folder: Path) -> Iterator[Figure]:
    """Steps and time from mesh to displacements, beyond the timing parts."""
    for name, model, loads in _other_models(folder):
        seconds, solved = timed(partial(_solve, model, loads), 2)
        result = next(iter(solved.values())) if isinstance(solved, fk.LoadCases) else solved
        detail = f"{result.unknowns:,} unknowns, {seconds:.2f} s, {result.solver}"
        yield Figure(f"{name}: steps", result.iterations, "", detail, at_least=1, at_most=100)


@benchmark("solver.newton")
def newton(folder: Path) -> Iterator[Figure]:
    """Two increments of the large bracket's deflection, by iteration, each with its test of stability.

    The first also sets the model up, as the linear solution does, so the target is for the second.
    """
    part = part_file(folder, "bracket", SIZES["bracket"][1])
    linear, bent = (jobs.run(f"femkit-{work}", part)[0] for work in ("linear", "two-increments"))
    label = f"{bent['unknowns']:,} unknowns"
    for which, name, target in (("later", "", 0.6), ("first", ", with the set-up,", None)):
        seconds, steps = bent[f"{which}_seconds"], bent[f"{which}_steps"]
        detail = f"{steps} in {seconds:.1f} s, against {linear['seconds']:.2f} s"
        share = seconds / steps / linear["seconds"]
        yield Figure(
            f"{label}: a Newton iteration{name} over a linear solution", share, "×", detail, at_most=target
        )
    yield Figure(f"{label}: peak memory of Newton's method", bent["memory"] / GIB, "GiB", at_most=2.5)
