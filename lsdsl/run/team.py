"""Sharing out generations that are too short for a pool, whose round trips would take as long as they do.

The run works through the clusters from the first on, as it does alone. Helper processes work from the last
down, and pass states through shared memory. Whatever a helper fails to deliver, the run does itself, so
helpers change nothing but the time.
"""

import multiprocessing
import os
import pickle
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Sequence
from itertools import zip_longest
from multiprocessing.connection import wait
from pathlib import Path
from time import perf_counter
from typing import Any

from loky import cpu_count
from loky.backend import get_context

from lsdsl.base.quiet import without_warnings
from lsdsl.base.rng import position, split
from lsdsl.engine.candidate import Group, Member
from lsdsl.evaluators.states import is_assignable
from lsdsl.plan import Level
from lsdsl.run.board import MOST_SHARES
from lsdsl.run.driver import Driver
from lsdsl.run.helper import Commission, Generation, Outcome, Placed, serve, stay_awake_until
from lsdsl.run.pool import Common
from lsdsl.run.processes import children_allowed
from lsdsl.run.tasks import pack
from lsdsl.template import Steps, iterate

_SHARES_OF_A_WORKER = 6
# A helper may put so many times the population on the board in a generation.
_ROOM = 4
# A run with less time left does not make up for a helper that is forked, or for one that starts afresh.
_SECONDS_TO_FORK, _SECONDS_TO_START = 0.1, 2.0
# Helpers are let go if one keeps the run waiting so long, or if in so long they have saved no time.
_PATIENCE_SECONDS, _TRIAL_SECONDS = 2.0, 1.0


def _may_fork(search: Driver, plan: Level) -> bool:
    """Only where no other thread can hold a lock, and no Python code of the user's can share a connection."""
    slots = (slot for level in plan.all() for slot in level.inner_slots)
    is_alone = sys.platform == "linux" and threading.active_count() == 1
    return is_alone and search.is_native and not any(slot.is_users for slot in slots)


def team_for(search: Driver, plan: Level, common: Common, workers: int, seconds_left: float) -> "Team | None":
    """None if there can be none, or it would not pay."""
    helpers, forks = min(workers, cpu_count()) - 1, _may_fork(search, plan)
    is_worth_it = helpers > 0 and seconds_left > (_SECONDS_TO_FORK if forks else _SECONDS_TO_START)
    if search.is_traced or search.operators.backends.is_cached:
        return None
    if not (is_worth_it and os.name == "posix" and is_assignable(search.best_known().built())):
        return None
    team = Team(search, plan, helpers)
    try:
        team.start(None if forks else common.packed(), common.content if forks else None)
    except OSError:  # no room for the board, or for another process
        team.close()
        return None
    return team


