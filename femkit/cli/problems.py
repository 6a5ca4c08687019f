"""The `list` and `run` commands."""

import dataclasses
import inspect
from pathlib import Path
from typing import Annotated, Any

import typer

from femkit.cli.console import Json, NoPictures, Out, ParameterFile, Settings, show_table, working
from femkit.errors import InputError, InstallationError
from femkit.io.files import check_folder, to_json
from femkit.io.table import Table, readable

_SHOWN_ROWS = 20


def _headline(name: str) -> str:
    from femkit.study.problem import headline, problem_class

    try:
        return headline(problem_class(name))
    except InstallationError as error:  # One broken plug-in must not hide the others.
        return str(error)


def _default(value: Any) -> Any:
    return "required" if value is dataclasses.MISSING else value


def list_problems(name: Annotated[str | None, typer.Argument(help="A problem to describe.")] = None) -> None:
    """List the problems by family, or one problem's parameters, units and defaults."""
    from femkit.study.parameters import parameters_of
    from femkit.study.problem import by_family, problem_class, problem_names

    if name is None:
        lines = []
        for family, names in by_family(problem_names()).items():
            lines += [("", ""), (family, ""), *((f"  {each}", _headline(each)) for each in names)]
        show_table(Table.from_rows(("problem", "what it does"), lines[1:]))
        return
    kind = problem_class(name)
    print(inspect.getdoc(kind), end="\n\n")
    rows = [(p.name, _default(p.default), p.unit, p.valid, p.help) for p in parameters_of(kind).values()]
    show_table(Table.from_rows(("parameter", "default", "unit", "valid", "meaning"), rows))


def assignment(text: str, flag: str) -> tuple[str, str]:
    """Split the KEY=VALUE of a flag."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{flag} takes KEY=VALUE, not {text!r}.")
    return key.strip(), value.strip()


def given_values(settings: list[str] | None, parameter_file: Path | None) -> dict[str, Any]:
    """The parameters of a TOML file, overridden by those of --set."""
    from femkit.study.entries import whole_name

    values: dict[str, Any] = {}
    if parameter_file is not None:
        from femkit.io.text import read_toml

        values = read_toml(parameter_file)
    changes = dict(assignment(text, "--set") for text in settings or [])
    return {key: value for key, value in values.items() if whole_name(key) not in changes} | changes


def run(
    name: Annotated[str, typer.Argument(help="A problem from `femkit list`.")],
    settings: Settings = None,
    parameter_file: ParameterFile = None,
    out: Out = None,
    json: Json = False,
    no_pictures: NoPictures = False,
) -> None:
    """Solve one problem and write its results and report."""
    from femkit.study.outcome import Outcome, publish, quantity_table
    from femkit.study.parameters import parameters_of
    from femkit.study.problem import configure, guarded_solve, problem_class
    from femkit.study.store import spelt

    with working() as caveats:
        problem = configure(problem_class(name), given_values(settings, parameter_file))
        folder = out or Path("results") / name
        check_folder(folder)
        declared = parameters_of(type(problem))
        values = {key: spelt(getattr(problem, key)) for key in declared}
        rows = [(key, readable(values[key], item.unit), item.help) for key, item in declared.items()]
        inputs = Table.from_rows(("parameter", "value", "meaning"), rows)
        solved = guarded_solve(problem)
        if not isinstance(solved, Outcome):
            raise InputError(
                f"The `solve` of {name!r} must return an fk.ProblemResult, not {type(solved).__name__}."
            )
        outcome = dataclasses.replace(solved, warnings=list(dict.fromkeys([*solved.warnings, *caveats])))
        header = {"problem": name, "parameters": values}
        document = publish(outcome, folder, name, header, pictures=not no_pictures, inputs=inputs)
    if json:
        print(to_json(document), end="")
        return
    show_table(quantity_table(outcome))
    for table in outcome.tables.values():
        if len(table) <= _SHOWN_ROWS:
            show_table(table)
    for remark in [*outcome.notes, *(f"Warning: {text}" for text in solved.warnings)]:
        print(remark)
    if outcome.limits:
        print(outcome.verdict._headline())
    print(f"Results are in {folder if no_pictures else folder / 'report.html'}")
