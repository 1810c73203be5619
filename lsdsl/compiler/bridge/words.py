"""numba's values from the words of ours, and back."""

from typing import Any

import numpy as np
from llvmlite import ir as llvm
from numba import types
from numba.core import cgutils
from numba.cpython.listobj import ListInstance
from numba.np.arrayobj import populate_array
from numba.np.numpy_support import as_dtype, from_dtype

from lsdsl.compiler.bridge.opaque import NUMBA_TYPES
from lsdsl.compiler.bridge.runtime import RANDOM as NUMBAS_RANDOM
from lsdsl.compiler.errors import StaysInPython
from lsdsl.compiler.machine import types as ours
from lsdsl.compiler.packing import RANDOM

WORD = llvm.IntType(64)
_NUMBERS = {
    ours.BOOL: types.boolean,
    ours.INT: types.int64,
    ours.UNSIGNED: types.uint64,
    ours.FLOAT: types.float64,
}
_UNIT = llvm.FunctionType(WORD, [WORD, WORD, WORD.as_pointer(), WORD.as_pointer()])


def numbas_type(kind: Any) -> Any:
    if kind in ours.NUMBERS or kind in (ours.NONE, RANDOM):
        return (_NUMBERS | {ours.NONE: types.none, RANDOM: NUMBAS_RANDOM}).get(kind, types.float64)
    if isinstance(kind, ours.Array):
        layout = "C" if kind.is_contiguous else "A"
        return types.Array(from_dtype(kind.dtype), kind.ndim, layout, readonly=not kind.is_writable)
    if isinstance(kind, ours.Tuple):
        if kind.kind == ours.SLICE:
            return types.slice2_type if kind.items[2] == ours.NONE else types.slice3_type
        return types.BaseTuple.from_types(
            list(map(numbas_type, kind.items)), kind.kind and kind.kind.python_class
        )
    if isinstance(kind, ours.Sequence):
        return types.List(numbas_type(kind.item or ours.INT))
    if isinstance(kind, ours.Optional):
        return types.Optional(numbas_type(kind.inner))
    if isinstance(kind, ours.Opaque):
        return NUMBA_TYPES[kind.name]
    if isinstance(kind, ours.Constant) and isinstance(value := kind.value, str | type | np.dtype):
        return types.literal(value) if isinstance(value, str) else types.DType(from_dtype(np.dtype(value)))
    raise StaysInPython(f"numba cannot be given {kind}")


def our_type(kind: Any) -> ours.Type:
    """A dict stands for its values, which only a violation gives."""
    if isinstance(kind, types.Integer | types.Float | types.Boolean):
        return ours.element_type(as_dtype(types.unliteral(kind)))
    if isinstance(kind, types.Array) and ours.has_elements(dtype := as_dtype(kind.dtype)):
        return (
            ours.Array(dtype, kind.ndim, is_writable=kind.mutable) if kind.ndim else ours.element_type(dtype)
        )
    if isinstance(kind, types.BaseTuple):
        is_named = isinstance(kind, types.NamedTuple | types.NamedUniTuple) and not isinstance(
            kind, types.LiteralStrKeyDict
        )
        return ours.Tuple(map(our_type, kind), ours.Kind.of(kind.instance_class) if is_named else None)
    if isinstance(kind, types.List | types.ListType | types.DictType):
        return ours.Sequence(our_type(getattr(kind, "value_type", None) or kind.dtype), ours.LIST)
    if isinstance(kind, types.Optional):
        return ours.Optional(our_type(kind.type))
    if kind != types.none:
        raise StaysInPython(f"a function gives a {kind}, which compiled code cannot hold")
    return ours.NONE


