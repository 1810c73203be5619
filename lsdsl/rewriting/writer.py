"""The function that is being written: its statements, its variables and its inputs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from types import ModuleType
from typing import Any

import numpy as np

from lsdsl.errors import brief
from lsdsl.rewriting.flow import Flow, If, Line, Origin
from lsdsl.rewriting.values import NUMBERS, Code, Known, Refusal, Value

Kept = dict[object, Any]


def _as_input(value: Any) -> Any:
    """A user's arrays are read-only, so that code which changes them stays in Python."""
    if isinstance(value, tuple | list):
        return tuple(map(_as_input, value))
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype not in (np.int64, np.float64, np.bool_) or type(value).__module__ != "numpy":
            raise Refusal(f"numpy and numba do not compute alike with {value.dtype} in {brief(value)}")
        if isinstance(value, np.ndarray):
            value = value.view()
            value.flags.writeable = False
    elif not isinstance(value, NUMBERS) or (isinstance(value, int) and abs(value) >= 2**63):
        raise Refusal(f"compiled code cannot hold {brief(value)}")
    return value


class Writer:
    """The methods at the end say how Python's own operations are spelled. A compiler overrides them."""

    def __init__(self) -> None:
        self.flow: Flow = []
        self.origin: Origin | None = None
        self.globals: dict[str, Any] = {}
        self.inputs: list[Callable[[Kept], Any]] = []
        # What the code takes for granted, and a user's code elsewhere may change.
        self.assumptions: list[tuple[Known, Origin | None]] = []
        self._numbers = count(1)

    def label(self) -> int:
        return next(self._numbers)

    def variable(self, name: str) -> str:
        return f"{name}_{self.label()}"

    def add(self, value: str, target: str = "", ends: bool = False) -> None:
        self.flow.append(Line(value, target, self.origin, ends))

    def branch(self, test: str, body: Flow, orelse: Flow) -> None:
        self.flow.append(If(test, body, orelse, self.origin))

    @contextmanager
    def aside(self) -> Iterator[Flow]:
        """Collects the statements that are written meanwhile."""
        outer, self.flow = self.flow, []
        try:
            yield self.flow
        finally:
            self.flow = outer

    def stored(self, value: Value, name: str = "value") -> Code:
        variable = self.variable(name)
        self.add(self.code(value), variable)
        return Code(variable, local=True)

    def reference(self, value: Any) -> str:
        name = next((name for name, known in self.globals.items() if known is value), None)
        if name is None:
            name = f"{getattr(value, '__name__', 'name').strip('<>_').rpartition('.')[2]}G{len(self.globals)}"
            self.globals[name] = value
        return name

    def given(self, read: Callable[["Kept"], Any]) -> Code:
        """An input of the function. It is read before each call, and may keep things from one to the next."""
        self.inputs.append(read)
        return Code(f"given{len(self.inputs) - 1}", fixed=True)

    def code(self, value: Value) -> str:
        if isinstance(value, Code):
            return value.text
        held = value.value
        if isinstance(held, str):
            return self.string(held)
        if held is None or (value.literal and isinstance(held, NUMBERS) and -(2**63) < held < 2**63):
            return f"({held!r})" if held and held < 0 else repr(held)
        if value.literal and isinstance(held, float):
            return f"({held!r})".replace("inf", "1e999") if held == held else self.reference(held)
        if isinstance(held, tuple | list) and (value.literal or not all(map(_is_data, held))):
            return self.display([self.code(Known(item, value.literal)) for item in held], is_users=False)
        if isinstance(held, ModuleType | np.dtype) or callable(held):
            return self.reference(held)
        _as_input(held)
        return self.given(lambda kept: _as_input(value.now())).text

    def sequence(self, value: Value) -> str:
        """For indexing. Numbers travel as an array, so that neither their count nor their mix matters."""
        if isinstance(value, Known) and isinstance(value.value, tuple | list) and self.makes_arrays:
            if all(isinstance(item, NUMBERS) for item in value.value):
                array = _as_input(np.array(value.value))
                is_steady = isinstance(value.value, tuple) and not value.read
                return self.given(lambda kept: array if is_steady else _as_input(np.array(value.now()))).text
        return self.code(value)

    makes_arrays = False

    def string(self, text: str) -> str:
        return repr(text) if "_" not in text else self.reference(text)

    def operation(self, symbol: str, left: str, right: str, is_users: bool, in_place: bool = False) -> str:
        return f"({left} {symbol} {right})"

    def display(self, items: list[str], is_users: bool) -> str:
        return f"({''.join(item + ', ' for item in items)})"

    def member(self, owner: Code, name: str) -> Value:
        return Code(f"{owner.text}.{name}")

    def storable(self, container: str, item: str) -> str:
        return item

    def outside_call(self, function: Any, arguments: list[str]) -> str:
        """A call by a user's code of a function that is not inlined."""
        return f"{self.reference(function)}({', '.join(arguments)})"


def _is_data(value: Any) -> bool:
    return (
        all(map(_is_data, value)) if isinstance(value, tuple) else isinstance(value, (*NUMBERS, np.ndarray))
    )
