"""Keep the thread pools of Numba, MKL and NumPy's BLAS from spinning on each other's cores, and safe to fork.

An idle pool waits by spinning, so a loop that alternates between two of them can run ten times slower.
"""

import ctypes
import functools
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

_SOFT_PAUSE = 1


def shorten_spinning() -> None:
    """Call before OpenMP or a BLAS loads, since they read these once. A user's own settings stand."""
    # 2¹⁸ cycles, in place of a twentieth of a second.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "18")
    if "OMP_WAIT_POLICY" not in os.environ:
        os.environ.setdefault("GOMP_SPINCOUNT", "10000")
        os.environ.setdefault("KMP_BLOCKTIME", "0")


@functools.cache
def _pools() -> Any:
    import scipy.linalg  # noqa: F401  # A BLAS must be loaded to be found, and SciPy brings its own.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(internal_api="openblas")


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """Let dense products use so many threads."""
    with _pools().limit(limits=count):
        yield


def serial_blas() -> Any:
    """A context or a decorator, for work whose dense products are small and alternate with parallel kernels."""
    return blas_threads(1)


def _stop_openmp_threads() -> None:
    """GNU OpenMP would wait for ever in a child for threads that the fork did not copy.

    The parent starts its threads again at its next parallel loop. Intel's OpenMP sees to this itself.
    """
    with suppress(OSError, AttributeError):  # The library is not loaded, or is older than OpenMP 5.
        ctypes.CDLL("libgomp.so.1", mode=os.RTLD_NOLOAD).omp_pause_resource_all(_SOFT_PAUSE)


def _adopt_numba_pool() -> None:
    """Numba ends any child of the process that launched its OpenMP pool, so the child launches it anew."""
    if pool := sys.modules.get("numba.np.ufunc.omppool"):
        launch = ctypes.CFUNCTYPE(None, ctypes.c_int)(pool.launch_threads)
        launch(sys.modules["numba"].config.NUMBA_NUM_THREADS)


if sys.platform == "linux":
    os.register_at_fork(before=_stop_openmp_threads, after_in_child=_adopt_numba_pool)
