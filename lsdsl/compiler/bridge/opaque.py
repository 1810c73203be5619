"""Values that only numba can read, such as a dict of data. Our code hands on the address of numba's form."""

from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from lsdsl.compiler.bridge import compiler
from lsdsl.compiler.bridge.idioms import container_types  # noqa: F401  it teaches numba the containers
from lsdsl.compiler.errors import CompileError
from lsdsl.compiler.machine.types import Opaque

NUMBA_TYPES: dict[str, Any] = {}


@intrinsic
def _keep(typing: Any, value: Any, address: Any, is_kept: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        cell = builder.inttoptr(arguments[1], arguments[0].type.as_pointer())
        with builder.if_else(arguments[2]) as (keeping, dropping):
            with keeping:
                context.nrt.incref(builder, value, arguments[0])
                builder.store(arguments[0], cell, align=8)
            with dropping:
                context.nrt.decref(builder, value, builder.load(cell, align=8))
        return context.get_dummy_value()

    return types.none(value, address, is_kept), write


def _hold(value: Any, address: int, is_kept: bool) -> None:
    _keep(value, address, is_kept)


class Held:
    def __init__(self, value: Any) -> None:
        try:
            kind = numba.typeof(value)
        except (ValueError, numba.NumbaError):
            kind = types.pyobject
        if kind == types.pyobject:
            raise CompileError(
                "with native=True, solutions and data must be numbers, numpy arrays or tuples of these "
                f"(data may also be a list, dict or dataclass of them), not {type(value).__name__}"
            )
        compiled = compiler.compiled(_hold, (kind, types.int64, types.boolean))
        size = compiled.target_context.get_abi_sizeof(compiled.target_context.get_value_type(kind))
        self._value, self._cell = value, np.zeros(1 + size // 8, np.int64)
        self.address, self.type = self._cell.ctypes.data, Opaque(f"numba's {compiler.shapes(kind)}")
        NUMBA_TYPES[self.type.name] = kind
        compiled.entry_point(value, self.address, True)
        self._hold = compiled.entry_point

    def __del__(self) -> None:
        if hasattr(self, "_hold"):
            self._hold(self._value, self.address, False)
