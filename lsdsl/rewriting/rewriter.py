"""A generator as a plain function: each pause saves the live variables in a frame, and returns."""

import dis
from collections import Counter
from collections.abc import Callable
from types import FunctionType
from typing import Any

from lsdsl.model.marks import known_to_numba
from lsdsl.rewriting.calls import PLACE, Calls
from lsdsl.rewriting.flow import (
    Flow,
    Origin,
    Suspend,
    falls_through,
    labelled,
    resumable,
)
from lsdsl.rewriting.printing import Printer
from lsdsl.rewriting.simplifying import simplified
from lsdsl.rewriting.values import Known, Refusal, Scope, Value
from lsdsl.rewriting.writer import Kept

FILE = "<fused loop>"
_SAVED_TOGETHER = 24


@known_to_numba
def take_place(frames: Any, depth: int) -> int:
    """Where the function at this depth has paused, or 0. Its frame counts as empty from then on."""
    return frames[depth].pop(PLACE, 0)


@known_to_numba
def save(frames: Any, depth: int, part: int, values: tuple[Any, ...], place: int) -> None:
    frames[depth].update({part: values, PLACE: place})


@known_to_numba
def restore(frames: Any, depth: int, part: int, like: tuple[Any, ...]) -> tuple[Any, ...]:
    """What was saved. Compiled code reads it as the types of the variables in `like`."""
    return frames[depth].pop(part)


class Rewriter(Calls):
    """`rewrite` makes `function(frames, depth, inputs, *parameters)`, which returns (is_done, result).

    `origins` then tells for each of its lines which line of a user's it came from.
    """

    # Python cannot save a variable that has no value yet. In compiled code such a one is zero.
    presets_variables = True

    def __init__(self) -> None:
        super().__init__()
        self.origins: dict[int, Origin] = {}
        self.text = ""
        self.library_scope = Scope(_nothing, False, Counter(), {})  # type: ignore[arg-type]

    def read_inputs(self, kept: Kept) -> tuple[Any, ...]:
        for known, origin in self.assumptions:
            if (value := known.now()) is not known.value and repr(value) != repr(known.value):
                raise Refusal("something outside it has changed during the run", origin)
        return tuple([read(kept) for read in self.inputs])

    def origin_near(self, line: int) -> Origin | None:
        """The user's line that gave this line of the function, or else the last before it."""
        return self.origins.get(
            max((n for n in self.origins if n <= line), default=min(self.origins, default=0))
        )

    def invoke(self, function: Any, *args: Value) -> Value:
        return self.call(
            function if isinstance(function, Known) else Known(function), [*args], {}, self.library_scope
        )

    def rearranged(self, flow: Flow) -> Flow:
        return flow

    def at_yield(self) -> None:
        self.flow.append(Suspend(PLACE))

    def rewrite(
        self, generator: Callable[..., Any], args: list[Value], parameters: list[str], blank: str
    ) -> FunctionType:
        """`blank` stands for the result while there is none. A yield of `generator` is a pause."""
        result = self.loop_over(
            self.invoke(generator, *args), lambda value, target: self.at_yield(), self.library_scope
        )
        if falls_through(self.flow):
            self.add(f"return True, {self.code(result)}", ends=True)
        label, printer, (self.flow, live) = self.label(), Printer(), simplified(self.rearranged(self.flow))
        printer.write(labelled(label, resumable(self.flow, PLACE, label, _nothing, _nothing)), 3)
        # Python drops code that cannot be reached, and numba must not meet its variables.
        written = self._function(parameters, printer, [], blank).__code__
        stored = {i.argval for i in dis.get_instructions(written) if i.opname.startswith("STORE_FAST")}
        live &= {name for names in stored for name in ([names] if isinstance(names, str) else names)}
        return self._function(parameters, printer, sorted(live), blank)

    def _function(
        self, parameters: list[str], printer: Printer, saved: list[str], blank: str
    ) -> FunctionType:
        starts = range(0, len(saved) or 1, _SAVED_TOGETHER)
        parts = list(
            enumerate(f"({''.join(name + ', ' for name in saved[s : s + _SAVED_TOGETHER])})" for s in starts)
        )
        cleared = [(printer.flags, False), (saved * self.presets_variables, None)]
        head = [
            f"def resume(frames, depth, inputs, {', '.join(parameters)}):",
            *(f" given{index} = inputs[{index}]" for index in range(len(self.inputs))),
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
            f"    return False, {blank}",
            *(f"  {names} = restore(frames, depth, {part}, {names})" for part, names in parts if saved),
            "  is_restored = True",
        ]
        self.text = "\n".join([*head, *(text for text, _ in printer.lines), *tail])
        self.origins = {n: origin for n, (_, origin) in enumerate(printer.lines, len(head) + 1) if origin}
        scope = {
            "__name__": __name__,
            "take_place": take_place,
            "save": save,
            "restore": restore,
            **self.globals,
        }
        try:
            exec(compile(self.text, FILE, "exec"), scope)
        except (SyntaxError, RecursionError, MemoryError):
            raise Refusal("it is nested too deeply", next(iter(self.origins.values()), None)) from None
        function: Any = scope.pop("resume")
        function.__qualname__ = "rewrite.<locals>.resume"
        return function


def _nothing(node: Suspend) -> Flow:
    return []
