"""Compiling through numba's private parts: sooner, to faster code, and with a cache on disk."""

import gc
import hashlib
import pickle
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache as memoize
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.serialize import dumps

from lsdsl.model.marks import is_library
from lsdsl.native import cache, pipeline
from lsdsl.native.leaks import refuse_leaks
from lsdsl.native.references import Fingerprints, operations_in
from lsdsl.native.twins import Twins

_LONGEST_INLINED = 420  # bytes of bytecode
# These change no code, and differ between a process and its workers.
_IDLE_SETTINGS = ("CACHE_DIR", "NUM_THREADS", "COLOR_SCHEME")
_OF_ROUTES = ("lsdsl.routing", "lsdsl.problems.vrp")
Signature = tuple[Any, ...]


class _WholeTwins(Twins):
    """Each function becomes machine code of its own, which recursion and functions as values need."""

    style = "whole"

    def options(self, function: FunctionType, entry: bool) -> dict[str, Any]:
        return super().options(function, entry) | {"pipeline_class": pipeline.SafeCompiler}


class _LeanTwins(Twins):
    style = "lean"

    def options(self, function: FunctionType, entry: bool) -> dict[str, Any]:
        code = function.__code__
        loops = any("JUMP_BACKWARD" in operation for operation in operations_in(code))
        is_bulky = str(function.__module__).startswith(("lsdsl.problems", "lsdsl.routing")) and (
            loops or len(code.co_code) > _LONGEST_INLINED
        )
        is_bulky = is_bulky and not hasattr(function, "is_in_line")
        return super().options(function, entry) | {
            "forceinline": not (entry or is_bulky or hasattr(function, "is_out_of_line")),
            "no_cpython_wrapper": not entry,
            "no_cfunc_wrapper": True,
            "pipeline_class": pipeline.EntryCompiler if entry else pipeline.HelperCompiler,
        }

    def adjust(self, dispatcher: Any, function: FunctionType) -> None:
        super().adjust(dispatcher, function)
        # What LLVM inlines it optimises again, which on routes takes seconds and gains nothing.
        if str(function.__module__).startswith(_OF_ROUTES) and not dispatcher.targetoptions["forceinline"]:
            dispatcher.py_func.is_kept_apart = True
        if is_library(function):
            # Otherwise numba compiles a helper once more for each constant that it is called with.
            typed_call = dispatcher.get_call_template
            dispatcher.get_call_template = lambda args, named: typed_call(
                tuple(map(numba.types.unliteral, args)), named
            )


def _compile_with(twins: Twins, function: FunctionType, signature: Signature) -> tuple[Twins, Any]:
    dispatcher = twins.of(function, entry=True)
    dispatcher.compile(signature)
    return twins, dispatcher.overloads[signature]


@contextmanager
def _without_collections() -> Iterator[None]:
    """Searching the compiler's many objects for cycles again and again takes a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
            gc.collect(1)


@_without_collections()
def _compile(function: FunctionType, signature: Signature) -> Any:
    fingerprints = Fingerprints()
    fingerprints.of(function)
    twins: Twins = (_WholeTwins if fingerprints.met_recursion else _LeanTwins)(_settings())
    try:
        twins, result = _compile_with(twins, function, signature)
    except Exception:
        twins.blame_a_loop()
        twins, result = _compile_with(_WholeTwins(), function, signature)
    refuse_leaks(twins.fingerprints.users(), result.library.get_llvm_str)
    return result


@memoize
def _toolchain() -> str:
    sources = [file.read_bytes() for file in sorted(Path(__file__).parent.rglob("*.py"))]
    versions = numba.__version__, llvmlite.__version__, np.__version__, sys.version
    return repr((versions, cpu_target.target_context.codegen().magic_tuple(), sources))


def _settings() -> str:
    numba.config.reload_config()
    settings = sorted(vars(numba.config).items())
    return repr([pair for pair in settings if pair[0].isupper() and not pair[0].endswith(_IDLE_SETTINGS)])


def _shapes(kind: Any) -> Any:
    """The name of a named tuple's type leaves out its fields, whose order matters to the code."""
    if isinstance(kind, tuple | numba.types.BaseTuple):
        return getattr(kind, "fields", ()), [_shapes(member) for member in kind]
    return str(kind)


def _load_or_compile(function: FunctionType, fingerprint: str, signature: Signature, settings: str) -> Any:
    key = hashlib.sha256(repr((fingerprint, _shapes(signature), settings, _toolchain())).encode()).hexdigest()
    if payload := cache.load(key[:40]):
        cpu_target.target_context.refresh()
        try:
            return CompileResult._rebuild(cpu_target.target_context, *pickle.loads(payload))
        except (pickle.UnpicklingError, ImportError, AttributeError):
            pass  # it names a class that this process lacks
    result = _compile(function, signature)
    if not result.library.has_dynamic_globals:
        cache.save(key[:40], dumps(result._reduce()))
    return result


_loaded: dict[tuple[str, Signature, str], Any] = {}
_registering = threading.Lock()


class Front:
    """`call` picks machine code by its arguments' types, and asks `specialise` where it has none."""

    def __init__(self, function: FunctionType, specialise: Callable[..., Any]) -> None:
        self.function, self.call = function, numba.njit(function)
        self.signatures: set[Signature] = set()
        if not callable(self.call._compile_for_args):
            raise TypeError("numba's dispatcher compiles in another way")
        self.call._compile_for_args = specialise

    def add(self, signature: Signature, run: Callable[[Callable[[], None]], None]) -> Any:
        """The entry point from memory, or by `run` from the disk cache or the compiler."""
        key = Fingerprints().of(self.function), signature, _settings()

        def work() -> None:
            with global_compiler_lock:
                if key not in _loaded:
                    _loaded[key] = _load_or_compile(self.function, *key)

        if key not in _loaded:
            run(work)
        with _registering:
            if signature not in self.signatures:
                self.call._insert([kind._code for kind in signature], _loaded[key].entry_point, False)
                self.signatures.add(signature)
        return _loaded[key].entry_point
