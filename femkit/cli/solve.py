"""The `solve` command."""

from pathlib import Path
from typing import Annotated

import typer

from femkit._ranks import is_automatic, keep_to_one_core
from femkit.cli.console import Json, NoPictures, Out, show_table, working
from femkit.cli.process import defer_unused_modules
from femkit.errors import advising_on_deck, choose
from femkit.io.files import to_json

_SHOWN_ROWS = 40


def solve(
    deck: Annotated[
        Path,
        typer.Argument(
            metavar="DECK.inp", help="An Abaqus or CalculiX deck, or Nastran's .bdf, .nas or .dat."
        ),
    ],
    out: Out = None,
    json: Json = False,
    no_pictures: NoPictures = False,
    restart: Annotated[
        bool, typer.Option("--restart", help="Go on from the last increment stored in the folder.")
    ] = False,
    dialect: Annotated[
        str | None,
        typer.Option(
            metavar="abaqus|calculix", help="Whose rules hold. By default the deck's keywords tell."
        ),
    ] = None,
    limit: Annotated[
        list[str] | None,
        typer.Option(
            metavar="BOUND",
            help='Such as "von_mises<=235", "displacement@TIP<=2" or "frequency>=30", in the deck\'s units. May be '
            "repeated. The status is 1 if a limit fails or cannot be decided.",
        ),
    ] = None,
    units: Annotated[
        str | None,
        typer.Option(
            metavar="m-kg-s|mm-t-s|in-lbf-s", help="The deck's units, to label the verdict and the report."
        ),
    ] = None,
    solver: Annotated[
        str,
        typer.Option(
            metavar="auto|petsc",
            help="petsc shares the model among the ranks of mpiexec, as auto does there.",
        ),
    ] = "auto",
) -> None:
    """Solve every step of a deck and write its results and report."""
    keep_to_one_core()
    defer_unused_modules()
    from femkit.analysis.solve import steps_of
    from femkit.io.deck import read_deck
    from femkit.study.deck import StepFiles
    from femkit.study.report.limits import parse_limit, unit_system
    from femkit.study.result_store import ResultStore

    if is_distributed := choose("solver", solver, ("auto", "petsc")) == "petsc" or is_automatic():
        from femkit.distributed.world import world

        world().mute_others()
    limits, units, verdict = [parse_limit(text) for text in limit or ()], unit_system(units), None
    folder = out or Path("results") / deck.stem
    with working() as caveats, advising_on_deck():
        read = read_deck(deck, dialect=dialect)  # type: ignore[arg-type]
        named = {"deck": deck.name} | ({"dialect": read.dialect} if read.dialect else {})
        notes = (*read.notes, *([str(read._dialect)] if read._dialect else []))
        if read._dialect:  # At once, since it may be why a step fails.
            print(read._dialect)
        files = StepFiles(read._used, read._instances, read._turners)
        kind, steps = ResultStore, steps_of(read)
        if is_distributed:
            from femkit.analysis.on_ranks import steps_on_ranks
            from femkit.study.parallel_store import ParallelStore

            kind, steps = ParallelStore, tuple(steps_on_ranks(steps))
        store = kind(folder, steps, read._fingerprints, files, named, notes)
        store.add_warnings(caveats)
        if restart:
            store.restart()
        if no_pictures and not limits:
            for _ in store.solve(None):
                pass
        elif is_distributed:
            from femkit.study.parallel_store import solve_and_report_files

            verdict = solve_and_report_files(store, limits, units, pictures=not no_pictures)
        else:
            from femkit.study.report.run import solve_and_report

            verdict = solve_and_report(store, deck.name, limits, units, pictures=not no_pictures)
    if json:
        print(to_json(store.document), end="")
    else:
        for table in store.tables.values():
            if len(table) <= _SHOWN_ROWS:
                show_table(table)
        for remark in [*notes, *[verdict] * bool(limits)]:
            print(remark)
        print(f"Results are in {folder if no_pictures else folder / 'report.html'}")
    if limits and verdict is not None and verdict.status in ("fail", "inconclusive"):
        raise typer.Exit(1)
