"""Finding code in which numba itself would leak. Such code runs in Python."""

import re
from collections.abc import Callable, Iterable
from types import CodeType, FunctionType

from lsdsl.native.references import operations_in

_ALLOCATES = re.compile(r"^declare .*@NRT_(MemInfo_alloc|MemInfo_new|Allocate|adapt)", re.MULTILINE)
_ALLOCATES_AN_EXCEPTION = re.compile(r"^declare .*@NRT_Allocate\b", re.MULTILINE)


class StaysInPython(Exception):
    """The message says why a function is not compiled."""


class Untypable(StaysInPython):
    """A rewritten loop, with this `code`, fails at this `line`."""

    def __init__(self, reason: str, code: CodeType, line: int) -> None:
        super().__init__(reason)
        self.code, self.line = code, line


def refuse_leaks(functions: Iterable[FunctionType], llvm_code: Callable[[], str]) -> None:
    """numba frees neither the arrays that a generator holds, nor the values in a caught exception."""
    for function in functions:
        for operation, allocates, what in (
            ("YIELD_VALUE", _ALLOCATES, "a generator among new arrays"),
            ("PUSH_EXC_INFO", _ALLOCATES_AN_EXCEPTION, "catching an exception that holds values"),
        ):
            if operation in operations_in(function.__code__) and allocates.search(llvm_code()):
                where = f"{function.__name__} (line {function.__code__.co_firstlineno})"
                raise StaysInPython(f"{where} runs in Python: numba leaks memory on {what}")
