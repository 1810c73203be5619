"""Each client's nearest chosen site: the least, in each group, of one function of every position's value.

The values are sorted for each group once, and a cell keeps the rank of the best one that is chosen. A change
then reaches only the groups in which its old or its new value ranks that high.
"""

from typing import Any, NamedTuple

import numpy as np

from lsdsl.derived.graph import Graph, Segment, machine_type
from lsdsl.derived.primitives import float_types, primitive_of
from lsdsl.derived.value_cache import HEADER

# Each takes 24 bytes.
_MOST_TERMS = 10**7
_FEWEST_GROUPS = 16


class Ranks(NamedTuple):
    """For each group its `values`, counted from the lowest, and their `terms`, the best first.

    `of_values` has the rank of each value in each group, and `groups` each value's groups with its ranks
    there, the best first, and then an end mark.
    """

    values: Any
    terms: Any
    of_values: Any
    groups: Any


def _terms(graph: Graph, stage: Any, segment: Segment, columns: list[Any]) -> Any:
    """By group and value, or None if numpy has no rule for them."""
    values = int(segment.domain[0]) + np.arange(segment.breadth, dtype=np.int64)
    known = {"read": [values], "column": columns, "uniform": list(map(np.int64, stage.uniforms)), "step": []}
    for code, sources in stage.form.steps:
        (*kinds, is_float), (name, _, fold, *_) = float_types(code), primitive_of(code)
        operands = [
            known[where][k].view(machine_type(kind)) for (where, k), kind in zip(sources, kinds, strict=True)
        ]
        if name == "lookup":
            known["step"].append(graph.pool.items[operands[0] + operands[1]])
        elif fold and name not in ("to_int", "power"):
            known["step"].append(np.asarray(fold(*operands)).astype(machine_type(is_float)))
        else:
            return None
    where, k = stage.form.results[-1]
    return np.broadcast_to(
        known[where][k].view(machine_type(stage.form.is_float)), (len(stage.counts), len(values))
    )


def ranks_of(graph: Graph, stage: Any, segment: Segment) -> Ranks | None:
    """If the stage is such a one."""
    groups, width = len(stage.counts), segment.width
    is_worthwhile = groups >= _FEWEST_GROUPS and 0 < groups * segment.breadth <= _MOST_TERMS and width > 1
    if not is_worthwhile or stage.form.reads != 1 or len(stage.choices) or (stage.counts != width).any():
        return None
    positions = np.sort(stage.reads[0].reshape(groups, width), axis=1) - HEADER - segment.first
    columns = [column.reshape(groups, width) for column in stage.columns]
    if (positions != np.arange(width, dtype=np.int64)).any() or any((c != c[:, :1]).any() for c in columns):
        return None
    terms = _terms(graph, stage, segment, [column[:, :1].copy() for column in columns])
    if terms is None or np.isnan(terms).any():
        return None
    values = np.argsort(terms, axis=1, kind="stable")[:, :: 1 if stage.form.name == "fold_minimum" else -1]
    of_values = np.argsort(values, axis=1).astype(np.int32)
    listed = np.full((segment.breadth, groups + 1, 2), segment.breadth, np.int32)
    listed[:, :-1, 0] = order = np.argsort(of_values.T, axis=1, kind="stable")
    listed[:, :-1, 1] = np.take_along_axis(of_values.T, order, axis=1)
    return Ranks(values.astype(np.int32), np.take_along_axis(terms, values, axis=1), of_values, listed)
