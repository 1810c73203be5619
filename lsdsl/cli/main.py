"""The entry point: one message for any mistake, and an orderly end on a signal."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from lsdsl.base.clock import silenced
from lsdsl.cli import commands
from lsdsl.cli.arguments import parser
from lsdsl.errors import LsdslError

_COMMANDS = {
    "solve": commands.solve,
    "compare": commands.compare_algorithms,
    "design": commands.design_algorithm,
    "recipes": commands.list_recipes,
}


@contextmanager
def _sigterm_as_ctrl_c() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _say(message: object, *details: object, **more: object) -> None:
    print(f"lsdsl: {message}", file=sys.stderr)


def run(argv: Sequence[str] | None = None) -> int:
    try:
        with _sigterm_as_ctrl_c(), warnings.catch_warnings():
            warnings.showwarning = _say
            arguments = parser().parse_args(argv)
            return _COMMANDS[arguments.command](arguments)
    except LsdslError as error:
        _say(f"error: {error}")
        return 2
    except MemoryError:
        _say("error: there is not enough memory for this instance and algorithm")
        return 1
    except KeyboardInterrupt:
        _say("interrupted before there was a result")
        return commands.INTERRUPTED
    except BrokenPipeError:
        return 1


def main() -> int:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the terminal's encoding
    silenced.set()
    status = run()
    with suppress(BrokenPipeError):
        sys.stdout.flush()
    if status == 1 or any(thread.name == "lsdsl-compiler" for thread in threading.enumerate()):
        os._exit(status)  # Python's own exit would wait for the compiler, or complain of the closed pipe
    return status
