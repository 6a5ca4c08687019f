"""The `speed` command."""

import dataclasses
import os
import platform
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from femkit._progress import stage
from femkit.cli.console import Json, Out, show_table, working
from femkit.io.files import to_json, write_text
from femkit.io.result_folder import ResultFolder
from femkit.io.table import Table

if TYPE_CHECKING:
    from femkit.benchmarks.speed.measure import Figure


def _row(figure: "Figure") -> tuple[str, ...]:
    limits = (("≥", figure.at_least), ("≤", figure.at_most))
    target = " ".join(f"{sign} {limit:g}" for sign, limit in limits if limit is not None)
    value = "not run" if figure.value is None else f"{figure.value:.3g} {figure.unit}"
    return figure.name, value, target, {True: "met", False: "MISSED", None: ""}[figure.met], figure.detail


def speed(
    pattern: Annotated[
        str | None, typer.Argument(help="Run the benchmarks whose names hold or fit this.")
    ] = None,
    out: Out = None,
    json: Json = False,
    check: Annotated[bool, typer.Option("--check", help="End with status 1 if a target is missed.")] = False,
) -> None:
    """Time femkit beside the peers that are installed."""
    from femkit.benchmarks.discovery import matching
    from femkit.benchmarks.speed.measure import all_benchmarks
    from femkit.viz.charts import Chart, Curve

    benchmarks = all_benchmarks()
    names = matching(list(benchmarks), pattern, "benchmark")
    results = ResultFolder(out or Path("results") / "speed")
    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    figures: list[Figure] = []
    with working(), tempfile.TemporaryDirectory() as scratch:
        for name in names:
            with stage(f"Timing {name}"):
                figures.extend(benchmarks[name](Path(scratch)))
            rows = [dataclasses.asdict(figure) | {"met": figure.met} for figure in figures]
            document = to_json({"format": 1, "machine": machine, "figures": rows})
            with results.publishing() as staging:
                write_text(staging / "summary.json", document)
    table = Table.from_rows(("figure", "measured", "target", "result", "detail"), map(_row, figures), machine)
    curves = [Curve(*each.curve, each.name.partition(":")[0], "both") for each in figures if each.curve]
    with results.publishing() as staging:
        table.save(staging / "figures.csv")
    if curves:
        chart = Chart("Time against size", "unknowns", "mesh to displacements [s]", curves, log="xy")
        with results.publishing() as staging:
            chart.save(staging / "scaling.png")
    if json:
        print(document, end="")
    else:
        show_table(table)
    if check and any(figure.met is False for figure in figures):
        raise typer.Exit(1)
