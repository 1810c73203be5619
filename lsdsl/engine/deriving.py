"""Asking for a problem's derived model, and finding out what its moves cost there."""

from typing import Any

import numpy as np

from lsdsl.base.marks import is_ours
from lsdsl.base.rng import Random
from lsdsl.derived import mirror
from lsdsl.derived.derivation import Derivation, Task, derive
from lsdsl.derived.model import Model
from lsdsl.model.definition import Definition
from lsdsl.model.protocol import ArraySpace, Function

_MOVES_MEASURED = 30


def _spaces_moves(definition: Definition) -> dict[str, Any]:
    """Those that Python can make at any time, with no effect on the user's run."""
    parts = definition.neighborhoods.items() if isinstance(definition.problem.space, ArraySpace) else ()
    return {name: part for name, part in parts if is_ours(part.apply) and is_ours(part.draw or part.move)}


def _drawn(part: Any, x: Any, rng: Random) -> Any:
    count = part.size(x, None) if callable(part.size) else part.size
    for _ in range(100 if count else 0):
        move = part.draw(x, rng, None) if part.draw else part.move(x, rng.integers(count), None)
        if part.allowed is None or part.allowed(x, move, None):
            return move
    return None


def derivation_of(
    definition: Definition, functions: dict[str, Function], first: Any, data: Any
) -> Derivation:
    """A user's own start may give arrays of several shapes, which a few more of them show."""
    space, rng = definition.problem.space, Random(0)
    others = (
        [] if isinstance(space, ArraySpace) else [np.asarray(definition.start(rng, data)) for _ in range(4)]
    )
    examples = [np.ascontiguousarray(first), *others]
    return derive(Task(functions, space, data, examples, definition.has_violation_deltas))


def terms_of_moves(definition: Definition, model: Model, first: Any) -> dict[str, float]:
    """How many terms a move of each of the space's neighborhoods recomputes, on average."""
    memory, rng, x, found = model.new_mirror(), Random(0), np.ascontiguousarray(first), {}
    mirror.run_on(memory, mirror.FOCUS, x)
    for name, part in _spaces_moves(definition).items():
        work = list[float]()
        while len(work) < _MOVES_MEASURED and (move := _drawn(part, x, rng)) is not None:
            if hasattr(part.apply, "tried_as"):
                part.apply.tried_as(x, move, memory)
            else:
                part.apply(moved := x.copy(), move, None)
                mirror.run_on(memory, mirror.TRY_SOLUTION, moved)
            work.append(model.terms_in_trial(memory))
        found[name] = sum(work) / max(len(work), 1)
    return found
