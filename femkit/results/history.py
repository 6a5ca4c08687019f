"""The converged increments of a step, kept on disk so that memory does not grow with their number."""

import io
import tempfile
import threading
import weakref
from collections.abc import Iterable
from typing import Any, NamedTuple, cast

import numpy as np

from femkit._arrays import Array
from femkit.assembly.state import is_of_elements
from femkit.solvers.newton import Equilibrium

_MOST_IN_MEMORY = 2**22


class _Record(NamedTuple):
    """Where an array lies in the file."""

    start: int
    shape: tuple[int, ...]
    dtype: np.dtype


class Increments:
    """A list of equilibria that only grows. The last is in memory, and beyond 4 MiB the others in a temporary file."""

    def __init__(self, increments: Iterable[Equilibrium] = ()) -> None:
        self._file = tempfile.SpooledTemporaryFile(_MOST_IN_MEMORY)  # noqa: SIM115  # Closed with this object.
        weakref.finalize(self, self._file.close)
        self._records: list[dict[str, _Record]] = []
        self._last: Equilibrium | None = None
        self._lock = threading.Lock()
        for each in increments:
            self.append(each)

    def append(self, increment: Equilibrium) -> None:
        """Keep one more."""
        with self._lock:
            if self._last is not None:
                self._records.append({name: self._write(each) for name, each in self._last.arrays().items()})
            self._last = increment

    def _write(self, values: Array) -> _Record:
        record = _Record(self._file.seek(0, io.SEEK_END), values.shape, values.dtype)
        self._file.write(values.ravel().view(np.uint8).data)
        return record

    def _read(self, record: _Record) -> Array:
        values = np.empty(record.shape, record.dtype)
        self._file.seek(record.start)
        self._file.readinto(values.reshape(-1).view(np.uint8).data)
        return values

    def __len__(self) -> int:
        return len(self._records) + (self._last is not None)

    def __getitem__(self, index: int) -> Equilibrium:
        return self._found(index, True)

    def outline(self, index: int) -> Equilibrium:
        """One that may lack the state of the elements, which is most of it."""
        return self._found(index, False)

    def _found(self, index: int, whole: bool) -> Equilibrium:
        with self._lock:
            if (index := range(len(self))[index]) == len(self._records):
                return cast(Equilibrium, self._last)
            wanted = (each for each in self._records[index].items() if whole or not is_of_elements(each[0]))
            return Equilibrium.from_arrays({name: self._read(record) for name, record in wanted})

    def __reduce__(self) -> tuple[Any, ...]:
        return Increments, ([self[index] for index in range(len(self))],)
