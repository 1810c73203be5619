"""Saving a run as versioned JSON, and going on from it. docs/long-runs.md gives the format."""

import json
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from itertools import chain
from math import ceil
from pathlib import Path
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from lsdsl.base import values
from lsdsl.base.storage import write_atomically
from lsdsl.compiler.compiled import Compiled, Compiler
from lsdsl.compiler.containers import as_it_compiles
from lsdsl.engine.candidate import Group, Member
from lsdsl.engine.operators import Operators
from lsdsl.errors import LsdslError
from lsdsl.evaluators.ranking import TRIAL, Ranked, agree_in_all, in_own_sense
from lsdsl.evaluators.weights import ENTRY
from lsdsl.model.goals import ranks_in, signed, total
from lsdsl.model.problem import Problem
from lsdsl.run.driver import Driver
from lsdsl.run.encoding import checksum, decode, encode, instance_digest
from lsdsl.run.result import Point
from lsdsl.version import __version__

FORMAT, FORMAT_VERSION = "lsdsl-checkpoint", 2
_INTERVAL_SECONDS = 1.0
_TIMES_LONGER_THAN_A_SAVE = 50


class Saved(NamedTuple):
    algorithm: str
    seed: int
    evaluations: int
    seconds: float
    finished: bool
    native: bool
    noise: float
    barrier: float
    # Each entry's weight, unit and floor. The cost of the best solution is without a penalty.
    weights: list[list[float]]
    best: Any
    best_cost: Any
    population: list[Any]
    history: list[Point]
    old_penalty: tuple[float, float] | None
    # Of a ranked cost, the first rows of its table.
    ranks: list[list[float]] | None


def _from_version_1(content: dict[str, Any]) -> dict[str, Any]:
    """That had one fixed weight, whose penalty is in the best cost."""
    noise, barrier, unit = content["tuning"]
    weights = [[barrier / unit], [unit], [1e-9 * barrier / unit]] if barrier else []
    return content | {
        "noise": noise,
        "barrier": barrier or 1.0,
        "weights": weights,
        "old_penalty": (barrier, unit),
    }


def _penalty_of_version_1(violation: float, barrier: float, unit: float) -> float:
    units = violation / unit
    return barrier * (1 + ceil(units * 1024) / 1024) if units < 1e12 else barrier * 2 * units


def _compiled_cost(operators: Operators, best: Member) -> Iterator[Any]:
    """Up to version 0.5 a checkpoint held what numba gave, which Python may not."""
    backends = operators.backends
    if not best.violation:
        yield best.cost
    if operators.problem.native:
        with suppress(Exception):
            (compiler := Compiler()).translator.leaves_users_to_numba = True
            data = as_it_compiles(operators.data) if backends.is_checked else operators.data
            given = Compiled(backends.functions["cost"], compiler)(best.private().state, data)
            yield operators.sign * values.number(total(given), "the cost", best.solution)


class Progress(NamedTuple):
    """What a checkpoint holds of a run, beside its search."""

    algorithm: str
    seed: int
    stopped_by: str | None
    history: list[Point]


