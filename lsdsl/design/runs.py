"""One run of a candidate, in this process or a worker's."""

import traceback
from math import inf
from time import perf_counter
from typing import NamedTuple

from lsdsl.algorithm import stack_of
from lsdsl.base.rng import Random
from lsdsl.compiler.python import FILE
from lsdsl.engine.search import Budget
from lsdsl.engine.services import ScaleKey
from lsdsl.errors import Misfit
from lsdsl.experiments.journal import Record
from lsdsl.model.problem import Problem, definition_of
from lsdsl.plan import Level
from lsdsl.run import setup
from lsdsl.run.driver import Driver
from lsdsl.run.mailbox import Mailbox
from lsdsl.run.options import Options
from lsdsl.run.session import Session
from lsdsl.toolkit.kinds import Algorithm

# The library's last frame lies in one of these if a combinator raised, and not a function of the problem.
_OF_SLOTS = ("lsdsl.slots", "lsdsl.toolkit", "lsdsl.procedures", "lsdsl.engine.view", "lsdsl.engine.sites")
# A measurement of the scale takes a twentieth of its budget at most.
_BUDGET_OF_A_MEASUREMENT = 20


class Order(NamedTuple):
    algorithm: Algorithm
    options: Options
    measures: bool


def _temperatures(problem: Problem, seconds: float | None) -> dict[str, list[float]]:
    """The hot and the cold end, for ordinary moves and for rebuilds."""
    budget = Budget(_BUDGET_OF_A_MEASUREMENT * min(seconds or 1.0, 1.0))
    search = Driver(setup.make_operators(problem), budget, Random(0))
    search.audit.due = inf  # the run itself has had one
    setup.fill_population(search, [setup.first_member(search, ())], (), 1)
    names = {"moves": (), "rebuild": ("rebuild",)}
    return {kind: list(search.scale(ScaleKey(names[kind], False))) for kind in names}


def _has_users_slots(algorithm: Algorithm) -> bool:
    return any(
        slot.is_users
        for level in Level(stack_of(algorithm), 1).all()
        for slot in (*level.inner_slots, level.clusters, level.generations.until, level.generations.reduce)
    )


def _is_the_candidates(error: Exception, algorithm: Algorithm) -> bool:
    if isinstance(error, Misfit | MemoryError) or getattr(error, "is_from_a_coroutine", False):
        return True
    modules = [
        _OF_SLOTS[0] if frame.f_code.co_filename == FILE else frame.f_globals.get("__name__", "")
        for frame, _ in traceback.walk_tb(error.__traceback__)
    ]
    last = [module for module in modules if module.startswith("lsdsl.")][-1]
    return _has_users_slots(algorithm) and last.startswith(_OF_SLOTS)


def perform(problem: Problem, order: Order, mailbox: Mailbox | None = None) -> Record:
    """`taken` is all the time that it took, of which the run's own clock saw `seconds`."""
    began = perf_counter()
    definition_of(problem).prepared(inf)  # or the first candidate would pay for what later ones find ready
    session = Session(problem, order.algorithm, order.options)
    try:
        findings = session.run_unattended(mailbox)
    except Exception as error:
        if _is_the_candidates(error, order.algorithm):
            return {"error": f"{type(error).__name__}: {error}", "taken": perf_counter() - began}
        error.add_note(f"It was raised in a run of {order.algorithm!r} with seed={order.options.seed}")
        raise
    result = session.result()
    record = {name: getattr(result, name) for name in ("cost", "violation", "evaluations", "seconds")}
    if order.measures:
        record["temperatures"] = _temperatures(problem, order.options.seconds)
    return record | {"findings": findings, "taken": perf_counter() - began}
