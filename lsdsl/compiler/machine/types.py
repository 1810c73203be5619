"""The types of compiled values. A value is a few machine words, and its type says what each of them holds."""

import sys
from collections import namedtuple
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np

# A tuple with more words is kept in memory, and handed on as its address. One of numbers alone may be longer.
_MOST_WORDS, _MOST_NUMBERS = 4, 32


_alive: WeakValueDictionary[object, "Type"] = WeakValueDictionary()


class _Unique(type):
    def __call__(cls, *args: Any, **named: Any) -> Any:
        args = tuple(tuple(arg) if isinstance(arg, Iterator) else arg for arg in args)
        made = super().__call__(*args, **named)
        made.recipe = partial(cls, *args, **named)
        return _alive.setdefault(made.identity, made)


class Type(metaclass=_Unique):
    """There is one object for each type. `words` has the LLVM type of each word."""

    def __init__(self, name: str, *words: str) -> None:
        self.name, self.words = name, words

    recipe: Any

    @property
    def identity(self) -> object:
        return self.name

    def __reduce__(self) -> tuple[Any, ...]:
        return self.recipe, ()

    def __repr__(self) -> str:
        return self.name

    def public(self) -> "Type":
        """Without what only its own function knows of it."""
        return self


NONE, BOOL, FLOAT = Type("None"), Type("bool", "i1"), Type("float", "double")
# The result of a function that does not return.
NEVER = Type("never")
INT, UNSIGNED = Type("int", "i64"), Type("uint64", "i64")
# An int or a float, as the run has it: the value, which is exact, and whether it is an int.
MIXED = Type("int or float", "double", "i1")
WHOLE, NUMBERS = frozenset({BOOL, INT, UNSIGNED}), frozenset({BOOL, INT, UNSIGNED, FLOAT, MIXED})


class Constant(Type):
    """Known to the compiler: a function, a class, a dtype or a string."""

    def __init__(self, value: Any) -> None:
        own = getattr(value, "__qualname__", None) or getattr(value, "__name__", id(value))
        name = f"{getattr(value, '__module__', '')}.{own}"
        super().__init__(repr(value) if isinstance(value, str | np.dtype) else name)
        self.value = value

    @property
    def identity(self) -> object:
        """Two classes or functions may have one name."""
        return self.name if isinstance(self.value, str | np.dtype) else id(self.value)


class Opaque(Type):
    """What only numba can read. Its word is the address of numba's own form of it."""

    def __init__(self, name: str) -> None:
        super().__init__(name, "ptr")


class Optional(Type):
    def __init__(self, inner: Type) -> None:
        super().__init__(f"({inner} or None)", "i1", *inner.words)
        self.inner = inner

    def public(self) -> Type:
        return Optional(self.inner.public())


class Method(Type):
    def __init__(self, owner: Type, method: str) -> None:
        super().__init__(f"{owner}.{method}", *owner.words)
        self.owner, self.method = owner, method


_classes: dict["Kind", Any] = {}


class Kind(NamedTuple):
    """The class of a named tuple or a record, in a form that another process can read."""

    module: str
    name: str
    fields: tuple[str, ...]

    @staticmethod
    def of(given: Any, fields: Iterable[str] = ()) -> "Kind":
        kind = Kind(given.__module__, given.__qualname__, tuple(fields or given._fields))
        _classes[kind] = given
        return kind

    @property
    def python_class(self) -> Any:
        if self not in _classes:
            found = getattr(sys.modules.get(self.module), self.name, None)
            is_it = isinstance(found, type) and getattr(found, "_fields", self.fields) == self.fields
            _classes[self] = found if is_it else namedtuple("Record", self.fields)
        return _classes[self]


SLICE = Kind("builtins", "slice", ("start", "stop", "step"))


class Tuple(Type):
    """`offsets` tell where each item's words begin among `parts`."""

    def __init__(self, items: Iterable[Type], kind: Kind | None = None) -> None:
        self.items, self.kind, self.offsets, parts = tuple(items), kind, [], list[str]()
        for item in self.items:
            self.offsets.append(len(parts))
            parts += item.words
        self.parts, self.is_boxed = (
            tuple(parts),
            len(parts) > (_MOST_WORDS if "ptr" in parts else _MOST_NUMBERS),
        )
        label = f"{kind.module}.{kind.name}{list(kind.fields)}" if kind else ""
        super().__init__(
            f"{label}({', '.join(map(str, self.items))},)", *(["ptr"] if self.is_boxed else parts)
        )

    def public(self) -> Type:
        return Tuple((item.public() for item in self.items), self.kind) if "@" in self.name else self


class Record(Type):
    """The address of fields that can change."""

    def __init__(self, kind: Kind, items: Iterable[Type]) -> None:
        self.kind, self.layout = kind, Tuple(items, kind)
        super().__init__(f"record {self.layout}", "ptr")


