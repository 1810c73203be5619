"""Compiling through numba's private parts: sooner, to faster code, and with a cache on disk."""

import gc
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FunctionType
from typing import Any

import numba
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.serialize import dumps

from lsdsl.compiler import cache, target
from lsdsl.compiler.bridge import pipeline
from lsdsl.compiler.bridge.dispatchers import Dispatchers
from lsdsl.compiler.bridge.fingerprints import Fingerprints
from lsdsl.compiler.bridge.leaks import refuse_leaks

# Of more functions LLVM chooses which to inline, since helpers that call each other twice would double the
# code.
_MOST_INLINED = 6
# These change no code, and differ between a process and its workers.
_IDLE_SETTINGS = ("CACHE_DIR", "NUM_THREADS", "COLOR_SCHEME")
Signature = tuple[Any, ...]


class _WholeDispatchers(Dispatchers):
    """Each function becomes machine code of its own, which recursion and functions as values need."""

    style = "whole"

    def options(self, function: FunctionType, entry: bool) -> dict[str, Any]:
        return super().options(function, entry) | {"pipeline_class": pipeline.SafeCompiler}


class _LeanDispatchers(Dispatchers):
    style = "lean"

    def options(self, function: FunctionType, entry: bool) -> dict[str, Any]:
        return super().options(function, entry) | {
            "forceinline": not entry and len(self.fingerprints.users()) <= _MOST_INLINED,
            "no_cpython_wrapper": not entry,
            "no_cfunc_wrapper": True,
            "pipeline_class": pipeline.EntryCompiler if entry else pipeline.HelperCompiler,
        }


def _compile_with(
    dispatchers: Dispatchers, function: FunctionType, signature: Signature
) -> tuple[Dispatchers, Any]:
    dispatcher = dispatchers.of(function, entry=True)
    dispatcher.compile(signature)
    return dispatchers, dispatcher.overloads[signature]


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
    dispatchers: Dispatchers = (_WholeDispatchers if fingerprints.met_recursion else _LeanDispatchers)(
        _settings()
    )
    try:
        dispatchers, result = _compile_with(dispatchers, function, signature)
    except Exception:
        dispatchers, result = _compile_with(_WholeDispatchers(), function, signature)
    refuse_leaks(dispatchers.fingerprints.users(), result.library.get_llvm_str)
    return result


def _settings() -> str:
    numba.config.reload_config()
    settings = sorted(vars(numba.config).items())
    return repr([pair for pair in settings if pair[0].isupper() and not pair[0].endswith(_IDLE_SETTINGS)])


def _load_or_compile(function: FunctionType, signature: Signature, key: str) -> Any:
    if payload := cache.load(key):
        cpu_target.target_context.refresh()
        try:
            return CompileResult._rebuild(cpu_target.target_context, *pickle.loads(payload))
        except (pickle.UnpicklingError, ImportError, AttributeError):
            pass  # it names a class that this process lacks
    result = _compile(function, signature)
    # numba does not link a recursive call again in code that it loads, which would then crash.
    if not result.library.has_dynamic_globals and ".numba.unresolved$" not in result.library.get_llvm_str():
        cache.save(key, dumps(result._reduce()))
    return result


_loaded: dict[tuple[str, str, str], Any] = {}


def compiled(
    function: FunctionType, signature: Signature, shapes: Any, run: Callable[[Callable[[], None]], None]
) -> Any:
    """From memory, or by `run` from the disk cache or the compiler."""
    key = Fingerprints().of(function), repr(shapes), _settings()

    def work() -> None:
        with global_compiler_lock:
            if key not in _loaded:
                _loaded[key] = _load_or_compile(function, signature, target.key_of((key, numba.__version__)))

    if key not in _loaded:
        run(work)
    return _loaded[key]
