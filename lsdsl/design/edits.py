"""The neighborhood of an expression: another slot, a population, a level more or less.

A chain of these leads to any class of the template. What an edit does not touch keeps its tuned numbers.
An edit answers None where it does not apply.
"""

from collections.abc import Callable, Sequence
from typing import Any

import lsdsl as ls
from lsdsl.design.menu import Menu, count
from lsdsl.design.tiers import ONCE, Tier, tier_of
from lsdsl.toolkit.expressions import Expression, call_of

Edit = Callable[[Tier, Menu], Tier | None]
_DEEPEST = 4


def _is_tabu(tier: Tier) -> bool:
    return call_of(tier.accept).factory in (ls.tabu, ls.reactive_tabu)


def _descends(tier: Tier) -> bool:
    return getattr(tier.until, "needs_optimum", False)


def _endless(tier: Tier) -> Tier:
    """As the top level."""
    if tier.repeats:
        return tier.but(rounds=ls.forever())
    return tier.but(until=ls.forever(), create=ls.final())


def _short(tier: Tier, menu: Menu, runs: int = 100) -> Tier:
    """As a lower level, or a walk, of which a run has room for about so many."""
    if tier.repeats:
        return tier.but(rounds=ls.steps(10))
    if tier.lower:
        return tier.but(until=ls.steps(20))
    if _is_tabu(tier):
        return tier.but(until=ls.stalled(count(2 * menu.size)), create=ls.best_visited())
    return tier if _descends(tier) else tier.but(until=ls.steps(count(menu.facts.evaluations / runs, 200)))


def _search(menu: Menu) -> Tier:
    """A point-based one with one level, to go below another."""
    neighbors, over = menu.sampling(), menu.rng.choice(["loop", "run"])
    return menu.one_of(
        lambda: Tier(until=ls.local_optimum(), neighbors=menu.scanning(), accept=ls.accept_threshold(0)),
        lambda: _short(Tier(until=ONCE, neighbors=menu.listing(), accept=ls.tabu()), menu),
        lambda: _short(Tier(until=ONCE, neighbors=neighbors, accept=menu.acceptance(neighbors, over)), menu),
    )


def _other_neighbors(tier: Tier, menu: Menu) -> Tier | None:
    if tier.hands_down_a_population:
        return None
    if tier.breeds:
        return tier.but(neighbors=menu.breeding(tier.lower is not None))
    if call_of(tier.neighbors).factory in (ls.mixture, ls.revisit) and menu.rng.random() < 0.6:
        return tier.but(neighbors=menu.other_ways(tier.neighbors))
    kind = menu.listing if _is_tabu(tier) else menu.scanning if _descends(tier) else menu.sampling
    return tier.but(neighbors=menu.kicks() if tier.lower else kind())


def _other_acceptance(tier: Tier, menu: Menu) -> Tier | None:
    if tier.hands_down_a_population or _descends(tier):
        return None
    if tier.breeds:
        return tier.but(
            accept=menu.one_of(ls.keep_best, ls.replace, lambda: menu.acceptance(tier.neighbors, "run"))
        )
    if not tier.lower and not _is_tabu(tier) and menu.rng.random() < 0.15:
        return tier.but(neighbors=menu.listing(), accept=ls.tabu())
    neighbors = menu.sampling() if _is_tabu(tier) else tier.neighbors
    over = "run" if tier.repeats and menu.rng.random() < 0.7 else "loop"
    return tier.but(neighbors=neighbors, accept=menu.acceptance(neighbors, over))


def _other_guidance(tier: Tier, menu: Menu) -> Tier | None:
    if tier.lower or tier.breeds or _descends(tier) or not menu.listed:
        return None
    if _is_tabu(tier) and tier.until != ls.forever():  # a reactive one may end its loop
        return tier.but(accept=ls.reactive_tabu(1.1, 0.9))
    neighbors, accept = menu.guidance()
    return tier.but(neighbors=neighbors, accept=accept)


def _other_clusters(tier: Tier, menu: Menu) -> Tier | None:
    if tier.breeds:
        return tier.but(clusters=menu.selection(menu.rng.choice([2, 3, 3])))
    if tier.size and not tier.hands_down_a_population:
        return tier.but(clusters=menu.one_of(ls.each, lambda: menu.selection(1)))
    return None


def _other_survivors(tier: Tier, menu: Menu) -> Tier | None:
    if tier.hands_down_a_population or not (tier.size or tier.breeds):
        return tier.but(reduce=menu.one_of(ls.keep_best, ls.replace)) if tier.repeats else None
    return tier.but(reduce=menu.survival())


def _other_iterations(tier: Tier, menu: Menu) -> Tier | None:
    if tier.breeds:
        return tier.but(until=ls.steps(3) if tier.until == ONCE else ONCE)
    return tier.but(create=menu.creation()) if tier.until not in (ONCE, ls.forever()) else None


def _other_lower(tier: Tier, menu: Menu) -> Tier | None:
    if tier.hands_down_a_population or _descends(tier) or _is_tabu(tier):
        return None
    if tier.breeds and tier.lower and menu.rng.random() < 0.2:
        return tier.but(neighbors=menu.breeding(False), lower=None, improves_first=False, first=None)
    neighbors = tier.neighbors if tier.breeds or tier.lower else menu.kicks()
    return tier.but(neighbors=neighbors, lower=_search(menu), improves_first=True, first=None)


def _kicks_between(tier: Tier, menu: Menu) -> Tier | None:
    if not tier.lower or tier.hands_down_a_population:
        return None
    kicks = Tier(until=ls.steps(20), neighbors=menu.kicks(), accept=ls.accept_threshold(0), lower=tier.lower)
    return tier.but(lower=kicks.but(improves_first=True))


