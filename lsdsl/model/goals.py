"""What a cost returns: a number, a dict of terms that add up, or a tuple of these, which is ranked."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from lsdsl.base.marks import compiled_as, in_line
from lsdsl.base.primitives import fold_parts
from lsdsl.base.values import number, wide
from lsdsl.errors import LsdslError, real, shortened


def _added_up(given: Any, what: str, solution: Any) -> Any:
    if not isinstance(given, Mapping):
        return number(given, what, solution)
    terms = (_added_up(term, f"the term {name!r} of {what}", solution) for name, term in given.items())
    return number(sum(terms), what, solution)


def value_of(given: Any, what: str, solution: Any) -> Any:
    """A Python number, or a tuple with one for each rank."""
    if not (isinstance(given, tuple) and given):
        return _added_up(given, what, solution)
    return tuple([_added_up(rank, f"rank {place} of {what}", solution) for place, rank in enumerate(given)])


def _named(given: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    if isinstance(given, Mapping) or hasattr(given, "_asdict"):
        for name, term in (given if isinstance(given, Mapping) else given._asdict()).items():
            yield from _named(term, f"{prefix}.{name}" if prefix else str(name))
    elif isinstance(given, tuple):
        for rank in given:
            yield from _named(rank, prefix)
    elif prefix:
        yield prefix, given


def has_terms(given: Any) -> bool:
    return any(_named(given, ""))


def terms_of(given: Any, solution: Any) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, term in _named(given, ""):
        found[name] = found.get(name, 0) + number(term, f"the term {name!r}", solution)
    return found


def summed(costs: Iterable[Any], what: str, solution: Any) -> Any:
    """Of costs that have one form, term by term and rank by rank. A plain 0 goes with any form."""
    given = list(costs)
    formed: list[Any] = [cost for cost in given if isinstance(cost, Mapping | tuple)]
    if not formed:
        return sum(number(cost, what, solution) for cost in given)
    first, plain = formed[0], [cost for cost in given if not isinstance(cost, Mapping | tuple)]
    if plain and any(np.isinf(number(cost, what, solution)) for cost in plain):
        return np.inf
    for cost in (*filter(None, plain), *formed):
        if ranks_in(cost) != ranks_in(first) or isinstance(cost, Mapping) != isinstance(first, Mapping):
            raise LsdslError(f"{what} must keep one form, but is {shortened(first)} and {shortened(cost)}")
    if isinstance(first, Mapping):
        names = dict.fromkeys(name for cost in formed for name in cost)
        return {name: summed((cost.get(name, 0) for cost in formed), what, solution) for name in names}
    ranks = [summed(rank, what, solution) for rank in zip(*formed, strict=True)]
    return type(first)(*ranks) if hasattr(first, "_fields") else tuple(ranks)


@in_line
def _plus(term: Any, found: Any) -> Any:
    return fold_parts(_plus, term, found) if isinstance(term, tuple) else found + wide(term)


@compiled_as(lambda given: fold_parts(_plus, given, 0) if isinstance(given, tuple) else given)
def total(given: Any) -> Any:
    """Of what a compiled function gives for one rank: a number, or a tuple in the place of a dict."""
    return sum(map(wide, map(total, given))) if isinstance(given, tuple) else given


def ranks_in(cost: Any) -> int:
    """0 if it is not ranked. A file gives a list for a tuple."""
    return len(cost) if isinstance(cost, tuple | list) else 0


def signed(sign: int, cost: Any) -> tuple[Any, ...]:
    """A cost in a problem's own sense, ranked or not, as a tuple of which the lower is the better."""
    return tuple([sign * rank for rank in cost]) if ranks_in(cost) else (sign * cost,)


def checked_goal(what: str, cost: Any) -> Any:
    """A target: a number, or one for each rank."""
    return tuple(real(f"each rank of {what}", rank) for rank in cost) if ranks_in(cost) else real(what, cost)


def spelled(cost: Any, digits: int = 10) -> str:
    ranks = ", ".join(f"{rank:.{digits}g}" for rank in signed(1, cost))
    return f"({ranks})" if ranks_in(cost) else ranks


def last_rank(cost: Any) -> Any:
    """What a curve shows of it."""
    return cost[-1] if ranks_in(cost) else cost
