"""A generator as a plain function: each pause saves the live variables in a frame, and returns."""

import builtins
from collections import Counter
from collections.abc import Callable
from types import FunctionType
from typing import Any

from lsdsl.model.marks import known_to_numba
from lsdsl.rewriting.calls import PLACE, Calls
from lsdsl.rewriting.finishing import Draft, finished
from lsdsl.rewriting.flow import Flow, Origin, Suspend, falls_through
from lsdsl.rewriting.values import Known, Refusal, Scope, Value
from lsdsl.rewriting.writer import Kept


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
        # Any function of the library's serves for it.
        self.library_scope = Scope(save, False, Counter(), {})  # type: ignore[arg-type]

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
        label, flow = self.label(), self.rearranged(self.flow)
        self.text, code, self.origins = finished(
            Draft(flow, label, len(self.inputs), parameters, blank, self.presets_variables)
        )
        scope = {"__name__": __name__, "__builtins__": builtins}
        framing = {"take_place": take_place, "save": save, "restore": restore}
        function = FunctionType(code, scope | framing | self.globals)
        function.__qualname__ = "rewrite.<locals>.resume"
        return function
