"""numba's translation to LLVM, without needless reference counts and with every index checked.

It is a subclass that only our own pipeline uses, so other numba code is compiled as ever.
"""

import operator
from functools import cached_property
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.lowering import Lower

from lsdsl.compiler.bridge import bounds, polling
from lsdsl.compiler.bridge.borrowing import holds_references, only_borrows


def _variant(context: Any, **changes: Any) -> Any:
    variant = context.subtarget(**changes)
    vars(variant).pop("nrt", None)  # a cached helper, which is tied to the original's settings
    return variant


class _Borrowing(Lower):  # type: ignore[misc]
    context: Any

    @cached_property
    def borrows(self) -> bool:
        return only_borrows(self.context, self.fndesc, self.blocks.values())

    def incref(self, kind: Any, value: Any) -> None:
        if not self.borrows:
            super().incref(kind, value)

    def decref(self, kind: Any, value: Any) -> None:
        if not self.borrows:
            super().decref(kind, value)

    def _uncounted(self, lower: Any, *arguments: Any) -> Any:
        counted, self.context = self.context, _variant(self.context, enable_nrt=False)
        try:
            return lower(*arguments)
        finally:
            self.context = counted

    def lower_expr(self, kind: Any, expression: Any) -> Any:
        if self.borrows and holds_references(self.context, kind):
            return self._uncounted(super().lower_expr, kind, expression)
        return super().lower_expr(kind, expression)

    def create_cpython_wrapper(self, release_gil: bool = False) -> None:
        """Python keeps the arguments alive. Without counters they are cheap in counted functions too."""
        if self.borrows:
            self._uncounted(super().create_cpython_wrapper, release_gil)
        else:
            super().create_cpython_wrapper(release_gil)


class SafeLower(_Borrowing):
    @cached_property
    def _polled(self) -> list[Any]:
        return polling.heads_of_while_loops(self.blocks)

    def pre_block(self, block: Any) -> None:
        super().pre_block(block)
        if any(block is head for head in self._polled):
            polling.poll(self.context, self.builder)

    def lower_getitem(self, kind: Any, expression: Any, owner: Any, index: Any, signature: Any) -> Any:
        if not self._checks(signature):
            return super().lower_getitem(kind, expression, owner, index, signature)
        item = self._access(operator.getitem, signature, owner, index)
        return self.context.cast(self.builder, item, signature.return_type, kind)

    def lower_setitem(self, owner: Any, index: Any, value: Any, signature: Any) -> Any:
        if not self._checks(signature):
            return super().lower_setitem(owner, index, value, signature)
        return self._access(operator.setitem, signature, owner, index, value)

    def _checks(self, signature: Any) -> bool:
        """Whole numbers into an array or its `flat`. numba checks the other ways of indexing itself."""
        owner, index = signature.args[:2]
        parts = index if isinstance(index, types.BaseTuple) else (index,)
        return (
            self.context.enable_boundscheck
            and isinstance(owner, types.Array | types.NumpyFlatType)
            and len(parts) > 0
            and all(isinstance(part, types.Integer) for part in parts)
        )

    def _access(self, operation: Any, signature: Any, *variables: Any) -> Any:
        context, builder, (owner_kind, kind, *value_kind) = self.context, self.builder, signature.args
        owner, index, *value = map(self._cast_var, variables, signature.args)
        if isinstance(owner_kind, types.Array):
            sizes = cgutils.unpack_tuple(builder, context.make_helper(builder, owner_kind, owner).shape)
        else:
            array = context.make_helper(builder, owner_kind, owner).array
            sizes = [context.make_helper(builder, owner_kind.array_type, array).nitems]
        if isinstance(kind, types.BaseTuple):
            parts = zip(cgutils.unpack_tuple(builder, index), kind, sizes, strict=False)
            kind = types.UniTuple(types.uintp, len(kind))
            index = context.make_tuple(
                builder, kind, [bounds.checked_index(context, builder, *p) for p in parts]
            )
        else:
            index, kind = bounds.checked_index(context, builder, index, kind, sizes[0]), types.uintp
        unchecked = _variant(context, enable_boundscheck=False)
        access = unchecked.get_function(operation, signature.return_type(owner_kind, kind, *value_kind))
        return access(builder, (owner, index, *value))

    def lower_call(self, kind: Any, call: Any) -> Any:
        callee = self.typeof(call.func.name)
        if isinstance(callee, types.RecursiveCall):
            bounds.require_stack(self.context, self.builder)
        elif self.context.enable_boundscheck and getattr(callee, "typing_key", None) in bounds.TRUSTING:
            self._check_indices_of(callee, call)
        return super().lower_call(kind, call)

    def _check_indices_of(self, callee: Any, call: Any) -> None:
        signature = self.fndesc.calltypes[call]
        values = self.fold_call_args(callee, signature, call.args, call.vararg, call.kws)
        given = list(zip(signature.args, values, strict=True))
        if signature.recvr:
            given.insert(0, (signature.recvr, self.loadvar(call.func.name)))
        given = [(kind, value) for kind, value in given if not isinstance(kind, types.Omitted)]
        kinds, values = zip(*[*given, (types.none, self.context.get_dummy_value())][:3], strict=True)
        if isinstance(kinds[0], types.Array) and isinstance(
            getattr(kinds[1], "dtype", kinds[1]), types.Integer
        ):
            self.context.compile_internal(self.builder, bounds.require_along_axis, types.none(*kinds), values)