class Checkpoint:
    def __init__(self, path: str | os.PathLike[str], problem: Problem) -> None:
        if not isinstance(path, str | os.PathLike):
            raise LsdslError(f"checkpoint must be a path, not {path!r}")
        self.path, self.problem = Path(path), problem
        self.instance = instance_digest(problem)
        # Nothing is written until the file that is there has proved to be this run's.
        self.is_open = False
        self.due = 0.0

    def _refusal(self, reason: str) -> LsdslError:
        return LsdslError(
            f"{self.path}: {reason}. The file is left as it is: move it, or choose another path"
        )

    def load(self) -> Saved | None:
        try:
            content = json.loads(self.path.read_bytes())
        except FileNotFoundError:
            if not self.path.parent.is_dir():
                raise LsdslError(f"{self.path}: the folder for the checkpoint does not exist") from None
            self.is_open = True
            return None
        except OSError as error:
            raise LsdslError(f"{self.path}: cannot read the checkpoint: {error.strerror}") from None
        except (ValueError, RecursionError):
            raise self._refusal("this is a damaged checkpoint, or none at all (it is not JSON)") from None
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            raise self._refusal("this is not a checkpoint")
        if isinstance(content.get("version"), int) and content["version"] > FORMAT_VERSION:
            raise self._refusal(f"the checkpoint has the newer format {content['version']}, so upgrade lsdsl")
        if content.pop("checksum", None) != checksum(content):
            raise self._refusal("the checkpoint is damaged (its checksum is wrong)")
        if content["instance"] != self.instance:
            raise self._refusal(f"the checkpoint was made for another instance ({content['problem']})")
        if content["version"] == 1:
            content = _from_version_1(content)
        return Saved(
            **{field: content[field] for field in Saved._fields[:9]},
            best=decode(content["best"]["solution"]),
            best_cost=decode(content["best"]["search_cost"]),
            old_penalty=content.get("old_penalty"),
            population=decode(content["population"]),
            history=[
                Point(at, count, tuple(cost) if ranks_in(cost) else cost)
                for at, count, cost in content["history"]
            ],
            ranks=content.get("ranks"),
        )

    def restore(self, search: Driver, saved: Saved, starts: Sequence[Any], size: int) -> Group:
        """Put the saved counters and best solution into `search`, and return the saved population."""
        operators = search.operators
        search.evaluations, search.ran_compiled = saved.evaluations, saved.native

        def state_of(solution: Any) -> Any:
            return operators.state_of(search.definition.validated(solution, f"a solution in {self.path}"))

        def candidate(solution: Any) -> Member:
            state = state_of(solution)
            return Member(operators, state, *operators.measure(state, search.pricing, operators.data))

        like = search.pricing._replace(noise=saved.noise, barrier=saved.barrier)
        search.pricing = operators.pricing_for(state_of(saved.best), like)
        if saved.ranks:
            operators.reference.cost_of(operators.solution_of(state_of(saved.best)), operators.data)
            if operators.backends.ranking.count in (None, len(saved.ranks[0])):  # or it is refused below
                search.set_ranks(saved.ranks, ())
        if search.is_constrained:
            weights, known = (
                np.zeros_like(search.pricing.weights),
                np.array(saved.weights or [[1.0], [1.0], [1e-9]]),
            )
            # A violation that has been given entries since goes on from the weights that it had.
            weights[:ENTRY] = known if known.shape[1] == weights.shape[1] else np.median(known, 1)[:, None]
            search.set_weights(weights, ())
        best = candidate(saved.best)
        is_running = best.violation or search.referee.is_needed
        cost = operators.reference.cost_of(best.solution, operators.data) if is_running else best.cost
        penalty = (
            best.violation and saved.old_penalty and _penalty_of_version_1(best.violation, *saved.old_penalty)
        )
        costs = chain([cost], _compiled_cost(operators, best))
        if type(cost) is Ranked or saved.ranks:
            is_same = agree_in_all(in_own_sense(1, cost), saved.best_cost)
        else:
            is_same = any(
                agree_in_all(each + (penalty or 0), saved.best_cost, 1e15 * saved.noise) for each in costs
            )
        if not is_same:
            then = signed(operators.sign, saved.best_cost)
            raise self._refusal(
                f"the checkpoint was made for another instance (its best solution cost "
                f"{then if then[1:] else then[0]} then, and {in_own_sense(operators.sign, cost)} now)"
            )
        members = [*map(candidate, saved.population)] if size > 1 else []
        search.population = tuple(members)
        self.is_open = True
        for member in (best, *map(candidate, starts)):
            search.offer(member)
        assert search.best is not None
        return tuple(members[:size]) or (search.best,)

    @property
    def is_due(self) -> bool:
        return monotonic() >= self.due

    def save(self, search: Driver, progress: Progress, must_succeed: bool = False) -> None:
        began, best, operators = monotonic(), search.best_known(), search.operators
        # The saved cost must be the one that the next run computes, whatever deltas have added up to.
        cost = best.cost
        if search.referee.is_needed:
            with suppress(Exception) if progress.stopped_by == "error" else ExitStack():
                cost = operators.reference.cost_of(best.solution, operators.data)
        content = {
            "format": FORMAT,
            "version": FORMAT_VERSION,
            "lsdsl": __version__,
            "problem": self.problem.name,
            "instance": self.instance,
            "algorithm": progress.algorithm,
            "seed": progress.seed,
            "evaluations": search.evaluations_known(),
            "seconds": search.seconds,
            "finished": progress.stopped_by == "algorithm",
            "native": search.ran_compiled,
            "noise": search.pricing.noise,
            "barrier": search.pricing.barrier,
            "weights": search.pricing.weights[:ENTRY].tolist() if search.is_constrained else [],
            "best": {"solution": encode(best.solution), "search_cost": encode(in_own_sense(1, cost))},
            "population": [encode(member.solution) for member in search.population],
            "history": [list(point) for point in progress.history],
        }
        if search.pricing.ranks is not None:
            content["ranks"] = search.pricing.ranks[:TRIAL, :-1].tolist()
        try:
            write_atomically(self.path, json.dumps({**content, "checksum": checksum(content)}).encode())
        except OSError as error:
            message = f"{self.path}: cannot write the checkpoint: {error.strerror}"
            if must_succeed and not self.path.exists():
                self.is_open = False
                raise LsdslError(message) from None
            warnings.warn(f"{message}. The search goes on, and the last good one stays", stacklevel=2)
        self.due = monotonic() + max(_INTERVAL_SECONDS, _TIMES_LONGER_THAN_A_SAVE * (monotonic() - began))
