"""Frames, and arithmetic that notices where Python's would differ, as machine instructions."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir as llvm
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import lower_builtin, type_callable

from lsdsl.native import primitives
from lsdsl.native.primitives import FINITE, NONZERO, PARTS_OF_A_FRAME, WORDS_OF_A_PART, Unfit
from lsdsl.rewriting.marks import rarely
from lsdsl.rewriting.rewriter import restore, save, take_place

_NAMES = ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "lshift")
_OPERATIONS = [getattr(operator, prefix + name) for prefix in ("", "i") for name in _NAMES]
_SCALARS = types.Integer | types.Float | types.Boolean


def primitive(function: Any, typer: Callable[..., Any]) -> Callable[[Any], Any]:
    """`typer(*types)` gives the result's type, or a signature. The decorated function writes the code."""
    type_callable(function)(lambda context: typer)
    return lower_builtin(function, types.VarArg(types.Any))


def _word(context: Any, builder: Any, signature: Any, arguments: Any, offset: Any) -> Any:
    frames = context.make_array(signature.args[0])(context, builder, arguments[0])
    row = builder.mul(arguments[1], cgutils.intp_t(1 + PARTS_OF_A_FRAME * WORDS_OF_A_PART))
    return builder.gep(frames.data, [builder.add(row, offset)])


def _part(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    held, part = arguments[3].type, signature.args[2].literal_value
    if part >= PARTS_OF_A_FRAME or context.get_abi_sizeof(held) > 8 * WORDS_OF_A_PART:
        raise TypingError("it has too many variables")
    word = _word(context, builder, signature, arguments, cgutils.intp_t(1 + part * WORDS_OF_A_PART))
    return builder.bitcast(word, held.as_pointer())


def _can_be_saved(part: Any, values: Any) -> bool:
    """An iterator points into the stack."""
    return isinstance(part, types.Literal) and not any(
        isinstance(kind, types.IteratorType) for kind in values
    )


@primitive(take_place, lambda frames, depth: types.int64)
def _take_place(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    word = _word(context, builder, signature, arguments, cgutils.intp_t(0))
    place = builder.load(word)
    builder.store(cgutils.intp_t(0), word)
    return place


@primitive(
    save, lambda frames, depth, part, values, place: types.none if _can_be_saved(part, values) else None
)
def _save(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    context.nrt.incref(builder, signature.args[3], arguments[3])
    builder.store(arguments[3], _part(context, builder, signature, arguments))
    builder.store(arguments[4], _word(context, builder, signature, arguments, cgutils.intp_t(0)))
    return context.get_dummy_value()


@primitive(restore, lambda frames, depth, part, like: like if _can_be_saved(part, like) else None)
def _restore(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_part(context, builder, signature, arguments))


@primitive(rarely, lambda: types.none)
def _rarely(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    nothing = builder.module.declare_intrinsic("llvm.sideeffect", fnty=llvm.FunctionType(llvm.VoidType(), []))
    set.add(builder.call(nothing, []).attributes, "cold")  # llvmlite knows it of functions only
    return context.get_dummy_value()


def _unfit_if(context: Any, builder: Any, condition: Any, site: Any) -> None:
    with cgutils.if_unlikely(builder, condition):
        context.call_conv.return_user_exc(builder, Unfit, (site.literal_value,))


def _is_beyond(builder: Any, value: Any, limit: float) -> Any:
    size = builder.call(builder.module.declare_intrinsic("llvm.fabs", [value.type]), [value])
    return builder.fcmp_unordered(">=", size, value.type(limit))


def _inner(typing: Any, operation: Any, left: Any, right: Any) -> tuple[Any, Any]:
    function = typing.resolve_value_type(_OPERATIONS[operation.literal_value])
    kinds = [
        types.unliteral(getattr(kind, "type", kind) if isinstance(kind, types.Optional) else kind)
        for kind in (left, right)
    ]
    if all(isinstance(kind, _SCALARS) for kind in kinds):  # Python has one kind of each, and a bool is an int
        kinds = [types.float64 if any(isinstance(kind, types.Float) for kind in kinds) else types.int64] * 2
    return function, typing.resolve_function_type(function, tuple(kinds), {})


@type_callable(primitives.computed)
def _type_computed(typing: Any) -> Any:
    def typer(operation: Any, left: Any, right: Any, site: Any) -> Any:
        inner = _inner(typing, operation, left, right)[1] if isinstance(site, types.Literal) else None
        return inner and inner.return_type(operation, *inner.args, site)

    return typer


@lower_builtin(primitives.computed, types.VarArg(types.Any))
def _computed(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    operation, kind, _, site = signature.args
    function, inner = _inner(context.typing_context, *signature.args[:3])
    name, (_, left, right, _) = _NAMES[operation.literal_value % len(_NAMES)], arguments
    is_scalar = all(isinstance(each, _SCALARS) for each in inner.args)
    is_whole = is_scalar and isinstance(kind, types.Integer)
    if is_whole and name in ("add", "sub", "mul"):
        result = getattr(builder, f"s{name}_with_overflow")(left, right)
        _unfit_if(context, builder, builder.extract_value(result, 1), site)
        return builder.extract_value(result, 0)
    if is_scalar and name in ("truediv", "floordiv", "mod"):
        _unfit_if(context, builder, cgutils.is_scalar_zero(builder, right), site)
    if is_whole and name in ("pow", "lshift"):
        base, exponent = (builder.sitofp(value, llvm.DoubleType()) for value in (left, right))
        power = builder.module.declare_intrinsic("llvm.pow", [base.type])
        size = builder.call(power, [base if name == "pow" else base.type(2.0), exponent])
        is_huge = _is_beyond(builder, size if name == "pow" else builder.fmul(base, size), 2.0**62)
        _unfit_if(context, builder, builder.or_(is_huge, cgutils.is_scalar_neg(builder, right)), site)
    result = context.get_function(function, inner)(builder, (left, right))
    if is_scalar and not is_whole and name == "pow":
        _unfit_if(context, builder, _is_beyond(builder, result, float("inf")), site)
    return result


@primitive(
    primitives.checked,
    lambda value, how, site: types.unliteral(value) if isinstance(site, types.Literal) else None,
)
def _checked(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, how, site = signature.return_type, signature.args[1].literal_value, signature.args[2]
    value = context.cast(builder, arguments[0], signature.args[0], kind)
    if how == NONZERO and isinstance(kind, _SCALARS):
        _unfit_if(context, builder, cgutils.is_scalar_zero(builder, value), site)
    elif isinstance(kind, types.Float):
        _unfit_if(
            context, builder, _is_beyond(builder, value, float("inf") if how == FINITE else 2.0**62), site
        )
    context.nrt.incref(builder, kind, value)
    return value


def _type_storable(container: Any, item: Any) -> Any:
    rounds = isinstance(container, types.List) and isinstance(container.dtype, types.Integer | types.Boolean)
    return None if rounds and item not in (container.dtype, types.boolean) else item


def _type_read_only(value: Any) -> Any:
    return value.copy(readonly=True) if isinstance(value, types.Array) else None


@primitive(primitives.storable, _type_storable)
@primitive(primitives.read_only, _type_read_only)
@primitive(primitives.present, lambda value: value.type if isinstance(value, types.Optional) else value)
def converted(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The last argument as the result's type."""
    value = context.cast(builder, arguments[-1], signature.args[-1], signature.return_type)
    context.nrt.incref(builder, signature.return_type, value)
    return value
