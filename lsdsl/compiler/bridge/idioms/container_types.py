"""numba's side of `containers.py`."""

import operator
from typing import Any

import numpy as np
from numba import typeof, types
from numba.core import cgutils
from numba.core.imputils import RefType, impl_ret_borrowed, iternext_impl, lower_constant
from numba.extending import (
    NativeValue,
    lower_builtin,
    make_attribute_wrapper,
    models,
    overload,
    overload_method,
    register_jitable,
    register_model,
    typeof_impl,
    unbox,
)

from lsdsl.compiler.containers import Lookup, Ragged, field_of


class _Container(types.IterableType):  # type: ignore[misc]
    """It holds the fields of its Python class as the tuple `parts`, and yields `item`s."""

    def __init__(self, parts: Any, item: Any) -> None:
        self.parts, self.item = parts, item
        super().__init__(f"{type(self).__name__}{parts}")

    @property
    def iterator_type(self) -> Any:
        return _Cursor(self)


class _RaggedType(_Container):
    pass


class _LookupType(_Container):
    pass


class _Cursor(types.SimpleIteratorType):  # type: ignore[misc]
    def __init__(self, container: _Container) -> None:
        self.container = container
        super().__init__(f"iter({container})", container.item)


@typeof_impl.register(Ragged)
def _type_of_ragged(value: Ragged, context: Any) -> Any:
    return _RaggedType(typeof(tuple(value)), typeof(value.items))


@typeof_impl.register(Lookup)
def _type_of_lookup(value: Lookup, context: Any) -> Any:
    keys = typeof(value.keys)
    return _LookupType(typeof(tuple(value)), keys.dtype if keys.ndim == 1 else keys.copy(ndim=1))


def _holding(context: Any, builder: Any, kind: Any, parts: Any) -> Any:
    made = cgutils.create_struct_proxy(kind)(context, builder)
    made.parts = parts
    return made._getvalue()


def _unboxed(kind: Any, value: Any, c: Any) -> Any:
    parts = c.unbox(kind.parts, value)
    return NativeValue(_holding(c.context, c.builder, kind, parts.value), parts.is_error, parts.cleanup)


def _constant(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    return _holding(context, builder, kind, context.get_constant_generic(builder, kind.parts, tuple(value)))


def _iterated(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    cursor = cgutils.create_struct_proxy(signature.return_type)(context, builder)
    cursor.index, cursor.container = cgutils.alloca_once_value(builder, cgutils.intp_t(0)), arguments[0]
    return impl_ret_borrowed(context, builder, signature.return_type, cursor._getvalue())


class _ContainerModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("parts", kind.parts)])


@register_model(_Cursor)
class _CursorModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(
            manager, kind, [("index", types.EphemeralPointer(types.intp)), ("container", kind.container)]
        )


for _kind in (_RaggedType, _LookupType):
    register_model(_kind)(_ContainerModel)
    make_attribute_wrapper(_kind, "parts", "parts")
    unbox(_kind)(_unboxed)
    lower_constant(_kind)(_constant)
    lower_builtin("getiter", _kind)(_iterated)


@lower_builtin("iternext", _Cursor)
@iternext_impl(RefType.NEW)
def _next(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    kind, cursor = signature.args[0].container, context.make_helper(builder, signature.args[0], arguments[0])
    index = builder.load(cursor.index)
    size = context.compile_internal(builder, lambda c: len(c), types.intp(kind), [cursor.container])
    result.set_valid(is_valid := builder.icmp_signed("<", index, size))
    with builder.if_then(is_valid):
        nth = (lambda c, k: c[k]) if isinstance(kind, _RaggedType) else lambda c, k: c.parts[0][k]
        result.yield_(
            context.compile_internal(builder, nth, kind.item(kind, types.intp), [cursor.container, index])
        )
        builder.store(builder.add(index, cgutils.intp_t(1)), cursor.index)


@overload(len, strict=False)
def _length(container: Any) -> Any:
    if isinstance(container, _RaggedType):
        return lambda container: len(container.parts[1]) - 1
    return (lambda container: len(container.parts[0])) if isinstance(container, _LookupType) else None


def _row(container: Any, key: Any) -> Any:
    items, starts = container.parts
    index = key + len(container) if key < 0 else key
    if not 0 <= index < len(container):
        raise IndexError("list index out of range")
    return items[starts[index] : starts[index + 1]]


def _as_tuple(key: Any) -> Any:
    raise NotImplementedError


overload(_as_tuple, strict=False)(
    lambda key: (lambda key: key) if isinstance(key, types.BaseTuple) else lambda key: (key,)
)


@register_jitable
def _place(container: Any, key: Any) -> int:
    """Of a key among those of a lookup, or -1."""
    _, _, rows, order = container.parts
    parts, low, high = _as_tuple(key), 0, len(order)
    while low < high and len(parts) == rows.shape[1]:
        middle, column = (low + high) // 2, 0
        while column < len(parts) and rows[order[middle], column] == parts[column]:
            column += 1
        if column == len(parts):
            return np.int64(order[middle])  # type: ignore[return-value]
        low, high = (middle + 1, high) if rows[order[middle], column] < parts[column] else (low, middle)
    return -1


def _value(container: Any, key: Any) -> Any:
    place = _place(container, key)
    if place < 0:
        raise KeyError("a key is not in the dict")
    return container.parts[1][place]


@overload(operator.getitem, strict=False, prefer_literal=True)
def _item(container: Any, key: Any) -> Any:
    kind = getattr(container, "instance_class", None)
    if (
        hasattr(kind, "has_keys")
        and isinstance(key, types.StringLiteral)
        and field_of(key.literal_value) in container.fields
    ):
        index = container.fields.index(field_of(key.literal_value))
        return lambda container, key: container[index]
    if isinstance(container, _RaggedType) and isinstance(key, types.Integer):
        return _row
    return _value if isinstance(container, _LookupType) else None


@overload(operator.contains, strict=False)
def _contains(container: Any, key: Any) -> Any:
    return (
        (lambda container, key: _place(container, key) >= 0) if isinstance(container, _LookupType) else None
    )


def _get(container: Any, key: Any, default: Any) -> Any:
    place = _place(container, key)
    return default if place < 0 else container.parts[1][place]


overload_method(_LookupType, "get", strict=False)(lambda container, key, default: _get)
overload_method(_LookupType, "keys")(lambda container: lambda container: container.parts[0])
overload_method(_LookupType, "values")(lambda container: lambda container: container.parts[1])
overload_method(_LookupType, "items")(
    lambda container: (
        lambda container: [(container.parts[0][k], container.parts[1][k]) for k in range(len(container))]
    )
)