class Team:
    def __init__(self, search: Driver, plan: Level, helpers: int) -> None:
        self.search, self.plan, self.helpers = search, plan, helpers
        self.folder: str | None = None
        self.processes, self.connections, self.received = list[Any](), list[Any](), [0] * helpers
        # The number of the last generation that was posted, and of the last that each helper was sent.
        self.number, self.last_sent = 0, [0] * helpers
        self.on_board: list[Member | None] = [None] * (len(search.population) + 1)
        self.changed, self.delivered = [0] * len(self.on_board), dict[int, list[Outcome]]()
        # Of the present trial: its start, the time and number of the run's own clusters, the number of all.
        self.began, self.own_seconds, self.own_count, self.count = perf_counter(), 0.0, 0, 0

    def start(self, packed_job: bytes | None, job: Any) -> None:
        search, self.folder = self.search, tempfile.mkdtemp(prefix="lsdsl-")
        room, record = _ROOM * (len(search.population) + 1), pack(search.best_known())
        self.commission = Commission(
            os.getpid(), self.folder, self.helpers, room, search.budget, record, search.pricing.weights
        )
        Path(self.folder, "board").touch()
        Path(self.folder, "job").write_bytes(packed_job or b"")
        self.board = self.commission.board()
        context = multiprocessing.get_context("fork") if job else get_context("loky")
        for number in range(self.helpers):
            self.board.seen[number] = -1
            ours, theirs = context.Pipe()
            process = context.Process(target=serve, args=(number, self.commission, job, theirs), daemon=True)
            # Python warns of the threads of numpy's linear algebra, which that library stops for a fork.
            with theirs, children_allowed(), without_warnings(DeprecationWarning):
                process.start()
            self.processes.append(process)
            self.connections.append(ours)

    def close(self) -> None:
        self.search.spread = None
        while self.processes:
            process = self.processes.pop()
            if process.is_alive():
                os.kill(process.pid, signal.SIGKILL)
            process.join()
            self.connections.pop().close()
        if self.folder:
            shutil.rmtree(self.folder, ignore_errors=True)

    def _receive(self) -> None:
        for helper, connection in enumerate(self.connections):
            while self.received[helper] < self.board.sent[helper]:
                number, done = pickle.loads(connection.recv_bytes())
                self.received[helper] += 1
                self.delivered |= done if number == self.number else {}

    def _post(self, members: list[Member], clusters: Sequence[Group], cuts: list[int]) -> None:
        """To the helpers that have begun with all that they were sent, so that no pipe runs full."""
        search, board = self.search, self.board
        self._receive()
        if not (ready := [k for k in range(self.helpers) if board.seen[k] >= self.last_sent[k]]):
            return
        self.number, self.delivered = self.number + 1, {}
        board.posted[0], places = -1, {member: place for place, member in enumerate(members)}
        for place, member in enumerate(members):
            if self.on_board[place] is not member:
                board.put(place, member.built())
                self.on_board[place], self.changed[place] = member, self.number
        generation = Generation(
            self.number,
            [(place, member.cost, member.violation, member.drift) for place, member in enumerate(members)],
            self.changed,
            [[places[member] for member in cluster] for cluster in clusters],
            cuts,
            position(search.rng),
            search.evaluations,
            search.seconds,
            search.pricing.weights,
            search.referee.checks_every_record,
        )
        message, board.posted[0] = pickle.dumps(tuple(generation)), self.number
        for helper in ready:
            self.connections[helper].send_bytes(message)
            self.last_sent[helper] = self.number

    def _outcomes(self, share: int) -> list[Outcome]:
        """Of a share that a helper has claimed. None come from one that is dead or stuck."""
        due = perf_counter() + _PATIENCE_SECONDS
        while share not in self.delivered and self.processes:
            if not stay_awake_until(lambda: self.board.sent.tolist() != self.received):
                self.search.heed_clock()
                wait(self.connections, 0.01)
                if perf_counter() > due or not all(process.is_alive() for process in self.processes):
                    self.close()
            try:
                self._receive()
            except (EOFError, OSError):
                self.close()
        return self.delivered.get(share, [])

    def _merged(self, outcome: Outcome, members: list[Member]) -> Group:
        search, (created, evaluations, best) = self.search, outcome

        def taken(placed: Placed) -> Member:
            return Member(search.operators, self.board.get(placed[0]), *placed[1:])

        search.evaluations += evaluations
        if best is not None:
            search.offer(taken(best))
        new = {placed[0]: taken(placed) for placed in created if not isinstance(placed, int)}
        return tuple(members[placed] if isinstance(placed, int) else new[placed[0]] for placed in created)

    def iterate_all(self, level: Level, clusters: Sequence[Group]) -> Steps:
        """What the template's loop over clusters gives on one core, evaluation for evaluation."""
        search, shares = (
            self.search,
            min(len(clusters), _SHARES_OF_A_WORKER * (1 + self.helpers), MOST_SHARES),
        )
        cuts = [len(clusters) * share // shares for share in range(shares + 1)]
        members, posted = [*search.population, search.best_known()], self.number
        try:
            self._post(members, clusters, cuts)
        except (EOFError, OSError, LookupError, ValueError):  # a dead helper, or a member that has no place
            self.close()
        streams, shared, counted = split(search.rng, len(clusters)), search.rng, search.evaluations
        created: list[Member] = []
        for share in range(shares):
            is_claimed = self.processes and self.board.claims[share] == self.number > posted
            self.board.claims[share] = self.number
            outcomes = self._outcomes(share) if is_claimed else []
            for index, outcome in zip_longest(range(cuts[share], cuts[share + 1]), outcomes):
                if outcome and search.evaluations + outcome[1] <= search.most_evaluations:
                    created += self._merged(outcome, members)
                    continue
                search.rng, search.unpaced = streams[index], search.evaluations - counted
                search.cluster = index, len(clusters)
                began = perf_counter()
                created += yield from search.call(iterate, level, clusters[index])
                self.own_seconds, self.own_count = (
                    self.own_seconds + perf_counter() - began,
                    self.own_count + 1,
                )
        search.rng, search.unpaced, search.cluster = shared, 0, (0, 1)
        self._judge(len(clusters))
        return tuple(created)

    def _judge(self, count: int) -> None:
        self.count, took = self.count + count, perf_counter() - self.began
        if took > _TRIAL_SECONDS or max(self.board.seen) < 0:
            if took > _TRIAL_SECONDS and self.own_seconds * self.count < took * self.own_count:
                self.close()
            self.began, self.own_seconds, self.own_count, self.count = perf_counter(), 0.0, 0, 0
