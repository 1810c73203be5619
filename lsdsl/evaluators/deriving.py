"""Asking for a problem's derived model, and finding out what its moves cost there."""

from typing import Any

import numpy as np

from lsdsl.base.rng import Random
from lsdsl.derived import value_cache
from lsdsl.derived.derivation import Derivation, Task, derive
from lsdsl.derived.model import Model
from lsdsl.evaluators.derived import by_description
from lsdsl.model.definition import Definition
from lsdsl.model.protocol import Function

_MOVES_MEASURED = 30


def _drawn(part: Any, x: Any, rng: Random, data: Any) -> Any:
    count = part.size(x, data) if callable(part.size) else 1 if part.size is None else part.size
    for _ in range(100 if count else 0):
        move = part.draw(x, rng, data) if part.draw else part.move(x, rng.integers(count), data)
        if part.allowed is None or part.allowed(x, move, data):
            return move
    return None


def derivation_of(
    definition: Definition, functions: dict[str, Function], first: Any, data: Any
) -> Derivation:
    """A user's own start may give arrays of several shapes, which a few more of them show."""
    space, rng = definition.problem.space, Random(0)
    others = [] if space.shape else [np.asarray(definition.start(rng, data)) for _ in range(4)]
    examples = [np.ascontiguousarray(first), *others]
    return derive(Task(functions, space, data, examples, definition.has_violation_deltas))


def terms_of_moves(definition: Definition, model: Model, first: Any, data: Any) -> dict[str, float]:
    """How many terms a move of each neighborhood recomputes, on average."""
    cache, rng, x, found = model.new_cache(), Random(0), np.array(first, order="C"), {}
    value_cache.run_on(cache, value_cache.FOCUS, x)
    for name, part in definition.neighborhoods.items():
        work, described = list[float](), by_description(part, model.dtype)
        try:
            while len(work) < _MOVES_MEASURED and (move := _drawn(part, x, rng, data)) is not None:
                if described:
                    described(x, move, cache, data)
                else:
                    changed = part.apply(moved := x.copy(), move, data)
                    moved = np.ascontiguousarray(moved if changed is None else changed, x.dtype)
                    value_cache.run_on(cache, value_cache.TRY_SOLUTION, moved)
                work.append(model.terms_in_trial(cache))
        except Exception:
            continue  # a user's move runs only compiled, or else the search will report it
        found[name] = sum(work) / max(len(work), 1)
    return found
