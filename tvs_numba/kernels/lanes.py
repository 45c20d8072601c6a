"""A cache line of floats as one value, which stays in registers.

LLVM vectorises only a kernel's innermost loop. A matrix product also needs its running sums kept
out of memory, which takes these few operations and halves its time.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LINE_BYTES = 64


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype, self.count = dtype, 8 * LINE_BYTES // dtype.bitwidth
        super().__init__(name=f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


def _address(context: Any, builder: Any, row_type: Any, row: Any, index: Any) -> Any:
    data = cgutils.create_struct_proxy(row_type)(context, builder, row).data
    vector = context.get_value_type(Lanes(row_type.dtype))
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


@intrinsic
def load(_: Any, row: Any, index: Any) -> Any:
    """The values of a contiguous row, from `index` on."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, row, *arguments), align=1)

    return Lanes(row.dtype)(row, index), generate


@intrinsic
def store(_: Any, row: Any, index: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        *place, values = arguments
        builder.store(values, _address(context, builder, row, *place), align=1)

    return types.void(row, index, values), generate


@intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments), *arguments)

    return a(a, b), generate


@intrinsic
def repeat(_: Any, value: Any) -> Any:
    """One value in every lane."""
    lanes = Lanes(value)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        empty = ir.Constant(context.get_value_type(lanes), None)
        first = builder.insert_element(empty, arguments[0], ir.IntType(32)(0))
        zeros = ir.Constant(ir.VectorType(ir.IntType(32), lanes.count), None)
        return builder.shuffle_vector(first, empty, zeros)

    return lanes(value), generate


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, total: Any) -> Any:
    """a · b + total"""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        product = builder.fmul(*arguments[:2], flags=["contract"])
        return builder.fadd(product, arguments[2], flags=["contract"])

    return total(a, b, total), generate


@intrinsic
def multiply(_: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.fmul(*arguments)

    return a(a, b), generate
