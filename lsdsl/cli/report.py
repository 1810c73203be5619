"""What `lsdsl solve` prints."""

from math import isfinite
from textwrap import shorten
from typing import TYPE_CHECKING, Any

import attrs

from lsdsl.errors import shortened
from lsdsl.problems import Instance
from lsdsl.problems.files.forms import in_words
from lsdsl.problems.kinds import KINDS
from lsdsl.run.result import Result
from lsdsl.toolkit.expressions import pretty
from lsdsl.toolkit.kinds import Algorithm

if TYPE_CHECKING:
    from lsdsl.design import Design

_INDENT = 13


def _labelled(lines: dict[str, Any]) -> str:
    return "\n".join(f"{label:<{_INDENT}}{value}" for label, value in lines.items() if value != "")


def _names(problem: Instance) -> list[str] | None:
    found = (getattr(problem, field, None) for field in ("names", "job_names", "variables"))
    return next((list(map(str, names)) for names in found if names), None)


def heading(problem: Instance) -> str:
    shape = KINDS[problem.kind].remark(problem)
    reading = in_words(problem.reading) if problem.reading else []
    return _labelled(
        {
            "problem": f"{problem.name} ({problem.kind}, size {problem.space.size}{shape})",
            "read as": ("\n" + " " * _INDENT).join(reading),
        }
    )


def outcome(problem: Instance, result: Result, algorithm: Algorithm) -> str:
    solution, names = problem.export(result.solution), _names(problem)
    shown = KINDS[problem.kind].named(solution[:100], names) if names else solution[:100]
    lacks = "" if result.feasible else f"no: {KINDS[problem.kind].shortfall(problem, result.solution)[0]}"
    return _labelled(
        {
            "algorithm": pretty(algorithm, _INDENT),
            "seed": result.seed,
            "cost": result.cost,
            "feasible": shorten(lacks, 2000, placeholder=" ..."),
            "solution": shorten(shortened(shown), 300, placeholder=" ..."),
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
        found |= {"feasible": False, **KINDS[problem.kind].shortfall(problem, result.solution)[1]}
    return facts | found


def design_as_json(found: "Design") -> dict[str, Any]:
    fields = attrs.asdict(found, recurse=False) | {"runs": len(found.runs)}
    return {name: repr(value) if isinstance(value, Algorithm) else value for name, value in fields.items()}
