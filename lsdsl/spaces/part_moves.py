"""The moves of `parts`: each part's own, on the whole solution, and those of several parts as one."""

from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import attrs

from lsdsl.base.marks import changing, compiled_as, is_ours, quick, wrapping
from lsdsl.base.primitives import present
from lsdsl.base.rng import Random
from lsdsl.base.values import adopt, wide
from lsdsl.model.protocol import Attributes, Function, Mixture, Neighborhood, Space
from lsdsl.spaces.arrays import Array, Change, Move


class Part(NamedTuple):
    """It has `count` positions from `first` on. `data(given)` is the data that its functions take."""

    name: str
    space: Space
    first: int
    count: int  # type: ignore[assignment]
    data: Function

    @property
    def of(self) -> Function:
        return attrgetter(self.name)


def like(function: Any, *inner: Any) -> Any:
    """It counts as a user's if any of those is."""
    users = [each for each in inner if callable(each) and not is_ours(each)]
    return wrapping(users[0])(function) if users else function


def _on_part(function: Any, count: int, part: Part) -> Any:
    """`function` has `count` arguments between the solution and the data."""
    of, own = part.of, part.data
    on_part: Any = (
        lambda x, data: function(of(x), own(data)),
        lambda x, a, data: function(of(x), a, own(data)),
        lambda x, a, b, data: function(of(x), a, b, own(data)),
        lambda x, a, b, c, data: function(of(x), a, b, c, own(data)),
    )[count]
    return like(quick(on_part), function) if callable(function) else function


def _applying(apply: Any, part: Part, says_changes: bool) -> Function:
    of, own, name, first, end = part.of, part.data, part.name, part.first, part.first + part.count
    changes, splice = (getattr(apply, what, None) if says_changes else None for what in ("changes", "splice"))

    def in_place(x: Any, move: Any, data: Any) -> None:
        adopt(of(x), apply(of(x), move, own(data)))

    @compiled_as(in_place)
    def applied(x: Any, move: Any, data: Any) -> Any:
        returned = apply(of(x), move, own(data))
        return None if returned is None else x._replace(**{name: returned})

    def shifted(x: Any, move: Any, data: Any) -> Iterator[Change]:
        for position, value in changes(of(x), move, own(data)):  # type: ignore[misc]
            yield position + (first if position >= 0 else end), value

    def stretch(x: Any, move: Any, data: Any) -> Move:
        low, high, shift = splice(of(x), move, own(data))  # type: ignore[misc]
        return low + first, high + first if high else 0, shift

    return changing(changes and shifted, splice and stretch)(like(applied, apply))


def _at_positions(moves: Neighborhood, part: Part) -> dict[str, Any]:
    of, own, first, count, pick, per_site = (
        part.of,
        part.data,
        part.first,
        part.count,
        moves.move,
        moves.per_site,
    )
    size_at: Any = moves.size_at
    pick_at: Any = moves.move_at
    draw_at: Any = moves.draw_at
    if not pick_at and moves.touched and pick:
        size_at, pick_at = (
            lambda x, site, data: per_site,
            lambda x, site, k, data: pick(x, site * per_site + k, data),
        )
    if not pick_at:
        return {"size_at": None, "move_at": None, "draw_at": None}

    def count_at(x: Any, position: int, data: Any) -> int:
        return wide(size_at(of(x), position - first, own(data))) if 0 <= position - first < count else 0

    return {
        "size_at": like(count_at, size_at),
        "move_at": like(lambda x, position, k, data: pick_at(of(x), position - first, k, own(data)), pick_at),
        "draw_at": draw_at
        and like(lambda x, position, rng, data: draw_at(of(x), position - first, rng, own(data)), draw_at),
    }


def lifted(moves: Neighborhood, part: Part, is_of_arrays: bool) -> Neighborhood:
    """A user's own moves for one of our `apply`s may be any at all, and so say nothing of their changes."""
    is_trusted = not is_ours(moves.apply) or all(map(is_ours, filter(None, (moves.move, moves.draw))))
    tabu, kind = moves.tabu, Mixture if isinstance(moves, Mixture) else Neighborhood
    more: Any = (
        {"parts": tuple(f"{part.name}.{name}" for name in moves.parts)} if isinstance(moves, Mixture) else {}
    )
    return kind(
        apply=_applying(moves.apply, part, is_of_arrays and is_trusted),
        size=_on_part(moves.size, 0, part),
        move=_on_part(moves.move, 1, part),
        draw=_on_part(moves.draw, 1, part),
        allowed=_on_part(moves.allowed, 1, part),
        tabu=tabu
        and attrs.evolve(
            tabu, forbid=_on_part(tabu.forbid, 3, part), expiry=_on_part(tabu.expiry, 2, part), shortlist=None
        ),
        **_at_positions(moves, part),
        **more,
    )


def _sized(moves: Neighborhood) -> Function:
    size: Any = moves.size
    count = 1 if size is None or callable(size) else size
    return quick(lambda x, data: wide(size(x, data))) if callable(size) else quick(lambda x, data: count)


def drawing(moves: Neighborhood) -> Function:
    pick: Any = moves.move
    size = _sized(moves)
    return moves.draw or quick(lambda x, rng, data: pick(x, rng.integers(size(x, data)), data))


def _drawing_at(moves: Neighborhood) -> Function:
    size_at: Any = moves.size_at
    pick_at: Any = moves.move_at
    return moves.draw_at or (
        lambda x, at, rng, data: pick_at(x, at, rng.integers(size_at(x, at, data)), data)
    )


