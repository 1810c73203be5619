"""Everything that goes into a compiled function: its code, and all that it refers to."""

import dis
import hashlib
import os
import sys
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType, EllipsisType, FunctionType, ModuleType, NotImplementedType
from typing import Any

import numpy as np

from lsdsl.model.marks import is_library, is_ours
from lsdsl.native.declarations import declarations_of

_KNOWN_TO_NUMBA = {"numpy", "numba", "scipy", *sys.stdlib_module_names} - {"__main__"}
_SELF_DESCRIBING = None | EllipsisType | NotImplementedType | int | float | complex | str | bytes | range


def _is_foreign(module_name: Any) -> bool:
    top = str(module_name).partition(".")[0]
    if top not in _KNOWN_TO_NUMBA:
        return False
    # A user's own module may share its name with one of the standard library.
    origin = getattr(sys.modules.get(top), "__file__", None)
    return top not in sys.stdlib_module_names or origin is None or origin.startswith(sys.base_prefix)


def own_function(value: Any) -> FunctionType | None:
    """The Python function to compile for `value`, unless numba knows `value` itself."""
    if isinstance(value, ModuleType | type) or hasattr(value, "known_to_numba"):
        return None
    value = getattr(value, "compiled_as", value)
    value = getattr(value, "py_func", value)
    return value if isinstance(value, FunctionType) and not _is_foreign(value.__module__) else None


def is_own_module(value: Any) -> bool:
    return isinstance(value, ModuleType) and not _is_foreign(value.__name__)


def codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


@lru_cache(maxsize=4096)
def names_in(code: CodeType) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The globals that the code reads, and every name in it, attributes included."""
    read = {
        i.argval for part in codes_in(code) for i in dis.get_instructions(part) if i.opname == "LOAD_GLOBAL"
    }
    return tuple(sorted(read)), tuple(sorted({name for part in codes_in(code) for name in part.co_names}))


@lru_cache(maxsize=4096)
def operations_in(code: CodeType) -> frozenset[str]:
    return frozenset(instruction.opname for instruction in dis.get_instructions(code))


def globals_of(function: FunctionType) -> dict[str, Any]:
    scope = function.__globals__
    return {name: scope[name] for name in names_in(function.__code__)[0] if name in scope}


def cells_of(function: FunctionType) -> list[Any]:
    def content(cell: Any) -> Any:
        try:
            return cell.cell_contents
        except ValueError:  # not assigned yet
            return None

    return [content(cell) for cell in function.__closure__ or ()]


def holds_users(function: Any, within: tuple[Any, ...] = ()) -> bool:
    """Whether it is a closure of ours with a user's function somewhere in it."""
    if not isinstance(function, FunctionType) or not is_library(function) or function in within:
        return False
    return not is_ours(function) or any(holds_users(cell, (*within, function)) for cell in cells_of(function))


def members_of(module: ModuleType, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: vars(module)[name] for name in names if name in vars(module)}


def functions_within(function: FunctionType) -> list[FunctionType]:
    """The function, and those of a user's that it names."""
    found = [function]
    for part in found:
        for value in (*cells_of(part), *globals_of(part).values()):
            if (
                isinstance(value, FunctionType)
                and value not in found
                and not is_library(value)
                and own_function(value)
            ):
                found.append(value)
    return found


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
        and (isinstance(value, type | FunctionType) or _is_foreign(home))
        and not (made_by_numba and hasattr(value, "_dispatcher"))
    )
