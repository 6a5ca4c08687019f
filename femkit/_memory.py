"""Refuse work that cannot fit, before it is allocated; and use large arrays again."""

import math
import weakref
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np

from femkit._arrays import Array
from femkit.errors import TooLargeError

_GIB = 2**30
_ALWAYS_FITS = 2**26
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
# The allocator itself keeps smaller blocks.
_WORTH_RECYCLING = 2**24


class _Spares(dict[Hashable, Array]):
    """The last buffer that was freed, for each purpose."""


_SPARES: ContextVar[_Spares | None] = ContextVar("spares", default=None)


def available_memory() -> float:
    """Bytes that this process can still take, within any container or address-space limit."""
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    room = [psutil.virtual_memory().available]
    for path in map(Path, _CONTAINER_LIMITS):
        if path.exists() and (limit := path.read_text().strip()).isdigit():
            room.append(int(limit) - used.rss)
    if hasattr(psutil, "RLIMIT_AS") and (address_space := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        room.append(address_space - used.vms)
    return float(min(room))


def require_memory(size: float, what: str, cure: str = "Use a coarser mesh.") -> None:
    """Raise TooLargeError unless `size` bytes are free for `what`."""
    if size <= _ALWAYS_FITS or size <= available_memory():
        return
    (_SPARES.get() or {}).clear()
    if size > (free := available_memory()):
        raise TooLargeError(
            f"{what} needs about {size / _GIB:,.1f} GiB of memory, and {free / _GIB:,.1f} GiB is free. {cure}"
        )


@contextmanager
def recycling() -> Iterator[None]:
    """Keep what `recycled` arrays free. Memory that is new to a process takes ten times as long to fill."""
    token = _SPARES.set(_Spares())
    try:
        yield
    finally:
        _SPARES.reset(token)


def recycled(purpose: Hashable, shape: tuple[int, ...], dtype: Any = float, *, zero: bool = False) -> Array:
    """A new array, in the memory of the last one for this `purpose` if nothing uses that any more."""
    spares, count = _SPARES.get(), math.prod(shape)
    size, make = count * np.dtype(dtype).itemsize, np.zeros if zero else np.empty
    if spares is None or size < _WORTH_RECYCLING:
        return make(shape, dtype)
    buffer = spares.pop(purpose, None)
    if buffer is None or not size <= len(buffer) <= 1.2 * size:
        del buffer
        buffer = make(size, np.uint8)
    elif zero:
        buffer[:size] = 0
    # Views refer to this array and not to the buffer, so it lives as long as any of them.
    array = np.frombuffer(buffer.data, dtype, count)
    weakref.finalize(array, _keep, weakref.ref(spares), purpose, buffer)
    return array.reshape(shape)


def _keep(reference: "weakref.ref[_Spares]", purpose: Hashable, buffer: Array) -> None:
    if (spares := reference()) is not None:
        spares[purpose] = buffer
