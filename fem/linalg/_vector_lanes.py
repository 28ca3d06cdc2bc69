"""The loops of `_lanes`, four numbers at a time.

Numba leaves 3 × 3 blocks as scalar code, so these are written in LLVM's vector types, which every
processor has. A vector has four columns, of which the last is a spare that holds nothing of use.
Each row of a block is read with the number after it, so a block must not be its array's last.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

_FAST = ("reassoc", "contract", "nsz")
_INDEX, _LANE = ir.IntType(64), ir.IntType(32)


class _Row:
    """Emits the loop over blocks `low` to `high` of one row of a sparse matrix."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pairs = list(zip(arguments, signature.args, strict=True))
        self.builder, self.number = builder, context.get_value_type(signature.args[3].dtype)
        self.four = ir.VectorType(self.number, 4)
        self.bounds = [context.cast(builder, *pair, types.int64) for pair in pairs[:2]]
        self.columns, self.blocks, self.vector = (
            context.make_array(kind)(context, builder, value).data for value, kind in pairs[2:5]
        )
        self.scalars = [context.cast(builder, *pair, signature.args[3].dtype) for pair in pairs[5:]]

    def place(self, data: Any, index: Any, stride: int, offset: int = 0) -> Any:
        at = self.builder.add(self.builder.mul(index, _INDEX(stride)), _INDEX(offset))
        return self.builder.bitcast(self.builder.gep(data, [at]), self.four.as_pointer())

    def each(self, body: Callable[[list[Any], Any], None]) -> None:
        """`body` gets a block's three rows, and the place in the vector that it goes with."""
        builder = self.builder
        with cgutils.for_range(builder, self.bounds[1], start=self.bounds[0]) as loop:
            column = builder.sext(builder.load(builder.gep(self.columns, [loop.index])), _INDEX)
            rows = [
                builder.load(self.place(self.blocks, loop.index, 9, 3 * i), align=4)
                for i in range(3)
            ]
            body(rows, self.place(self.vector, column, 4))

    def plus_product(self, start: Any, a: Any, b: Any) -> Any:
        return self.builder.fadd(start, self.builder.fmul(a, b, flags=_FAST), flags=_FAST)


def _fit(blocks: Any, vector: Any) -> bool:
    return blocks.dtype == vector.dtype and blocks.layout == vector.layout == "C"


def _gather(_: Any, low: Any, high: Any, columns: Any, blocks: Any, vector: Any) -> Any:
    def emit(*arguments: Any) -> Any:
        row = _Row(*arguments)
        context, builder, signature, _ = arguments
        sums = [cgutils.alloca_once_value(builder, row.four([0.0] * 4)) for _ in range(3)]

        def body(rows: list[Any], place: Any) -> None:
            values = builder.load(place, align=4)
            for total, block_row in zip(sums, rows, strict=True):
                builder.store(row.plus_product(builder.load(total), block_row, values), total)

        row.each(body)
        lanes = [
            [builder.extract_element(builder.load(total), _LANE(j)) for j in range(3)]
            for total in sums
        ]
        totals = [builder.fadd(builder.fadd(a, b), c) for a, b, c in lanes]
        return context.make_tuple(builder, signature.return_type, totals)

    result = types.UniTuple(blocks.dtype, 3)
    return (result(low, high, columns, blocks, vector), emit) if _fit(blocks, vector) else None


def _scatter(
    _: Any, low: Any, high: Any, columns: Any, blocks: Any, out: Any, a: Any, b: Any, c: Any
) -> Any:
    def emit(*arguments: Any) -> Any:
        row, builder = _Row(*arguments), arguments[1]
        spread = []
        for scalar in row.scalars:
            spread.append(row.four([0.0] * 4))
            for lane in range(3):
                spread[-1] = builder.insert_element(spread[-1], scalar, _LANE(lane))

        def body(rows: list[Any], place: Any) -> None:
            total = builder.load(place, align=4)
            for block_row, factor in zip(rows, spread, strict=True):
                total = row.plus_product(total, block_row, factor)
            builder.store(total, place, align=4)

        row.each(body)
        return arguments[0].get_dummy_value()

    return (
        (types.void(low, high, columns, blocks, out, a, b, c), emit) if _fit(blocks, out) else None
    )


_gather_intrinsic: Any = intrinsic(_gather)
_scatter_intrinsic: Any = intrinsic(_scatter)


def gather(low: Any, high: Any, columns: Any, blocks: Any, vector: Any) -> Any:
    return _gather_intrinsic(low, high, columns, blocks, vector)


def scatter(
    low: Any, high: Any, columns: Any, blocks: Any, out: Any, a: Any, b: Any, c: Any
) -> None:
    _scatter_intrinsic(low, high, columns, blocks, out, a, b, c)
