"""How a user's Python is spelled for numba, so that it means the same or says that it does not."""

import math
import zlib
from typing import Any

import numpy as np

from lsdsl.native import primitives
from lsdsl.native.primitives import CHECKED_OPERATORS, FINITE, NONZERO, SMALL, Unfit
from lsdsl.rewriting.flow import Origin
from lsdsl.rewriting.rewriter import Rewriter
from lsdsl.rewriting.values import Known, Refusal, Value

_WIDE_TYPES: dict[type, type] = {int: np.int64, float: np.float64, bool: np.bool_}
_TO_WHOLE = (int, round, math.floor, math.ceil, math.trunc)


def _is_below_exp(draw: float, x: float) -> bool:
    """The Metropolis test. A series settles most rejections, since `exp` costs as much as a move."""
    if x < -1 and draw * (1 - x * (1 - x * (0.5 - x * 0.16))) >= 1:
        return False
    if x > 709:
        raise Unfit
    return draw < math.exp(x)


class ForNumba(Rewriter):
    """`sites` tells the line at which `Unfit` was raised. Its keys stay if the function moves in its file."""

    def __init__(self, is_compiled: bool) -> None:
        super().__init__()
        self.is_compiled = self.makes_arrays = is_compiled
        self.presets_variables = not is_compiled
        self.sites: dict[int, Origin] = {}
        self._exponents: dict[str, str] = {}

    def _site(self) -> int:
        if (origin := self.origin) is None:
            return 0
        site = zlib.crc32(f"{origin.function} {origin.line - origin.first_line}".encode())
        self.sites[site] = origin
        return site

    def _checked(self, text: str, how: int) -> str:
        return f"{self.reference(primitives.checked)}({text}, {how}, {self._site()})"

    def code(self, value: Value) -> str:
        if self.is_compiled and isinstance(value, Known) and isinstance(kind := value.value, type):
            if issubclass(kind, np.generic) and kind not in _WIDE_TYPES.values():
                raise Refusal(f"numpy and numba do not compute alike with {kind.__name__}")
            return self.reference(_WIDE_TYPES.get(kind, kind))
        return super().code(value)

    def operation(self, symbol: str, left: str, right: str, is_users: bool, in_place: bool = False) -> str:
        if not is_users or symbol not in CHECKED_OPERATORS:
            return super().operation(symbol, left, right, is_users, in_place)
        index = CHECKED_OPERATORS.index(symbol) + in_place * len(CHECKED_OPERATORS)
        return f"{self.reference(primitives.computed)}({index}, {left}, {right}, {self._site()})"

    def comparison(self, symbol: str, left: str, right: str) -> str:
        draw, power = {"<": (left, right), ">": (right, left)}.get(symbol, ("", ""))
        if draw == "rng.random()" and "rng" not in (exponent := self._exponents.get(power, "rng")):
            return f"{self.reference(_is_below_exp)}({draw}, {exponent})"
        return super().comparison(symbol, left, right)

    def storable(self, container: str, item: str) -> str:
        return f"{self.reference(primitives.storable)}({container}, {item})"

    def outside_call(self, function: Any, arguments: list[str]) -> str:
        if function in _TO_WHOLE and len(arguments) == 1:
            arguments = [self._checked(arguments[0], SMALL)]
        if function is divmod:
            arguments = [arguments[0], self._checked(arguments[-1], NONZERO)]
        text = super().outside_call(function, arguments)
        if getattr(function, "__module__", "") == "math":
            text = self._checked(text, FINITE)
        if function is math.exp and len(arguments) == 1:
            self._exponents[text] = arguments[0]
        return text
