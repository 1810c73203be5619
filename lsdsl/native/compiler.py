"""Compiling a plain Python function, with every function that it calls, by numba."""

import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from types import FunctionType
from typing import Any

import numba
import numpy as np

from lsdsl.engine.clock import current_clock, uncharged
from lsdsl.native.bridge import CompileError
from lsdsl.native.leaks import StaysInPython, refuse_leaks
from lsdsl.native.twins import Twins
from lsdsl.quiet import without_warnings

_warned_of_numba = threading.Event()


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


def _signature(args: tuple[Any, ...]) -> tuple[Any, ...]:
    try:
        signature = tuple(map(numba.typeof, args))
    except (ValueError, numba.NumbaError):
        signature = (numba.types.pyobject,)
    if numba.types.pyobject in signature:
        raise CompileError(
            "with native=True, solutions and data must be numbers, numpy arrays or tuples of these "
            "(data may also be a list, dict or dataclass of them), not "
            + ", ".join(type(a).__name__ for a in args if a is not None)
        )
    return signature


def _compile_in_public(function: FunctionType, signature: tuple[Any, ...]) -> Any:
    twins = Twins()
    try:
        dispatcher = twins.of(function, entry=True)
        dispatcher.compile(signature)
    except Exception as error:
        raise twins.explain(error) from None
    refuse_leaks(twins.fingerprints.users(), lambda: dispatcher.inspect_llvm(signature))
    return dispatcher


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


def front(function: FunctionType) -> Callable[..., Any]:
    """`function` as machine code for whatever types it is called with. A call may raise `StaysInPython`."""
    if numba.config.DISABLE_JIT:
        raise StaysInPython("NUMBA_DISABLE_JIT is set")
    # numba imports much of numpy when it first looks at a value, and the caller's clock stands now.
    numba.typeof(np.zeros(0))
    public: dict[tuple[Any, ...], Any] = {}

    def in_public(signature: tuple[Any, ...], trouble: Exception) -> Any:
        """Code that fails here too is at fault itself. Otherwise it was our use of numba."""
        with uncharged():
            public[signature] = in_background(lambda: _compile_in_public(function, signature))
        _warn_of_numba(trouble)
        return public[signature]

    @uncharged()
    def specialise(*args: Any) -> Any:
        if (signature := _signature(args)) in public:
            return public[signature]
        try:
            return tuned_front.add(signature, in_background)
        except StaysInPython:
            raise
        except Exception as error:
            return in_public(signature, error)

    try:
        from lsdsl.native import tuned

        tuned_front = tuned.Front(function, specialise)
        return tuned_front.call
    except Exception as error:
        trouble = error

    def call(*args: Any) -> Any:
        signature = _signature(args)
        return (public.get(signature) or in_public(signature, trouble))(*args)

    return call