class Array(Type):
    """The address of the first element and the shape. One that is not contiguous has its strides too."""

    def __init__(self, dtype: Any, ndim: int, is_contiguous: bool = True, is_writable: bool = True) -> None:
        """`dtype` is None for raw memory, which holds int64."""
        self.is_raw, self.dtype = dtype is None, np.dtype(dtype or np.int64)
        self.ndim, self.is_contiguous, self.is_writable = ndim, is_contiguous, is_writable
        traits = "raw " * self.is_raw + "strided " * (not is_contiguous) + "read-only " * (not is_writable)
        words = ["i64"] * (ndim if is_contiguous else 2 * ndim)
        super().__init__(
            f"{traits}{ndim}-d array of {self.dtype.char}{self.dtype.itemsize}".replace("q8", "l8"),
            "ptr",
            *words,
        )

    def but(self, **changes: Any) -> "Array":
        traits: dict[str, Any] = {
            "ndim": self.ndim,
            "is_contiguous": self.is_contiguous,
            "is_writable": self.is_writable,
        }
        return Array(None if self.is_raw else self.dtype, **(traits | changes))

    @property
    def item(self) -> Type:
        return element_type(self.dtype)


def element_type(dtype: np.dtype[Any]) -> Type:
    return UNSIGNED if dtype == np.uint64 else {"b": BOOL, "f": FLOAT}.get(dtype.kind, INT)


def has_elements(dtype: np.dtype[Any]) -> bool:
    """Whether compiled code can read an array of them."""
    return dtype.isnative and (dtype.kind in "biu" or (dtype.kind == "f" and dtype.itemsize in (4, 8)))


# What a sequence is in Python. The library's own are LOOSE: tuples if they hold candidates, and else lists.
# A FIXED one must not be changed, since it belongs to the user's program or may be either.
LIST, TUPLE, LOOSE, FIXED = "list", "tuple", "sequence", "fixed list"


class Sequence(Type):
    """The address of its length, its room in words and its items' address.

    `item` is None while it can only be empty. `sites` are the displays that may have made it, whose item type
    is widened if it has to take more.
    """

    def __init__(self, item: Type | None, form: str = LOOSE, sites: frozenset[int] = frozenset()) -> None:
        super().__init__(f"{form} of {item}{f' @{sorted(sites)}' * bool(sites)}", "ptr")
        self.item, self.form, self.sites = item, form, sites

    def public(self) -> Type:
        return Sequence(self.item and self.item.public(), self.form) if "@" in self.name else self


class Words(Type):
    """A value without its type. Where fewer meet more, zeros are added."""

    def __init__(self, count: int, has_addresses: bool = True) -> None:
        super().__init__(f"{count} words{' with addresses' * has_addresses}", *["i64"] * count)
        self.has_addresses = has_addresses


def has_addresses(kind: Type | None) -> bool:
    """Whether the collector must look at a value of that type."""
    if isinstance(kind, Tuple) and not kind.is_boxed:
        return any(map(has_addresses, kind.items))
    if isinstance(kind, Optional):
        return has_addresses(kind.inner)
    return kind.has_addresses if isinstance(kind, Words) else kind is None or "ptr" in kind.words


class Lanes(Type):
    def __init__(self, element: str, count: int) -> None:
        super().__init__(f"{count} lanes of {element}", f"<{count} x {element}>")
        self.element = element


class Value(NamedTuple):
    """Each word is an LLVM register or constant."""

    type: Any
    words: tuple[str, ...] = ()

    @property
    def word(self) -> str:
        return self.words[0]

    @property
    def known(self) -> int | None:
        """Its value, if it is a whole number or a truth that the compiler knows."""
        if self.type not in WHOLE or self.word[0] == "%":
            return None
        return int({"true": 1, "false": 0}.get(self.word, self.word))


def integer(word: str | int) -> Value:
    return Value(INT, (str(word),))


def boolean(word: str | bool) -> Value:
    return Value(BOOL, (str(word).lower() if isinstance(word, bool) else word,))


def real(word: str | float) -> Value:
    return Value(FLOAT, (word if isinstance(word, str) else f"0x{np.float64(word).view(np.uint64):016X}",))


def constant(value: Any) -> Value:
    if value is None:
        return Value(NONE)
    if isinstance(value, bool | np.bool_):
        return boolean(bool(value))
    if isinstance(value, np.uint64) or (isinstance(value, int) and 2**63 <= value < 2**64):
        return Value(UNSIGNED, (str(int(value) - (int(value) >> 63 << 64)),))
    if isinstance(value, int | np.integer) and -(2**63) <= value < 2**63:
        return integer(int(value))
    return real(float(value)) if isinstance(value, float) else Value(Constant(value))


def zero(kind: Type) -> Value:
    return Value(kind, tuple({"i64": "0", "i1": "false"}.get(word, "zeroinitializer") for word in kind.words))
