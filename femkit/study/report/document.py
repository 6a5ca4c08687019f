"""Lay out a report: the verdict, the model, the results, the convergence and the warnings."""

import datetime
import platform
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from femkit import __version__
from femkit._progress import stage
from femkit.errors import warn
from femkit.io.table import Table
from femkit.study.report.limits import UNIT_SYSTEMS, Limit
from femkit.study.report.verdict import Verdict
from femkit.viz import report
from femkit.viz.gallery import save_pictures

if TYPE_CHECKING:
    from femkit.study.report.chapters import Chapter

_MOST_ROWS = 60
_MOST_MODEL_ROWS = 200
# What a page may weigh, less the view's library. The view keeps a share whatever the pictures take.
_MOST_BYTES = 23_500_000
_LEAST_VIEW_BYTES = 12_000_000
_OF_CONVERGENCE = (
    *("band of that peak", "estimated error", "singular places", "equilibrium error", "solver"),
    *("energy balance", "energy balance error", "load factor", "history"),
)


@dataclass(frozen=True, eq=False)
class Contents:
    """All that a report says. `summaries` hold figures of convergence among others, by the name of their step."""

    title: str
    chapters: Sequence["Chapter"] = ()
    verdict: Verdict = field(default_factory=Verdict)
    limits: Sequence[Limit] = ()
    tables: Sequence[Table] = ()
    summaries: Mapping[str, Table] = field(default_factory=dict)
    pictures: Mapping[str, Any] = field(default_factory=dict)
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    inputs: Table | None = None
    files: Sequence[str] = ()
    units: str | None = None
    # That of the chapters which keep none.
    structure: Any = None
    # A problem's first picture is its headline, and follows the verdict.
    leads_with_picture: bool = False


def _guarded(part: str, build: Callable[[], list[str]]) -> list[str]:
    """As with a picture, a failure costs only its own part, and says so."""
    try:
        with stage(f"Writing the report's {part}"):
            return build()
    except Exception as error:
        warn(message := f"The report's {part} could not be written: {error!r}")
        return [report.paragraph(message, warning=True)]


def _model(contents: Contents) -> list[str]:
    from femkit.study.report.model_tables import model_tables

    parts = [
        report.table(each, _MOST_MODEL_ROWS) for each in model_tables(contents.chapters, contents.structure)
    ]
    if not (contents.structure or any(chapter.structure for chapter in contents.chapters)):
        parts.append(
            report.paragraph("This result does not keep its materials, loads and boundary conditions.")
        )
    return parts


def _units(units: str | None) -> str:
    if units is None:
        return "Units were not stated. All figures are in the consistent units of the model."
    listed = ", ".join(f"{name} in {unit}" for name, unit in UNIT_SYSTEMS[units].items())
    return f"Units, where a figure names none: {listed}, time in s."


def _versions() -> str:
    libraries = ", ".join(f"{name} {metadata.version(name)}" for name in ("NumPy", "SciPy", "Numba"))
    now = datetime.datetime.now().astimezone()
    return (
        f"Written on {now:%Y-%m-%d at %H:%M %Z} by femkit {__version__}, with Python {platform.python_version()}, "
        f"{libraries}, on {platform.system()} {platform.machine()}."
    )


def _is_summary(table: Table) -> bool:
    return [*table.columns] == ["quantity", "value"]


def _results(contents: Contents) -> list[str]:
    parts = []
    for table in contents.tables:
        if _is_summary(table) and any(table.columns is each.columns for each in contents.summaries.values()):
            rows = [row for row in table.rows if row[0] not in _OF_CONVERGENCE[1:]]
            table = Table.from_rows([*table.columns], rows, table.caption)
        # A long history is in its chart and its file, but modes and quantities are all listed.
        if 0 < len(table) <= _MOST_ROWS or (len(table) and next(iter(table.columns)) in ("mode", "quantity")):
            parts.append(report.table(table))
        elif len(table) and not contents.files:
            parts.append(report.table(table, _MOST_ROWS))
    return parts


def _increments(chapter: "Chapter") -> Table:
    increments = chapter.result._increments
    rows, before = [], 0
    for index in range(1, chapter.result._count):
        found = increments.outline(index)
        rows.append((found.number, found.factor, found.iterations - before))
        before = found.iterations
    return Table.from_rows(
        ("increment", "share of the step", "iterations"), rows, f"{chapter.name}: increments"
    )


def _convergence(contents: Contents) -> list[str]:
    parts = []
    for name, summary in contents.summaries.items():
        rows = [row for row in summary.rows if row[0] in _OF_CONVERGENCE] if _is_summary(summary) else []
        rows = [(row[0].replace("that peak", "the von Mises peak"), row[1]) for row in rows]
        parts += [report.table(Table.from_rows(("quantity", "value"), rows, name))] * bool(rows)
    for chapter in contents.chapters:
        if refined := chapter.refinement:
            parts += [
                report.paragraph(refined.verdict, warning=not refined.reached),
                report.table(refined.history),
            ]
        if 1 < getattr(chapter.result, "_count", 0) <= _MOST_ROWS:
            parts.append(report.table(_increments(chapter)))
    return parts or [
        report.paragraph("This result has no estimate of its error. Compare it with a finer model's.")
    ]


def _view(contents: Contents, taken: int) -> list[str]:
    from femkit.study.report.view import interactive_view

    room = max(_MOST_BYTES - taken, _LEAST_VIEW_BYTES)
    wanted = [limit.quantity for limit in contents.limits]
    return [interactive_view(contents.chapters, wanted, contents.units, room)]


def html_page(contents: Contents, folder: Path) -> str:
    """The page. Its pictures are drawn into `folder` on the way."""
    saved, failures = save_pictures(contents.pictures, folder)
    for failure in failures:
        warn(failure)
    figures = {path: report.figure(path, caption) for path, caption in saved.items()}
    lead = [figures.pop(path) for path in [*saved][: contents.leads_with_picture]]
    of_model = [figures.pop(path) for path in [*figures] if path.stem.endswith("-loads")]
    model = [report.paragraph(_units(contents.units))]
    model += [report.table(Table(contents.inputs.columns, "Input"))] if contents.inputs else []
    model += [*(_guarded("model", lambda: _model(contents)) if contents.chapters else ()), *of_model]
    warnings = [report.paragraph(text, warning=True) for text in (*contents.warnings, *failures)]
    results = [*_results(contents), *figures.values()]
    sections = {
        "Model": model,
        "Results": results,
        "Convergence": _guarded("convergence", lambda: _convergence(contents)) if contents.chapters else [],
        "Warnings": warnings or [report.paragraph("None.")],
        "Files": [report.paragraph(", ".join(contents.files))] * bool(contents.files),
        "Versions": [report.paragraph(_versions()), report.SIGNATURES],
    }
    if contents.chapters:
        taken = sum(len(part) for parts in (lead, *sections.values()) for part in parts)
        results[:0] = _guarded("3D view", lambda: _view(contents, taken))
    shown = {name: parts for name, parts in sections.items() if any(parts)}
    opening = [contents.verdict._repr_html_(), *map(report.paragraph, contents.notes)]
    links = {name: name + f" ({len(warnings)})" * (name == "Warnings") for name in shown}
    body = [report.section(name, parts) for name, parts in shown.items()]
    return report.page(contents.title, [*opening, report.navigation(links), *lead, *body])
