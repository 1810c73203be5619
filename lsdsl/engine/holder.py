"""How a loop holds its solutions from step to step, if each of them has a state of its own."""

from collections.abc import Iterable
from math import inf
from typing import Any

from lsdsl.base.marks import inlined, quick
from lsdsl.engine.candidate import Group, Member
from lsdsl.engine.groups import have_same_members, is_cheaper, lowest, with_finite_kept
from lsdsl.engine.rounding import settled

_BETWEEN_LOOKS_AT_THE_CLOCK = 2000


@inlined
class Holder:
    """A step calls `reduce`. If that changes anything `settle`, `choose` and `commit` follow, else `revert`.

    A loop that moves one solution in place has `fusion/one_solution.py` in its stead.
    """

    def __init__(self, loop: Any, group: Group) -> None:
        self.loop, self.search, self.slot = loop, loop.search, loop.plan.reduce
        # Whether a step may pass without an evaluation, and that must be noticed.
        self.may_idle = loop.plan.is_watched
        self.start = group
        self._forget_sources(group)

    def start_reduction(self) -> None:
        self.reducer = self.slot.start(self.loop)

    def question(self) -> Any:
        """A view that stands for each cluster that GENERATE NEIGHBORS is sent, if there is one."""

    def as_it_stands(self, cluster: Group) -> Group:
        """With the prices of the present weights."""
        return cluster

    def _forget_sources(self, group: Group) -> None:
        """Outside the loop that made a candidate, compiled code would not know them."""
        if self.loop.plan.reads_sources:
            for member in group:
                self.search.note_source(member, None)

    def proposed(self, answer: Iterable[Member | None]) -> Group:
        """The neighbors in an answer of GENERATE NEIGHBORS."""
        return self.search.neighbors_in(answer)

    def is_empty(self, neighbors: Group) -> bool:
        return len(neighbors) == 0

    def hand_down(self, neighbors: Group) -> Group:
        """The neighbors as the population of the level below."""
        self.search.settle(neighbors)
        return neighbors

    def take_back(self, old: Group, found: Group, source: Member | None) -> None:
        """What other loops have found counts as made from `source`."""
        if self.loop.plan.reads_sources:
            for member in found:
                if member not in old:
                    self.search.note_source(member, source)

    def reduce(self, old: Group, new: Group) -> bool:
        """Asks the reduction, and tells whether it has changed anything."""
        search = self.search
        self._drop_rounding(new)
        kept = self.reducer.send((old, new))
        if self.slot.can_end and len(kept) < len(old):
            self.loop.has_ended, kept = True, old
        kept = search.answer(self.slot, kept, len(old))
        if search.has_floats and any(member.cost == inf for member in kept):
            kept = tuple(with_finite_kept(old, kept))
        search.settle(kept)
        self.kept = kept
        return not (self.loop.plan.is_watched and have_same_members(old, kept))

    def _drop_rounding(self, group: Group) -> None:
        search, loop = self.search, self.loop
        if search.has_floats and loop.plan.is_watched:
            for member in group:
                if (
                    member.cost < loop.cost
                    and search.is_float(member.cost)
                    and not search.is_estimate(member)
                ):
                    member.cost = settled(member.cost, member.drift, loop)

    def settle(self) -> Group:
        """What the reduction has kept, with true costs."""
        if self.slot.takes_estimates:
            self._drop_rounding(self.kept)  # an estimated neighbor has only now got its cost
        return self.kept

    def is_cheaper(self, lowest: Member, old: Group) -> bool:
        """Whether what is kept, of which that is the lowest, is a gain on `old`."""
        if len(old) == 1:
            return lowest.cost < self.loop.cost
        return is_cheaper(self.kept, old, self.search.pricing.precision)

    def choose(self, answer: Group) -> None:
        """Notes an answer of CREATE."""
        self.chosen = self.search.answer(self.loop.level.create, answer, None)

    def commit(self) -> Group:
        """Goes on from what is kept, and returns that."""
        return self.kept

    def revert(self) -> None:
        """Goes on from the solutions that the step began with."""

    def size(self, group: Group) -> int:
        return len(group)

    def has_stale_penalties(self, old: Group, new: Group) -> bool:
        """Whether a user's reduction has brought back a candidate from the time of other weights."""
        return self.slot.is_users and any(member not in old and member not in new for member in self.kept)

    def repriced(self, group: Group) -> Group:
        self.search.detach_record()
        for member in group:
            self.search.repriced(member)
        return group

    def release(self) -> Group:
        """CREATE's last choice, for the loop above."""
        if self.loop.level.create.is_users:
            self.search.settle(self.chosen)
        return self.chosen

    def leave(self, group: Group) -> Group:
        """Prices the result, and what the loop above still holds, by the weights that were there before."""
        self.repriced(self.start)
        return self.repriced(group)


@inlined
class OnGroups:
    """The services of any search whose loops have a `Holder`."""

    operators: Any
    copies: Any
    heed_clock: Any

    @quick
    def holder(self, loop: Any, group: Group) -> Holder:
        return Holder(loop, group)

    @quick
    def taken_over(self, level: Any, cluster: Group) -> Group:
        """Listing moves uses up a state's notes of what was touched, which other loops may still need."""
        return self.copies(cluster) if level.neighbors.uses_up_notes and self.operators.workspace else cluster

    def lowest(self, group: Group) -> Member:
        return lowest(group)

    @quick
    def before_step(self) -> None:
        """Such a loop minds its budget before each evaluation."""

    @quick
    def is_alone(self, cluster: Group) -> bool:
        return len(cluster) == 1

    @quick
    def neighbors_in(self, answer: Iterable[Member | None]) -> Group:
        return tuple([member for member in answer if member is not None])

    @quick
    def clusters_in(self, answer: Iterable[Group]) -> list[Group]:
        clusters: list[Group] = []
        for cluster in answer:
            if len(clusters) % _BETWEEN_LOOKS_AT_THE_CLOCK == 0:
                self.heed_clock()
            clusters.append(cluster)
        return clusters

    def pass_over(self) -> None:
        """Follows each `given` neighbor that will not be proposed."""
