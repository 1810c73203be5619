"""What the engine cannot see from a coroutine, and its author may tell it."""

from collections.abc import Callable
from typing import Any, TypeVar

import attrs

from lsdsl.base.marks import is_library
from lsdsl.engine.counters import NEVER, Horizon
from lsdsl.engine.editing import EDITED
from lsdsl.engine.operators import Names
from lsdsl.errors import LsdslError, one_of, real, shortened, whole
from lsdsl.model.goals import checked_goal
from lsdsl.toolkit import kinds
from lsdsl.toolkit.expressions import Expression, expression

E = TypeVar("E", bound=Expression)
# From a trait's name, its value and the slot, the fields that it sets.
Setter = Callable[[str, Any, Any], dict[str, Any]]


def names_of(what: str, names: tuple[Any, ...]) -> Names:
    """The names of neighborhoods that a combinator was given, without None. `what` is its own name."""
    names = tuple(name for name in names if name is not None)
    for name in names:
        if not isinstance(name, str):
            raise LsdslError(
                f"{what} takes the names of neighborhoods, such as 'swap', not {shortened(name)}"
            )
    return names


def _flag(name: str, value: Any, slot: Any) -> dict[str, Any]:
    return {name: bool(value)}


def _number(name: str, value: Any, slot: Any) -> dict[str, Any]:
    return {name: None if value is None and name == "patience" else whole(f"the trait {name}", value, 1)}


def _function(name: str, value: Any, slot: Any) -> dict[str, Any]:
    if not callable(value):
        raise LsdslError(f"the trait {name} must be a function of a size, not {shortened(value)}")
    # The engine relies on the library's sizes alone.
    return {name: value, "is_users": slot.is_users or not is_library(value)}


def _horizon(name: str, value: Any, slot: Any) -> dict[str, Any]:
    horizon = Horizon(**{name: float(real(f"the trait {name}", value, 0))})
    return {"horizon": horizon} | ({"count": min(int(value), NEVER)} if name == "steps" else {})


def _contest(name: str, value: Any, slot: Any) -> dict[str, Any]:
    if getattr(value, "contest", None) is None:
        raise LsdslError(f"the trait contest must be a called @acceptor, not {shortened(value)}")
    return {
        "contest": value.contest,
        "mentions": slot.mentions | value.mentions,
        "is_users": slot.is_users or value.is_users,
    }


_OF_ALL: dict[str, Setter] = {"calibrates": _flag, "is_stateless": _flag}
_TRAITS: dict[type, dict[str, Setter]] = {
    kinds.StopSlot: dict.fromkeys(Horizon._fields, _horizon)
    | {
        "can_end": _flag,
        "needs_optimum": _flag,
        "goal": lambda name, value, slot: {name: checked_goal("the trait goal", value)},
    },
    kinds.ClustersSlot: {"shape": _function},
    kinds.NeighborsSlot: {
        "neighborhoods": lambda name, value, slot: {"names": names_of("having", tuple(value))},
        "crossover": lambda name, value, slot: {"crossovers": (value,)},
        "edits": lambda name, value, slot: {
            name: tuple(one_of("kind of edit", each, EDITED) for each in value)
        },
        "count": _function,
        **dict.fromkeys(("least_cluster", "largest_cluster", "patience"), _number),
        **dict.fromkeys(("lists_moves", "walks"), _flag),
    },
    kinds.ReducerSlot: {
        "contest": _contest,
        **dict.fromkeys(("can_end", "takes_estimates", "takes_shortlists"), _flag),
    },
    kinds.CreatorSlot: {},
    kinds.ScheduleSlot: {"is_random": _flag},
}


@expression
def having(combinator: E, **traits: Any) -> E:
    """The combinator with those traits, which docs/toolkit.md lists for each kind.

    >>> having(steps(5) | improved(), steps=5)
    having(steps(5) | improved(), steps=5)
    """
    if type(combinator) not in _TRAITS:
        raise LsdslError(f"having takes a called combinator, such as tabu(7), not {shortened(combinator)}")
    known, slot = _OF_ALL | _TRAITS[type(combinator)], attrs.evolve(combinator)  # type: ignore[misc]
    for name, value in traits.items():
        slot = attrs.evolve(slot, **known[one_of("trait", name, known)](name, value, slot))  # type: ignore[misc]
    return slot
