"""Asking for a problem's derived model, and finding out what its moves cost there."""

from typing import Any

import numpy as np

from lsdsl.base.records import leaves, mapped
from lsdsl.base.rng import Random
from lsdsl.base.values import clone
from lsdsl.derived import value_cache
from lsdsl.derived.derivation import Derivation, Task, derive, traced_reads
from lsdsl.derived.model import Model
from lsdsl.derived.planning.reads import Reads
from lsdsl.evaluators.derived import by_description
from lsdsl.evaluators.positions import Positions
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
    others = (
        [] if space._is_of_arrays else [mapped(np.asarray, definition.start(rng, data)) for _ in range(4)]
    )
    examples = [mapped(np.ascontiguousarray, first), *others]
    return derive(Task(functions, space, data, examples, definition.has_violation_deltas))


def reads_of(definition: Definition, example: Any, data: Any, count: int) -> Reads:
    found, space = None, definition.problem.space
    if (
        all(type(x) is np.ndarray for x in leaves(example))
        and definition.violation
        and not (definition.workspace or definition.batched)
    ):
        functions, first = {"violation": definition.violation}, mapped(np.ascontiguousarray, example)
        found = traced_reads(Task(functions, space, data, [first], definition.has_violation_deltas))
    if found is None or len(found.starts) != count:
        size = Positions(definition).count(example, data) if definition.violation else 0
        found = Reads(
            np.zeros(count, np.int64), np.full(count, size, np.int64), np.arange(size, dtype=np.int64)
        )
    found.positions.flags.writeable = False
    return found


def terms_of_moves(definition: Definition, model: Model, first: Any, data: Any) -> dict[str, float]:
    """How many terms a move of each neighborhood recomputes, on average."""
    cache, rng, x, found = model.new_cache(), Random(0), model.fitted(clone(first)), {}
    value_cache.run_on(cache, value_cache.FOCUS, x)
    for name, part in definition.neighborhoods.items():
        work, described = list[float](), by_description(part, model.are_floats)
        try:
            while len(work) < _MOVES_MEASURED and (move := _drawn(part, x, rng, data)) is not None:
                if described:
                    described(x, move, cache, data)
                else:
                    changed = part.apply(moved := clone(x), move, data)
                    moved = model.fitted(moved if changed is None else changed)
                    value_cache.run_on(cache, value_cache.TRY_SOLUTION, moved)
                work.append(model.terms_in_trial(cache))
        except Exception:
            continue  # a user's move runs only compiled, or else the search will report it
        found[name] = sum(work) / max(len(work), 1)
    return found
