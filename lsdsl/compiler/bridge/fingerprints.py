"""A digest of everything that numba compiles into a function: its code, and all that it refers to."""

import hashlib
import os
from types import CodeType, EllipsisType, FunctionType, ModuleType, NotImplementedType
from typing import Any

import numpy as np

from lsdsl.base.functions import (
    cells_of,
    globals_of,
    is_foreign,
    is_own_module,
    members_of,
    names_in,
    own_function,
)
from lsdsl.base.marks import is_library
from lsdsl.compiler.bridge.declarations import declarations_of

_SELF_DESCRIBING = None | EllipsisType | NotImplementedType | int | float | complex | str | bytes | range


# The library's top-level functions refer to nothing that changes.
_of_library: dict[FunctionType, str] = {}


class Fingerprints:
    """Digests that change whenever anything that a function would compile in does."""

    def __init__(self) -> None:
        self._known: dict[Any, str] = {}
        self.met_recursion = False

    def of(self, value: Any) -> str:
        """`value` is a plain function, or a user's dispatcher."""
        if value in _of_library:
            return _of_library[value]
        function = own_function(value)
        assert function is not None
        if value not in self._known:
            self._known[value] = f"recursion into {function.__qualname__}"
            names, is_users = names_in(function.__code__)[1], not is_library(function)
            parts = (
                declarations_of(value) if is_users else function.__module__,
                function.__code__,
                function.__defaults__,
                function.__kwdefaults__,
                cells_of(function),
                globals_of(function),
            )
            self._known[value] = hashlib.sha256(self._describe(parts, names).encode()).hexdigest()
            if not is_users and "<locals>" not in function.__qualname__:
                _of_library[value] = self._known[value]
        self.met_recursion |= self._known[value].startswith("recursion") and not is_library(function)
        return self._known[value]

    def users(self) -> list[FunctionType]:
        """The users' functions among those that it has met."""
        return [
            function
            for value in self._known
            if (function := own_function(value)) and not is_library(function)
        ]

    def _describe(self, value: Any, names: tuple[str, ...], within: tuple[Any, ...] = ()) -> str:
        if isinstance(value, _SELF_DESCRIBING | np.dtype):
            return f"{type(value).__name__} {value!r}"
        if own_function(value):
            return self.of(value)
        if any(value is outer for outer in within):
            return "cycle"
        within = (*within, value)
        if isinstance(value, CodeType):
            shape = value.co_argcount, value.co_kwonlyargcount, value.co_names, value.co_varnames
            code = value.co_code, value.co_exceptiontable, value.co_consts, value.co_freevars
            return self._describe((shape, code), names)
        if isinstance(value, np.ndarray | np.generic):
            return f"{value.dtype!r} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
        if isinstance(value, tuple | list | set | frozenset):
            items = [self._describe(item, names, within) for item in value]
            ordered = items if isinstance(value, tuple | list) else sorted(items)
            return f"{type(value).__name__}{getattr(value, '_fields', '')}({','.join(ordered)})"
        if isinstance(value, slice):  # from Python 3.14 on, a constant of the code
            return f"slice {self._describe((value.start, value.stop, value.step), names, within)}"
        if isinstance(value, dict):
            return self._describe(list(value.items()), names, within)
        if is_own_module(value):
            return self._describe(members_of(value, names), names, within)
        if type(value).__module__.startswith(("numba.core.types.scalars", "numba.core.types.npytypes")):
            return repr(value)
        if type(value).__module__.startswith("numba.") and hasattr(value, "return_type"):
            return repr(value)  # a signature
        if isinstance(value, type) and hasattr(value, "__members__"):
            return repr([(name, member.value) for name, member in value.__members__.items()])
        if hasattr(value, "__name__") and (isinstance(value, ModuleType) or _is_plain_callable(value)):
            return f"{getattr(value, '__module__', '')} {value.__name__} {getattr(value, '_fields', '')}"
        # Of anything else nothing is known, so the kernel is never used again.
        return f"{type(value).__name__} {os.urandom(8).hex()}"


def _is_plain_callable(value: Any) -> bool:
    """Whether its name says all about it: true of classes and library functions, not of `@vectorize`."""
    home = str(getattr(value, "__module__", None) or type(value).__module__)
    made_by_numba = type(value).__module__.startswith("numba.") and not isinstance(value, type)
    return (
        callable(value)
        and (isinstance(value, type | FunctionType) or is_foreign(home) or is_library(value))
        and not (made_by_numba and hasattr(value, "_dispatcher"))
    )
