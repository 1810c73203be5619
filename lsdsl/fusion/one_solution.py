"""How a loop holds one solution that it moves in place. `engine/holder.py` says what each method means."""

from collections.abc import Iterator
from math import inf
from typing import Any

from lsdsl.base.marks import inlined, is_short_display, primed
from lsdsl.base.primitives import as_tuple, present, rarely, reserve
from lsdsl.engine.rounding import settled
from lsdsl.evaluators.states import CURRENT, KEPT
from lsdsl.fusion.failures import NotInPlace
from lsdsl.fusion.fused_search import Solution, Solutions
from lsdsl.fusion.views import Alone

# The kind of point that stands for no solution.
NOBODY = -1


@inlined
class OneSolution:
    """CREATE is asked before the move is made, so that a state is copied only when it is wanted."""

    may_idle = False

    def __init__(self, loop: Any, start: Solution) -> None:
        level, self.slot = loop.level, loop.plan.reduce
        self.loop, self.search, self.level = loop, loop.search, level
        # A lower level, or a reduction of whole groups, must get every neighbor.
        self.takes_the_best = not level.lower and self.slot.contest is not None
        if level.neighbors.walks or (level.lower and not (level.proposes_one or level.neighbors.is_users)):
            self.search.refuse("")
        self.keeps_one = level.create.is_users or not level.create.is_stateless
        self.chosen = self.new = start
        self.most_neighbors = 0

    def start_reduction(self) -> None:
        if not self.search.writer.kinds():
            self.search.refuse("")
        if self.slot.contest:
            self.contest = primed(self.slot.contest(self.loop), self.slot)
        else:
            self.reducer = self.slot.start(self.loop, self._takes)

    @property
    def here(self) -> Solution:
        """While lower levels run, the state is theirs."""
        return self.marked if self.level.lower else self.search.current

    def question(self) -> Alone:
        return Alone(self.search)

    def as_it_stands(self, cluster: Solutions) -> Solutions:
        return (self.here,) if self.loop.weights and not self.level.lower else cluster

    def _proposed_in(self, answer: Solutions) -> Iterator[Solution]:
        for given in answer:
            if given is not None:
                neighbor = present(given) if self.search.is_compiled else given
                if self.level.neighbors.is_users and neighbor.serial <= self.search.moved_at:
                    raise NotInPlace
                yield neighbor

    def proposed(self, answer: Solutions) -> Solutions:
        """Those that the reduction could accept. Each is taken as it is priced."""
        if not (
            self.takes_the_best or self.level.lower or self.level.proposes_one or is_short_display(answer)
        ):
            return self._all_of(answer)
        leader = self.search.nobody
        for neighbor in self._proposed_in(answer):
            if self.level.proposes_one:
                leader = neighbor
            elif leader.kind != NOBODY and not self.takes_the_best:
                raise NotInPlace
            else:
                rival = neighbor if self.level.lower else self.without_rounding(neighbor)
                if leader.kind == NOBODY or rival.cost < leader.cost:
                    leader = rival
        return (leader,)

    def _all_of(self, answer: Solutions) -> Solutions:
        found: list[Solution] = []
        if self.search.is_compiled:
            reserve(found, self.most_neighbors)
        for neighbor in self._proposed_in(answer):
            found.append(self.without_rounding(neighbor))
        if not len(found):
            found.append(self.search.nobody)
        self.most_neighbors = len(found)
        return as_tuple(found)

    def is_empty(self, neighbors: Solutions) -> bool:
        return neighbors[0].kind == NOBODY

    def without_rounding(self, point: Solution) -> Solution:
        """Of a neighbor. An estimate stays as it is."""
        return point if self.search.writer.estimates() else self._settled(point)

    def _settled(self, point: Solution) -> Solution:
        search = self.search
        if search.has_floats and point.cost < self.loop.cost and search.is_float(point.cost):
            cost = settled(point.cost, point.drift, self.loop)
            return search.point(cost, point.violation, point.drift, point.serial, point.kind, point.move)
        return point

    def hand_down(self, neighbors: Solutions) -> Solutions:
        if self.search.writer.estimates():
            self.search.refuse("")
        self._save_other_than(neighbors[0])
        self.marked = self.search.current
        self.search.mark()
        return (self.search.move_to(neighbors[0]),)

    def take_back(self, old: Solutions, found: Solutions, source: Solution) -> None:
        """A loop that asks for sources has no lower level."""

    def _save_other_than(self, neighbor: Solution) -> None:
        if not self.search.proposes_one and self.search.latest.serial != neighbor.serial:
            self.search.save(self.search.latest)
            if self.search.is_constrained and self.search.status.pause_at == 0:
                rarely()
                self.search.suspend()  # the referee must see that record before the move sets another

    def _only(self, answer: Solutions) -> Solution:
        """The one candidate in a slot's answer, or nobody."""
        found, count = self.search.nobody, 0
        for given in answer:
            if given is None:
                raise NotInPlace
            found, count = present(given) if self.search.is_compiled else given, count + 1
        if count > 1:
            raise NotInPlace
        return found

    def reduce(self, old: Solutions, neighbors: Solutions) -> bool:
        search, is_single = self.search, self.level.lower is not None or self.level.proposes_one
        self.new = self.without_rounding(neighbors[0]) if is_single else neighbors[0]
        if self.slot.contest:
            is_accepted = self.contest.send((self.here, self.new))
        else:
            is_accepted = self.reducer.send(((self.here,), (self.new,) if is_single else neighbors))
        if not is_single and self.new.serial == self.here.serial:
            return False  # the slot has proposed to stay
        return is_accepted and (not search.has_floats or self.new.cost < inf or self.here.cost == inf)

    def _takes(self, answer: Solutions) -> bool:
        """It runs at the reduction's yield, so that only a truth is carried from there, and no solution."""
        kept = self._only(answer)
        if kept.serial == self.here.serial and kept.kind != NOBODY:
            return False
        if kept.kind == NOBODY and self.slot.can_end:
            self.loop.has_ended = True
            return False
        if self.level.lower or self.level.proposes_one:
            if kept.serial != self.new.serial:
                raise NotInPlace
        elif kept.serial <= self.search.moved_at:
            raise NotInPlace
        else:
            self.new = kept
        return True

    def settle(self) -> Solutions:
        """An estimated neighbor has a cost only once the move is made."""
        search = self.search
        if self.level.lower:
            search.save_logged()
            search.stand_at(self.new)
        else:
            self._save_other_than(self.new)
        if search.writer.estimates():
            self._keep_if_chosen()
            search.stand_at(self._settled(search.move_to(self.new)))
            self.new = search.current
        return (self.new,)

    def is_cheaper(self, lowest: Solution, old: Solutions) -> bool:
        return lowest.cost < self.loop.cost

    def choose(self, answer: Solutions) -> None:
        if not self.level.create.is_users:
            self.chosen = answer[0]
            return
        chosen = self._only(answer)
        if chosen.kind == NOBODY or (
            chosen.serial != self.new.serial and chosen.serial != self.chosen.serial
        ):
            raise NotInPlace
        self.chosen = chosen

    def commit(self) -> Solutions:
        search = self.search
        if not search.writer.estimates():
            self._keep_if_chosen()
            if not self.level.lower:
                search.move_to(self.new)
        if self.level.lower:
            search.moved_at = search.evaluations
        return (search.current,)

    def _keep_if_chosen(self) -> None:
        if self.keeps_one and self.chosen.serial == self.here.serial:
            if self.level.lower:
                self.search.restore(KEPT)
            else:
                self.search.copy(KEPT, CURRENT)

    def revert(self) -> None:
        search = self.search
        if self.level.lower:
            search.go_back(self.marked)
        else:
            search.save(self.new if search.proposes_one else search.latest)

    def size(self, group: Solutions) -> int:
        return 1

    def has_stale_penalties(self, old: Solutions, new: Solutions) -> bool:
        return False

    def repriced(self, group: Solutions) -> Solutions:
        search = self.search
        if not search.proposes_one:
            search.save(search.latest)
            if self.slot.is_users:
                search.moved_at = search.evaluations
        return (search.repriced(search.current),)

    def release(self) -> Solutions:
        """Leaves the result in the current state."""
        search = self.search
        if not search.proposes_one:
            search.save(search.latest)  # it may have been made, and not proposed
        if self.keeps_one and self.chosen.serial != search.current.serial:
            search.vacate(CURRENT)
            search.copy(CURRENT, KEPT)
            search.stand_at(self.chosen)
        return (search.at_rest(self.chosen if self.keeps_one else search.current),)

    def leave(self, group: Solutions) -> Solutions:
        return (self.search.at_rest(self.search.repriced(self.search.current)),)
