"""How a loop holds one solution that it moves in place. `engine/holder.py` says what each method means."""

from math import inf
from typing import Any

from lsdsl.base.marks import inlined, primed
from lsdsl.base.primitives import Unfit, present, rarely
from lsdsl.engine.rounding import settled
from lsdsl.evaluators.states import CURRENT, KEPT
from lsdsl.fusion.failures import NotInPlace
from lsdsl.fusion.fused_search import Solution, Solutions
from lsdsl.slots.kinds import Coroutine

# The kind of point that stands for no solution.
NOBODY = -1


@inlined
class Choice:
    """Of the neighbors of a step, the only one that the reduction could accept."""

    def __init__(self, search: Any, loop: Any) -> None:
        self.search, self.loop, self.leader = search, loop, search.nobody

    def append(self, given: Solution) -> None:
        search, tabu = self.search, self.loop.tabu
        if search.proposes_one and not tabu:
            self.leader = given
            return
        neighbor = given if search.writer.estimates() else self.loop.holder.without_rounding(given)
        if tabu:
            if self.leader.kind == NOBODY:
                self.leader = search.current
            search.with_move(neighbor, lambda moves, move: self._sift(neighbor, moves, move))
        elif self.leader.kind == NOBODY or neighbor.cost < self.leader.cost:
            self.leader = neighbor

    def _sift(self, neighbor: Solution, moves: Any, move: Any) -> None:
        if self.loop.tabu.prefers(neighbor, self.leader, moves, move):
            self.leader = neighbor


def _contest_of_groups(loop: Any) -> Coroutine:
    reducer = loop.plan.reduce.start(loop)
    old, new = yield
    while True:
        kept = loop.search.only(reducer.send(((old,), (new,))))
        if kept.serial != old.serial and kept.serial != new.serial:
            raise NotInPlace
        old, new = yield kept.serial == new.serial


@inlined
class OneSolution:
    """CREATE is asked before the move is made, so that a state is copied only when it is wanted."""

    may_idle = False

    def __init__(self, loop: Any, start: Solution) -> None:
        level, slot = loop.level, loop.plan.reduce
        self.loop, self.search, self.level = loop, loop.search, level
        self.contest = primed(slot.contest(loop) if slot.contest else _contest_of_groups(loop), slot)
        # A lower level, or a reduction of whole groups, must get every neighbor.
        self.takes_the_best = not level.lower and slot.contest is not None
        if (loop.tabu and level.lower) or not (
            self.takes_the_best or level.proposes_one or level.neighbors.is_users
        ):
            self.search.refuse("")
        self.keeps_one = not level.create.is_stateless
        self.chosen = self.new = start

    @property
    def here(self) -> Solution:
        """While lower levels run, the state is theirs."""
        return self.marked if self.level.lower else self.search.current

    def proposed(self, answer: Solutions) -> Solutions:
        return (self._best_of(answer) if self.level.neighbors.is_users else answer,)

    def is_empty(self, neighbors: Solutions) -> bool:
        return neighbors[0].kind == NOBODY

    def _best_of(self, neighbors: Solutions) -> Solution:
        found = self.search.gathering(self.loop)
        if len(neighbors) > 1 and not self.takes_the_best:
            raise NotInPlace
        for given in neighbors:
            if given is None:
                raise Unfit
            neighbor = present(given)
            if neighbor.kind != NOBODY:
                if neighbor.serial <= self.search.moved_at:
                    raise NotInPlace
                found.append(neighbor)
        return found.leader

    def without_rounding(self, point: Solution) -> Solution:
        search = self.search
        if search.has_floats and point.cost < self.loop.cost and search.is_float(point.cost):
            cost = settled(point.cost, point.drift, self.loop)
            return search.point(cost, point.violation, point.drift, point.serial, point.kind, point.move)
        return point

    def hand_down(self, neighbors: Solutions) -> Solutions:
        self._save_other_than(neighbors[0])
        self.marked = self.search.current
        self.search.mark()
        return (self.search.move_to(neighbors[0], None, 0),)

    def _save_other_than(self, neighbor: Solution) -> None:
        if not self.search.proposes_one and self.search.latest.serial != neighbor.serial:
            self.search.save(self.search.latest)
            if self.search.is_constrained and self.search.status.pause_at == 0:
                rarely()
                self.search.suspend()  # the referee must see that record before the move sets another

    def reduce(self, old: Solutions, neighbors: Solutions) -> bool:
        self.new = neighbors[0] if self.loop.tabu else self.without_rounding(neighbors[0])
        return self.contest.send((self.here, self.new)) and (
            not self.search.has_floats or self.new.cost < inf or self.here.cost == inf
        )

    def settle(self) -> Solutions:
        """An estimated neighbor has a cost only once the move is made."""
        search, self.step = self.search, self.loop.steps
        if self.level.lower:
            search.save_logged()
            search.stand_at(self.new)
        else:
            self._save_other_than(self.new)
        if search.writer.estimates():
            self._keep_if_chosen()
            search.stand_at(self.without_rounding(search.move_to(self.new, self.loop.tabu, self.step)))
            self.new = search.current
        return (self.new,)

    def is_cheaper(self, lowest: Solution, old: Solutions) -> bool:
        return lowest.cost < self.loop.cost

    def choose(self, answer: Solutions) -> None:
        if not self.level.create.is_users:
            self.chosen = answer[0]
            return
        chosen = self.search.only(answer)
        if chosen.serial != self.new.serial and chosen.serial != self.chosen.serial:
            raise NotInPlace
        self.chosen = chosen

    def commit(self) -> Solutions:
        search = self.search
        if not search.writer.estimates():
            self._keep_if_chosen()
            if not self.level.lower:
                search.move_to(self.new, self.loop.tabu, self.step)
        if self.level.neighbors.is_users:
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
            search.save(search.latest if self.loop.tabu or not search.proposes_one else self.new)

    def size(self, group: Solutions) -> int:
        return 1

    def has_stale_penalties(self, old: Solutions, new: Solutions) -> bool:
        return False

    def repriced(self, group: Solutions) -> Solutions:
        return (self.search.repriced(self.search.current),)

    def release(self) -> Solutions:
        """Leaves the result in the current state."""
        search = self.search
        if self.level.neighbors.is_users:
            search.save(search.latest)  # it may have been made, and not proposed
        if self.keeps_one and self.chosen.serial != search.current.serial:
            search.vacate(CURRENT)
            search.copy(CURRENT, KEPT)
            search.stand_at(self.chosen)
        return (search.at_rest(self.chosen if self.keeps_one else search.current),)
