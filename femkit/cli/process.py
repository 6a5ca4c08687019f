"""What the command needs as a process of its own: a quiet end on Ctrl-C, and a reader that may leave.

This file loads before anything else, so it imports only what is light.
"""

import _thread
import io
import os
import signal
import sys
from collections.abc import Callable
from typing import Any

_INTERRUPTED = 130
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3


class _Pipe(io.FileIO):
    """Drops the output once its reader has gone, as in `femkit run … | head`, so that the run goes on."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self.fileno())
            if isinstance(error, BrokenPipeError):
                return memoryview(data).nbytes
            raise OSError(error.errno, error.strerror, "the command's output") from None


def outlive_readers() -> None:
    """Let neither the results nor the exit status depend on who reads standard output and standard error."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # The shell has closed it.
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: PTH123, SIM115
        elif stream is getattr(sys, f"__{name}__") and not stream.isatty():
            pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
            setattr(sys, name, io.TextIOWrapper(pipe, stream.encoding, line_buffering=True))


def defer_unused_modules() -> None:
    """SciPy copies all of NumPy's names as it loads, which imports a Fortran wrapper and a test framework.

    They are left to load when they are used.
    """
    import importlib.util

    import numpy as np

    for name in ("f2py", "testing"):
        if (
            f"numpy.{name}" not in sys.modules
            and (spec := importlib.util.find_spec(f"numpy.{name}"))
            and spec.loader
        ):
            spec.loader = importlib.util.LazyLoader(spec.loader)
            sys.modules[spec.name] = vars(np)[name] = module = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)


def keep_freed_memory() -> None:
    """glibc hands back freed work arrays at once, and then faults their pages in again for the next ones."""
    if sys.platform == "linux":
        import ctypes

        if set_option := getattr(ctypes.CDLL(None), "mallopt", None):
            set_option(_MMAP_THRESHOLD, 2**25)
            set_option(_TRIM_THRESHOLD, 2**28)


def run_interruptibly(work: Callable[[], None]) -> None:
    """Run `work`, and end with status 130 and no traceback if Ctrl-C stops it."""
    pressed = []

    def interrupt(number: int, frame: object) -> None:
        pressed.append(number)
        raise KeyboardInterrupt

    def unraisable(report: "sys.UnraisableHookArgs") -> None:
        if not pressed:
            sys.__unraisablehook__(report)
        elif issubclass(report.exc_type, KeyboardInterrupt):
            # It fell in a finaliser or in a callback from compiled code, where Python drops it.
            import threading

            again = threading.Timer(0.01, _thread.interrupt_main)
            again.daemon = True
            again.start()

    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:  # A background job ignores Ctrl-C.
        return work()
    signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = unraisable
    try:
        return work()
    except BaseException:
        # A library that is interrupted while it loads raises ImportError, or anything else.
        if pressed:
            raise SystemExit(_INTERRUPTED) from None
        raise
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Only the tidying up is left.
