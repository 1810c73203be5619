"""The procedures of Figure 3 for a loop that moves one solution in place."""

from math import inf
from typing import Any

from lsdsl.base.marks import inlined, primed
from lsdsl.base.primitives import Unfit, present, rarely
from lsdsl.engine.counters import Counters
from lsdsl.engine.rounding import settled
from lsdsl.engine.search import adapt_weights
from lsdsl.evaluators.states import CURRENT, KEPT
from lsdsl.fusion.failures import NotInPlace
from lsdsl.fusion.fused_search import Solution, Solutions
from lsdsl.plan import Level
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
        neighbor = given if search.writer.estimates() else self.loop.without_rounding(given)
        if tabu:
            if self.leader.kind == NOBODY:
                self.leader = search.current
            search.with_move(
                neighbor,
                CURRENT,
                not search.level.neighbors.is_users,
                lambda moves, move: self._sift(neighbor, moves, move),
            )
        elif self.leader.kind == NOBODY or neighbor.cost < self.leader.cost:
            self.leader = neighbor

    def _sift(self, neighbor: Solution, moves: Any, move: Any) -> None:
        if self.loop.tabu.prefers(neighbor, self.leader, moves, move):
            self.leader = neighbor


def _contest_of_groups(loop: "Walk", level: Level) -> Coroutine:
    reducer = level.iterations.reduce.start(loop)
    old, new = yield
    while True:
        kept = loop.search.only(reducer.send(((old,), (new,))))
        if kept.serial != old.serial and kept.serial != new.serial:
            raise NotInPlace
        old, new = yield kept.serial == new.serial


class Walk(Counters):
    search: Any  # an `InPlace`, which has points for members

    def __init__(self, search: Any, level: Level, cluster: Solutions) -> None:
        plan = level.iterations
        Counters.__init__(self, search, plan, cluster[0])
        self.level, self.start, self.here = level, cluster, cluster[0]
        self.contest = primed(
            plan.reduce.contest(self) if plan.reduce.contest else _contest_of_groups(self, level), plan.reduce
        )
        # A lower level, or a reduction of whole groups, must get every neighbor.
        self.takes_the_best = not level.lower and plan.reduce.contest is not None
        if (self.tabu and level.lower) or not (
            self.takes_the_best or level.proposes_one or level.neighbors.is_users
        ):
            search.refuse("")
        self.proposer = level.neighbors.start(self)
        self.keeps_one = not level.create.is_stateless
        if self.keeps_one:
            self.creator = level.create.start(self)
            self.chosen = self.here
            self._visit(self.here)
        self.until = plan.until.start(self)

    def may_continue(self, cluster: Solutions) -> bool:
        if self.search.proposes_one:
            self.search.require_budget()
        if self.tabu and self.has_ended:
            return False
        if self.ran_out and (self.has_ended or not self.level.iterations.until.needs_optimum):
            return not self.has_ended
        return not self.until.send(cluster)

    def generate_neighbors(self, cluster: Solutions) -> Solutions:
        answer = self.proposer.send(cluster)
        neighbor = self._best_of(answer) if self.level.neighbors.is_users else answer
        if neighbor.kind == NOBODY:
            self.count_no_neighbors()
        else:
            self.ran_out = False
        return (neighbor,)

    def _best_of(self, neighbors: Solutions) -> Solution:
        found = self.search.gathering(self)
        if len(neighbors) > 1 and not self.takes_the_best:
            raise NotInPlace
        for given in neighbors:
            if given is None:
                raise Unfit
            neighbor = present(given)
            if neighbor.kind != NOBODY:
                if neighbor.serial <= self.search.writer.held_for(None).moved_at:
                    raise NotInPlace
                found.append(neighbor)
        return found.leader

    def without_rounding(self, point: Solution) -> Solution:
        search = self.search
        if search.has_floats and point.cost < self.cost and search.is_float(point.cost):
            cost = settled(point.cost, point.drift, self)
            return search.point(cost, point.violation, point.drift, point.serial, point.kind, point.ticket)
        return point

    def hand_down(self, neighbors: Solutions) -> Solutions:
        self._save_other_than(neighbors[0])
        self.search.mark()
        return (self.search.move_to(neighbors[0], None, 0),)

    def _save_other_than(self, neighbor: Solution) -> None:
        if not self.search.proposes_one and self.search.latest.serial != neighbor.serial:
            self.search.save(self.search.latest)
            if self.search.is_constrained and self.search.status.pause_at == 0:
                rarely()
                self.search.suspend()  # the referee must see that record before the move sets another

    def reduce_neighbors(self, cluster: Solutions, neighbors: Solutions) -> Solutions:
        search = self.search
        new = neighbors[0] if self.tabu else self.without_rounding(neighbors[0])
        if self.contest.send((self.here, new)) and (
            not search.has_floats or new.cost < inf or self.here.cost == inf
        ):
            self._accept(new)
            if not self.reweighs:
                return (self.here,)
        else:
            if self.level.lower:
                search.go_back(self.here)
            else:
                search.save(search.latest if self.tabu or not search.proposes_one else new)
            self.steps += 1
            if not self.reweighs:
                return cluster
        if self.reweighs and self.weights_are_due(1):
            rarely()
            pace = self.turn_of_weights()
            adapt_weights(search, self.here, self.ease, pace)
            self.here = search.repriced(self.here)
            self.count_new_weights(self.here)
        return (self.here,)

    def _accept(self, new: Solution) -> None:
        """CREATE is asked before the move, if it can be, so that a state is copied only when it is wanted."""
        search, old, step = self.search, self.here, self.steps
        if self.level.lower:
            search.save_logged()
            search.stand_at(new)
        else:
            self._save_other_than(new)
        if search.writer.estimates():
            self._keep_if_chosen(old)
            new = self.without_rounding(search.move_to(new, self.tabu, step))
        self.count_move(new, new.cost < self.cost)
        if self.keeps_one:
            self._visit(new)
        if not search.writer.estimates():
            self._keep_if_chosen(old)
            if not self.level.lower:
                new = search.move_to(new, self.tabu, step)
        search.current = self.here = new
        if self.level.neighbors.is_users:
            search.writer.held_for(None).moved_at = search.evaluations

    def _visit(self, point: Solution) -> None:
        answer = self.creator.send((point,))
        chosen = self.search.only(answer) if self.level.create.is_users else answer[0]
        if (
            self.level.create.is_users
            and chosen.serial != point.serial
            and chosen.serial != self.chosen.serial
        ):
            raise NotInPlace
        self.chosen = chosen

    def _keep_if_chosen(self, old: Solution) -> None:
        if self.keeps_one and self.chosen.serial == old.serial:
            if self.level.lower:
                self.search.restore(KEPT)
            else:
                self.search.copy(KEPT, CURRENT)

    def create(self) -> Solutions:
        """Leaves the result in the current state."""
        if not self.keeps_one:
            return (self.here,)
        if self.chosen.serial != self.here.serial:
            self.search.vacate(CURRENT)
            self.search.copy(CURRENT, KEPT)
            self.search.stand_at(self.chosen)
        return (self.chosen,)
