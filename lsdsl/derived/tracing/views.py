"""Arrays of nodes that are apart in a trace, though numpy may make one a view of the other.

That matters only if one is written to while another is still in use, and then the trace declines.
"""

from typing import Any
from weakref import WeakValueDictionary

from lsdsl.derived.graph import Inexact


def owner_of(array: Any) -> Any:
    """The array that holds its memory."""
    while getattr(array, "base", None) is not None:
        array = array.base
    return array


class PossibleViews:
    def __init__(self) -> None:
        # By the id of each member. A group forgets those that the function has let go of.
        self._groups: dict[int, WeakValueDictionary[int, Any]] = {}

    def _group_of(self, owner: Any) -> WeakValueDictionary[int, Any] | None:
        group = self._groups.get(id(owner))
        return group if group is not None and group.get(id(owner)) is owner else None

    def add(self, source: Any, view: Any) -> None:
        source, view = owner_of(source), owner_of(view)
        group = self._group_of(source) or WeakValueDictionary({id(source): source})
        group[id(view)] = view
        self._groups[id(source)] = self._groups[id(view)] = group

    def require_alone(self, array: Any) -> None:
        if self._groups and len(self._group_of(owner_of(array)) or ()) > 1:
            raise Inexact("it writes to an array that may share its memory with another", "add .copy()")
