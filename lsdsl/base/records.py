"""The solutions of `parts`: named tuples, whose classes any process can find again by their names."""

from collections import namedtuple
from collections.abc import Iterator
from functools import cache
from typing import Any


@cache
def record_of(names: tuple[str, ...]) -> Any:
    kind: Any = namedtuple("Parts", names, module=__name__)  # type: ignore[misc]
    kind.__qualname__ = f"Parts({' '.join(names)})"
    return kind


def __getattr__(name: str) -> Any:
    if name.startswith("Parts("):
        return record_of(tuple(name[len("Parts(") : -1].split()))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def is_record(value: Any) -> bool:
    return type(value).__module__ == __name__


def leaves(value: Any) -> Iterator[Any]:
    """Its parts and theirs, or itself."""
    if is_record(value):
        for part in value:
            yield from leaves(part)
    else:
        yield value


def mapped(function: Any, value: Any, *others: Any) -> Any:
    """`function` of each of its leaves and those of the others, in its own form."""
    if is_record(value):
        return type(value)(*(mapped(function, *parts) for parts in zip(value, *others, strict=True)))
    return function(value, *others)
