"""Loaded code with its inputs."""

import ctypes
from array import array
from collections.abc import Callable
from itertools import count
from weakref import WeakValueDictionary

from lsdsl.compiler import target
from lsdsl.compiler.machine.module import Built, Outcome
from lsdsl.compiler.packing import Packed

_Entry = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p] * 4)
_FRAME_STEP = 256
_numbers = count(1)
# The first word of its inputs tells which one has failed.
by_number: WeakValueDictionary[int, "Executable"] = WeakValueDictionary()


class Executable:
    """A unit for one list of types. Other units call `address`, and Python calls `enter`."""

    def __init__(
        self,
        built: Built,
        name: str,
        read_inputs: Callable[[], Packed],
        callees: list["Executable"],
        pauses: bool = False,
    ) -> None:
        self.built, self.result, self.number, self._callees = built, built.result, next(_numbers), callees
        # In large steps, so that an edit of a loop seldom changes the code of the loop above.
        self.outcome = Outcome(built.result, pauses * -(-built.frame_words // _FRAME_STEP) * _FRAME_STEP)
        self.address, entry = target.addresses(built.code, [f"unit_{name}", f"entry_{name}"])
        self.enter, self._read_inputs, by_number[self.number] = _Entry(entry), read_inputs, self
        self.inputs = self.fresh_inputs()

    def fresh_inputs(self) -> Packed:
        """Its number, its own inputs as they are now, and the code and inputs of each unit that it calls."""
        inputs = self._read_inputs()
        inputs.words.insert(0, self.number)
        for call, callee in zip(self.built.calls, self._callees, strict=True):
            inputs.words += array("q", bytes(8 * (call.offset - len(inputs.words))))
            own = callee.inputs
            if callee.outcome.frame_words:  # a loop, whose coroutines may read what a user changes
                inputs.kept.append(own := callee.fresh_inputs())
                inputs.values.append(own.values)
            inputs.words.extend((callee.address, own.words.buffer_info()[0]))
        return inputs
