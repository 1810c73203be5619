"""From a flow with suspensions to the code of a function that can pause."""

import dis
import pickle
from functools import lru_cache
from types import CodeType
from typing import NamedTuple

from lsdsl.rewriting.calls import PLACE
from lsdsl.rewriting.flow import Flow, Origin, Suspend, labelled, resumable, walk
from lsdsl.rewriting.printing import Printer
from lsdsl.rewriting.simplifying import simplified
from lsdsl.rewriting.values import Refusal

FILE = "<fused loop>"
_SAVED_TOGETHER = 24


class Draft(NamedTuple):
    """All that the code depends on. `label` is one that the flow does not use."""

    flow: Flow
    label: int
    input_count: int
    parameters: list[str]
    blank: str
    presets_variables: bool


class Finished(NamedTuple):
    """`origins` tells for each line of the code which line of a user's it came from."""

    text: str
    code: CodeType
    origins: dict[int, Origin]


def finished(draft: Draft) -> Finished:
    """Runs of one algorithm write the same draft, so only the first pays for its code."""
    try:
        return _finished(pickle.dumps(draft))
    except (SyntaxError, RecursionError, MemoryError):
        origins = (getattr(node, "origin", None) for node in walk(draft.flow))
        raise Refusal("it is nested too deeply", next(filter(None, origins), None)) from None


@lru_cache(maxsize=256)
def _finished(pickled: bytes) -> Finished:
    draft: Draft = pickle.loads(pickled)
    printer, (flow, live) = Printer(), simplified(draft.flow)
    printer.write(labelled(draft.label, resumable(flow, PLACE, draft.label, _nothing, _nothing)), 3)
    # Python drops code that cannot be reached, and numba must not meet its variables.
    written = _function(draft, printer, []).code
    stored = {i.argval for i in dis.get_instructions(written) if i.opname.startswith("STORE_FAST")}
    live &= {name for names in stored for name in ([names] if isinstance(names, str) else names)}
    return _function(draft, printer, sorted(live))


def _function(draft: Draft, printer: Printer, saved: list[str]) -> Finished:
    starts = range(0, len(saved) or 1, _SAVED_TOGETHER)
    parts = list(
        enumerate(f"({''.join(name + ', ' for name in saved[s : s + _SAVED_TOGETHER])})" for s in starts)
    )
    cleared = [(printer.flags, False), (saved * draft.presets_variables, None)]
    head = [
        f"def resume(frames, depth, inputs, {', '.join(draft.parameters)}):",
        *(f" given{index} = inputs[{index}]" for index in range(draft.input_count)),
        *(f" {name} = {value}" for names, value in cleared for name in sorted(names)),
        f" {PLACE} = take_place(frames, depth)",
        f" is_restored = {PLACE} == 0",
        # Restoring comes last, since numba must see a variable written before it is read.
        " while True:",
        "  if is_restored:",
    ]
    tail = [
        f"   if {PLACE}:",  # always so, but the way past it tells numba the types that are restored
        *(f"    save(frames, depth, {part}, {names}, {PLACE})" for part, names in parts),
        f"    return False, {draft.blank}",
        *(f"  {names} = restore(frames, depth, {part}, {names})" for part, names in parts if saved),
        "  is_restored = True",
    ]
    text = "\n".join([*head, *(line for line, _ in printer.lines), *tail])
    module = compile(text, FILE, "exec")
    return Finished(
        text,
        next(constant for constant in module.co_consts if isinstance(constant, CodeType)),
        {n: origin for n, (_, origin) in enumerate(printer.lines, len(head) + 1) if origin},
    )


def _nothing(suspend: Suspend) -> Flow:
    return []
