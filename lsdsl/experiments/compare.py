"""Algorithms by instances by seeds, under one budget."""

import gc
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import closing
from functools import cache
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

import attrs

from lsdsl.errors import LsdslError, one_of, shortened, whole
from lsdsl.experiments import journal
from lsdsl.experiments.comparison import Comparison
from lsdsl.experiments.journal import Record
from lsdsl.experiments.progress import progress_bar
from lsdsl.model.goals import checked_goal
from lsdsl.model.problem import Problem, definition_of
from lsdsl.run.encoding import encode, instance_digest
from lsdsl.run.options import Options
from lsdsl.run.session import Session, warn
from lsdsl.run.sources import read_sources
from lsdsl.toolkit.expressions import is_spelled
from lsdsl.toolkit.kinds import Algorithm
from lsdsl.version import __version__

if TYPE_CHECKING:
    from lsdsl.run.mailbox import Mailbox

Recipe = Algorithm | Callable[[Problem], Algorithm]

_WARM_UP_SECONDS, _WARM_UP_EVALUATIONS = 1.0, 200
_warmed: WeakKeyDictionary[Problem, list[Algorithm]] = WeakKeyDictionary()


class _Trial(NamedTuple):
    instance: str
    name: str
    seed: int
    algorithm: Algorithm
    options: Options


