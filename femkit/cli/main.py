"""The `femkit` command. Its imports wait until Ctrl-C is provided for."""

import gc
import sys
from collections.abc import Callable

from femkit._threads import shorten_spinning
from femkit.cli.process import keep_freed_memory, outlive_readers, run_interruptibly

_START_OBJECTS = 400_000


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Status 1 is a failed check or solve, status 2 is bad input."""
    from femkit.cli.commands import application
    from femkit.errors import ConvergenceError, FemkitError

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A console that lacks a symbol must not cost the results.
            stream.reconfigure(errors="replace")
    try:
        application(*(sys.argv[1:] if arguments is None else arguments)[:1])(arguments, prog_name="femkit")
    except FemkitError as error:
        _fail(str(error), 1 if isinstance(error, ConvergenceError) else 2)
    except MemoryError:
        _fail("the machine ran out of memory. Use a smaller model.", 2)
    except OSError as error:
        if error.filename is None:
            raise
        _fail(f"{error.filename}: {error.strerror}.", 2)


def _fail(message: str, status: int) -> None:
    def report() -> None:
        print(f"Error: {message}", file=sys.stderr)

    if (module := sys.modules.get("femkit.distributed.world")) and module.world.cache_info().currsize:
        module.world().fail(report, status)
    else:
        report()
    sys.exit(status)


def program() -> None:
    """`main` as a process of its own."""
    run_as_program(main)


def run_as_program(work: Callable[[], None]) -> None:
    """Run a command that has the process to itself.

    Loading NumPy, SciPy and Numba makes a quarter of a million objects that live to the end. Not collecting
    among them, at the start or on the way out, saves a fifth of a short run.
    """
    gc.set_threshold(_START_OBJECTS, 20, 100)
    shorten_spinning()
    outlive_readers()
    keep_freed_memory()
    try:
        run_interruptibly(work)
    finally:
        gc.freeze()
