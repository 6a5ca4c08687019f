"""Solids beside FEniCSx with PETSc, on as many MPI ranks as there are cores.

FEMKIT_FENICSX names the folder of a conda environment with `fenics-dolfinx`.
"""

import json
import os
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import femkit as fk
from femkit.benchmarks.speed import fenicsx, jobs, ranks
from femkit.benchmarks.speed.measure import Figure, benchmark
from femkit.benchmarks.speed.parts import SIZES, part_file


def _run(*arguments: object, count: int | None = None) -> dict[str, float]:
    programs = Path(os.environ["FEMKIT_FENICSX"]) / "bin"
    command = [
        programs / "mpiexec",
        "-n",
        count or os.cpu_count(),
        programs / "python",
        "-P",
        fenicsx.__file__,
        *arguments,
    ]
    environment = {
        **os.environ,
        "OMP_NUM_THREADS": "1",
        "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}",
    }
    done = subprocess.run(
        list(map(str, command)), env=environment, capture_output=True, text=True, check=False
    )
    if done.returncode:
        raise fk.FemkitError(f"FEniCSx failed: {done.stderr.strip()[-400:]}")
    return dict(json.loads(done.stdout.splitlines()[-1]))


def _beside(label: str, work: str, part: Path, target: float | None) -> Iterator[Figure]:
    ours, displacement = jobs.run(f"femkit-{work}", part)
    label, detail = f"{label}, {ours['unknowns']:,} unknowns", f"{ours['seconds']:.2f} s"
    if "FEMKIT_FENICSX" not in os.environ:
        yield Figure(f"{label}: FEniCSx's time over ours", None, "×", detail, at_least=target)
        return
    theirs = _run(work, "gamg", part)
    detail += f"; GAMG {theirs['seconds']:.1f} s, {theirs['iterations']} iterations"
    if work != "linear":  # Two iterations tell whether factorising could win.
        each = _run(work, "mumps", part, 2)["seconds"] / 2
        detail += f"; MUMPS {each:.1f} s an iteration"
        if each * theirs["iterations"] < theirs["seconds"]:
            direct = _run(work, "mumps", part)
            detail += f", and {direct['seconds']:.1f} s in all"
            theirs = min(theirs, direct, key=lambda run: run["seconds"])
    yield Figure(
        f"{label}: FEniCSx's time over ours",
        theirs["seconds"] / ours["seconds"],
        "×",
        detail,
        at_least=target,
    )
    difference = abs(np.linalg.norm(displacement, axis=1).max() / theirs["largest"] - 1)
    yield Figure(f"{label}: largest displacement, off FEniCSx's", float(difference), "", at_most=0.03)


@benchmark("fenicsx.linear")
def linear(folder: Path) -> Iterator[Figure]:
    """From mesh to displacements."""
    for name, sizes in SIZES.items():
        yield from _beside(name, "linear", part_file(folder, name, sizes[1]), 12)


@benchmark("fenicsx.nonlinear")
def nonlinear(folder: Path) -> Iterator[Figure]:
    """The same for the bracket under large deflection, and for its overload and unloading.

    FEniCSx has straight-edged cells. A permanent set feels that, so here femkit gets them too.
    """
    arrays = dict(np.load(part_file(folder, "bracket", SIZES["bracket"][0])))
    points, cells = arrays["points"], arrays["cells"]
    for _, (start, end, middle) in fk.Mesh(points, {"tet10": cells}).blocks[0].cell.edges:
        points[cells[:, middle]] = (points[cells[:, start]] + points[cells[:, end]]) / 2
    np.savez(part := folder / "straight-bracket.npz", points=points, cells=cells)
    for work in ("large-deflection", "plastic"):
        yield from _beside(work.replace("-", " "), work, part, None)


@benchmark("fenicsx.petsc")
def on_two_ranks(folder: Path) -> Iterator[Figure]:
    """The solver "petsc" on the bracket. Our time takes in partitioning and stresses too, and FEniCSx's does not."""
    label = "bracket on two ranks: FEniCSx's time over ours"
    ours = ranks.run(2, part := part_file(folder, "bracket", SIZES["bracket"][1]))
    detail = (
        ""
        if ours is None
        else "{unknowns:,} unknowns, {seconds:.1f} s, {iterations} iterations".format(**ours)
    )
    if ours is None or "FEMKIT_FENICSX" not in os.environ:
        yield Figure(label, None, "×", detail, at_least=2)
        return
    theirs = _run("linear", "gamg", part, count=2)
    yield Figure(
        label,
        theirs["seconds"] / ours["seconds"],
        "×",
        f"{detail}; GAMG {theirs['seconds']:.1f} s",
        at_least=2,
    )
    difference = abs(ours["largest"] / theirs["largest"] - 1)
    yield Figure("bracket on two ranks: largest displacement, off FEniCSx's", difference, "", at_most=0.03)
