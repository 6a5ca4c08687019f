"""The one way to declare a Numba kernel.

Numba notices edits to a kernel's own file only, so a kernel and its helpers share a file.
"""

import functools
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding as llvm
from numba.core import event

from femkit._kernel_cache import cache_on_disk
from femkit._progress import logger
from femkit._threads import shorten_spinning

shorten_spinning()

Value = TypeVar("Value")
Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered and fused, but NaN and infinity keep their meaning, so failures stay visible.
_FAST_MATH = {"contract", "reassoc", "arcp", "nsz"}


def declare(function: Function, source: Any = True, **options: Any) -> Function:
    """With Numba's `options`. It is cached as its `source`: itself, another function, or with False not at all."""
    options |= {"error_model": "numpy", "nogil": True, "fastmath": _FAST_MATH, "no_cfunc_wrapper": True}
    dispatcher = numba.njit(**options)(function)
    if source:
        cache_on_disk(dispatcher, function if source is True else source)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk."""
    return declare(function, _nrt=True)


def filling_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and so compiles sooner."""
    return declare(function, _nrt=False)


def inner_kernel(function: Function) -> Function:
    """A kernel that only kernels call, and that allocates nothing. It compiles in half the time."""
    return declare(function, no_cpython_wrapper=True, _nrt=False)


def inlined(function: Function) -> Function:
    """A helper of kernels, merged into its callers so that its scalars stay in registers."""
    return declare(function, forceinline=True, no_cpython_wrapper=True, _nrt=False)


def core_count() -> int:
    """How many cores the parallel kernels use."""
    return int(numba.config.NUMBA_NUM_THREADS)


def in_threads(work: Callable[..., Value], *arguments: Iterable[Any]) -> list[Value]:
    """`map` with a thread for each call, for kernels, which release the interpreter."""
    first, *others = zip(*arguments)
    with ThreadPoolExecutor(max(len(others), 1)) as pool:
        futures = [pool.submit(work, *each) for each in others]
        return [work(*first), *(each.result() for each in futures)]


def share_out(work: Callable[..., object], bounds: Sequence[int], *arguments: Any) -> None:
    """Call a kernel of (first, last, *arguments) for each range between the `bounds`, in threads.

    This is for long work, which may allocate. A `parallel_kernel` starts far sooner.
    """
    in_threads(lambda first, last: work(first, last, *arguments), map(int, bounds[:-1]), map(int, bounds[1:]))


def even_bounds(count: int, least: int = 2000) -> list[int]:
    """Of a range for each core, with at `least` so many items."""
    parts = min(core_count(), max(count // least, 1))
    return [count * part // parts for part in range(parts + 1)]


@functools.cache
def _announce() -> None:
    logger.info("Compiling kernels for this machine; they are kept for later runs", extra={"notice": True})


class _Compiling(event.Listener):
    """Says that femkit compiles, and meanwhile keeps LLVM from unrolling loops, which are short in these kernels.

    That saves a sixth of the time to compile. LLVM passes over options that it does not know.
    """

    _depth = 0

    def on_start(self, started: Any) -> None:
        if self._depth or started.data["dispatcher"].py_func.__module__.startswith("femkit."):
            self._depth += 1
        if self._depth == 1:
            _announce()
            self._set(unrolled=False)

    def on_end(self, ended: Any) -> None:
        if self._depth == 1:
            self._set(unrolled=True)
        self._depth = max(self._depth - 1, 0)

    @staticmethod
    def _set(unrolled: bool) -> None:
        llvm.set_option("", f"--unroll-runtime={unrolled:d}")
        llvm.set_option("", f"--enable-epilogue-vectorization={unrolled:d}")
        llvm.set_option("", f"--force-vector-interleave={not unrolled:d}")


event.register("numba:compile", _Compiling())
