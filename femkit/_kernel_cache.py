"""Numba's cache of compiled kernels, with less to do at the start of a process.

Before it loads a kernel, Numba imports and registers all that it can compile, which is a sixth of a short run.
The compiler does that for itself, so a kernel that is found needs none of it.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

from numba.core.caching import FunctionCache, NullCache


class _Cache:
    """Stands in for the cache of one kernel, and looks for its folder only when the kernel is first called."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @cached_property
    def _stored(self) -> Any:
        try:
            return FunctionCache(self._function)
        except RuntimeError:  # No folder is writable: compile in every process instead.
            return NullCache()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stored, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        from numba.core.runtime import rtsys

        if isinstance(self._stored, FunctionCache):
            rtsys.initialize(context)
            with suppress(PermissionError):  # Under Windows, another process is writing the file.
                return self._stored._load_overload(signature, context)
        return None


def cache_on_disk(dispatcher: Any, source: Callable[..., Any]) -> None:
    """Keep what a Numba dispatcher compiles, for as long as the file of its `source` is unchanged."""
    is_known = hasattr(FunctionCache, "_load_overload")
    if is_known and isinstance(getattr(dispatcher, "_cache", None), NullCache):
        dispatcher._cache = _Cache(source)
    elif getattr(dispatcher, "py_func", None) is source:
        # A Numba that is built otherwise goes its own, slower way.
        with suppress(RuntimeError):
            dispatcher.enable_caching()