def compare(
    problems: Problem | Iterable[Problem] | Mapping[str, Problem],
    algorithms: Iterable[Algorithm] | Mapping[str, Recipe],
    *,
    seeds: int | Iterable[int] = 10,
    seconds: float | None = None,
    evaluations: int | None = None,
    best_known: Mapping[str, Any] | None = None,
    targets: Mapping[str, Any] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    results: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Comparison:
    """Run each algorithm on each problem with each seed (a number means 1 to that number).

    Dicts give names. An algorithm may be a function from the problem to an algorithm. Each run has
    one core, and `workers` of them go on at a time. With `results`, each run is added to that file
    as it ends, and runs that are there already are not made again. Ctrl-C ends the comparison,
    which then holds the finished runs. `progress` shows a bar on a terminal.
    """
    instances = _named("problems", [problems] if isinstance(problems, Problem) else problems, Problem, "name")
    recipes = _named("algorithms", algorithms, Algorithm, None)
    options = Options(seconds=seconds, evaluations=evaluations, workers=workers, executor=executor)
    for costs in (best_known or {}, targets or {}):
        for name, cost in costs.items():
            checked_goal(f"the cost given for {one_of('instance', name, instances)}", cost)
    trials = _trials(instances, recipes, _seeds(seeds), attrs.evolve(options, workers=None, executor=None))
    digests = {name: instance_digest(problem) for name, problem in instances.items()}
    path = None if results is None else Path(results)
    done = _earlier_runs(path, trials, instances, digests) if path else {}
    left = [trial for trial in trials if trial[:3] not in done]
    warned: set[tuple[str, str]] = set()
    try:
        with (
            progress_bar(progress, len(trials), len(done), "runs") as show,
            closing(_run_all(instances, left, options)) as runs,
        ):
            for trial, (outcome, findings) in runs:
                done[trial[:3]] = record = {**_heading(trial, digests), **outcome}
                if path:
                    journal.append(path, record)
                show(len(done), "runs")
                for finding in findings if trial[:2] not in warned else ():
                    warned.add(trial[:2])
                    warn(f"{trial.name} on {trial.instance}: {finding}")
    except KeyboardInterrupt:
        if not done:
            raise
    finished = [done[trial[:3]] for trial in trials if trial[:3] in done]
    return Comparison(finished, best_known=best_known, targets=targets)


def _named(what: str, given: Any, kind: type, attribute: str | None) -> dict[str, Any]:
    if isinstance(given, Mapping):
        pairs = [(str(name), value) for name, value in given.items()]
    elif isinstance(given, Iterable) and not isinstance(given, str):
        pairs = [(getattr(value, attribute or "", None) or repr(value), value) for value in given]
    else:
        raise LsdslError(f"compare's {what} must be a list or a dict by name, not {shortened(given)}")
    for _, value in pairs:
        if not isinstance(value, kind) and not (kind is Algorithm and callable(value)):
            raise LsdslError(f"compare's {what} must each be a {kind.__name__}, not {shortened(value)}")
    if not pairs or len(dict(pairs)) < len(pairs):
        raise LsdslError(f"compare needs {what}, each with a name of its own: pass a dict by name")
    return dict(pairs)


def _seeds(seeds: int | Iterable[int]) -> list[int]:
    listed = seeds if isinstance(seeds, Iterable) else range(1, whole("seeds", seeds, 1) + 1)
    return list(dict.fromkeys(whole("each seed", seed) for seed in listed))


def _trials(
    instances: dict[str, Problem], recipes: dict[str, Recipe], seeds: list[int], options: Options
) -> list[_Trial]:
    """Checked now, so that no mistake shows only after hours."""
    algorithms = {}
    for instance, problem in instances.items():
        for name, recipe in recipes.items():
            algorithm = algorithms[instance, name] = (
                recipe if isinstance(recipe, Algorithm) else recipe(problem)
            )
            Session(problem, algorithm, options).require_an_end()
    # Seed by seed, so that an interrupted comparison is balanced, and a drifting machine is fair.
    return [
        _Trial(instance, name, seed, algorithm, attrs.evolve(options, seed=seed))
        for seed in seeds
        for (instance, name), algorithm in algorithms.items()
    ]


def _heading(trial: _Trial, digests: dict[str, str]) -> Record:
    return {
        "instance": trial.instance,
        "algorithm": trial.name,
        "seed": trial.seed,
        "expression": repr(trial.algorithm),
        "instance_digest": digests[trial.instance],
        "budget_seconds": trial.options.seconds,
        "budget_evaluations": trial.options.evaluations,
    }


def _is_default(trial: _Trial, problem: Problem) -> bool:
    from lsdsl.recipes import default_algorithm

    budgets = trial.options.seconds, None
    return repr(trial.algorithm) in (repr(default_algorithm(problem, seconds=s)) for s in budgets)


def _earlier_runs(
    path: Path, trials: list[_Trial], instances: dict[str, Problem], digests: dict[str, str]
) -> dict[Any, Record]:
    saved = {(run["instance"], run["algorithm"], run["seed"]): run for run in journal.open_for_more(path)}
    examples = {trial[:2]: trial for trial in trials}
    headings = {pair: _heading(trial, digests) for pair, trial in examples.items()}

    @cache
    def is_default(instance: str, name: str) -> bool:
        return _is_default(examples[instance, name], instances[instance])

    for (instance, name, _), run in saved.items():
        for field, value in headings.get((instance, name), {}).items():
            if field == "seed" or (
                is_spelled(value, run[field]) if field == "expression" else run[field] == value
            ):
                continue
            # A default may change from one release to the next, which must not lock its runs away.
            if not (field == "expression" and run["lsdsl"] != __version__ and is_default(instance, name)):
                raise LsdslError(
                    f"{path} holds runs of {name} on {instance} with another {field.replace('_', ' ')} "
                    f"({shortened(run[field])}): use another file, or another name"
                )
    used = {(*trial[:2], saved.get(trial[:3], headings[trial[:2]])["expression"]) for trial in trials}
    for (instance, name), count in Counter(entry[:2] for entry in used).items():
        if count > 1 and is_default(instance, name):
            warn(f"the runs of {name} on {instance} mix the defaults of two releases: {path} says which")
    return {trial[:3]: saved[trial[:3]] for trial in trials if trial[:3] in saved}


def _warm_up(problem: Problem, trial: _Trial) -> None:
    """Or a process's first run would pay for imports, caches and the garbage that these leave."""
    if trial.algorithm not in (warmed := _warmed.setdefault(problem, [])):
        warmed.append(trial.algorithm)
        definition_of(problem).prepared(inf)
        seconds = min(trial.options.seconds or 0, _WARM_UP_SECONDS)
        options = attrs.evolve(trial.options, seconds=seconds, evaluations=_WARM_UP_EVALUATIONS)
        Session(problem, trial.algorithm, options).run_unattended()
        gc.collect()


def _run_one(problem: Problem, trial: _Trial, mailbox: "Mailbox | None" = None) -> tuple[Record, list[str]]:
    """The run, and what its audit found."""
    if trial.options.seconds is not None:
        _warm_up(problem, trial)
    session = Session(problem, trial.algorithm, trial.options)
    findings = session.run_unattended(mailbox)
    result = session.result()
    try:
        solution = encode(result.solution)
    except LsdslError:
        solution = None
    fields = ("cost", "feasible", "evaluations", "seconds", "stopped_by", "native")
    record = {field: getattr(result, field) for field in fields} | {
        "maximize": problem.maximize,
        "lsdsl": __version__,
        "solution": solution,
        "history": [list(point) for point in result.history],
    }
    return record, findings


def _run_all(instances: dict[str, Problem], trials: list[_Trial], options: Options) -> Any:
    if not options.is_parallel:
        yield from ((trial, _run_one(instances[trial.instance], trial)) for trial in trials)
        return
    from lsdsl.run.pool import Common, Pool

    read_sources(instances.values(), dict.fromkeys(trial.algorithm for trial in trials))
    cargoes = {name: Common(problem) for name, problem in instances.items()}
    # Processes even for compiled problems: timed runs in threads would wait for each other's Python.
    with closing(Pool(options.workers, options.executor, threads=False)) as pool:

        def job(index: int) -> tuple[Common, _Trial]:
            return cargoes[trials[index].instance], trials[index]

        for arrival in pool.results(_run_one, len(trials), job):
            if arrival is not None:
                yield trials[arrival[0]], arrival[1]
