"""Kernels that run on all cores within microseconds, for work that is too short for Python's threads.

One `prange` loop serves them all, and calls each through a pointer. A loop of its own would have Numba compile a
kernel's body four times.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from femkit._arrays import Array
from femkit._compile import declare

_WORD = ir.IntType(64)
# Takes the number of a range, and the address of the kernel's arguments.
_TASK = ir.FunctionType(ir.VoidType(), [_WORD, _WORD])


@intrinsic
def _call(typing: Any, function: Any, task: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
        builder.call(builder.inttoptr(given[0], _TASK.as_pointer()), given[1:])

    return types.none(types.int64, types.int64, types.int64), generate


def _each_task(function: int, count: int, arguments: int) -> None:
    if count == 1:
        _call(function, 0, arguments)
        return
    for task in numba.prange(count):
        _call(function, task, arguments)


_loop = declare(_each_task, parallel=True, no_cpython_wrapper=True, _nrt=False)


def _call_compiled(
    context: Any, builder: Any, dispatcher: Any, kinds: tuple[Any, ...], values: list[Any]
) -> None:
    dispatcher.compile(kinds)
    compiled = dispatcher.overloads[kinds]
    context.add_linking_libs([compiled.library])
    context.call_internal_no_propagate(builder, compiled.fndesc, compiled.signature, values)


def _launcher(body: Any) -> Any:
    """The intrinsic that hands the ranges of `body` to the loop."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
        stored = cgutils.alloca_once_value(builder, cgutils.make_anonymous_struct(builder, given))
        function = ir.Function(builder.module, _TASK, builder.module.get_unique_name("task"))
        function.linkage, inside = "internal", ir.IRBuilder(function.append_basic_block())
        bounds, arguments = cgutils.unpack_tuple(
            inside, inside.load(inside.inttoptr(function.args[1], stored.type)), 2
        )
        start = inside.gep(
            context.make_array(signature.args[0])(context, inside, bounds).data, [function.args[0]]
        )
        ends = [inside.load(inside.gep(start, [_WORD(offset)])) for offset in (0, 1)]
        kinds = types.int64, types.int64, *signature.args[1]
        _call_compiled(context, inside, body, kinds, ends + cgutils.unpack_tuple(inside, arguments))
        inside.ret_void()
        count = builder.sub(
            context.make_array(signature.args[0])(context, builder, given[0]).nitems, _WORD(1)
        )
        values = [builder.ptrtoint(function, _WORD), count, builder.ptrtoint(stored, _WORD)]
        _call_compiled(context, builder, _loop, (types.int64,) * 3, values)

    return intrinsic(lambda typing, bounds, arguments: (types.none(bounds, arguments), generate))


def parallel_kernel(function: Callable[..., None]) -> Callable[..., None]:
    """Of a function of (first, last, *arguments) that allocates nothing, make one of (bounds, *arguments).

    The ranges between the bounds are shared among the cores.
    """

    @functools.cache
    def compiled() -> Any:
        numba.get_num_threads()  # Starts the threads, whose entry points a cached kernel needs.
        launch = _launcher(declare(function, source=False, no_cpython_wrapper=True, _nrt=False))

        def run(bounds: Array, arguments: Any) -> None:
            launch(bounds, arguments)

        run.__qualname__ = (
            f"{function.__module__}.{function.__name__}"  # Compiled code is told apart by name.
        )
        return declare(run, source=function, _nrt=False)

    @functools.wraps(function)
    def call(bounds: Sequence[int] | Array, *arguments: Any) -> None:
        compiled()(np.ascontiguousarray(bounds, np.int64), arguments)

    return call
