"""Solve a timing part in a process of its own, so that threads and peak memory are its own too.

`python -m femkit.benchmarks.speed.jobs SOLVER PART.npz` prints its figures and saves the displacements.
"""

import json
import logging
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

import femkit as fk
from femkit.benchmarks.speed.parts import STEEL, WEIGHT, clamped
from femkit.benchmarks.speed.workloads import DEFLECTING, OVERLOAD, YIELDING

Answer = tuple[dict[str, float], fk.Array]


class Stages(logging.Handler):
    """Keeps the seconds of each stage of a solve."""

    def __init__(self) -> None:
        super().__init__()
        self.seconds: dict[str, float] = {}

    def emit(self, record: logging.LogRecord) -> None:
        if hasattr(record, "stage"):
            self.seconds[vars(record)["stage"]] = vars(record)["seconds"]


def _analysis(work: str, model: fk.Model, observe: Callable[[Any], Any] | None = None) -> Any:
    if work == "linear":
        return fk.static(model, WEIGHT)
    if work == "plastic":
        model = fk.Model(model.mesh, fk.Solid(YIELDING), supports=model.supports)
        steps = [
            fk.Step("overload", fk.Gravity((0, 0, -OVERLOAD)), increments=5),
            fk.Step("unload", increments=1),
        ]
        return fk.solve(model, steps)["unload"]
    share, increments = (0.5, 2) if work == "two-increments" else (1, 4)
    return fk.nonlinear(model, fk.Gravity((0, 0, -share * DEFLECTING)), increments=increments, until=observe)


def _femkit(work: str, points: fk.Array, cells: fk.Array) -> Answer:
    small = fk.mesh_box((0.1, 0.05, 0.05), (8, 8, 8), cell="tet10")
    _analysis(work, clamped(small.points, small.blocks[0].nodes))  # Loads libraries and compiled code.
    stages = Stages()
    logging.getLogger("femkit").addHandler(stages)
    logging.getLogger("femkit").setLevel(logging.DEBUG)
    start = time.perf_counter()
    marks: list[tuple[float, int]] = []
    result = _analysis(
        work, clamped(points, cells), lambda each: marks.append((time.perf_counter(), each.iterations))
    )
    displacement, figures = result.displacement, {"steps": result.iterations, **stages.seconds}
    if marks:
        figures |= {"first_seconds": marks[0][0] - start, "first_steps": marks[0][1]}
        figures |= {"later_seconds": marks[-1][0] - marks[0][0], "later_steps": marks[-1][1] - marks[0][1]}
    return {"seconds": time.perf_counter() - start, **figures}, displacement


def _ngsolve(points: fk.Array, cells: fk.Array, *, direct: bool) -> Answer:
    import ngsolve as ng
    from netgen import meshing

    # Netgen wants the corners first, its own order of edges, and the other handedness. None of this is timed.
    corners = np.unique(cells[:, :4])
    order = np.concatenate([corners, np.setdiff1d(np.arange(len(points)), corners)])
    numbers = np.argsort(order).astype(np.int32)
    theirs = meshing.Mesh(dim=3)
    theirs.AddPoints(points[order])
    for nodes in (numbers[cells[:, [0, 2, 1, 3, 6, 4, 7, 5, 9, 8]]] + 1).tolist():
        theirs.Add(meshing.Element3D(1, nodes))
    theirs.Add(meshing.FaceDescriptor(surfnr=1, domin=1, bc=1))
    theirs.SetBCName(0, "clamp")
    ours = clamped(points, cells).mesh
    for cell, side in ours.faces(fk.on_plane(x=float(points[:, 0].min()))):
        face = cells[cell, ours.blocks[0].cell.sides[side][1]]
        theirs.Add(meshing.Element2D(1, (numbers[face[[0, 1, 2, 4, 5, 3]]] + 1).tolist()))
    mesh, ratio = ng.Mesh(theirs), STEEL.poissons_ratio
    ng.SetNumThreads(os.cpu_count() or 1)
    start = time.perf_counter()
    with ng.TaskManager():
        space = ng.VectorH1(mesh, order=2, dirichlet="clamp", wb_withedges=False)
        u, v = (ng.Sym(ng.Grad(function)) for function in space.TnT())
        energy = (
            2
            * STEEL.shear_modulus
            * (ng.InnerProduct(u, v) + ratio / (1 - 2 * ratio) * ng.Trace(u) * ng.Trace(v))
        )
        stiffness = ng.BilinearForm(energy.Compile() * ng.dx, symmetric=True)
        preconditioner = None if direct else ng.Preconditioner(stiffness, "bddc")
        stiffness.Assemble()
        forces = ng.LinearForm(-9.81 * STEEL.density * space.TestFunction()[2] * ng.dx).Assemble()  # type: ignore[operator]
        if preconditioner is None:
            inverse = stiffness.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky")
        else:
            inverse = ng.CGSolver(
                stiffness.mat, preconditioner.mat, precision=1e-8, maxsteps=2000, printrates=False
            )
        motion = ng.GridFunction(space)
        motion.vec.data = inverse * forces.vec
    seconds = time.perf_counter() - start
    displacement = np.full(points.shape, np.nan)
    displacement[corners] = np.column_stack(
        [part.vec.FV().NumPy()[: len(corners)] for part in motion.components]
    )
    return {"seconds": seconds}, displacement


def run(solver: str, part: Path, environment: Mapping[str, str] | None = None) -> Answer:
    """Figures, with "memory" in bytes, and displacements, from "femkit-WORK", "ngsolve-bddc" or "ngsolve-direct"."""
    command = [sys.executable, "-m", __name__, solver, str(part)]
    done = subprocess.run(
        command, env={**os.environ, **(environment or {})}, capture_output=True, text=True, check=False
    )
    if done.returncode:
        raise fk.FemkitError(f"{solver} failed on {part.name}: {done.stderr.strip()[-400:]}")
    return json.loads(done.stdout.splitlines()[-1]), np.load(part.with_suffix(".npy"))


def _peak_memory() -> float:
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((1024 * float(line.split()[1]) for line in lines if line.startswith("VmHWM")), np.nan)


def _main(solver: str, part: Path) -> None:
    arrays: Any = dict(np.load(part))
    figures, displacement = (
        _femkit(solver.removeprefix("femkit-"), **arrays)
        if solver.startswith("femkit-")
        else _ngsolve(**arrays, direct=solver.endswith("direct"))
    )
    np.save(part.with_suffix(".npy"), displacement)
    print(json.dumps(figures | {"memory": _peak_memory(), "unknowns": displacement.size}))


if __name__ == "__main__":
    _main(sys.argv[1], Path(sys.argv[2]))
