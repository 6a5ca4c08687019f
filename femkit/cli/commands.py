"""The list of commands. Each command's module imports heavy libraries only when it runs."""

from typing import Annotated

import typer

import femkit
from femkit.cli.doctor import doctor
from femkit.cli.problems import list_problems, run
from femkit.cli.solve import solve
from femkit.cli.sweep import sweep
from femkit.cli.view import view


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"femkit {femkit.__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Structural and vibration analysis."""


def application(wanted: str = "") -> typer.Typer:
    """The built-in commands; and unless `run` or `solve` is `wanted`, those that installed packages add."""
    app = typer.Typer(
        no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_options)
    app.command("list")(list_problems)
    for command in (run, solve, sweep, view, doctor):
        app.command()(command)
    if wanted not in ("run", "solve"):  # The search takes longer than a small solution.
        from importlib.metadata import entry_points

        for entry in entry_points(group="femkit.commands"):
            app.command(entry.name)(entry.load())
    return app
