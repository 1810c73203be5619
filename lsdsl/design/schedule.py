"""How a design spends its budget: which run comes next, first of the race and then of the confirmation."""

from statistics import fmean, median
from time import monotonic
from typing import NamedTuple

import attrs

from lsdsl import LsdslError, Random
from lsdsl.design.logbook import Logbook
from lsdsl.design.menu import Facts
from lsdsl.design.proposals import Proposals
from lsdsl.design.race import Entry, Race
from lsdsl.design.request import Request
from lsdsl.design.runs import Order
from lsdsl.experiments.journal import Record
from lsdsl.model.goals import signed
from lsdsl.run.session import warn

SEARCH, CONFIRMATION = "search", "confirmation"
# The confirmation gets this share of the budget, or what so many pairs of runs take, but never half.
_CONFIRMING, _FEWEST_PAIRS, _MOST_PAIRS = 0.15, 8, 100
# Shares of the search's time: that compiling may take, and after which no new shape, or no candidate, enters.
_COMPILING, _LAST_SHAPE, _LAST_ENTRY = 0.5, 0.6, 0.95
_USUAL_COMPILATION = 8.0
_SEEDS_OF_A_STAGE = 1000
_RECENT = 200


class Task(NamedTuple):
    stage: str
    entry: Entry
    block: int
    instance: str
    order: Order


