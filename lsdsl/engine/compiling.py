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
        self._violation, self._compiled, self._as_written = (
            violation,
            dict[Function, Compiled](),
            set[Function](),
        )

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
        if (is_ours(function) and not holds_users(function)) or function in self._as_written:
            return function
        return self._translator.of(function, gives_entries=function is self._violation)

    def is_translated(self, function: Function, data: Any) -> bool:
        return self.translation(function) is not function or (
            self.data is not data and not hasattr(function, "adapts")
        )

    def compiles_as_written(self, function: Function, *arguments: Any) -> bool:
        """If it does, it is not translated from now on."""
        try:
            Compiled(function)(*arguments)
        except CompileError:
            return False
        self._as_written.add(function)
        self._compiled.pop(function, None)
        return self.data is arguments[-1]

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
