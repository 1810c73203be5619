"""A user's functions and data as numba gets them, and calling the result from Python."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from lsdsl.engine.clock import uncharged
from lsdsl.model.marks import is_ours
from lsdsl.model.protocol import Function
from lsdsl.native.bridge import Compiled, CompileError
from lsdsl.native.leaks import StaysInPython
from lsdsl.native.references import holds_users


class Natives:
    """`data` is what compiled functions get. `stays` tells why some of them run in Python after all."""

    def __init__(self, violation: Function | None) -> None:
        self.data: Any = None
        self.stays: dict[Function, str] = {}
        self._violation, self._compiled = violation, dict[Function, Compiled]()

    @cached_property
    def _translator(self) -> Any:
        with uncharged():
            from lsdsl.native.idioms.translation import Translator
        return Translator()

    def take_data(self, data: Any, is_needed: bool) -> None:
        """What numba cannot take is left out, unless it `is_needed`: then the compiler will name it."""
        from lsdsl.native.idioms.containers import Unconvertible, converted

        try:
            self.data = converted(data)
        except Unconvertible:
            self.data = data if is_needed else None

    def translation(self, function: Function) -> Function:
        if is_ours(function) and not holds_users(function):
            return function
        return self._translator.of(function, gives_entries=function is self._violation)

    def called(self, function: Function, obstacle: Callable[[], object]) -> Function:
        """`obstacle()` is what kept it from being traced, if that was tried."""

        def call(*arguments: Any) -> Any:
            try:
                if function not in self._compiled:
                    self._compiled[function] = Compiled(self.translation(function), has_own_fallback=True)
                if function not in self.stays:
                    return self._compiled[function](*arguments[:-1], self.data)
            except StaysInPython as reason:
                self.stays[function] = str(reason)
            except CompileError as error:
                if obstacle() is None:
                    raise
                raise _with_obstacle(error, obstacle(), lambda: function(*arguments)) from None
            return function(*arguments)

        vars(call)["wraps"] = function
        return call


def _with_obstacle(error: CompileError, obstacle: object, in_python: Callable[[], object]) -> CompileError:
    try:
        in_python()
    except Exception as own:
        return CompileError(f"{error}\nIn Python it fails too, with {type(own).__name__}: {own}")
    return CompileError(f"{error}\nNor can it be traced: {obstacle}.")
