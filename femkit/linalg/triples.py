"""The three values of a slot, and their products with 3 × 3 blocks, in vector instructions.

Of an (n,) array they fill one register. Of an (n, LANES) array each fills one. Kernels in other files inline these:
after an edit here, run `make clean`.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from femkit._lanes import LANES

_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(32)
_NARROW, _WIDE = ir.VectorType(_DOUBLE, 4), ir.VectorType(_DOUBLE, LANES)
_FUSED = {"flags": ("contract",)}


class _Triple(types.Type):
    def __init__(self, wide: bool, apart: bool = False) -> None:
        self.wide = wide
        self.machine = ir.ArrayType(_WIDE if wide else _NARROW, 3) if wide or apart else _NARROW
        super().__init__(name=f"Triple({self.machine})")


@register_model(_Triple)
class _TripleModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.machine)


def _pointer(
    context: Any, builder: Any, kinds: Any, array: Any, index: Any, stride: int, offset: int, pointee: Any
) -> Any:
    """To the flat item `stride` × `index` + `offset`."""
    data = context.make_array(kinds[0])(context, builder, array).data
    start = builder.mul(
        context.cast(builder, index, kinds[1], types.intp), context.get_constant(types.intp, stride)
    )
    return builder.bitcast(builder.gep(builder.gep(data, [start]), [_INDEX(offset)]), pointee.as_pointer())


def _places(places: list[int]) -> Any:
    return ir.Constant(ir.VectorType(_INDEX, len(places)), places)


def _picked(builder: Any, vector: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, _places(places))


def _spread(builder: Any, value: Any, count: int) -> Any:
    return _picked(builder, builder.insert_element(ir.Constant(_NARROW, None), value, _INDEX(0)), [0] * count)


def _split(builder: Any, triple: Any) -> list[Any]:
    return [builder.extract_value(triple, row) for row in range(3)]


def _joined(builder: Any, rows: list[Any]) -> Any:
    triple = ir.Constant(ir.ArrayType(rows[0].type, 3), None)
    for index, row in enumerate(rows):
        triple = builder.insert_value(triple, row, index)
    return triple


@intrinsic
def zeros(typing: Any, vector: Any) -> Any:
    """Of the kind that `read` gives for this array."""
    kind = _Triple(vector.ndim == 2)
    return kind(vector), lambda *_: ir.Constant(kind.machine, None)


@intrinsic
def read(typing: Any, vector: Any, slot: Any) -> Any:
    """The values of a slot."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def part(stride: int, offset: int, kind: Any) -> Any:
            return builder.load(
                _pointer(context, builder, signature.args, arguments[0], arguments[1], stride, offset, kind),
                align=8,
            )

        if vector.ndim == 2:
            return _joined(builder, [part(3 * LANES, LANES * row, _WIDE) for row in range(3)])
        # In the same two parts as `write` has, so that a value just written need not go through the cache.
        pair = _picked(builder, part(3, 0, ir.VectorType(_DOUBLE, 2)), [0, 1, 0, 1])
        return builder.insert_element(pair, part(3, 2, _DOUBLE), _INDEX(2))

    return (_Triple(vector.ndim == 2)(vector, slot), generate) if vector.layout == "C" else None


@intrinsic
def write(typing: Any, vector: Any, slot: Any, values: Any) -> Any:
    """The counterpart of `read`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        triple = arguments[2]
        if values.wide:
            parts = [(3 * LANES, LANES * row, builder.extract_value(triple, row)) for row in range(3)]
        else:
            parts = [
                (3, 0, _picked(builder, triple, [0, 1])),
                (3, 2, builder.extract_element(triple, _INDEX(2))),
            ]
        for stride, offset, part in parts:
            builder.store(
                part,
                _pointer(
                    context, builder, signature.args, arguments[0], arguments[1], stride, offset, part.type
                ),
                align=8,
            )

    return (types.none(vector, slot, values), generate) if vector.layout == "C" else None


@intrinsic
def minus(typing: Any, left: Any, right: Any) -> Any:
    """left − right."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if not left.wide:
            return builder.fsub(*arguments)
        return _joined(
            builder,
            [builder.fsub(*(builder.extract_value(each, row) for each in arguments)) for row in range(3)],
        )

    return left(left, right), generate


