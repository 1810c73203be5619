"""What a violation returns: a number, an array, or a dict of these. Each number in it is an entry."""

from collections.abc import Callable, Iterator, Mapping
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from lsdsl.base.marks import in_line
from lsdsl.base.primitives import fold_parts
from lsdsl.base.values import number
from lsdsl.errors import LsdslError, shortened

_PLACES_SHOWN = 3


class Breach(NamedTuple):
    """A constraint that is broken. `where` is its index in the array of that name, or () for a number."""

    name: str
    where: tuple[Any, ...]
    amount: float


def parts_of(value: Any, as_array: Callable[[Any], Any], name: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping) or hasattr(value, "_asdict"):
        for key, part in (value if isinstance(value, Mapping) else value._asdict()).items():
            yield from parts_of(part, as_array, f"{name}.{key}" if name else str(key))
    elif isinstance(value, list | tuple) and any(
        isinstance(v, Mapping | list | tuple) or np.ndim(v) for v in value
    ):
        for index, part in enumerate(value):
            yield from parts_of(part, as_array, f"{name or 'violation'}[{index}]")
    else:
        yield name or "violation", as_array(value)


def _numbers(value: Any, solution: Any) -> dict[str, Any]:
    found = dict(parts_of(value, np.asarray))
    for name, part in found.items():
        what = "the violation" if name == "violation" else f"the violation {name!r}"
        if part.dtype.kind not in "biuf" or np.isnan(part).any():
            items = [number(item, what, solution) for item in part.ravel().tolist()]
            found[name] = np.array(items, float).reshape(part.shape)
    return found


def total_of(value: Any, solution: Any) -> Any:
    """The sum of the entries above 0, exactly if they are integers."""
    if isinstance(value, int | float | np.generic):
        return max(number(value, "the violation", solution), 0)
    return sum(part[part > 0].sum().item() for part in _numbers(value, solution).values())


def breaches(value: Any, solution: Any) -> tuple[Breach, ...]:
    return tuple(
        Breach(name, tuple(where), part[tuple(where)].item() * 1)
        for name, part in _numbers(value, solution).items()
        for where in np.argwhere(part > 0).tolist()
    )


def summary(broken: tuple[Breach, ...]) -> str:
    """Each name, with its worst places."""
    lines = []
    for name, group in groupby(broken, lambda breach: breach.name):
        worst = sorted(group, key=lambda breach: -breach.amount)
        places = [f"{list(b.where) or ''} by {b.amount:g}" for b in worst[:_PLACES_SHOWN]]
        more = f" and {len(worst) - _PLACES_SHOWN} more" * (len(worst) > _PLACES_SHOWN)
        lines.append(f"{name}{', '.join(places)}{more}")
    return "; ".join(lines)


@in_line
def fill_entries(value: Any, at: int, entries: Any) -> int:
    """Compiled code's `Layout.fill`. Returns the place after the last entry, even beyond the array."""
    if isinstance(value, tuple):
        return fold_parts(fill_entries, value, at, entries)
    if isinstance(value, list) or isinstance(value, np.ndarray):
        for item in value:
            at = fill_entries(item, at, entries)
        return at
    if at < len(entries):
        entries[at] = value
    return at + 1


@in_line
def positive_sum(value: Any, total: float = 0.0) -> float:
    """Compiled code's `total_of`."""
    if isinstance(value, tuple):
        return fold_parts(positive_sum, value, total)
    if isinstance(value, list) or isinstance(value, np.ndarray):
        for item in value:
            total = positive_sum(item, total)
        return total
    return total if value <= 0 else total + value


class Layout:
    """The names and shapes of the entries, which the first solution fixes."""

    def __init__(self, value: Any, solution: Any) -> None:
        self.shapes = {name: part.shape for name, part in _numbers(value, solution).items()}
        self.sizes = [int(np.prod(shape)) for shape in self.shapes.values()]
        self.count = sum(self.sizes)

    def fill(self, value: Any, entries: Any, solution: Any) -> None:
        """A compiled function gives a tuple for a dict, and one of ours a table for a list of rows."""
        is_plain = type(value) is np.ndarray and value.dtype.kind in "biuf"
        if is_plain and value.ndim == 2 and "violation[0]" in self.shapes:
            value, is_plain = list(value), False
        parts = {"violation": value} if is_plain else _numbers(value, solution)
        shapes, at = {name: part.shape for name, part in parts.items()}, 0
        if isinstance(value, tuple) and len(parts) == len(self.shapes):
            parts = dict(zip(self.shapes, parts.values(), strict=True))
            shapes = dict(zip(self.shapes, shapes.values(), strict=True))
        if shapes != self.shapes:
            raise LsdslError(
                f"the violation must have the same names and shapes for every solution, with 0 for what is "
                f"kept, but it has {shortened(shapes)} for {shortened(solution)}, "
                f"and had {shortened(self.shapes)}"
            )
        for name, size in zip(self.shapes, self.sizes, strict=True):
            entries[at : at + size], at = parts[name].ravel(), at + size
