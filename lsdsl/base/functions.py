"""What a Python function consists of, and what it refers to."""

import dis
import sys
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

from lsdsl.base.marks import is_library

_KNOWN_TO_NUMBA = {"numpy", "numba", "scipy", *sys.stdlib_module_names} - {"__main__"}


def is_foreign(module_name: Any) -> bool:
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
    return value if isinstance(value, FunctionType) and not is_foreign(value.__module__) else None


def is_own_module(value: Any) -> bool:
    return isinstance(value, ModuleType) and not is_foreign(value.__name__)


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


def members_of(module: ModuleType, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: vars(module)[name] for name in names if name in vars(module)}


def functions_within(function: FunctionType) -> list[FunctionType]:
    """The function, and those of a user's or of its own module that it names."""
    found = [function]
    for part in found:
        for value in (*cells_of(part), *globals_of(part).values()):
            if (
                isinstance(value, FunctionType)
                and value not in found
                and (not is_library(value) or value.__module__ == function.__module__)
                and own_function(value)
            ):
                found.append(value)
    return found
