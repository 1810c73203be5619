"""What each command does."""

import json
import os
import re
import sys
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from lsdsl import recipes
from lsdsl.algorithm import stack_of
from lsdsl.base.quiet import without_warnings
from lsdsl.classify import classify
from lsdsl.cli import report
from lsdsl.cli.arguments import DEFAULT_SECONDS
from lsdsl.cli.progress import progress_bar
from lsdsl.errors import LsdslError
from lsdsl.experiments import comparison_plots, figures, plots
from lsdsl.experiments.compare import compare
from lsdsl.parsing import parse_algorithm, recipe_names
from lsdsl.plan import Level
from lsdsl.problems import Instance, read
from lsdsl.problems.files.columns import find_header
from lsdsl.problems.files.table import read_table
from lsdsl.problems.files.text import read_text
from lsdsl.run.encoding import instance_digest
from lsdsl.run.options import Options
from lsdsl.run.session import Session
from lsdsl.run.solve import finish
from lsdsl.toolkit.expressions import pretty

INTERRUPTED = 130


def _check_destinations(arguments: Namespace, inputs: list[str], *options: str) -> None:
    """Before the search, so that its result is not lost to a typing mistake."""
    taken = {
        os.path.realpath(path): "the instance"
        for path in filter(None, (*inputs, arguments.matrix, arguments.times))
    }
    for option in options:
        if (path := getattr(arguments, option)) is None:
            continue
        if Path(path).is_dir() or not Path(path).parent.is_dir():
            raise LsdslError(f"--{option} {path}: this must be a file in a folder that exists")
        if not os.access(path if os.path.exists(path) else Path(path).parent, os.W_OK):
            raise LsdslError(f"--{option} {path}: there is no permission to write here")
        if taken.setdefault(os.path.realpath(path), f"--{option}") != f"--{option}":
            raise LsdslError(f"--{option} {path} would overwrite {taken[os.path.realpath(path)]}")
    if "plot" in options and arguments.plot:
        figures.require_format(arguments.plot)


