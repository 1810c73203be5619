"""Finding code in which numba itself would leak. Such code runs in Python."""

import re
from collections.abc import Callable, Iterable
from types import FunctionType

from lsdsl.base.functions import operations_in
from lsdsl.compiler.errors import StaysInPython

_ALLOCATES = re.compile(r"^declare .*@NRT_(MemInfo_alloc|MemInfo_new|Allocate|adapt)", re.MULTILINE)
_ALLOCATES_AN_EXCEPTION = re.compile(r"^declare .*@NRT_Allocate\b", re.MULTILINE)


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
