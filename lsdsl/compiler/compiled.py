"""Functions that Python calls compiled. Nothing of the compiler is imported before the first call."""

import os
from functools import cached_property
from typing import Any

from lsdsl.base.clock import uncharged
from lsdsl.base.marks import Function
from lsdsl.compiler.errors import CompileError, Refusal, StaysInPython

# So many of the last states and data stay packed.
_MOST_KEPT = 24


def why_switched_off() -> str | None:
    """numba's switch for debugging serves for all that is compiled."""
    return None if os.environ.get("NUMBA_DISABLE_JIT", "0") in ("0", "") else "NUMBA_DISABLE_JIT is set"


def _is_a_move(value: tuple[Any, ...]) -> bool:
    return type(value) is tuple and all(type(part) in (int, float) for part in value[:2])


class Compiler:
    """What the functions of one run share. What they close over is read once."""

    def __init__(self, keeps_arguments: bool = True) -> None:
        self._keeps_arguments, self._packed, self._idle = keeps_arguments, dict[int, Any](), list[Any]()

    @cached_property
    def translator(self) -> Any:
        if reason := why_switched_off():
            raise StaysInPython(reason)
        with uncharged():
            from lsdsl.compiler import linking, packing, running
            from lsdsl.compiler.front.translator import Translator

        self._linked, self._pack, self._context = linking.linked, packing.Packed, running.Context
        return Translator()

    def packed(self, value: Any) -> Any:
        """A tuple cannot change, and neither do the places of its arrays. Moves are not worth keeping."""
        if found := self._packed.get(id(value)):
            return found
        if not (self._keeps_arguments and isinstance(value, tuple) and not _is_a_move(value)):
            return value
        if (packed := self._pack([value])).lists or packed.streams:
            return value
        if len(self._packed) > _MOST_KEPT:
            self._packed.clear()
        self._packed[id(value)] = packed
        return packed

    def call(self, unit: Any, args: tuple[Any, ...]) -> Any:
        arguments = self._pack(map(self.packed, args))
        executable = unit.executables.get(arguments.types) or self._linked(unit, arguments.types)
        try:
            context = self._idle.pop()
        except IndexError:
            context = self._context()
        try:
            return context.call(executable, arguments)
        finally:
            context.close()
            self._idle.append(context)


class Compiled:
    """`function`, compiled when first called. Where it must stay in Python it runs there, unless the caller
    `has_own_fallback`."""

    def __init__(
        self, function: Function, compiler: Compiler | None = None, has_own_fallback: bool = False
    ) -> None:
        self.function, self._has_own_fallback = function, has_own_fallback
        self._compiler, self._is_compiled = compiler or Compiler(keeps_arguments=False), True
        self._unit: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Compiled, (self.function, None, self._has_own_fallback)

    def __call__(self, *args: Any) -> Any:
        try:
            if self._is_compiled:
                if self._unit is None:
                    with uncharged():
                        self._unit = self._compiler.translator.unit(self.function)
                return self._compiler.call(self._unit, args)
        except StaysInPython:
            if self._has_own_fallback:
                raise
        except Refusal as refusal:
            raise CompileError(f"cannot compile the problem: {refusal.reason}") from refusal
        self._is_compiled = False
        return self.function(*args)