def _load(context: Any, builder: Any, signature: Any, arguments: Any, offset: int, count: int) -> Any:
    """So many entries of a block, from the arguments (…, blocks, at, …)."""
    kind = _DOUBLE if count == 1 else ir.VectorType(_DOUBLE, count)
    place = _pointer(context, builder, signature.args[1:], arguments[1], arguments[2], 9, offset, kind)
    return builder.load(place, align=8)


def _summed(builder: Any, total: Any, pairs: Iterable[tuple[Any, Any]]) -> Any:
    for pair in pairs:
        total = builder.fadd(total, builder.fmul(*pair, **_FUSED), **_FUSED)
    return total


def _product(narrow: Callable[..., Any], transposed: bool = False) -> Any:
    """total + B x or Bᵀ x for the block `at`. `narrow` makes the code for one right side."""

    def typed(typing: Any, total: Any, blocks: Any, at: Any, x: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            part, (start, _, _, vector) = partial(_load, context, builder, signature, arguments), arguments
            if not x.wide:
                return narrow(builder, part, start, vector)
            entries = [_spread(builder, part(index, 1), LANES) for index in range(9)]
            rows = [entries[i::3] if transposed else entries[3 * i : 3 * i + 3] for i in range(3)]
            pairs = zip(_split(builder, start), (zip(row, _split(builder, vector)) for row in rows))
            return _joined(builder, [_summed(builder, *pair) for pair in pairs])

        return (
            (total(total, blocks, at, x), generate)
            if (blocks.layout, blocks.dtype) == ("C", types.float64)
            else None
        )

    return intrinsic(typed)


def _by_columns(builder: Any, part: Any, total: Any, x: Any) -> Any:
    # The third column is read from one entry further on, so that nothing past the block is touched.
    early, late = part(0, 8), part(1, 8)
    columns = [
        _picked(builder, *each)
        for each in ((early, [0, 3, 6, 6]), (early, [1, 4, 7, 7]), (late, [1, 4, 7, 7]))
    ]
    return _summed(
        builder, total, [(column, _picked(builder, x, [j] * 4)) for j, column in enumerate(columns)]
    )


def _by_rows(builder: Any, part: Any, total: Any, x: Any) -> Any:
    pairs = [(part(3 * i, 4), _picked(builder, x, [i] * 4)) for i in range(3)]
    # The total comes last, since it may have been stored only just now.
    return builder.fadd(total, _summed(builder, builder.fmul(*pairs[0], **_FUSED), pairs[1:]))


def _by_terms(builder: Any, part: Any, terms: Any, x: Any) -> Any:
    rows = enumerate(_split(builder, terms))
    return _joined(builder, [_summed(builder, row, [(part(3 * i, 4), x)]) for i, row in rows])


plus = _product(_by_columns)
# These two read one entry past the block, so they are not for a matrix's last. They need no shuffling: `plus_terms`
# keeps the nine terms of B x apart, from `no_terms` until `sum_of`.
plus_transposed, plus_terms = _product(_by_rows, True), _product(_by_terms)


@intrinsic
def no_terms(typing: Any, vector: Any) -> Any:
    """Zeros, for this kind of array."""
    kind = _Triple(vector.ndim == 2, apart=True)
    return kind(vector), lambda *_: ir.Constant(kind.machine, None)


@intrinsic
def sum_of(typing: Any, terms: Any) -> Any:
    """The three sums of those terms."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if terms.wide:
            return arguments[0]
        x, y, z = _split(builder, arguments[0])
        a, b, c = (
            builder.shuffle_vector(
                builder.shuffle_vector(x, y, _places([j, 4 + j] * 2)), z, _places([0, 1, 4 + j, 4 + j])
            )
            for j in range(3)
        )
        return builder.fadd(builder.fadd(a, b), c)

    return _Triple(terms.wide)(terms), generate
