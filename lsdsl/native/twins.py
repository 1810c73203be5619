"""numba's twins of a function and of all that it calls, made through numba's public interface.

The originals, and a user's own dispatchers, stay as they are.
"""

import re
from types import CellType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.extending import overload

from lsdsl.errors import LsdslError
from lsdsl.model.protocol import is_library
from lsdsl.native import references, runtime  # noqa: F401  runtime teaches numba our random numbers
from lsdsl.native.declarations import declarations_of
from lsdsl.native.references import Fingerprints, own_function

# A user's move may reach the functions of a space. The engine and the built-in problems index
# only by what they have made themselves.
_SPACES = ("lsdsl.model.arrays", "lsdsl.model.permutation", "lsdsl.model.vectors")


class CompileError(LsdslError):
    pass


class Twins:
    style = "public"

    def __init__(self) -> None:
        self.fingerprints = Fingerprints()
        self.made: dict[Any, Any] = {}
        self.users: list[FunctionType] = []
        self.failures: list[tuple[FunctionType, Exception]] = []

    def options(self, function: FunctionType, entry: bool) -> dict[str, Any]:
        if not is_library(function):
            return {"boundscheck": True}
        checked = function.__module__ in _SPACES
        return {"nogil": entry, "boundscheck": checked, "error_model": "numpy", "fastmath": False}

    def adjust(self, dispatcher: Any, function: FunctionType) -> None:
        compile_ = dispatcher.compile

        def compile_noting(signature: Any) -> Any:
            try:
                return compile_(signature)
            except Exception as error:
                self.failures.append((function, error))
                raise

        dispatcher.compile = compile_noting

    def of(self, value: Any, entry: bool = False) -> Any:
        """What compiled code calls in the place of `value`, a plain function or a user's dispatcher."""
        if value in self.made:
            return self.made[value]
        function, declared = own_function(value), declarations_of(value)
        assert function is not None
        twin = self._blank(value)
        if declared.overloads:
            self.made[value] = twin
            for choose, options in declared.overloads:
                self._overload(twin, choose, self.options(function, False) | options)
            return twin
        made = self.made[value] = numba.njit(**self.options(function, entry) | declared.options)(twin)
        self.adjust(made, function)
        self._fill(twin, function)
        for signature in declared.signatures:
            made.compile(signature)
        if declared.signatures:
            made.disable_compile()
        return made

    def _blank(self, value: Any) -> FunctionType:
        function = own_function(value)
        assert function is not None
        scope: dict[str, Any] = {"__builtins__": __builtins__, "__name__": __name__}
        cells = tuple(CellType() for _ in function.__closure__ or ())
        twin = FunctionType(function.__code__, scope, function.__name__, function.__defaults__, cells)
        twin.__kwdefaults__ = function.__kwdefaults__
        # Symbols from cached kernels share one namespace, so a name must imply the code.
        twin.__qualname__ = f"{function.__name__}_{self.fingerprints.of(value)[:16]}_{self.style}"
        if not is_library(function):
            self.users.append(function)
        return twin

    def _fill(self, twin: FunctionType, function: FunctionType) -> None:
        names = references.names_in(function.__code__)[1]
        for name, value in references.globals_of(function).items():
            twin.__globals__[name] = self._stand_in(value, names)
        for cell, value in zip(twin.__closure__ or (), references.cells_of(function), strict=True):
            cell.cell_contents = self._stand_in(value, names)

    def _overload(self, twin: FunctionType, choose: Any, options: dict[str, Any]) -> None:
        def choose_twin(*args: Any, **kwargs: Any) -> Any:
            chosen = choose(*args, **kwargs)
            if not isinstance(chosen, FunctionType) or own_function(chosen) is None:
                return chosen
            self._fill(implementation := self._blank(chosen), chosen)
            return implementation

        overload(twin, jit_options=options, strict=False)(choose_twin)

    def _stand_in(self, value: Any, names: tuple[str, ...], within: tuple[ModuleType, ...] = ()) -> Any:
        if own_function(value):
            return self.of(value)
        if references.is_own_module(value) and value not in within:
            module = ModuleType(value.__name__)
            for name, member in references.members_of(value, names).items():
                setattr(module, name, self._stand_in(member, names, (*within, value)))
            return module
        return value.copy() if isinstance(value, np.ndarray) else value

    def explain(self, error: Exception) -> CompileError:
        """Name the innermost function that failed, with the first lines of numba's reason."""
        function, error = self.failures[0] if self.failures else (None, error)
        suspects: list[Any] = [function] if function in self.users else self.users or [function]
        named = ", ".join(f"{f.__name__} (line {f.__code__.co_firstlineno})" for f in suspects if f)
        text = re.sub(r"\x1b\[[0-9;]*m|Failed in \w+ mode pipeline.*", "", str(error))
        lines = [line.strip() for line in text.splitlines() if line.strip()]
        reason = " ".join(lines[:2] if lines and lines[0].endswith(":") else lines[:1])[:200]
        return CompileError(
            f"cannot compile {named}: {reason} Use numbers and numpy arrays, or native=False."
        )
