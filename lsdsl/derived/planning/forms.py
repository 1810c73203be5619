"""A stage, and the form of its terms."""

from typing import Any, NamedTuple

import attrs

from lsdsl.derived.graph import Ids, Segment
from lsdsl.derived.planning.nearest import Ranks

# Where a value comes from: a "read" cell, a "column" of the rows, a "uniform" constant, or an earlier "step".
Source = tuple[str, int]


class Form(NamedTuple):
    """All that a stage's code depends on. Its term's value comes from the last of `results`."""

    name: str
    is_float: bool
    steps: tuple[tuple[int, tuple[Source, ...]], ...]
    results: tuple[Source, ...]
    reads: int
    columns: int
    uniforms: int
    # The column that its one read is compared with for equality, if a term has no other use for that read.
    key: int | None = None

    @property
    def follows_splices(self) -> bool:
        """Whether it needs no more of a splice than its ends and its shift."""
        return self.name in ("chain", "precedence")

    @property
    def is_total(self) -> bool:
        return self.name in ("total", "chain", "precedence", "pairs")

    @property
    def has_low_parts(self) -> bool:
        """A sum of floats keeps what rounding took from each result, so that it never drifts."""
        return self.is_float and (self.is_total or self.name in ("sum", "scatter"))


@attrs.define
class Stage:
    """Each group of `counts` terms gives `parts` cells, from `first` on. Columns have an entry a term."""

    form: Form
    first: int
    counts: Any
    parts: int
    reads: list[Ids]
    columns: list[Any]
    uniforms: list[int]
    # The cells that its terms may pick from.
    choices: Any
    is_cycle: bool = False
    # If it reads the positions of one array, and nothing else.
    segment: Segment | None = None
    ranks: Ranks | None = None

    @property
    def size(self) -> int:
        return len(self.counts) * self.parts * (1 + (self.form.has_low_parts or self.ranks is not None))
