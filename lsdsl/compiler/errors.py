"""Why something is not compiled."""

from typing import NamedTuple

from lsdsl.errors import LsdslError


class Origin(NamedTuple):
    """A line of a user's function."""

    function: str
    file: str
    line: int

    def __str__(self) -> str:
        return f"line {self.line} of {self.file}, in {self.function}"


class Refusal(Exception):
    """The code cannot be compiled with the same meaning.

    `owner` is the combinator that it belongs to, and `routine` the one in which the back end met it.
    """

    def __init__(self, reason: str, origin: Origin | None = None) -> None:
        super().__init__(reason)
        self.reason, self.origin = reason, origin
        self.owner: object = None
        self.routine: object = None


class StaysInPython(Exception):
    """A function runs in Python, though numba could compile it. The message says why."""


class CompileError(LsdslError):
    """Neither our compiler nor numba can compile a function of a native problem."""
