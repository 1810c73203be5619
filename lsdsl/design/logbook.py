"""The checkpoint of a design: a line that says what was asked, and one for each run."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from lsdsl import Algorithm, LsdslError, Problem, Random
from lsdsl.base.values import agree
from lsdsl.design.request import DEFAULT, Request
from lsdsl.errors import shortened as shortly
from lsdsl.experiments import journal
from lsdsl.experiments.journal import Format, Record
from lsdsl.model.problem import definition_of
from lsdsl.parsing import parse_algorithm, parse_expression
from lsdsl.run.encoding import decode, encode, instance_digest
from lsdsl.run.sources import users_functions
from lsdsl.toolkit.expressions import is_spelled
from lsdsl.version import __version__

_FORMAT = Format("lsdsl-design", 1, "a design")


def _sample(problem: Problem) -> list[Any] | None:
    """A solution and its cost, which tell instances apart whose numbers no digest can reach."""
    definition = definition_of(problem)
    with suppress(LsdslError):
        if problem.data is None:
            solution = definition.start(Random(0), definition.prepared())
            return encode([solution, problem.evaluate(solution)])
    return None


def _is_sample_of(problem: Problem, sample: list[Any] | None) -> bool:
    if sample is None:
        return True
    solution, cost = decode(sample)
    return agree(problem.evaluate(solution), cost, cost)


def _is_same(asked: Any, saved: Any) -> bool:
    if isinstance(asked, list) and isinstance(saved, list):
        return len(asked) == len(saved) and all(map(_is_same, asked, saved))
    return is_spelled(asked, saved) if isinstance(asked, str) else asked == saved


class Logbook:
    """Without a path it keeps the runs in memory alone. The `seed` of a file prevails."""

    def __init__(self, path: Path | None, request: Request, seed: int) -> None:
        self.path, self.seed, self.runs = path, seed, list[Record]()
        self._names = {found.__name__: found for found in users_functions((request.recipe, *request.slots))}
        if path is None:
            return
        self._require_readable(request)
        asked = {
            "instances": [[name, instance_digest(problem)] for name, problem in request.problems.items()],
            "seconds": request.options.seconds,
            "evaluations": request.options.evaluations,
            "recipe": request.recipe and repr(request.recipe),
            "combinators": list(map(repr, request.slots)),
        }
        saved = journal.open_for_more(path, _FORMAT)
        if not saved:
            samples = list(map(_sample, request.problems.values()))
            journal.append(path, asked | {"samples": samples, "seed": seed, "lsdsl": __version__}, _FORMAT)
            return
        heading, *self.runs = saved
        for field, value in asked.items():
            if not _is_same(value, heading.get(field)):
                raise self._other(f"{field}={shortly(heading.get(field))}")
        for (name, problem), sample in zip(request.problems.items(), heading["samples"], strict=True):
            if not _is_sample_of(problem, sample):
                raise self._other(f"another cost for {name}")
        self.seed = heading["seed"]

    def _other(self, what: str) -> LsdslError:
        return LsdslError(f"{self.path} holds a design with {what}: use another file")

    def _require_readable(self, request: Request) -> None:
        for given in filter(None, (request.recipe, *request.slots)):
            with suppress(LsdslError):
                if parse_expression(repr(given), self._names) == given:
                    continue
            raise LsdslError(
                f"a checkpoint holds expressions as text, and {given!r} cannot be read back: "
                "give its combinators only numbers, strings, and functions with names of their own"
            )

    def algorithm(self, text: str) -> Algorithm | None:
        return None if text == DEFAULT else parse_algorithm(text, self._names)

    def add(self, run: Record) -> None:
        self.runs.append(run)
        if self.path:
            journal.append(self.path, run, _FORMAT)
