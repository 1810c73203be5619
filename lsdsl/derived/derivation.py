"""Deriving a problem's model: which of its functions can be traced, and why the others cannot."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import Any, NamedTuple

import numpy as np

from lsdsl.base.records import leaves, mapped
from lsdsl.compiler.bridge.explaining import place
from lsdsl.derived.graph import Graph, Ids, Inexact, Untraceable
from lsdsl.derived.model import Model
from lsdsl.derived.planning.reads import Reads, reads_of
from lsdsl.derived.primitives import code_of
from lsdsl.derived.tracing.elementwise import FLOAT, INT, as_type
from lsdsl.derived.tracing.surroundings import Surroundings
from lsdsl.derived.tracing.traced import CURRENT, Trace, Traced, lifted
from lsdsl.model.constraints import parts_of
from lsdsl.model.goals import ranks_in
from lsdsl.model.protocol import Function, Space

COST, VIOLATION = "cost", "violation"


class Obstacle(NamedTuple):
    """Why a function was not traced: the user's line, what it does there, and what would do."""

    where: str
    reason: str
    mend: str = ""
    is_inexact: bool = False

    def __str__(self) -> str:
        return ": ".join(filter(None, (self.where, self.reason))) + (f" ({self.mend})" if self.mend else "")


class Derivation(NamedTuple):
    """`names` are the functions that `model` stands for. Run as they are, they take so many `steps`."""

    model: Model | None
    names: frozenset[str]
    is_exact: bool
    steps: int
    obstacles: dict[str, Obstacle]
    rank_count: int = 0


class Task(NamedTuple):
    """`examples` are solutions, the first of which gives the shape. One that `is_single` has one weight."""

    functions: dict[str, Function]
    space: Space
    data: Any
    examples: Sequence[Any]
    is_single: bool


class _Failure(Exception):
    def __init__(self, names: Sequence[str], obstacle: Obstacle) -> None:
        self.names, self.obstacle = names, obstacle


def _obstacle(error: BaseException) -> Obstacle:
    where, step = "", error.__traceback__
    while step:
        code, module = step.tb_frame.f_code, str(step.tb_frame.f_globals.get("__name__"))
        if not module.startswith(("lsdsl.", "numpy", "scipy", "pandas", "numba")) or not where:
            where = (
                "" if module.startswith("lsdsl.") else place(code.co_filename, step.tb_lineno, code.co_name)
            )
        step = step.tb_next
    cause = error.__cause__ if isinstance(error.__cause__, Untraceable) else error
    if isinstance(cause, Untraceable):
        return Obstacle(where, str(cause), cause.mend, isinstance(cause, Inexact))
    return Obstacle(where, f"it cannot be followed there ({type(error).__name__}: {str(error)[:120]})")


def _one_rank(value: Any) -> Traced:
    if isinstance(value, Mapping):
        terms = map(_one_rank, value.values())
        return lifted(sum(term.astype(FLOAT if term.is_float else INT) for term in terms))
    if (cost := lifted(value)).ndim:
        raise Untraceable("it returns an array, and no number")
    return cost


def _traced(graph: Graph, name: str, task: Task, surroundings: Surroundings) -> tuple[Ids, Any]:
    """The nodes of what the function returns, and whether a cost, or each of its ranks, is a float."""
    example, function = task.examples[0], task.functions[name]
    firsts = (segment.first for segment in graph.segments)
    solution = mapped(
        lambda x: Traced(next(firsts) + np.arange(x.size, dtype=np.int32).reshape(x.shape), x.dtype, True),
        example,
    )
    own = getattr(function, "adapts", function)
    arguments = (solution,) if own is not function else (solution, surroundings.proxy_of(task.data))
    value = surroundings.proxy_of(own)(*arguments)
    if name == COST:
        ranks = [_one_rank(rank) for rank in (value if isinstance(value, tuple) else [value])]
        ids = [
            graph.as_nodes(as_type(rank, FLOAT if rank.is_float else INT), rank.is_float) for rank in ranks
        ]
        are_floats = [rank.is_float for rank in ranks]
        return np.array(ids, np.int32), are_floats if isinstance(value, tuple) else are_floats[0]
    entries = [np.ravel(as_type(part, FLOAT)) for _, part in parts_of(value, lifted)]
    return np.concatenate([np.zeros(0, np.int32), *entries]), []


def _as_entries(graph: Graph, ids: Ids, is_single: bool) -> Ids:
    if is_single and len(ids) > 1:
        ids = np.ravel(as_type(np.maximum(Traced(ids, FLOAT), 0).sum(), FLOAT))
    return graph.nodes(code_of("copy", True), len(ids), ids)


def _new_graph(task: Task) -> Graph:
    graph = Graph()
    for space, x in zip(task.space._leaves, leaves(task.examples[0]), strict=True):
        is_whole = x.dtype == np.int64
        graph.add_inputs(
            x.size,
            x.dtype.kind == "f",
            space.domain if is_whole else (-inf, inf),
            is_whole and space.is_order,
        )
    return graph


def traced_reads(task: Task) -> Reads | None:
    """What each entry of the violation reads, if that can be traced."""
    token = CURRENT.set(Trace(graph := _new_graph(task)))
    try:
        with np.errstate(all="ignore"):
            entries = _as_entries(graph, _traced(graph, VIOLATION, task, Surroundings())[0], task.is_single)
    except Exception:
        return None
    finally:
        CURRENT.reset(token)
    return reads_of(graph, entries)


def _modelled(task: Task, names: list[str]) -> Derivation:
    graph, example = _new_graph(task), task.examples[0]
    token, surroundings, found = CURRENT.set(trace := Trace(graph)), Surroundings(), {}
    suspects = names
    try:
        for name in names:
            suspects = [name]
            found[name] = _traced(graph, name, task, surroundings)
        suspects = names
        cost, are_floats = found.get(COST) or (graph.as_nodes([graph.constant(0)], False), True)
        entries = _as_entries(
            graph, found[VIOLATION][0] if VIOLATION in found else np.zeros(0, np.int32), task.is_single
        )
        steps = trace.work
        del surroundings, trace.frozen, trace.views
        return Derivation(
            Model(graph, cost, np.ravel(are_floats), entries, example),
            frozenset(names),
            not ranks_in(are_floats) and not are_floats,
            steps,
            {},
            ranks_in(are_floats),
        )
    except Exception as error:
        raise _Failure(suspects, _obstacle(error)) from None
    finally:
        CURRENT.reset(token)


def derive(task: Task) -> Derivation:
    names, obstacles, example = list(task.functions), dict[str, Obstacle](), task.examples[0]
    kinds = {tuple((x.shape, x.dtype) for x in leaves(each)) for each in task.examples}
    if len(kinds) > 1 or not all(x.dtype in (np.int64, np.float64) and x.size for x in leaves(example)):
        obstacles = dict.fromkeys(
            names, Obstacle("", "its solutions are not arrays of one shape, of int64 or float64")
        )
    while names := [name for name in names if name not in obstacles]:
        try:
            with np.errstate(all="ignore"):
                return _modelled(task, names)._replace(obstacles=obstacles)
        except _Failure as failure:
            obstacles |= dict.fromkeys(failure.names, failure.obstacle)
    return Derivation(None, frozenset(), False, 0, obstacles)
