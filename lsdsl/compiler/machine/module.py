"""The functions that are compiled together, and what they need from outside."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from lsdsl.compiler import context
from lsdsl.compiler.errors import Refusal
from lsdsl.compiler.ir import Routine
from lsdsl.compiler.machine.types import Type

SIGNATURE = "ptr %context, ptr %inputs, ptr %arguments, ptr %results"


def entry(name: str) -> str:
    """Python enters a unit here, so that the collector knows where compiled code's part of the stack ends."""
    return f"""
    define i64 @entry_{name}({SIGNATURE}) nounwind {{
      %top = alloca i64
      %noted = getelementptr i64, ptr %context, i64 {context.STACK_TOP}
      store ptr %top, ptr %noted
      %status = notail call i64 @unit_{name}({SIGNATURE})
      ret i64 %status
    }}"""


class Operation(NamedTuple):
    """A call for numba to compile: of a function, or of the attribute or method that a string names."""

    function: Any
    keywords: tuple[str, ...] = ()
    is_attribute: bool = False


class Outcome(NamedTuple):
    """All that a caller's code knows of a unit. One that pauses needs so many words of its caller's frame."""

    result: Type
    frame_words: int


class Call(NamedTuple):
    """Of a unit, a static function or an `Operation`. Its address and its inputs are at `offset`."""

    target: Any
    arguments: tuple[Type, ...]
    outcome: Outcome
    offset: int


class Failure(NamedTuple):
    kind: type[BaseException]
    words: tuple[str, ...]
    # For a user's line.
    routine: Routine | None
    site: int


class Built(NamedTuple):
    """What the cache keeps. The code holds only if each of its calls has the outcome that it assumes."""

    code: bytes
    result: Type
    calls: list[Call]
    failures: list[Failure]
    frame_words: int


@dataclass(eq=False)
class Function:
    """A routine for one list of types. `size` counts its instructions, with those inlined into it."""

    symbol: str
    result: Type
    text: str
    can_fail: bool
    size: int
    is_inlined: bool
    frame_words: int
    needs: list["Function | Call"]


class Resolver(Protocol):
    def __call__(self, target: Any, arguments: tuple[Type, ...]) -> Outcome:
        """It compiles the target if need be."""


@dataclass
class Module:
    """`inputs` has the offset and the type of each routine's inputs, which take `input_words` in all."""

    inputs: dict[Routine, list[tuple[int, Type]]]
    input_words: int
    resolve: Resolver
    functions: dict[tuple[Any, ...], Any] = field(default_factory=dict)
    calls: dict[tuple[Any, ...], Call] = field(default_factory=dict)
    failures: dict[Failure, int] = field(default_factory=dict)
    declarations: dict[str, str] = field(default_factory=dict)
    # Whether a coroutine has met a numpy scalar, whose truths do not add up as Python's do.
    has_numpy_scalars: bool = False
    makes_records: bool = False
    _refusals: dict[tuple[Any, ...], Refusal] = field(default_factory=dict)
    _regions: dict[str, int] = field(default_factory=dict)

    def call_of(self, target: Any, arguments: tuple[Type, ...]) -> Call:
        if (key := (target, arguments)) in self._refusals:
            raise self._refusals[key]
        if key not in self.calls:
            try:
                outcome = self.resolve(target, arguments)
            except Refusal as refusal:
                raise self._refusals.setdefault(key, refusal) from None
            self.calls[key] = Call(target, arguments, outcome, self.input_words + 2 * len(self.calls))
        return self.calls[key]

    def tag(self, region: str) -> str:
        """Memory without a region may be any other."""
        if region == "input":
            return ", !invariant.load !2"
        return f", !tbaa !{self._regions.setdefault(region, 4 + 2 * len(self._regions))}" if region else ""

    def text(self, root: Function) -> tuple[str, list[Call]]:
        """That of the functions which the root needs, and the calls in them."""
        needed: list[Function | Call] = [root]
        for each in needed:
            needed += [need for need in dict.fromkeys(getattr(each, "needs", ())) if need not in needed]
        metadata = ['!0 = !{!"branch_weights", i32 1, i32 2000}', '!1 = !{!"lsdsl"}', "!2 = !{}"]
        for number in self._regions.values():
            metadata.append(f'!{number - 1} = !{{!"region {number}", !1, i64 0}}')
            metadata.append(f"!{number} = !{{!{number - 1}, !{number - 1}, i64 0}}")
        functions = [each.text for each in needed if isinstance(each, Function)]
        calls = sorted((each for each in needed if isinstance(each, Call)), key=lambda call: call.offset)
        return "\n".join([*functions, *self.declarations.values(), *metadata]), calls