def _either_tabu(one: Attributes, other: Attributes) -> Attributes:
    split, end = one.count, one.count + other.count
    forbid_a, expiry_a, forbid_b, expiry_b = one.forbid, one.expiry, other.forbid, other.expiry

    def forbid(x: Any, move: Any, table: Array, until: int, data: Any) -> None:
        if move[0] is not None:
            forbid_a(x, present(move[0]), table[:split], until, data)
        elif move[1] is not None:
            forbid_b(x, present(move[1]), table[split:end], until, data)

    def expiry(x: Any, move: Any, table: Array, data: Any) -> int:
        if move[0] is not None:
            return expiry_a(x, present(move[0]), table[:split], data)
        return expiry_b(x, present(move[1]), table[split:end], data) if move[1] is not None else 0

    tenure = max(one.tenure, other.tenure)
    return Attributes(
        count=end,
        forbid=like(forbid, forbid_a, forbid_b),
        expiry=like(expiry, expiry_a, expiry_b),
        tenure=tenure,
    )


def _either_apply(apply_a: Any, apply_b: Any) -> Function:
    changes_a, splice_a, changes_b, splice_b = (
        getattr(f, what, None) for f in (apply_a, apply_b) for what in ("changes", "splice")
    )

    def apply(x: Any, move: Any, data: Any) -> Any:
        if move[0] is not None:
            return apply_a(x, present(move[0]), data)
        return apply_b(x, present(move[1]), data) if move[1] is not None else None

    def changes(x: Any, move: Any, data: Any) -> Iterator[Change]:
        if move[0] is not None:
            if changes_a:
                yield from changes_a(x, present(move[0]), data)
        elif changes_b and move[1] is not None:
            yield from changes_b(x, present(move[1]), data)

    def splice(x: Any, move: Any, data: Any) -> Move:
        if splice_a and move[0] is not None:
            return splice_a(x, present(move[0]), data)
        if splice_b and move[1] is not None:
            return splice_b(x, present(move[1]), data)
        return 0, 0, 0

    if not ((changes_a or splice_a) and (changes_b or splice_b)):
        return like(apply, apply_a, apply_b)
    return changing((changes_a or changes_b) and changes, (splice_a or splice_b) and splice)(
        like(apply, apply_a, apply_b)
    )


def _either(one: Neighborhood, other: Neighborhood, share: float, split: int) -> Neighborhood:
    """A move is (that of one, None) or (None, that of the other), whose positions begin at `split`."""
    size_a, draw_a, allowed_a, size_b, draw_b, allowed_b = (
        _sized(one),
        drawing(one),
        one.allowed,
        _sized(other),
        drawing(other),
        other.allowed,
    )
    pick_a, size_at_a, pick_at_a, pick_b, size_at_b, pick_at_b = (
        getattr(each, name) for each in (one, other) for name in ("move", "size_at", "move_at")
    )
    draw_at_a, draw_at_b = _drawing_at(one), _drawing_at(other)

    def pick(x: Any, k: int, data: Any) -> Any:
        if k < (count := size_a(x, data)):
            return pick_a(x, k, data), None
        return None, pick_b(x, k - count, data)

    def draw(x: Any, rng: Random, data: Any) -> Any:
        if (size_a(x, data) > 0) if rng.random() < share else (size_b(x, data) == 0):
            return draw_a(x, rng, data), None
        return None, draw_b(x, rng, data)

    def allowed(x: Any, move: Any, data: Any) -> bool:
        if allowed_a and move[0] is not None:
            return allowed_a(x, present(move[0]), data)
        if allowed_b and move[1] is not None:
            return allowed_b(x, present(move[1]), data)
        return True

    def size_at(x: Any, position: int, data: Any) -> int:
        return size_at_a(x, position, data) if position < split else size_at_b(x, position, data)

    def pick_at(x: Any, position: int, k: int, data: Any) -> Any:
        if position < split:
            return pick_at_a(x, position, k, data), None
        return None, pick_at_b(x, position, k, data)

    def draw_at(x: Any, position: int, rng: Random, data: Any) -> Any:
        if position < split:
            return draw_at_a(x, position, rng, data), None
        return None, draw_at_b(x, position, rng, data)

    has_sites = pick_at_a and pick_at_b
    return Mixture(
        apply=_either_apply(one.apply, other.apply),
        size=like(lambda x, data: size_a(x, data) + size_b(x, data), one.size, other.size),
        move=pick_a and pick_b and like(pick, pick_a, pick_b),
        draw=like(draw, one.draw or pick_a, other.draw or pick_b),
        allowed=(allowed_a or allowed_b) and like(allowed, allowed_a, allowed_b),
        size_at=has_sites and like(size_at, size_at_a, size_at_b),
        move_at=has_sites and like(pick_at, pick_at_a, pick_at_b),
        draw_at=has_sites and (one.draw_at or other.draw_at) and like(draw_at, one.draw_at, other.draw_at),
        tabu=one.tabu and other.tabu and _either_tabu(one.tabu, other.tabu),
        parts=(),
    )


def any_of(moves: Sequence[Neighborhood], parts: Sequence[Part]) -> Neighborhood:
    """A part is drawn as often as it has decisions."""
    if len(moves) == 1:
        return moves[0]
    half, sizes = len(moves) // 2, [part.space.size for part in parts]
    one, other = any_of(moves[:half], parts[:half]), any_of(moves[half:], parts[half:])
    return _either(one, other, sum(sizes[:half]) / sum(sizes), parts[half].first)
