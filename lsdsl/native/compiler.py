"""Compiling a plain Python function, with every function that it calls, by numba."""

import dis
import hashlib
import pickle
import re
import sys
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import cache as memoize
from pathlib import Path
from types import CellType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.serialize import dumps

from lsdsl.errors import LsdslError
from lsdsl.model.clock import compiler as compile_clock
from lsdsl.native import bounds, cache, helpers, references, runtime
from lsdsl.native.references import Fingerprints, is_library, own_function

_ALLOCATING = {"empty", "zeros", "ones", "full", "arange", "argsort", "empty_like"}
_LONGEST_INLINED = 420  # bytes of bytecode


class CompileError(LsdslError):
    pass


def _has_loop(function: FunctionType) -> bool:
    return any("JUMP_BACKWARD" in instruction.opname for instruction in dis.get_instructions(function))


class _Cloner:
    """Makes dispatchers of a function and its helpers, and leaves the originals as they are.

    Reference counts cost more than a whole move, so they are off wherever nothing is allocated.
    The library's functions show by their names whether they allocate; a user's are tried both ways.
    """

    def __init__(self, counted: bool) -> None:
        self.counted = counted
        self.fingerprints = Fingerprints()
        self.made: dict[FunctionType, Any] = {}
        self.failures: list[tuple[FunctionType, Exception]] = []

    def dispatcher(self, function: FunctionType, entry: bool = False) -> Any:
        if function in self.made:
            return self.made[function]
        names = references.names_in(function.__code__)[1]
        scope: dict[str, Any] = {"__builtins__": __builtins__, "__name__": __name__}
        cells = tuple(CellType() for _ in function.__closure__ or ())
        twin = FunctionType(function.__code__, scope, function.__name__, function.__defaults__, cells)
        twin.__kwdefaults__ = function.__kwdefaults__
        # Symbols from cached kernels share one namespace, so a name must imply the code.
        twin.__qualname__ = f"{function.__name__}_{self.fingerprints.of(function)[:16]}_{self.counted:d}"
        own = not is_library(function)
        counted = self.counted if own else not _ALLOCATING.isdisjoint(names)
        small = len(function.__code__.co_code) <= _LONGEST_INLINED and not _has_loop(function)
        engine = not str(function.__module__).startswith("lsdsl.problems") and not own
        made = self.made[function] = numba.njit(
            twin,
            nogil=entry,
            _nrt=counted,
            boundscheck=own,
            error_model="python" if own else "numpy",
            forceinline=not entry
            and not counted
            and (small or engine or own)
            and not hasattr(function, "is_rare"),
            no_cpython_wrapper=not entry,
            no_cfunc_wrapper=True,
            pipeline_class=Compiler
            if self.counted
            else helpers.EntryCompiler
            if entry
            else helpers.HelperCompiler,
        )
        self._note_failures(made, function)
        # Otherwise numba compiles a helper once more for each constant that it is called with.
        typed_call = made.get_call_template
        made.get_call_template = lambda args, named: typed_call(
            tuple(map(numba.types.unliteral, args)), named
        )
        scope.update(
            {name: self._twin(value, names) for name, value in references.globals_of(function).items()}
        )
        for cell, value in zip(cells, references.cells_of(function), strict=True):
            cell.cell_contents = self._twin(value, names)
        return made

    def _twin(self, value: Any, names: tuple[str, ...], within: tuple[ModuleType, ...] = ()) -> Any:
        if function := own_function(value):
            return self.dispatcher(function)
        if references.is_own_module(value) and value not in within:
            module = ModuleType(value.__name__)
            for name, member in references.members_of(value, names).items():
                setattr(module, name, self._twin(member, names, (*within, value)))
            return module
        return value.copy() if isinstance(value, np.ndarray) else value

    def _note_failures(self, dispatcher: Any, function: FunctionType) -> None:
        compile_ = dispatcher.compile

        def compile_noting(signature: Any) -> Any:
            try:
                return compile_(signature)
            except Exception as error:
                self.failures.append((function, error))
                raise

        dispatcher.compile = compile_noting

    def explain(self, error: Exception) -> CompileError:
        """Name the innermost function that failed, with the first lines of numba's reason."""
        function, error = self.failures[0] if self.failures else (None, error)
        users = [f for f in self.made if not is_library(f)]
        suspects: list[Any] = [function] if function in users else users or [function]
        named = ", ".join(f"{f.__name__} (line {f.__code__.co_firstlineno})" for f in suspects if f)
        text = re.sub(r"\x1b\[[0-9;]*m|Failed in \w+ mode pipeline.*", "", str(error))
        lines = [line.strip() for line in text.splitlines() if line.strip()]
        reason = " ".join(lines[:2] if lines and lines[0].endswith(":") else lines[:1])[:200]
        return CompileError(
            f"cannot compile {named}: {reason} Use numbers and numpy arrays, or native=False."
        )


