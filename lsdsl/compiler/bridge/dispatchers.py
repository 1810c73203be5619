"""numba's dispatchers of a function and of all that it calls, made through numba's public interface.

The originals, and a user's own dispatchers, stay as they are.
"""

from types import CellType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.extending import overload

from lsdsl.base import functions
from lsdsl.base.functions import own_function
from lsdsl.base.marks import is_library
from lsdsl.compiler.bridge.declarations import declarations_of
from lsdsl.compiler.bridge.explaining import explained
from lsdsl.compiler.bridge.fingerprints import Fingerprints
from lsdsl.compiler.errors import CompileError

# The functions that the compilation under way has failed on, innermost first.
_failures: list[tuple[FunctionType, Exception]] = []
# Kernels share what they call, which is so compiled once in a process.
_shared: dict[tuple[str, str, str], Any] = {}


class Dispatchers:
    style = "public"

    def __init__(self, settings: str = "") -> None:
        self.fingerprints, self.settings = Fingerprints(), settings
        self.made: dict[Any, Any] = {}
        _failures.clear()

    def options(self, function: FunctionType, entry: bool) -> dict[str, Any]:
        return {"boundscheck": True} | ({"error_model": "numpy"} if is_library(function) else {})

    def adjust(self, dispatcher: Any, function: FunctionType) -> None:
        compile_ = dispatcher.compile

        def compile_noting(signature: Any) -> Any:
            try:
                return compile_(signature)
            except Exception as error:
                _failures.append((function, error))
                raise

        dispatcher.compile = compile_noting

    def of(self, value: Any, entry: bool = False) -> Any:
        """What compiled code calls in the place of `value`, a plain function or a user's dispatcher."""
        if value in self.made:
            return self.made[value]
        function, declared = own_function(value), declarations_of(value)
        assert function is not None
        key = self.fingerprints.of(value), self.style, self.settings
        if key in _shared and not entry:
            return _shared[key]
        made_anew = self._blank(value)
        if declared.overloads:
            self.made[value] = made_anew
            for choose, options in declared.overloads:
                self._overload(made_anew, choose, self.options(function, False) | options)
            return made_anew
        made = self.made[value] = numba.njit(**self.options(function, entry) | declared.options)(made_anew)
        self.adjust(made, function)
        self._fill(made_anew, function)
        for signature in declared.signatures:
            made.compile(signature)
        if declared.signatures:
            made.disable_compile()
        if not entry and self.style == "lean":
            _shared[key] = made
        return made

    def _blank(self, value: Any) -> FunctionType:
        function = own_function(value)
        assert function is not None
        scope: dict[str, Any] = {"__builtins__": __builtins__, "__name__": __name__}
        cells = tuple(CellType() for _ in function.__closure__ or ())
        made_anew = FunctionType(function.__code__, scope, function.__name__, function.__defaults__, cells)
        made_anew.__kwdefaults__ = function.__kwdefaults__
        # Symbols from cached kernels share one namespace, so a name must imply the code.
        made_anew.__qualname__ = f"{function.__name__}_{self.fingerprints.of(value)[:16]}_{self.style}"
        return made_anew

    def _fill(self, made_anew: FunctionType, function: FunctionType) -> None:
        names = functions.names_in(function.__code__)[1]
        for name, value in functions.globals_of(function).items():
            made_anew.__globals__[name] = self._substitute(value, names)
        for cell, value in zip(made_anew.__closure__ or (), functions.cells_of(function), strict=True):
            cell.cell_contents = self._substitute(value, names)

    def _overload(self, made_anew: FunctionType, choose: Any, options: dict[str, Any]) -> None:
        def choose_copy_(*args: Any, **kwargs: Any) -> Any:
            chosen = choose(*args, **kwargs)
            if not isinstance(chosen, FunctionType) or own_function(chosen) is None:
                return chosen
            self._fill(implementation := self._blank(chosen), chosen)
            return implementation

        overload(made_anew, jit_options=options, strict=False)(choose_copy_)

    def _substitute(self, value: Any, names: tuple[str, ...], within: tuple[ModuleType, ...] = ()) -> Any:
        if own_function(value):
            return self.of(value)
        if functions.is_own_module(value) and value not in within:
            module = ModuleType(value.__name__)
            for name, member in functions.members_of(value, names).items():
                setattr(module, name, self._substitute(member, names, (*within, value)))
            return module
        return value.copy() if isinstance(value, np.ndarray) else value

    def explain(self, error: Exception) -> CompileError:
        """Names the line of the innermost function of the user's that failed."""
        users = self.fingerprints.users()
        function, error = next(
            (pair for pair in _failures if pair[0] in users), _failures[0] if _failures else (None, error)
        )
        return CompileError(explained(error, [function] if function in users else users))
