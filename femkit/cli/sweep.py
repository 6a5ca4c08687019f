"""The `sweep` command."""

from pathlib import Path
from typing import Annotated, Any

import typer

from femkit.cli.console import Json, NoPictures, Out, ParameterFile, Settings, show_table, working
from femkit.cli.problems import assignment, given_values
from femkit.errors import FileError, InputError
from femkit.io.files import to_json

_SHOWN_ROWS = 40
_SHOWN_RESULTS = 5

Vary = Annotated[
    list[str] | None,
    typer.Option("--vary", metavar="KEY=A,B,C", help="Values of a parameter; several make a full grid."),
]
Variants = Annotated[
    Path | None,
    typer.Option("--variants", metavar="FILE.toml", help="Named variants: a [table] of parameters for each."),
]
Ranges = Annotated[
    list[str] | None, typer.Option("--range", metavar="KEY=LOW,HIGH", help="A range to draw samples from.")
]
Samples = Annotated[int | None, typer.Option(metavar="N", help="Latin hypercube samples of the ranges.")]
Seed = Annotated[int, typer.Option(metavar="N", help="Seed of the samples.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Local processes; one a core by default.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run the cases on a Dask cluster.")]


def _lists(texts: list[str] | None, flag: str) -> dict[str, list[str]]:
    from femkit.study.parameters import split_commas

    lists = {}
    for key, values in (assignment(text, flag) for text in texts or []):
        if key in lists:
            raise InputError(f"{flag} names {key!r} twice. Give all its values at once: {key}=A,B.")
        try:
            lists[key] = split_commas(values)
        except InputError as error:
            raise InputError(f"{flag} {key}: {error}.") from None
    return lists


def _read_variants(path: Path) -> dict[str, Any]:
    from femkit.io.text import read_toml

    variants = read_toml(path)
    loose = [name for name, values in variants.items() if not isinstance(values, dict)]
    if loose or not variants:
        fault = f"{loose[0]!r} is not a variant" if loose else "there is no variant"
        raise FileError(f"{fault}. Start each with a line [name], and put its parameters beneath.", path)
    return variants


def sweep(
    name: Annotated[str, typer.Argument(help="A problem from `femkit list`.")],
    vary: Vary = None,
    variants: Variants = None,
    ranges: Ranges = None,
    samples: Samples = None,
    seed: Seed = 0,
    settings: Settings = None,
    parameter_file: ParameterFile = None,
    out: Out = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
    no_pictures: NoPictures = False,
) -> None:
    """Solve a problem for many values of its parameters; run it again to resume."""
    from femkit.study.entries import whole_name
    from femkit.study.sweep import sweep as run_sweep

    grid, spans = _lists(vary, "--vary"), _lists(ranges, "--range")
    # A parameter file describes the whole base design, so what is varied overrides it; --set must not clash.
    overridden = {*grid, *spans, *given_values(settings, None)}
    base = {
        key: value
        for key, value in given_values(None, parameter_file).items()
        if not {key, whole_name(key)} & overridden
    }
    folder = out or Path("results") / f"{name}-sweep"
    with working():
        study = run_sweep(
            name,
            grid,
            variants=_read_variants(variants) if variants else None,
            ranges=spans,
            samples=samples,
            seed=seed,
            fixed=base | given_values(settings, None),
            out=folder,
            pictures=not no_pictures,
            workers=workers,
            scheduler=scheduler,
        )
    if json:
        print(to_json(study.document()), end="")
    else:
        show_table(study.shown(_SHOWN_ROWS, _SHOWN_RESULTS))
        print(f"{study.tally}. The table is {folder / 'cases.csv'}")
    if any(case.status != "ok" for case in study.cases):
        raise typer.Exit(1)
