"""A cheaper test of a user's array indices.

numba wraps each index and then compares it twice, which in a typical delta is more work than the
delta. One unsigned comparison settles every index that is neither negative nor out of range.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba import types
from numba.core import cgutils
from numba.np import arrayobj


def _require_in_range(context: Any, builder: Any, index: Any, size: Any, axis: Any = None) -> None:
    with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", index, size)):
        context.call_conv.return_user_exc(builder, IndexError, ("index is out of bounds",))


@contextmanager
def cheap_bounds_checks() -> Iterator[None]:
    """Call it under numba's compiler lock, so that nobody else's code is compiled meanwhile."""
    wrap, check = arrayobj.fix_integer_index, cgutils.do_boundscheck

    def wrap_and_check(context: Any, builder: Any, kind: Any, index: Any, size: Any) -> Any:
        if not (context.enable_boundscheck and kind.signed):
            return wrap(context, builder, kind, index, size)
        index = context.cast(builder, index, kind, types.intp)
        cell = cgutils.alloca_once_value(builder, index)
        with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", index, size)):
            builder.store(builder.add(index, size), cell)
            _require_in_range(context, builder, builder.load(cell), size)
        return builder.load(cell)

    arrayobj.fix_integer_index, cgutils.do_boundscheck = wrap_and_check, _require_in_range
    try:
        yield
    finally:
        arrayobj.fix_integer_index, cgutils.do_boundscheck = wrap, check
