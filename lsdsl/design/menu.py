"""The slots that suit some problems, drawn at random and with likely numbers."""

from collections.abc import Callable, Sequence
from math import sqrt
from typing import Any, NamedTuple

import lsdsl as ls
from lsdsl.engine.operators import Operators
from lsdsl.model.problem import definition_of
from lsdsl.model.protocol import Mixture
from lsdsl.recipes.drafts import ways_for
from lsdsl.recipes.multi_level import EQUAL_OR_BETTER
from lsdsl.slots.tabu import SOLUTION_TENURE
from lsdsl.toolkit.expressions import Expression, call_of, rounded


class Facts(NamedTuple):
    """What the first run has shown. `temperatures` has a hot and a cold one for "moves" and for "rebuild"."""

    evaluations: int
    temperatures: dict[str, list[float]]


def _common(lists: Sequence[Sequence[Any]]) -> list[Any]:
    return [name for name in lists[0] if all(name in other for other in lists)]


def count(value: float, least: int = 2) -> int:
    return max(int(rounded(float(value))), least)


class Menu:
    def __init__(self, problems: Sequence[ls.Problem], facts: Facts, rng: ls.Random) -> None:
        self.facts, self.rng, self.size = facts, rng, problems[0].space.size
        names = _common([problem.neighborhoods for problem in problems])
        self.names = [name for name in names if name != "kick"]
        self.listed = [name for name in self.names if all(Operators(p).can_list((name,)) for p in problems)]
        self.crossovers = _common([problem.crossovers for problem in problems])
        self.is_constrained = all(definition_of(problem).violation for problem in problems)
        # The slots that choose moves themselves, and suit all the problems.
        self.ways = _common([ways_for(problem) for problem in problems])
        self._parts = definition_of(problems[0]).neighborhoods

    def one_of(self, *makers: Callable[[], Any]) -> Any:
        return self.rng.choice(makers)()

    def _some(self, names: list[Any]) -> list[Any]:
        """Mostly one, and the earlier more often, since a problem names its best first."""
        chosen = {min(self.rng.integers(len(names)), self.rng.integers(len(names))) for _ in names[:1]}
        chosen |= {k for k in range(len(names)) if self.rng.random() < 0.5 / len(names)}
        return [names[k] for k in sorted(chosen)]

    def sampling(self) -> ls.Neighbors:
        every = [name for name in self.names if name != "deep" and not isinstance(self._parts[name], Mixture)]
        return self.one_of(
            lambda: ls.sample(*self._some(self.names)),
            lambda: ls.sample(*self._some(self.names)),
            lambda: ls.sample(*every, weights=self.weights(every)),
            lambda: ls.sample(*every, weights="adaptive" if every[1:] else None),
            lambda: ls.sample(*self._some(self.names), count=4),
            lambda: ls.destroy_and_repair(),
            self.scanning,
            lambda: ls.mixture(*self._some(self.names), *self._some(self.ways)),
            lambda: ls.reconstruct(count=2),
        )

    def other_ways(self, mixture: ls.Neighbors) -> ls.Neighbors:
        """With one way more or less."""
        call = call_of(mixture)
        if call.factory is ls.revisit:
            return ls.revisit(self.other_ways(dict(call.bound)["neighbors"]), after=dict(call.bound)["after"])
        if call.factory is not ls.mixture:
            return ls.mixture(mixture, *self._some([*self.names, *self.ways]))
        way = self.rng.choice([*call.args, *self.names, *self.ways])
        ways = [other for other in call.args if other != way] if way in call.args else [*call.args, way]
        return ls.mixture(*ways, **dict(call.kwargs))

    def weights(self, names: Sequence[str]) -> list[float] | None:
        return [0.3] * len(names) if len(names) > 1 else None

    def scanning(self) -> ls.Neighbors:
        return ls.scan(*self._some(self.listed), shuffle=self.rng.random() < 0.2)

    def listing(self) -> ls.Neighbors:
        return self.one_of(
            lambda: ls.all_neighbors(*self._some(self.listed)[:1]),
            lambda: ls.all_neighbors(),
            lambda: ls.sample(*self._some(self.names)[:1], count=count(self.size)),
        )

    def kicks(self) -> ls.Neighbors:
        return self.one_of(
            lambda: ls.sample("kick"),
            lambda: ls.sample("kick"),
            lambda: ls.shake(),
            lambda: ls.shake(*self._some(self.names)[:1], up_to=count(self.size / 10, 3)),
            lambda: ls.destroy_and_repair(),
            lambda: ls.restart(),
            lambda: self.one_of(ls.construct, *[lambda: ls.reconstruct(count=2)] * 2),
        )

    def guidance(self) -> tuple[ls.Neighbors, ls.Reducer]:
        """Neighbors that go by what is broken or what has been seen, with the reduction that they need."""
        name = self._some(self.listed)[:1]
        of_constraints = (
            lambda: (ls.focus(*name, positions=1), ls.accept_least(0.02)),
            lambda: (
                ls.focus(*name),
                self.one_of(lambda: ls.accept_by_breaks(2.06), lambda: ls.accept_least(0.02)),
            ),
            lambda: (ls.break_out(*name, rise=1.0), ls.keep_best()),
        )
        return self.one_of(
            lambda: (ls.guide(*name, strength=0.3), ls.replace()), *of_constraints * self.is_constrained
        )

    def mending(self) -> ls.Algorithm:
        """To find a feasible solution before a search begins."""
        name = self._some(self.listed)[: self.rng.integers(2)]
        return ls.iterate_until(ls.feasible() | ls.sweeps(1000), ls.mend(*name), ls.replace())

    def breeding(self, has_lower: bool) -> ls.Neighbors:
        name = self._some(self.crossovers)[:1]
        return self.one_of(
            lambda: ls.crossover(*name, children=1) if has_lower else ls.crossover(*name, mutation=0.5),
            lambda: ls.crossover(*name, children=1, mutation=0.3),
            lambda: ls.relink(),
        )

    def temperatures(self, neighbors: ls.Neighbors) -> tuple[float, float]:
        """A start and an end, from which tuning reaches those that an annealing needs."""
        rebuilds = getattr(neighbors, "names", ()) == ("rebuild",)
        hot, cold = self.facts.temperatures["rebuild" if rebuilds else "moves"]
        cold = min(cold, hot / 2)
        start = max(sqrt(hot * cold), hot / 5)
        return rounded(start), rounded(min(2 * cold, start / 2))

    def cooling(self, neighbors: ls.Neighbors, over: str) -> Any:
        start, end = self.temperatures(neighbors)
        return self.one_of(
            lambda: ls.geometric(over=over, heat=(1.0, 1.0)),
            lambda: ls.linear(over=over, heat=(1.0, 1.0)),
            lambda: ls.geometric(start, end, over=over),
            lambda: ls.linear(start, end, over=over),
            lambda: rounded(sqrt(start * end)),
        )

    def acceptance(self, neighbors: ls.Neighbors, over: str = "loop") -> ls.Reducer:
        return self.one_of(
            *[lambda: ls.accept_threshold(ls.boltzmann(self.cooling(neighbors, over)))] * 4,
            lambda: ls.accept_threshold(ls.boltzmann(ls.surveyed())),
            lambda: ls.accept_threshold(self.cooling(neighbors, over)),
            lambda: ls.accept_near_record(self.cooling(neighbors, over)),
            lambda: ls.accept_threshold(EQUAL_OR_BETTER),
            lambda: ls.accept_late(),
            lambda: ls.accept_below_level(),
        )

    def tenure(self, neighbors: ls.Neighbors) -> tuple[int, int]:
        name = next(iter(getattr(neighbors, "names", ()) or self._parts))
        attributes = self._parts[name].tabu if name in self._parts else None
        low, high = attributes.tenure if attributes else SOLUTION_TENURE
        return max(low, 1), max(high, 1)

    def selection(self, size: int) -> ls.Clusters:
        return self.rng.choice([ls.tournament, ls.tournament, ls.by_rank, ls.by_fitness, ls.uniform])(
            size=size
        )

    def survival(self) -> ls.Reducer:
        return self.one_of(
            *[lambda: ls.keep_diverse(0.3)] * 2,
            lambda: ls.keep_best(distinct=True),
            lambda: ls.replace(elite=1),
            lambda: ls.replace(),
        )

    def creation(self) -> ls.Creator:
        return self.one_of(ls.final, ls.best_visited, ls.first_improving)

    def spelled_out(self, value: Any, is_absolute: bool, neighbors: Any = None) -> Any:
        """With numbers in the place of those that a run would choose by itself, so that they can be tuned.

        Unless it `is_absolute`, curves and weights that follow the search go on doing so.
        """
        if isinstance(value, tuple):
            return tuple(self.spelled_out(item, is_absolute, neighbors) for item in value)
        if not isinstance(value, Expression):
            return value
        call, neighbors = call_of(value), getattr(value, "neighbors", neighbors) or ls.sample()
        given = dict(call.bound)
        if call.factory in (ls.geometric, ls.linear) and None in (given["start"], given["end"]):
            if not is_absolute:
                return (
                    value
                    if given["heat"]
                    else call.factory(*call.args, **dict(call.kwargs) | {"heat": (1.0, 1.0)})
                )
            start, end = self.temperatures(neighbors)
            start = start if given["start"] is None else given["start"]
            return call.factory(
                start, min(end, start) if given["end"] is None else given["end"], over=given["over"]
            )
        if call.factory in (ls.portfolio, ls.mixture, ls.revisit):
            return value
        if call.factory is ls.tabu and given["tenure"] is None:
            return call.factory(**given | {"tenure": self.tenure(neighbors)})
        if call.factory is ls.accept_late and given["length"] is None:
            return ls.accept_late(count(self.facts.evaluations / (200 * self.size)))
        if (
            call.factory is ls.sample
            and given["others"]
            and given["weights"] in (None, is_absolute and "adaptive")
        ):
            names = given["neighborhood"], *given["others"]
            return (
                value
                if "*" in names
                else ls.sample(*names, count=given["count"], weights=self.weights(names))
            )
        named = {name: self.spelled_out(item, is_absolute, neighbors) for name, item in call.kwargs}
        return call.factory(*self.spelled_out(call.args, is_absolute, neighbors), **named)