def _compile(function: FunctionType, signature: tuple[Any, ...]) -> Any:
    # The second way is numba's ordinary one, which recursion and allocation need.
    fingerprints = Fingerprints()
    fingerprints.of(function)
    for counted in (True,) if fingerprints.met_recursion else (False, True):
        cloner = _Cloner(counted)
        dispatcher = cloner.dispatcher(function, entry=True)
        try:
            with warnings.catch_warnings(), bounds.cheap_bounds_checks():
                warnings.simplefilter("ignore", numba.NumbaWarning)
                dispatcher.compile(signature)
            return dispatcher.overloads[signature]
        except Exception as error:
            if counted:
                raise cloner.explain(error) from None


@memoize
def _toolchain() -> str:
    context = numba.core.registry.cpu_target.target_context
    sources = [
        Path(file).read_text(encoding="utf-8")
        for file in (__file__, runtime.__file__, helpers.__file__, bounds.__file__)
    ]
    return repr((numba.__version__, np.__version__, sys.version, context.codegen().magic_tuple(), sources))


def _load_or_compile(function: FunctionType, fingerprint: str, signature: tuple[Any, ...]) -> Any:
    context = numba.core.registry.cpu_target.target_context
    key = hashlib.sha256(repr((fingerprint, _shapes(signature), _toolchain())).encode()).hexdigest()[:40]
    if payload := cache.load(key):
        context.refresh()
        try:
            return CompileResult._rebuild(context, *pickle.loads(payload))
        except (pickle.UnpicklingError, ImportError, AttributeError):
            pass  # it names a class that this process lacks
    result = _compile(function, signature)
    if not result.library.has_dynamic_globals:
        cache.save(key, dumps(result._reduce()))
    return result


def _shapes(kind: Any) -> Any:
    """The name of a named tuple's type leaves out its fields, whose order matters to the code."""
    if isinstance(kind, tuple | numba.types.BaseTuple):
        return getattr(kind, "fields", ()), [_shapes(member) for member in kind]
    return str(kind)


def in_background(work: Callable[[], Any]) -> Any:
    """The compiler neither hears Ctrl-C for seconds nor survives it, so it gets a thread of its own."""
    outcome: Future[Any] = Future()

    def serve() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=serve, name="lsdsl-compiler", daemon=True).start()
    while not outcome.done():
        wait([outcome], timeout=0.05)
    return outcome.result()


_loaded: dict[tuple[str, tuple[Any, ...]], Any] = {}
_registering = threading.Lock()


def front(function: FunctionType) -> Any:
    """A dispatcher that gets its machine code from memory, the disk cache or the compiler."""
    dispatcher = numba.njit(function)
    registered: set[tuple[Any, ...]] = set()

    @compile_clock.at_work()
    def specialise(*args: Any) -> Any:
        try:
            signature = tuple(map(dispatcher.typeof_pyval, args))
        except (ValueError, numba.NumbaError):
            signature = (numba.types.pyobject,)
        if numba.types.pyobject in signature:
            raise CompileError(
                "with native=True, solutions and data must be numbers, numpy arrays or tuples of these, not "
                + ", ".join(type(a).__name__ for a in args if a is not None)
            )
        key = Fingerprints().of(function), signature

        def work() -> None:
            with global_compiler_lock:
                if key not in _loaded:
                    _loaded[key] = _load_or_compile(function, *key)

        if key not in _loaded:
            in_background(work)
        with _registering:
            if signature not in registered:
                registered.add(signature)
                dispatcher._insert([kind._code for kind in signature], _loaded[key].entry_point, False)
        return _loaded[key].entry_point

    dispatcher._compile_for_args = specialise
    return dispatcher
