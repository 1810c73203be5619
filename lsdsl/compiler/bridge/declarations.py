"""What a user has told numba about a function: the options of `@njit`, and `@overload`."""

import sys
from typing import Any, NamedTuple

# The others say how a function is run, not what it computes. A parallel loop could not raise an
# IndexError, and aborts the process if two of our threads enter it.
_OPTIONS_WITH_MEANING = ("error_model", "fastmath", "no_rewrites")


class Declarations(NamedTuple):
    options: dict[str, Any]
    # If there are any, the function takes no other types.
    signatures: list[Any]
    # Each is a function from types to an implementation, with the options of that implementation.
    overloads: list[tuple[Any, dict[str, Any]]]


def _meaningful(options: dict[str, Any]) -> dict[str, Any]:
    return {name: options[name] for name in _OPTIONS_WITH_MEANING if options.get(name) is not None}


def _overloads(function: Any) -> list[tuple[Any, dict[str, Any]]]:
    registry = getattr(sys.modules.get("numba.core.typing.templates"), "builtin_registry", None)
    return [
        (template._overload_func, _meaningful(template._jit_options))
        for value, kind in getattr(registry, "globals", ())
        if value is function
        for template in getattr(kind, "templates", ())
        if hasattr(template, "_overload_func")
    ]


def declarations_of(value: Any) -> Declarations:
    if not hasattr(value, "targetoptions"):
        return Declarations({}, [], _overloads(value))
    is_closed = not getattr(value, "_can_compile", True)
    return Declarations(
        _meaningful(value.targetoptions) | {"locals": dict(value.locals)},
        list(value.nopython_signatures) if is_closed else [],
        [],
    )
