"""The functions of `model/lanes.py` as LLVM's vectors, which it fits to whatever the processor has."""

import operator
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from llvmlite import ir as llvm
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from lsdsl.model import lanes
from lsdsl.model.lanes import LANES
from lsdsl.native.intrinsics import primitive


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = types.int32 if dtype == types.int16 else dtype
        super().__init__(f"lanes({self.dtype})")


@register_model(_Lanes)
class _Vector(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, llvm.VectorType(manager.lookup(kind.dtype).get_value_type(), LANES))


def _read_from(array: Any, index: Any) -> _Lanes | None:
    return _Lanes(array.dtype) if array.layout == "C" and len(index) == array.ndim else None


def _address(context: Any, builder: Any, kind: Any, array: Any, index: list[Any], count: int) -> Any:
    entry = cgutils.get_item_pointer(context, builder, kind, context.make_helper(builder, kind, array), index)
    return builder.bitcast(entry, llvm.VectorType(context.get_data_type(kind.dtype), count).as_pointer())


def _indexed(context: Any, builder: Any, signature: Any, arguments: Any, count: int) -> Any:
    """The address that the first two arguments name."""
    index = context.cast(
        builder, arguments[1], signature.args[1], types.UniTuple(types.intp, len(signature.args[1]))
    )
    return _address(
        context, builder, signature.args[0], arguments[0], cgutils.unpack_tuple(builder, index), count
    )


def _picked(builder: Any, vector: Any, places: Iterable[int]) -> Any:
    chosen = list(places)
    return builder.shuffle_vector(vector, vector, llvm.VectorType(llvm.IntType(32), len(chosen))(chosen))


def _loaded(builder: Any, address: Any, count: int) -> Any:
    """What is there, again and again up to `count` lanes, and of at least 32 bits."""
    found = builder.load(address, align=1)
    found = _picked(builder, found, (lane % found.type.count for lane in range(count)))
    is_short = found.type.element == llvm.IntType(16)
    return builder.sext(found, llvm.VectorType(llvm.IntType(32), count)) if is_short else found


def _combined(name: str, builder: Any, one: Any, other: Any) -> Any:
    is_whole = isinstance(one.type.element, llvm.IntType)
    if name == "min":
        is_less = (builder.icmp_signed if is_whole else builder.fcmp_ordered)("<", one, other)
        return builder.select(is_less, one, other)
    return getattr(builder, name if is_whole else "f" + name)(one, other)


@primitive(lanes.lanes, _read_from)
def _lanes(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _loaded(builder, _indexed(context, builder, signature, arguments, LANES), LANES)


@primitive(lanes.spread, _read_from)
def _spread(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _loaded(builder, _indexed(context, builder, signature, arguments, 1), LANES)


@primitive(lanes.weighted_pairs, lambda array, index, weights, at: _read_from(array, index))
def _weighted_pairs(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """On 16 bits, LLVM knows this pattern as one instruction."""
    entries = _indexed(context, builder, signature, arguments, 2 * LANES)
    weights = _address(context, builder, signature.args[2], arguments[2], [arguments[3]], 2)
    products = _combined("mul", builder, *(_loaded(builder, each, 2 * LANES) for each in (entries, weights)))
    return _combined("add", builder, *(_picked(builder, products, range(k, 2 * LANES, 2)) for k in (0, 1)))


@primitive(lanes.put, lambda array, index, values: types.none if _read_from(array, index) == values else None)
def _put(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address, values = _indexed(context, builder, signature, arguments, LANES), arguments[2]
    if signature.args[0].dtype == types.int16:
        values = builder.trunc(values, llvm.VectorType(llvm.IntType(16), LANES))
    builder.store(values, address, align=1)
    return context.get_dummy_value()


def _lane_by_lane(name: str, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _combined(name, builder, *arguments)


def _by_halves(name: str, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (values,) = arguments
    while half := values.type.count // 2:
        values = _combined(name, builder, *(_picked(builder, values, range(k, k + half)) for k in (0, half)))
    return builder.extract_element(values, llvm.IntType(32)(0))


def _of_two_alike(context: Any) -> Callable[[Any, Any], Any]:
    return lambda one, other: one if isinstance(one, _Lanes) and one == other else None


for _name, _function in dict(add=operator.add, sub=operator.sub, mul=operator.mul, min=lanes.lesser).items():
    type_callable(_function)(_of_two_alike)
    lower_builtin(_function, _Lanes, _Lanes)(partial(_lane_by_lane, _name))
primitive(lanes.least_of, lambda values: values.dtype)(partial(_by_halves, "min"))
primitive(lanes.sum_of, lambda values: values.dtype)(partial(_by_halves, "add"))
