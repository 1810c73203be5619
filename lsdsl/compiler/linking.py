"""From a unit to code that can run: its key, the cache, the units that it calls, and its inputs."""

import io
import pickle
from types import FunctionType
from typing import Any

from lsdsl.base.clock import current_clock, uncharged
from lsdsl.compiler import cache, heap, target
from lsdsl.compiler.errors import Refusal
from lsdsl.compiler.executable import Executable
from lsdsl.compiler.front.source import outline, tree_of
from lsdsl.compiler.front.translator import Translator, is_static, static_unit
from lsdsl.compiler.ir import Routine, Unit
from lsdsl.compiler.machine.module import Built, Module
from lsdsl.compiler.machine.types import BOOL, FIXED, INT, Type
from lsdsl.compiler.packing import Packed

_in_memory: dict[str, bytes] = {}


class _Program:
    """A routine, and those that are compiled with it. The cache knows its `objects` by their places."""

    def __init__(self, root: Routine) -> None:
        self.root, self.objects, self.routines = root, list[Any](), list[Routine]()
        self.places: dict[int, int] = {}
        self._note(root)
        for routine in self.routines:
            for value in routine.references:
                self._note(value)
        self.input_types = self.read_inputs(False).types

    def _note(self, value: Any) -> None:
        if id(value) not in self.places:
            self.places[id(value)] = len(self.objects)
            self.objects.append(value)
            if isinstance(value, Routine):
                self.routines.append(value)
            elif isinstance(value, Unit) and value.is_linked:
                self._note(value.routine)

    def read_inputs(self, must_match: bool = True) -> Packed:
        inputs = Packed([read() for routine in self.routines for read in routine.inputs], FIXED)
        if must_match and inputs.types != self.input_types:
            origins = (origin for routine in self.routines for origin in routine.origins if origin)
            raise Refusal("something outside it has changed its type during the run", next(origins, None))
        return inputs

    def description(self) -> list[Any]:
        return [self.input_types, *map(self._described, self.objects)]

    def _described(self, value: Any) -> Any:
        if isinstance(value, Routine):
            return value.text, [self.places[id(each)] for each in value.references]
        if isinstance(value, Unit):
            return "unit", value.pauses, value.is_linked and self.places[id(value.routine)]
        name = getattr(value, "__qualname__", None) or getattr(value, "__name__", None)
        return (
            (getattr(value, "__module__", ""), name, getattr(value, "_fields", ())) if name else repr(value)
        )

    def module(self) -> Module:
        kinds, offset, inputs = iter(self.input_types), 1, dict[Routine, list[tuple[int, Type]]]()
        for routine in self.routines:
            for _ in routine.inputs:
                inputs.setdefault(routine, []).append((offset, kind := next(kinds)))
                offset += len(kind.words)
        return Module(inputs, offset, lambda called, arguments: linked(called, arguments).outcome)

    def _place_of(self, value: Any) -> int | None:
        return self.places.get(id(value)) if callable(value) or isinstance(value, Routine | Unit) else None

    def dumped(self, value: Any) -> bytes:
        pickler = pickle.Pickler(file := io.BytesIO())
        pickler.persistent_id = self._place_of  # type: ignore[method-assign]
        pickler.dump(value)
        return file.getvalue()

    def loaded(self, payload: bytes) -> Any:
        unpickler = pickle.Unpickler(io.BytesIO(payload))
        unpickler.persistent_load = self.objects.__getitem__  # type: ignore[method-assign]
        return unpickler.load()


def _compile(program: _Program, arguments: tuple[Type, ...], key: str) -> Built:
    from lsdsl.compiler.machine.compiling import built

    current_clock().tell_if_slow()
    return built(program.module(), program.root, arguments, key)


def _executable(
    program: _Program, arguments: tuple[Type, ...], description: Any, may_refuse: bool
) -> Executable | None:
    """Code whose calls have other outcomes is kept under a key that follows from the first difference."""
    key = target.key_of((description, arguments))
    while True:
        if not (payload := _in_memory.get(key) or cache.load(key)):
            try:
                payload = program.dumped(_compile(program, arguments, key))
            except Refusal:
                if not may_refuse:
                    raise
                payload = program.dumped(None)
            cache.save(key, payload)
        _in_memory[key], callees = payload, []
        if (built := program.loaded(payload)) is None:
            return None
        for call in built.calls:
            callees.append(callee := linked(call.target, call.arguments))
            if callee.outcome != call.outcome:
                key = target.key_of((key, call.offset, callee.outcome))
                break
        else:
            return Executable(built, key, program.read_inputs, callees, program.root.pauses)


def _static(function: FunctionType, arguments: tuple[Type, ...]) -> Executable:
    """It is translated only if the cache lacks it."""
    description = function.__module__, function.__qualname__
    key = target.key_of((description, arguments))
    is_kept = key in _in_memory or cache.load(key)
    routine = (
        Routine("") if is_kept else Translator().routine(function, not outline(tree_of(function)).has_loop)
    )
    program = _Program(routine)
    program.places.clear()
    return _executable(program, arguments, description, False)  # type: ignore[return-value]


def linked(called: Any, arguments: tuple[Type, ...]) -> Executable:
    """`called` is a unit, a static function or an operation for numba."""
    unit = called if isinstance(called, Unit) else static_unit(called)
    if arguments not in unit.executables:
        with uncharged():
            found = None
            if is_static(unit.function):
                found = _static(unit.function, arguments)
            elif unit.routine:
                program = _Program(unit.routine)
                found = _executable(program, arguments, program.description(), unit.is_users)
            if found is None:
                from lsdsl.compiler.bridge.calls import bridged

                found = bridged(unit.function, arguments, linked(heap.allocate, (INT, BOOL)))
            unit.executables[arguments] = found
            if unit.function is heap.allocate:
                linked(heap.release, ())  # it is needed where nothing may be compiled
    return unit.executables[arguments]