class Words:
    """`allocator` is the heap's function with its first two arguments."""

    def __init__(self, context: Any, builder: Any, allocator: tuple[Any, ...] = ()) -> None:
        self.context, self.builder, self.allocator = context, builder, allocator

    def at(self, address: Any, place: Any = 0) -> Any:
        start = self.builder.inttoptr(address, WORD.as_pointer()) if address.type == WORD else address
        return self.builder.gep(start, [WORD(place) if isinstance(place, int) else place])

    def word(self, address: Any, place: int = 0) -> Any:
        return self.builder.load(self.at(address, place))

    def read(self, kind: Any, address: Any) -> Any:
        context, builder, own = self.context, self.builder, numbas_type(kind)
        if kind in ours.NUMBERS:
            word = self.word(address)
            return (
                builder.trunc(word, cgutils.bool_t)
                if kind == ours.BOOL
                else builder.bitcast(word, context.get_value_type(own))
            )
        if kind == RANDOM:
            return context.make_tuple(builder, own, [self._array(own[0], self.word(address), [WORD(1)], [])])
        if isinstance(kind, ours.Array):
            first, *sizes = (self.word(address, k) for k in range(len(kind.words)))
            return self._array(own, first, sizes[: kind.ndim], sizes[kind.ndim :])
        if isinstance(kind, ours.Tuple):
            address = self.word(address) if kind.is_boxed else address
            parts = [
                self.read(item, self.at(address, at))
                for item, at in zip(kind.items, kind.offsets, strict=True)
            ]
            if kind.kind != ours.SLICE:
                return context.make_tuple(builder, own, parts)
            return context.get_function(slice, own(*map(numbas_type, kind.items[: own.members])))(
                builder, parts[: own.members]
            )
        if isinstance(kind, ours.Sequence):
            header, item = self.word(address), kind.item or ours.INT
            made = ListInstance.allocate(context, builder, own, length := self.word(header))
            made.size = length
            with cgutils.for_range(builder, length) as loop:
                place = self.at(self.word(header, 2), builder.mul(loop.index, WORD(len(item.words))))
                made.inititem(loop.index, self.read(item, place), incref=False)
            return made.value
        if isinstance(kind, ours.Optional):
            cell = cgutils.alloca_once_value(builder, context.make_optional_none(builder, own.type))
            with builder.if_then(self.read(ours.BOOL, address)):
                builder.store(
                    context.make_optional_value(
                        builder, own.type, self.read(kind.inner, self.at(address, 1))
                    ),
                    cell,
                )
            return builder.load(cell)
        if isinstance(kind, ours.Opaque):
            value = builder.load(
                builder.inttoptr(self.word(address), context.get_value_type(own).as_pointer())
            )
            context.nrt.incref(builder, own, value)
            return value
        return (
            context.get_constant_generic(builder, own, kind.value)
            if isinstance(own, types.Literal)
            else context.get_dummy_value()
        )

    def _array(self, kind: Any, address: Any, shape: list[Any], strides: list[Any]) -> Any:
        made, size = (
            self.context.make_array(kind)(self.context, self.builder),
            WORD(as_dtype(kind.dtype).itemsize),
        )
        if not strides:
            strides = [size]
            for length in shape[:0:-1]:
                strides.insert(0, self.builder.mul(strides[0], length))
        populate_array(made, self.builder.inttoptr(address, made.data.type), shape, strides, size, None)
        return made._getvalue()

    def _allocate(self, size: Any, has_addresses: bool) -> Any:
        builder, (code, *shared) = self.builder, self.allocator
        cell = cgutils.alloca_once(builder, WORD, size=3)
        self._put([size, WORD(int(has_addresses))], cell)
        status = builder.call(builder.inttoptr(code, _UNIT.as_pointer()), [*shared, cell, self.at(cell, 2)])
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, status)):
            self.context.call_conv.return_user_exc(builder, MemoryError, ("compiled code is out of memory",))
        return self.word(cell, 2)

    def _put(self, words: list[Any], address: Any) -> None:
        for place, word in enumerate(words):
            self.builder.store(word, self.at(address, place))

    def write(self, own: Any, value: Any, address: Any) -> None:
        """What numba owns is copied to our heap."""
        context, builder, kind = self.context, self.builder, our_type(own)
        if isinstance(own, types.Array) and not own.ndim:
            self._write_as(lambda array: array.item(), own.dtype(own), value, address)
        elif isinstance(own, types.Array) and own.layout != "C":
            self._write_as(
                lambda array: array.copy(), own.copy(layout="C", readonly=False)(own), value, address
            )
        elif isinstance(own, types.DictType):
            self._write_as(
                lambda items: list(items.values()), types.List(own.value_type)(own), value, address
            )
        elif isinstance(own, types.ListType):
            self._write_as(lambda items: list(items), types.List(own.dtype)(own), value, address)
        elif kind in ours.NUMBERS:
            wide = context.cast(builder, value, own, types.int64 if kind == ours.BOOL else _NUMBERS[kind])
            self._put([builder.bitcast(wide, WORD)], address)
        elif isinstance(kind, ours.Array):
            array = context.make_array(own)(context, builder, value)
            self._put(
                [builder.ptrtoint(array.data, WORD), *cgutils.unpack_tuple(builder, array.shape)], address
            )
            with builder.if_then(cgutils.is_not_null(builder, array.meminfo)):
                self._put(
                    [copy := self._allocate(size := builder.mul(array.nitems, array.itemsize), False)],
                    address,
                )
                cgutils.raw_memcpy(builder, self.at(copy), array.data, size, 1)
        elif isinstance(kind, ours.Tuple):
            if kind.is_boxed:
                self._put([box := self._allocate(WORD(8 * len(kind.parts)), True)], address)
            for item, part, at in zip(
                own, cgutils.unpack_tuple(builder, value, len(own)), kind.offsets, strict=True
            ):
                self.write(item, part, self.at(box if kind.is_boxed else address, at))
        elif isinstance(kind, ours.Sequence):
            items, width = ListInstance(context, builder, own, value), WORD(len(our_type(own.dtype).words))
            room = builder.mul(items.size, width)
            self._put(
                [header := self._allocate(builder.mul(builder.add(room, WORD(3)), WORD(8)), True)], address
            )
            self._put([items.size, room, first := builder.add(header, WORD(24))], header)
            with cgutils.for_range(builder, items.size) as loop:
                self.write(
                    own.dtype, items.getitem(loop.index), self.at(first, builder.mul(loop.index, width))
                )
        elif isinstance(kind, ours.Optional):
            optional = context.make_helper(builder, own, value)
            self._put([builder.zext(optional.valid, WORD), *[WORD(0)] * len(kind.inner.words)], address)
            with builder.if_then(optional.valid):
                self.write(own.type, optional.data, self.at(address, 1))

    def _write_as(self, convert: Any, signature: Any, value: Any, address: Any) -> None:
        result = self.context.compile_internal(self.builder, convert, signature, [value])
        self.write(signature.return_type, result, address)
        self.context.nrt.decref(self.builder, signature.return_type, result)

    def write_back(self, own: Any, value: Any, address: Any) -> None:
        """A list that was read from there, and may have been changed."""
        self.write(own, value, cell := cgutils.alloca_once(self.builder, WORD))
        self._put([self.word(self.word(cell), k) for k in range(3)], self.word(address))
