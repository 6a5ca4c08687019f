"""What a process loads. The times themselves are in `femkit speed start`."""

import subprocess
import sys

import femkit as fk

LISTING = """
import sys
from femkit.cli.main import program

try:
    program()
finally:
    print(*sys.modules, file=sys.stderr)
"""


def loaded(*arguments):
    done = subprocess.run(
        [sys.executable, "-c", LISTING, *map(str, arguments)], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return set(done.stderr.split())


def test_the_help_needs_no_numpy():
    assert {"typer", "numpy"} & loaded("--help") == {"typer"}


def test_a_second_run_finds_every_kernel_and_loads_no_compiler(tmp_path):
    mesh = fk.mesh_box((1, 0.1, 0.1), (12, 3, 3))
    model = fk.Model(mesh, fk.Solid(fk.Isotropic(1e3, 0.3)), supports=fk.Fixed("x_min"))
    fk.write_deck(deck := tmp_path / "bar.inp", model, fk.Force("x_max", (0.01, 0, 0)))
    second = [loaded("solve", deck, "--no-pictures", "--out", tmp_path / name) for name in "ab"][1]
    assert "femkit.linalg.supernodal.substitution" in second
    assert not second & {"Compiling", "numba.np.random.legacy", "femkit.materials.plastic"}