class Schedule:
    """The clock goes on from the last run of the logbook. `width` runs go on at a time."""

    def __init__(self, request: Request, book: Logbook, width: int, began: float) -> None:
        self.request, self.book, self.width = request, book, width
        self._began = began - (book.runs[-1]["elapsed"] if book.runs else 0)
        self._searched, self._confirmed_on = request.searched, request.held_out or request.searched
        self.race, rng = Race(len(self._searched)), Random(book.seed + (len(book.runs) << 64))
        problems = list(request.problems.values())
        self.proposals = Proposals(
            self.race, problems, request.start, request.slots, bool(request.recipe), rng
        )
        self.baseline = self.proposals.enter(request.recipe, request.baseline)
        self.challenger: Entry | None = None
        self.confirmations: list[Record] = []
        # Blocks of a confirmation that a larger budget has overtaken are not used again.
        self._first_pair = self._issued = 0
        self._lengths, self._waits = list[float](), list[float]()
        self._warned: set[str] = set()
        self._is_searching, self.is_over = True, False
        for run in book.runs:
            self._take(run)
        self._resume_confirmation()

    @property
    def elapsed(self) -> float:
        return monotonic() - self._began

    @property
    def _run_seconds(self) -> float:
        """What a run takes that compiles nothing."""
        return max(median(self._lengths[-_RECENT:] or [0]), self.request.options.seconds or 0)

    @property
    def _search_seconds(self) -> float:
        budget, pair = self.request.budget, 2.2 * self._run_seconds / self.width
        return budget - min(
            max(_CONFIRMING * budget, _FEWEST_PAIRS * pair), _MOST_PAIRS * pair + 0.05 * budget, budget / 2
        )

    def _resume_confirmation(self) -> None:
        if self.confirmations and self.confirmations[-1]["budget"] >= self.request.budget:
            self._end_search(self.race.entries[self.confirmations[-1]["challenger"]])
        elif self.confirmations:
            self._overtake()

    def _overtake(self) -> None:
        self._first_pair = 1 + max(run["block"] for run in self.confirmations)
        self.confirmations = []

    def _take(self, run: Record) -> None:
        text = run["expression"]
        entry = self.race.entries.get(text) or self.proposals.enter(self.book.algorithm(text), text)
        if "error" in run:
            self.race.drop(entry, run["error"])
            return
        if run["stage"] == CONFIRMATION:
            if self.confirmations and self.confirmations[-1]["budget"] < run["budget"]:
                self._overtake()
            self.confirmations.append(run)
            return
        sign = -1 if self.request.problems[run["instance"]].maximize else 1
        self.race.record(entry, run["block"], (run["violation"], *signed(sign, run["cost"])))
        if "temperatures" in run:
            self.proposals.learn(Facts(run["evaluations"], run["temperatures"]))
        wait = run["taken"] - run["seconds"]
        if wait > 1:
            self._waits.append(wait)
        self._lengths.append(run["taken"] if wait <= 1 else run["seconds"])

    def record(self, task: Task, outcome: Record) -> None:
        if "error" in outcome and task.entry is self.baseline:
            raise LsdslError(f"{task.order.algorithm!r} fails on {task.instance} with {outcome['error']}")
        for finding in set(outcome.pop("findings", ())[:1]) if task.instance not in self._warned else ():
            self._warned.add(task.instance)
            warn(f"on {task.instance}: {finding}")
        run: Record = {"stage": task.stage, "expression": task.entry.text, "instance": task.instance}
        run |= {"block": task.block, "seed": task.order.options.seed, **outcome, "elapsed": self.elapsed}
        if task.stage == CONFIRMATION and self.challenger:
            run |= {"challenger": self.challenger.text, "budget": self.request.budget}
        self.book.add(run)
        self._take(run)

    def _task(self, stage: str, entry: Entry, block: int) -> Task:
        names = self._searched if stage == SEARCH else self._confirmed_on
        name = names[block % len(names)]
        seed = (self.book.seed + 1) * _SEEDS_OF_A_STAGE**2 + block + _SEEDS_OF_A_STAGE * (stage != SEARCH)
        algorithm, options = (
            entry.algorithm or self.request.baselines[name],
            attrs.evolve(self.request.options, seed=seed),
        )
        measures = stage == SEARCH and entry is self.baseline and block == 0
        return Task(stage, entry, block, name, Order(algorithm, options, measures))

    def _may_compile(self, until: float) -> bool:
        if not any(problem.native for problem in self.request.problems.values()):
            return True
        usual = fmean(self._waits[-5:] or [_USUAL_COMPILATION * (not self.book.runs)])
        under_way = sum(not (entry.results or entry.error) for entry in self.race.entries.values()) - 1
        allowed = _COMPILING * self.width * max(self.elapsed, 0.25 * until)
        has_time = self.elapsed < _LAST_SHAPE * until and self.elapsed + 2 * usual < until
        return has_time and sum(self._waits) + usual * max(under_way, 0) < allowed

    def _next_of_search(self) -> Task | None:
        until = self._search_seconds
        if self.elapsed + self._run_seconds > until:
            return None
        if not (run := self.race.next_run()):
            is_open = self.elapsed < _LAST_ENTRY * until
            _ = (
                self.race.promote()
                or (is_open and self.proposals.add_one(self._may_compile(until)))
                or self.race.promote(is_final=True)
            )
            run = self.race.next_run()
        return run and self._task(SEARCH, *run)

    def leader(self) -> Entry | None:
        """The best that is not the baseline."""
        return next((entry for entry in self.race.order() if entry is not self.baseline), None)

    def _end_search(self, challenger: Entry | None) -> None:
        self._is_searching, self.challenger = False, challenger

    def _next_of_confirmation(self) -> Task | None:
        done = {(run["block"], run["expression"]) for run in self.confirmations}
        while self.challenger and not self.challenger.error and self._issued < 2 * _MOST_PAIRS:
            pair, turn = divmod(self._issued, 2)
            if (
                self.elapsed + 1.1 * self._run_seconds * (1 if turn or self.width > 1 else 2)
                > self.request.budget
            ):
                break
            self._issued += 1
            # They take turns to go first, so that a machine whose speed drifts is fair.
            entry = self.baseline if (pair // len(self._confirmed_on) + turn) % 2 else self.challenger
            if (self._first_pair + pair, entry.text) not in done:
                return self._task(CONFIRMATION, entry, self._first_pair + pair)
        self.is_over = True
        return None

    def next_task(self, is_idle: bool) -> Task | None:
        """None means to wait for results or, if it `is_idle` with no run under way, that it is done."""
        if self._is_searching:
            if task := self._next_of_search():
                return task
            is_due = self.elapsed + self._run_seconds > self._search_seconds
            if not (is_idle or (is_due and self.leader())):
                return None
            self._end_search(self.leader())
        return self._next_of_confirmation()
