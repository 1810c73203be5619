"""Compiling a plain Python function, with every function that it calls, by numba."""

import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from types import FunctionType
from typing import Any

import numba

from lsdsl.base.clock import current_clock, uncharged
from lsdsl.base.quiet import without_warnings
from lsdsl.compiler.bridge.dispatchers import Dispatchers
from lsdsl.compiler.bridge.leaks import refuse_leaks
from lsdsl.compiler.errors import StaysInPython

_warned_of_numba = threading.Event()
_in_public: list[Any] = []


def in_background(work: Callable[[], Any]) -> Any:
    """The compiler neither hears Ctrl-C for seconds nor survives it, so it gets a thread of its own."""
    outcome: Future[Any] = Future()

    def serve() -> None:
        try:
            with without_warnings(numba.NumbaWarning):
                result = work()
            outcome.set_result(result)
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=serve, name="lsdsl-compiler", daemon=True).start()
    while not outcome.done():
        wait([outcome], timeout=0.05)
        current_clock().tell_if_slow()
    return outcome.result()


def shapes(kind: Any) -> Any:
    """The name of a named tuple's type leaves out its fields, whose order matters to the code."""
    if isinstance(kind, tuple | numba.types.BaseTuple):
        return getattr(kind, "fields", ()), [shapes(member) for member in kind]
    return str(kind)


def _compile_in_public(function: FunctionType, signature: tuple[Any, ...]) -> Any:
    dispatchers = Dispatchers()
    try:
        dispatcher = dispatchers.of(function, entry=True)
        dispatcher.compile(signature)
    except Exception as error:
        raise dispatchers.explain(error) from None
    refuse_leaks(dispatchers.fingerprints.users(), lambda: dispatcher.inspect_llvm(signature))
    return dispatcher.overloads[signature]


def _warn_of_numba(trouble: Exception) -> None:
    if not _warned_of_numba.is_set():
        _warned_of_numba.set()
        cause = f"{type(trouble).__name__}: {str(trouble).strip().splitlines()[:1]}"
        warnings.warn(
            f"numba {numba.__version__} lacks a private part that lsdsl uses ({cause}), so lsdsl compiles "
            "through its public interface: slower, without a cache, and with numba's own index checks only",
            RuntimeWarning,
            stacklevel=2,
        )


def compiled(function: Any, signature: tuple[Any, ...]) -> Any:
    """numba's result, whose code is never unloaded. What fails in the public way too is itself at fault."""
    with uncharged():
        try:
            from lsdsl.compiler.bridge import tuned

            return tuned.compiled(function, signature, shapes(signature), in_background)
        except StaysInPython:
            raise
        except Exception as error:
            _in_public.append(in_background(lambda: _compile_in_public(function, signature)))
            _warn_of_numba(error)
            return _in_public[-1]
