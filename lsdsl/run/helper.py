"""A helper process's side of sharing short generations: see `team.py`."""

import gc
import os
import pickle
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

from lsdsl.base.marks import drained
from lsdsl.base.rng import Random, split, stream
from lsdsl.engine.candidate import Member
from lsdsl.engine.search import Budget, Spent
from lsdsl.evaluators.reference import Misled
from lsdsl.run.board import Board
from lsdsl.run.driver import Driver
from lsdsl.run.mailbox import Mailbox
from lsdsl.run.processes import become_worker
from lsdsl.run.tasks import Assignment, Job, Packed, start_search
from lsdsl.template import iterate

# To wake a sleeping process takes as long as a short cluster does, so one that waits stays awake at first.
_SECONDS_AWAKE = 0.002
# A state's place on the board, its cost, its violation and its drift.
Placed = tuple[int, Any, float, float]
# What a cluster created, new or as a member's place, its evaluations, and the record if it set one.
Outcome = tuple[list[Placed | int], int, Placed | None]


class Commission(NamedTuple):
    """The same for all helpers. Each may put `room` states on the board, after the run's own `room`."""

    parent: int
    folder: str
    helpers: int
    room: int
    budget: Budget
    record: Packed
    weights: Any

    def board(self) -> Board:
        places = (1 + self.helpers) * self.room
        return Board(os.path.join(self.folder, "board"), self.record.state, places, self.helpers)


class Generation(NamedTuple):
    """`clusters` index into `members`, whose last is the record. Share k has those from `cuts[k]` on.

    `changed` tells in which generation each member came to its place, and `drawn` where the run's random
    numbers stand.
    """

    number: int
    members: list[Placed]
    changed: list[int]
    clusters: list[list[int]]
    cuts: list[int]
    drawn: int
    evaluations: int
    seconds: float
    weights: Any
    is_careful: bool


def stay_awake_until(has_come: Callable[[], bool]) -> bool:
    due = perf_counter() + _SECONDS_AWAKE
    while not has_come():
        if perf_counter() > due:
            return False
        os.sched_yield()
    return True


class _Helper:
    def __init__(self, number: int, commission: Commission, job: Job, board: Board) -> None:
        self.number, self.room, self.plan, self.board = number, commission.room, job.plan, board
        first = Assignment("", 0, [], [], [], commission.budget, 0, commission.record, commission.weights)
        self.search: Driver = start_search(job, first, Mailbox())
        self.search.on_pulse, self.free = None, iter(range(0))
        self.search.compile_for(job.plan)
        self.states: dict[int, tuple[int, Any]] = {}

    def _taken(self, generation: Generation, place: int) -> Member:
        if self.states.get(place, (0,))[0] != generation.changed[place]:
            state = self.board.get(place)
            if self.board.posted[0] != generation.number:
                raise Spent("interrupt")  # the run has gone on, and that state may be half of another
            self.states[place] = generation.changed[place], state
        return Member(self.search.operators, self.states[place][1], *generation.members[place][1:])

    def _placed(self, member: Member) -> Placed:
        self.board.put(place := next(self.free), member.built())
        return place, member.cost, member.violation, member.drift

    def _outcome(self, generation: Generation, index: int, rng: Random) -> Outcome:
        search, record = self.search, self._taken(generation, len(generation.members) - 1)
        given = {place: self._taken(generation, place) for place in generation.clusters[index]}
        search.best, search.unmerged_best, search.referee.confirmed = record, None, record
        search.rng, search.evaluations = rng, generation.evaluations
        search.cluster = index, len(generation.clusters)
        group = drained(search.call(iterate, self.plan, tuple(map(given.get, generation.clusters[index]))))
        known: dict[Member, Placed | int] = {member: place for place, member in given.items()}
        created = [known[m] if m in known else known.setdefault(m, self._placed(m)) for m in group]
        best = None if search.best_known() is record else self._placed(search.best_known())
        return created, search.evaluations - generation.evaluations, best

    def work_on(self, generation: Generation) -> dict[int, list[Outcome]]:
        """By share, from the last one down. What it lacks of a share is left to the run."""
        search, claims, shares, done = self.search, self.board.claims, len(generation.cuts) - 1, {}
        self.free = iter(range((1 + self.number) * self.room, (2 + self.number) * self.room))
        search.best, search.began = None, search.clock.now() - generation.seconds
        search.referee.checks_every_record = generation.is_careful
        if search.is_constrained and (generation.weights != search.pricing.weights).any():
            search.set_weights(generation.weights, ())
        streams = split(stream(generation.drawn), len(generation.clusters))
        for turn in range(shares - 1):
            if claims[share := shares - 1 - (self.number + turn) % (shares - 1)] < generation.number:
                claims[share] = generation.number
                done[share] = outcomes = list[Outcome]()
                with suppress(Exception, Spent, Misled):  # the run meets the same when it gets there
                    for index in range(generation.cuts[share], generation.cuts[share + 1]):
                        outcomes.append(self._outcome(generation, index, streams[index]))
        return done


def serve(number: int, commission: Commission, job: Job | None, connection: Connection) -> None:
    """Until it is killed. A forked helper has the `job` already."""
    become_worker(commission.parent)
    job = job or pickle.loads(Path(commission.folder, "job").read_bytes())
    with job.clock.in_use(), suppress(EOFError, OSError):
        helper = _Helper(number, commission, job, board := commission.board())
        gc.freeze()  # to go through the compiler's objects would keep the run waiting
        board.seen[number] = 0
        while True:
            stay_awake_until(lambda: board.posted[0] > board.seen[number])
            generation = Generation(*pickle.loads(connection.recv_bytes()))
            board.seen[number] = generation.number
            message = pickle.dumps((generation.number, helper.work_on(generation)))
            board.sent[number] += 1
            connection.send_bytes(message)
