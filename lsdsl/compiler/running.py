"""Calling compiled code from Python: its context, its heap and its errors."""

import ctypes
from array import array
from typing import Any

from lsdsl.base.primitives import Unfit
from lsdsl.compiler import context, heap
from lsdsl.compiler.executable import Executable, by_number
from lsdsl.compiler.ir import Unit
from lsdsl.compiler.linking import linked
from lsdsl.compiler.packing import Packed, are_alike, unpacked

_restore_error = ctypes.PYFUNCTYPE(None, *[ctypes.c_void_p] * 3)(("PyErr_Restore", ctypes.pythonapi))
_WORD = array("q", [0])


def _address(words: "array[int]") -> int:
    return words.buffer_info()[0]


class Context:
    """For one thread. It holds a paused routine's frame and what compiled code allocates, until closed."""

    def __init__(self, frame_words: int = 0) -> None:
        self.words, self.frame = _WORD * context.WORDS, array("q", bytes(8 * frame_words))
        self.words[context.FRAME], self.words[context.FUEL] = _address(self.frame), heap.TURNS_BETWEEN_POLLS
        self._address = _address(self.words)
        self._set_roots([self.frame])

    def _set_roots(self, blocks: list["array[int]"]) -> None:
        self._roots = array("q", [word for block in blocks for word in (_address(block), 8 * len(block))])
        self.words[context.ROOTS], self.words[context.ROOT_COUNT] = _address(self._roots), len(blocks)

    def call(self, executable: Executable, arguments: Packed, inputs: Packed | None = None) -> Any:
        if arguments.lists:
            self._set_roots([self.frame, *(block for _, _, block, _ in arguments.lists)])
        results, given = (
            _WORD * (1 + len(executable.result.words)),
            (inputs or executable.inputs).words,
        )
        try:
            if executable.enter(
                self._address,
                given.buffer_info()[0],
                arguments.words.buffer_info()[0],
                results.buffer_info()[0],
            ):
                self._raise()
            return unpacked(executable.result, iter(results))
        except SystemError as error:  # numba has run Python code for the function, which failed
            raise error.__cause__ or error from None
        finally:
            if arguments.lists:
                self._set_roots([self.frame])
            arguments.take_back()

    def _raise(self) -> None:
        number, details = self.words[context.ERROR], self.words[context.DETAILS : context.DETAILS + 3]
        if number == context.BY_PYTHON:
            _restore_error(*details)
        if number == context.BY_NUMBA:
            from lsdsl.compiler.bridge.calls import raise_again

            raise_again(*details[:2])
        failed_in = by_number[ctypes.c_int64.from_address(self.words[context.FAILED_IN]).value]
        failure = failed_in.built.failures[number - 1]
        error = failure.kind(*failure.words)
        if failure.routine:
            vars(error)["origin"] = origin = failure.routine.origins[failure.site]
            vars(error)["is_from_a_coroutine"] = failure.routine.pauses
            error.add_note(f"Compiled code raised it at {origin}.")
            if isinstance(error, Unfit):
                error.routine = failure.routine
        raise error

    def close(self) -> None:
        if self.words[context.CHUNKS]:
            release = linked(heap.release, ())
            release.enter(_address(self.words), _address(release.inputs.words), None, None)

    __del__ = close


class ResumableCall:
    """Of a unit whose routine pauses. Each `resume` gives it the same arguments."""

    def __init__(self, unit: Unit, *args: Any) -> None:
        self._arguments = Packed(args)
        self._executable = linked(unit, self._arguments.types)
        self._context, self._inputs = Context(self._executable.built.frame_words), self._executable.inputs
        self.close = self._context.close

    def read_inputs(self) -> None:
        """The earlier ones stay alive, since the frame may refer to them."""
        if not are_alike((fresh := self._executable.fresh_inputs()).values, self._inputs.values):
            fresh.kept.append(self._inputs)
            self._inputs = fresh

    def resume(self) -> Any:
        self._arguments.hand_over()
        return self._context.call(self._executable, self._arguments, self._inputs)
