"""Patterns in a stage's terms, by which a change can be followed through fewer of them."""

from math import inf

import attrs
import numpy as np

from lsdsl.derived.graph import Graph, Segment
from lsdsl.derived.planning.forms import Form, Stage
from lsdsl.derived.planning.nearest import ranks_of
from lsdsl.derived.primitives import code_of, primitive_of
from lsdsl.derived.value_cache import HEADER

# A table of gains must spare a position so many terms, and have at most so many numbers for each term.
_FEWEST_TERMS_SPARED, _MOST_GAINS_OF_A_TERM = 8, 8
_MAY_FAIL = {"index", "within", "to_int", "power", "pick"}
# Fewer constants are sooner compared with than searched.
_FEWEST_KEYS = 8
_NEAREST = Form("nearest", False, (), (), 1, 0, 0)


def specialised(stage: Stage, graph: Graph) -> Stage:
    if stage.reads and stage.form.name in ("total", "fold_minimum", "fold_maximum"):
        stage.segment = segment = graph.segment_of(np.concatenate(stage.reads) - HEADER)
        if segment and stage.form.name == "total":
            stage = _as_pairs(_of_an_order(stage, segment) if segment.is_order else stage, segment)
        elif segment and (ranks := ranks_of(graph, stage, segment)):
            return attrs.evolve(stage, form=_NEAREST, columns=[], uniforms=[], ranks=ranks)
    return _with_a_key(stage)


def _with_a_key(stage: Stage) -> Stage:
    """Of the terms of `x[:, None] == np.arange(k)`, a change reaches those of the old and the new value."""
    form, read = stage.form, ("read", 0)
    uses = [(code, sources) for code, sources in form.steps if read in sources]
    if form.reads != 1 or len(uses) != 1 or read in form.results:
        return stage
    code, sources = uses[0]
    keys = [number for kind, number in sources if kind == "column"]
    if code not in (code_of("equal"), code_of("not_equal")) or not keys:
        return stage
    cells, constants = stage.reads[0], stage.columns[keys[0]]
    if len(np.unique(constants[cells == cells[0]])) < _FEWEST_KEYS:
        return stage
    return attrs.evolve(stage, form=form._replace(key=keys[0]))


def _of_an_order(stage: Stage, segment: Segment) -> Stage:
    """A total of one function of each two neighbors, or of each element with every later one.

    A splice changes at most three terms of such a chain, and of such precedences those that it turns round.
    """
    form, width = stage.form, segment.width
    if (form.reads, form.columns, len(stage.choices)) != (2, 0, 0) or width < 4:
        return stage
    for turn in (1, -1):
        earlier, later = (cells.astype(np.int64) - HEADER - segment.first for cells in stage.reads[::turn])
        count = len(earlier)
        if width - count in (0, 1) and np.array_equal(later, (earlier + 1) % width):
            name, fits = "chain", np.array_equal(np.sort(earlier), np.arange(count, dtype=np.int64))
        else:
            name, fits = "precedence", count == width * (width - 1) // 2 and (earlier < later).all()
            fits = fits and len(np.unique(earlier * width + later)) == count
        if fits:
            order = {("read", 0): ("read", 1), ("read", 1): ("read", 0)} if turn < 0 else {}
            steps = tuple((code, tuple(order.get(s, s) for s in sources)) for code, sources in form.steps)
            form = form._replace(name=name, steps=steps)
            return attrs.evolve(stage, form=form, reads=stage.reads[::turn], is_cycle=count == width)
    return stage


def _as_pairs(stage: Stage, segment: Segment) -> Stage:
    """A total that may keep a table of gains. Its terms must be exact, and defined for all values."""
    form, terms, values = stage.form, stage.counts.sum(), segment.breadth or inf
    if (form.name, form.reads, form.is_float) != ("total", 2, False):
        return stage
    pays = (
        _FEWEST_TERMS_SPARED * segment.width <= 2 * terms
        and segment.width * values <= _MOST_GAINS_OF_A_TERM * terms
    )
    is_safe = _MAY_FAIL.isdisjoint(primitive_of(code).name for code, _ in form.steps)
    if pays and is_safe:
        return attrs.evolve(stage, form=form._replace(name="pairs"))
    return stage
