"""A member of a population in compiled code: a counted object with the fields of Python's, and a few more."""

import operator
from typing import Any

from numba import types
from numba.cpython.listobj import build_list
from numba.experimental import structref
from numba.extending import lower_builtin, overload, type_callable

from lsdsl.native import primitives
from lsdsl.native.intrinsics import primitive

# A neighbor has its parent's state until it is built, by the move of this `kind` and `ticket`.
# `origin` is one more than its place among the members that came from Python.
_NUMBERS = ("kind", "ticket", "digest", "mark", "origin")


@structref.register
class MemberType(types.StructRef):  # type: ignore[misc]
    pass


@overload(primitives.new_member, jit_options={"forceinline": True}, strict=False)
def _typed_new_member(cost: Any, violation: Any, wear: Any, state: Any) -> Any:
    fields = (
        ("cost", types.unliteral(cost)),
        ("violation", types.float64),
        ("wear", types.float64),
        ("state", state),
    )
    kind = MemberType([*fields, *((name, types.int64) for name in _NUMBERS)])

    def new_member(cost: Any, violation: float, wear: float, state: Any) -> Any:
        member = structref.new(kind)
        member.cost, member.violation, member.wear, member.state = cost, violation, wear, state
        return member

    return new_member


def _type_comparison(context: Any) -> Any:
    return lambda one, other: types.boolean if isinstance(one, MemberType) and one == other else None


for _comparison, _symbol in ((operator.is_, "=="), (operator.eq, "=="), (operator.ne, "!=")):

    @lower_builtin(_comparison, MemberType, MemberType)
    def _compare(context: Any, builder: Any, signature: Any, arguments: Any, symbol: str = _symbol) -> Any:
        return builder.icmp_unsigned(symbol, *(builder.extract_value(member, 0) for member in arguments))

    if _comparison is not operator.is_:
        type_callable(_comparison)(_type_comparison)


def _type_group(items: Any) -> Any:
    kinds = {kind.type if isinstance(kind, types.Optional) else kind for kind in items}
    return types.List(*kinds) if len(kinds) == 1 and isinstance(*kinds, MemberType) else items  # type: ignore[call-arg]


@primitive(primitives.as_group, _type_group)
def _as_group(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (given,), kind = signature.args, signature.return_type
    if kind == given:
        context.nrt.incref(builder, kind, arguments[0])
        return arguments[0]
    items = [
        context.cast(builder, builder.extract_value(arguments[0], k), each, kind.dtype)
        for k, each in enumerate(given)
    ]
    return build_list(context, builder, kind, items)