def _over_the_run(value: Any) -> Any:
    """A curve that a short walk does not begin again."""
    if not isinstance(value, Expression):
        return value
    call = call_of(value)
    named = dict(call.kwargs) | ({"over": "run"} if call.factory in (ls.geometric, ls.linear) else {})
    return call.factory(*map(_over_the_run, call.args), **named)


def _walkers(tier: Tier, menu: Menu) -> Tier | None:
    """Section 7: postponed choice, or the winners go on. Or one walk after another, or tempering."""
    if tier.repeats or tier.size:
        return None
    walk = _short(tier, menu, 500).but(rounds=ls.forever(), accept=_over_the_run(tier.accept))
    return menu.one_of(
        lambda: walk.but(clusters=ls.each(copies=3)),
        lambda: walk.but(size=6, clusters=ls.tournament(size=1)),
        lambda: _short(tier, menu, 5).but(rounds=ls.forever()),
        lambda: walk.but(
            size=8, clusters=ls.replicas(), accept=ls.accept_threshold(ls.boltzmann(ls.ladder()))
        ),
    )


def _kicks_above(tier: Tier, menu: Menu) -> Tier | None:
    if tier.size:
        return None
    neighbors, lower = menu.kicks(), _short(tier, menu)
    accept = menu.acceptance(neighbors)
    return Tier(until=ls.forever(), neighbors=neighbors, accept=accept, lower=lower, improves_first=True)


def _breeding_above(tier: Tier, menu: Menu) -> Tier | None:
    if tier.size:
        return None
    lower = _short(tier, menu, 200)
    return Tier(
        rounds=ls.forever(),
        size=8,
        clusters=ls.uniform(),
        until=ONCE,
        neighbors=menu.breeding(True),
        accept=ls.keep_best(),
        reduce=menu.survival(),
        lower=menu.one_of(lambda: lower, lambda: lower.but(accept=_over_the_run(lower.accept))),
        improves_first=True,
    )


def _populations_above(tier: Tier, menu: Menu) -> Tier | None:
    """Islands, or a restart once it has converged."""
    if not tier.size or tier.hands_down_a_population:
        return None
    top = Tier(rounds=ls.forever(), until=ONCE, neighbors=ls.unchanged(), accept=ls.replace())
    return menu.one_of(
        lambda: top.but(
            size=3 * tier.size,  # type: ignore[operator]
            clusters=ls.islands(3),
            lower=tier.but(size=None, rounds=ls.steps(10), improves_first=False),
        ),
        lambda: top.but(
            size=tier.size,
            clusters=ls.islands(1, migrants=0),
            neighbors=ls.restart(keep=1),
            lower=tier.but(size=None, rounds=ls.converged(0.1) | ls.stalled(20)),
        ),
    )


def _other_beginning(tier: Tier, menu: Menu) -> Tier | None:
    """With a search for a feasible solution, or without the one that it has."""
    if tier.lower or not (menu.is_constrained and menu.listed):
        return None
    if tier.first and menu.rng.random() < 0.5:
        return tier.but(improves_first=False, first=None)
    return tier.but(improves_first=True, first=menu.mending())


def _without_the_top(tier: Tier, menu: Menu) -> Tier | None:
    if tier.lower and not _descends(tier.lower):
        return _endless(tier.lower.but(size=tier.size if tier.hands_down_a_population else None))
    if tier.repeats and not tier.breeds:
        return Tier(until=ls.forever(), neighbors=tier.neighbors, accept=tier.accept, lower=tier.lower)
    return None


def _with_slot(slot: Expression) -> Edit:
    """A user's combinator in a place of its kind."""

    def place(tier: Tier, menu: Menu) -> Tier | None:
        is_outer = tier.repeats and menu.rng.random() < 0.6
        if isinstance(slot, ls.Schedule):
            return tier.but(accept=ls.accept_threshold(slot))
        if isinstance(slot, ls.Reducer):
            return tier.but(reduce=slot) if is_outer and tier.size else tier.but(accept=slot)
        if isinstance(slot, ls.Neighbors):
            return tier.but(neighbors=slot)
        if isinstance(slot, ls.Clusters):
            return tier.but(clusters=slot) if tier.repeats else None
        if tier.until in (ONCE, ls.forever()):  # the run would end with its loop, or it has no choice to make
            return None
        return tier.but(until=slot) if isinstance(slot, ls.Stop) else tier.but(create=slot)

    return place


_OF_ANY_LEVEL: list[Edit] = [
    *[_other_neighbors] * 4,
    *[_other_acceptance] * 3,
    *(_other_guidance, _other_clusters, _other_survivors, _other_iterations, _other_lower, _kicks_between),
]
_OF_THE_TOP: list[Edit] = [
    _walkers,
    _kicks_above,
    _breeding_above,
    _populations_above,
    _other_beginning,
    _without_the_top,
]


def _at_some_level(edit: Edit, tier: Tier, menu: Menu) -> Tier | None:
    if tier.lower is None or menu.rng.integers(tier.depth) == 0:
        return edit(tier, menu)
    lower = _at_some_level(edit, tier.lower, menu)
    return lower and tier.but(lower=lower)


def edited(algorithm: ls.Algorithm, menu: Menu, slots: Sequence[Expression] = ()) -> ls.Algorithm | None:
    """By one random edit, which puts in one of `slots` if there are any. A misfit raises `LsdslError`."""
    edit = _with_slot(menu.rng.choice(slots)) if slots else menu.rng.choice(_OF_ANY_LEVEL + _OF_THE_TOP)
    top = tier_of(algorithm)
    found = edit(top, menu) if edit in _OF_THE_TOP else _at_some_level(edit, top, menu)
    return found.expression() if found and found.depth <= _DEEPEST else None