@contextmanager
def _cluster(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise LsdslError("--scheduler needs Dask: install lsdsl with the extra [dask]") from None
    try:
        client = Client(address, timeout=5, set_as_default=False)
    except (OSError, ValueError) as error:
        raise LsdslError(f"no Dask scheduler answers at {address}: {str(error).splitlines()[0]}") from None
    with client:
        yield client.get_executor()


def _read(source: str, arguments: Namespace, instance: str | None = None) -> Instance:
    options = ("problem", "encoding", "layout", "columns", "metric", "open_path", "first", "last")
    of_fleet = ("depot", "capacity", "vehicles", "speed", "matrix", "times")
    given = {name: getattr(arguments, name) for name in options + of_fleet}
    reading = partial(read, source, instance=instance, _prefers_tasks=True, **given)
    stored = getattr(arguments, "checkpoint", None) or getattr(arguments, "results", None)
    problem = reading()
    if stored and problem.kind == "tasks" and not arguments.problem:
        # Up to version 0.9 a table with dues or releases was a job shop. What was stored of it goes on so.
        with suppress(LsdslError, OSError), without_warnings():
            if instance_digest(shop := reading(problem="jobshop")).encode() in Path(stored).read_bytes():
                return shop
    return problem


def solve(arguments: Namespace) -> int:
    algorithm = None if arguments.algorithm in (None, "default") else parse_algorithm(arguments.algorithm)
    seconds, evaluations = arguments.seconds, arguments.evaluations
    if (
        seconds is None
        and evaluations is None
        and (algorithm is None or not Level(stack_of(algorithm), 1).can_end())
    ):
        seconds = DEFAULT_SECONDS if arguments.target is None else None
    settings = {
        name: getattr(arguments, name) for name in ("target", "seed", "workers", "checkpoint", "check")
    }
    Options(seconds=seconds, evaluations=evaluations, **settings)  # a bad option fails before a long read
    _check_destinations(arguments, [arguments.source], "output", "plot", "checkpoint")
    problem = _read(arguments.source, arguments, arguments.instance)
    start = None if arguments.start is None else problem.read_solution(arguments.start)
    algorithm = algorithm or recipes.default_algorithm(problem, seconds=seconds)
    with _cluster(arguments.scheduler) as executor:
        options = Options(
            seconds=seconds, evaluations=evaluations, start=start, executor=executor, **settings
        )
        session = Session(problem, algorithm, options)
        if not arguments.json:  # before the search, so that a misreading does not cost its time
            print(report.heading(problem), flush=True)
        with progress_bar(session):
            result = finish(session)
    if arguments.json:
        print(json.dumps(report.as_json(problem, result)), flush=True)
    else:
        print(report.outcome(problem, result, algorithm), flush=True)
    if arguments.output:
        problem.write_solution(result.solution, arguments.output)
    if arguments.plot:
        figures.save(plots.plot_result(problem, result), arguments.plot)
    return INTERRUPTED if result.stopped_by == "interrupt" else 0


def _known_costs(path: str | None, names: list[str]) -> dict[str, dict[str, float]]:
    if path is None:
        return {}
    table = read_table(read_text(path))
    spellings = {
        "instance": ("instance", "name"),
        "best_known": ("bestknown", "best"),
        "targets": ("target",),
    }
    header = find_header(table, spellings, ["instance", "best_known"])
    if header is None:
        raise table.text.error(0, "the columns instance and best_known are needed")
    body, columns = header.body, {meaning: header[meaning] for meaning in header.fitting}
    instances = body.names(columns.pop("instance"), "instance")
    return {
        key: {
            name: cost
            for name, cost in zip(instances, body.numbers([column]).ravel().tolist(), strict=True)
            if name in names
        }
        for key, column in columns.items()
    }


def _seconds_of_a_run(arguments: Namespace) -> float | None:
    return (
        DEFAULT_SECONDS if arguments.seconds is None and arguments.evaluations is None else arguments.seconds
    )


def _read_all(arguments: Namespace) -> dict[str, Instance]:
    """By their own names, if those tell them apart."""
    problems = {source: _read(source, arguments) for source in arguments.sources}
    named = {problem.name: problem for problem in problems.values()}
    return named if len(named) == len(problems) else problems


def compare_algorithms(arguments: Namespace) -> int:
    seconds = _seconds_of_a_run(arguments)
    algorithms: dict[str, Any] = {}
    for text in arguments.algorithm:
        labelled = re.fullmatch(r"([^()]+?)=(.*)", text, re.DOTALL)
        name, source = (labelled[1], labelled[2]) if labelled else (text, text)
        if name in algorithms:
            raise LsdslError(f"--algorithm {name} is given twice")
        algorithms[name] = (
            partial(recipes.default_algorithm, seconds=seconds)
            if source == "default"
            else parse_algorithm(source)
        )
    _check_destinations(arguments, arguments.sources, "results", "csv", "plot")
    problems = _read_all(arguments)
    known: dict[str, Any] = _known_costs(arguments.best_known, list(problems))
    settings = {name: getattr(arguments, name) for name in ("seeds", "evaluations", "workers", "results")}
    with _cluster(arguments.scheduler) as executor:
        comparison = compare(problems, algorithms, seconds=seconds, executor=executor, **settings, **known)
    print(
        json.dumps({"table": comparison.table(), "tests": comparison.tests()})
        if arguments.json
        else comparison
    )
    if arguments.csv:
        comparison.to_csv(arguments.csv)
    if arguments.plot:
        figures.save(comparison_plots.plot_comparison(comparison), arguments.plot)
    missing = len(problems) * len(algorithms) * int(arguments.seeds) - len(comparison.runs)
    if missing:
        print(f"lsdsl: interrupted, with {missing} runs to go", file=sys.stderr)
    return INTERRUPTED if missing else 0


def design_algorithm(arguments: Namespace) -> int:
    from lsdsl.design import design

    recipe = None if arguments.recipe is None else parse_algorithm(arguments.recipe)
    _check_destinations(arguments, arguments.sources, "checkpoint")
    problems, seconds = _read_all(arguments), _seconds_of_a_run(arguments)
    settings = {
        name: getattr(arguments, name) for name in ("budget", "evaluations", "seed", "workers", "checkpoint")
    }
    with _cluster(arguments.scheduler) as executor:
        found = design(problems, seconds=seconds, recipe=recipe, executor=executor, **settings)
    print(json.dumps(report.design_as_json(found)) if arguments.json else found)
    return INTERRUPTED if found.interrupted else 0


def list_recipes(arguments: Namespace) -> int:
    listed = {}
    for name in recipe_names():
        recipe = getattr(recipes, name)
        algorithm, summary = recipe(), (recipe.__doc__ or "").partition("\n")[0]
        listed[name] = {
            "summary": summary,
            "class": classify(algorithm).summary,
            "expression": repr(algorithm),
        }
        if not arguments.json:
            print(f"{name}  [{listed[name]['class']}]\n    {summary}\n    {pretty(algorithm, 4)}\n")
    if arguments.json:
        print(json.dumps(listed))
    return 0
