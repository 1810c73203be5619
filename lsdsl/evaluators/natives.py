"""A user's functions and data as compiled code gets them, and calling the result from Python."""

from collections.abc import Callable
from typing import Any

from lsdsl.compiler.compiled import Compiled, Compiler
from lsdsl.compiler.containers import as_it_compiles
from lsdsl.compiler.errors import CompileError, StaysInPython
from lsdsl.model.protocol import Function


class Natives:
    """`data` is what compiled functions get. `stays` tells why some of them run in Python after all."""

    def __init__(self) -> None:
        self.data: Any = None
        self.stays: dict[Function, str] = {}
        self.compiler, self._compiled = Compiler(), dict[Function, Compiled]()

    def take_data(self, data: Any) -> None:
        """What cannot be converted is left for the compiler to name."""
        self.data = as_it_compiles(data)

    def called(self, function: Function, obstacle: Callable[[], object]) -> Function:
        """`obstacle()` is what kept it from being traced, if that was tried."""

        def call(*arguments: Any) -> Any:
            try:
                if function not in self._compiled:
                    self._compiled[function] = Compiled(function, self.compiler, has_own_fallback=True)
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
