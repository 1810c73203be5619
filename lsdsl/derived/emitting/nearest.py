"""The code of a stage that keeps each group's best chosen value by its rank: see `planning/nearest.py`.

Its cells are the terms, and then their ranks. Its own words in the cache count how often the solution in
focus has each value, and then hold the worst of its ranks.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from lsdsl.derived import value_cache
from lsdsl.derived.emitting.ir import INT, SHORT, Array, Value
from lsdsl.derived.emitting.terms import StageCode
from lsdsl.derived.planning import tables


class _Nearest:
    def __init__(self, stage: StageCode) -> None:
        self.stage, self.code, described = stage, stage.code, stage.described
        self.start, self.width = described[tables.OWN_START] + value_cache.HEADER, described[tables.OWN_WIDTH]
        self.lowest, self.breadth = described[tables.OWN_LOWEST], described[tables.OWN_BREADTH]
        self.counts, self.first_rank = stage.now.after(described[tables.GAINS]), stage.first + stage.groups
        addresses = self.code.array_at(described[tables.RANKS])
        self.values, self.terms, self.of_values, self.groups = (
            self.code.array_at(addresses[k], kind) for k, kind in enumerate((SHORT, INT, SHORT, SHORT))
        )

    def best_by_positions(self, group: Value) -> Value:
        best, ranks = (
            self.code.variable(self.breadth),
            self.of_values.after(group * self.breadth - self.lowest),
        )
        with self.code.loop(self.start, self.start + self.width) as cell:
            rank = ranks[self.stage.now[cell]]
            best.set((rank < best.get()).choose(rank, best.get()))
        return best.get()

    def next_best(self, group: Value, rank: Value) -> Value:
        """Where many values are chosen, the next of them is near."""
        found, values = self.code.variable(rank + 1), self.values.after(group * self.breadth)
        with self.code.either(self.width * self.width < self.breadth) as (few, many):
            with few:
                found.set(self.best_by_positions(group))
            with many, self.code.repeat(lambda: self.counts[values[found.get()]].equals(0)):
                found.add(1)
        return found.get()

    def change(self, group: Value, rank: Value) -> None:
        stage = self.stage
        for cell, bits in (
            (self.first_rank + group, rank),
            (stage.first + group, self.terms[group * self.breadth + rank]),
        ):
            stage.touch_if(bits.differs(stage.now[cell]), cell)
            stage.now[cell] = bits

    @contextmanager
    def changes(self) -> Iterator[tuple[Value, Value]]:
        """The new and the old value of each position that has changed."""
        with self.code.loop(0, self.stage.spans[1]) as place:
            cell = self.stage.changed[place]
            with self.code.when((cell - self.start).is_within(self.width)):
                yield self.stage.now[cell] - self.lowest, self.stage.old[cell] - self.lowest

    def count(self, sign: int) -> None:
        with self.changes() as (new, old):
            self.counts[new] = self.counts[new] + sign
            self.counts[old] = self.counts[old] - sign

    @contextmanager
    def reached_by(self, value: Value) -> Iterator[tuple[Value, Value]]:
        """Each group in which it may be the best, with its rank there."""
        listed: Array = self.groups.after(value * (self.stage.groups + 1) * 2)
        place, worst = self.code.variable(0), self.counts[self.breadth]
        with self.code.repeat(lambda: listed[place.get() + 1] <= worst):
            yield listed[place.get()], listed[place.get() + 1]
            place.add(2)


def in_full(stage: StageCode) -> None:
    own = _Nearest(stage)
    with stage.code.loop(0, stage.groups) as group:
        stage.store(own.first_rank + group, rank := own.best_by_positions(group))
        stage.store(stage.first + group, own.terms[group * own.breadth + rank])


def by_changes(stage: StageCode) -> None:
    own, code = _Nearest(stage), stage.code
    own.count(1)
    with own.changes() as (new, _), own.reached_by(new) as (group, rank):
        with code.when(rank < stage.now[own.first_rank + group], likely=False):
            own.change(group, rank)
    with (
        own.changes() as (_, old),
        code.when(own.counts[old].equals(0)),
        own.reached_by(old) as (group, rank),
    ):
        with code.when(rank.equals(stage.now[own.first_rank + group]), likely=False):
            own.change(group, own.next_best(group, rank))
    own.count(-1)


def keep(stage: StageCode) -> None:
    """Before a trial is kept."""
    own, worst = _Nearest(stage), stage.code.variable(0)
    own.count(1)
    with stage.code.loop(own.first_rank, own.first_rank + stage.groups) as cell:
        worst.set((stage.now[cell] > worst.get()).choose(stage.now[cell], worst.get()))
    own.counts[own.breadth] = worst.get()
