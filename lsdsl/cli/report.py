"""What `lsdsl solve` prints."""

from math import isfinite
from textwrap import shorten
from typing import Any

import numpy as np

from lsdsl.algorithm import Algorithm
from lsdsl.errors import brief
from lsdsl.problems import TSP, Instance
from lsdsl.problems.files.forms import in_words
from lsdsl.run.result import Result
from lsdsl.slots.expression import pretty

_INDENT = 13


def _labelled(lines: dict[str, Any]) -> str:
    return "\n".join(f"{label:<{_INDENT}}{value}" for label, value in lines.items() if value != "")


def _missing_roads(problem: Instance, result: Result) -> list[list[int]]:
    if not isinstance(problem, TSP) or result.feasible:
        return []
    places = np.flatnonzero(np.isinf(problem._legs(result.solution)))
    return np.column_stack([result.solution[places], np.roll(result.solution, -1)[places]]).tolist()


def _names(problem: Instance) -> list[str] | None:
    found = (getattr(problem, field, None) for field in ("names", "job_names", "variables"))
    return next((list(map(str, names)) for names in found if names), None)


def heading(problem: Instance) -> str:
    shape = ", an open path" if isinstance(problem, TSP) and problem._ends else ""
    reading = in_words(problem.reading) if problem.reading else []
    return _labelled(
        {
            "problem": f"{problem.name} ({problem.kind}, size {problem.space.size}{shape})",
            "read as": ("\n" + " " * _INDENT).join(reading),
        }
    )


def outcome(problem: Instance, result: Result, algorithm: Algorithm) -> str:
    solution, names = problem.export(result.solution), _names(problem)
    shown = solution[:100]
    if names and isinstance(problem, TSP):
        shown = [names[city] for city in shown]
    elif names and problem.kind == "maxcut":
        shown = [f"{name}={bit}" for name, bit in zip(names, shown, strict=False)]
    gaps = [
        " to ".join(names[c] if names else str(c) for c in pair) for pair in _missing_roads(problem, result)
    ]
    lacks = f"no: no tour was found that keeps to the roads. This one lacks {len(gaps)}: {', '.join(gaps)}"
    return _labelled(
        {
            "algorithm": pretty(algorithm, _INDENT),
            "seed": result.seed,
            "cost": result.cost,
            "feasible": "" if result.feasible else shorten(lacks, 300, placeholder=" ..."),
            "solution": shorten(brief(shown), 300, placeholder=" ..."),
            "evaluations": f"{result.evaluations:,} in {result.seconds:.2f} s",
            "stopped by": result.stopped_by,
            "native": "yes" if result.native else f"no: {result.unfused_because}",
        }
    )


def as_json(problem: Instance, result: Result) -> dict[str, Any]:
    facts = {"problem": problem.kind, "instance": problem.name, "algorithm": result.algorithm}
    found: dict[str, Any] = {"seed": result.seed, "cost": result.cost if isfinite(result.cost) else None}
    found["solution"] = problem.export(result.solution)
    found |= {name: getattr(result, name) for name in ("evaluations", "seconds", "stopped_by", "native")}
    found["names"] = _names(problem)
    if problem.reading:
        found["reading"] = problem.reading
    if not result.feasible:
        found |= {"feasible": False, "missing_roads": _missing_roads(problem, result)}
    return facts | found
