"""Calling compiled functions from Python. numba is imported at the first such call."""

from typing import Any

import numpy as np

from lsdsl.engine.clock import uncharged
from lsdsl.errors import LsdslError, brief
from lsdsl.model.marks import is_library
from lsdsl.model.protocol import Function
from lsdsl.model.rng import Random, position, seek
from lsdsl.native.leaks import StaysInPython
from lsdsl.native.references import own_function


class CompileError(LsdslError):
    pass


class Compiled:
    """`function`, compiled when first called. A `Random` argument is handed over and taken back.

    Where it must stay in Python it runs there, unless the caller `has_own_fallback`.
    """

    def __init__(self, function: Function, has_own_fallback: bool = False) -> None:
        if own_function(function) is None:
            raise LsdslError(f"cannot compile {brief(function)}: it must be a plain function or a lambda")
        self.function, self._has_own_fallback = function, has_own_fallback
        self._front: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Compiled, (self.function, self._has_own_fallback)

    def __call__(self, *args: Any) -> Any:
        try:
            if self._front is None:
                with uncharged():
                    self._front = self._open(args)
            return self._front(*args)
        except StaysInPython:
            if self._has_own_fallback:
                raise
        self._front = self.function
        return self.function(*args)

    def _open(self, first_args: tuple[Any, ...]) -> Any:
        from lsdsl.native import compiler, runtime

        function: Any = own_function(self.function)
        if function.__defaults__ or not is_library(function):
            function = _passing_on(self.function, len(first_args))
        front = compiler.front(function)
        at = next((index for index, arg in enumerate(first_args) if isinstance(arg, Random)), None)
        if at is None:
            return front

        def call_with_rng(*args: Any) -> Any:
            counter = np.array([position(args[at])], dtype=np.uint64)
            try:
                return front(*args[:at], runtime.NativeRandom(counter), *args[at + 1 :])
            finally:
                seek(args[at], counter.item())

        return call_with_rng


def _passing_on(function: Function, count: int) -> Any:
    """An entry point of the library's own, which takes exactly the arguments that it is given."""
    return (
        lambda a: function(a),
        lambda a, b: function(a, b),
        lambda a, b, c: function(a, b, c),
        lambda a, b, c, d: function(a, b, c, d),
        lambda a, b, c, d, e: function(a, b, c, d, e),
    )[count - 1]
