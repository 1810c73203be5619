"""Translating calls: functions are inlined or referred to, and generators are looped over or stepped."""

import inspect
import math
from collections import Counter
from collections.abc import Callable, Hashable
from functools import partial
from operator import attrgetter
from types import BuiltinMethodType, FunctionType, MethodType
from typing import Any

import numpy as np

from lsdsl.base import marks, primitives
from lsdsl.base.marks import is_library
from lsdsl.compiler import library
from lsdsl.compiler.errors import Refusal
from lsdsl.compiler.front import builtins, tables
from lsdsl.compiler.front.expressions import send
from lsdsl.compiler.front.generators import Generators
from lsdsl.compiler.front.source import outline, tree_of
from lsdsl.compiler.front.statements import origin_in
from lsdsl.compiler.front.unset import unsure_names
from lsdsl.compiler.front.values import (
    NONE,
    Code,
    Generator,
    Known,
    Nested,
    Record,
    Scope,
    Value,
    Written,
    view_in,
)
from lsdsl.compiler.front.writer import is_data
from lsdsl.compiler.ir import CHECKED, EXACT, TRUSTED, USERS, Const, Expr, Op, Pause

_PLAIN_BUILTINS = (abs, bool, divmod, float, int, len, max, min, range, round)
_ACCUMULATIONS = np.maximum.accumulate, np.minimum.accumulate


def _has_no_effects(function: Any) -> bool:
    home = str(getattr(function, "__module__", ""))
    is_numpys = isinstance(function, np.ufunc) or (home.split(".")[0] == "numpy" and "random" not in home)
    return is_numpys or home == math.__name__ or function in _PLAIN_BUILTINS or hasattr(function, "py_func")


def _is_virtual(value: Value) -> bool:
    return isinstance(value, Known) and isinstance(value.value, Record | Generator | Nested)


def _is_an_object(value: Value) -> bool:
    """Whether only the front end can work with it."""
    return isinstance(value, Known) and not (is_data(value.value) or isinstance(value.value, str | type))


class Calls(Generators):
    @property
    def users_scope(self) -> Scope:
        """For the caller of a user's partial, method or callable object."""
        scope = Scope(_is_virtual, self.users_mode, Counter(), {})  # type: ignore[arg-type]
        scope.is_users = True
        return scope

    def is_inlined(self, function: object) -> bool:
        return hasattr(function, "_is_inlined") or (not self.is_compiled and hasattr(function, "is_quick"))

    def mode_of(self, function: FunctionType, caller: Scope | None) -> int:
        if not is_library(function):
            return self.users_mode
        if function.__module__ == builtins.__name__ and caller:
            return caller.mode
        # A user's move may reach the functions of a space, and a coroutine the slots.
        is_checked = function.__module__.startswith(("lsdsl.spaces.", "lsdsl.slots."))
        return CHECKED if is_checked or hasattr(function, "checks_indices") else TRUSTED

    def call(self, callee: Value, args: list[Value], named: dict[str, Value], scope: Scope) -> Value:
        if isinstance(callee, Code):
            is_choice = isinstance(callee.expr, Op) and callee.expr.detail == "choice"
            return self._call_of(callee.expr, args, named, scope, self.sequence if is_choice else self.code)
        function = callee.value
        if isinstance(function, partial) and (
            scope.is_users or is_library(function.func) or inspect.isgeneratorfunction(function)
        ):
            named = {name: Known(value) for name, value in function.keywords.items()} | named
            return self.call(Known(function.func), [*map(Known, function.args), *args], named, scope)
        if (
            isinstance(function, BuiltinMethodType)
            and function in _ACCUMULATIONS
            and len(args) == 1
            and not named
            and self.is_compiled
        ):
            return self._call_of(
                self.reference(library.accumulated), [Known(function.__self__), *args], {}, scope, self.code
            )
        if isinstance(function, attrgetter):
            return self.attribute(args[0], function.__reduce__()[1][0], scope)
        if isinstance(function, Written):
            given = args if function.takes_data else args[:-1]
            return self.call(Known(function.function), given, named, self.users_scope)
        if isinstance(function, Nested):
            return self.inline(function, args, named, scope)
        if isinstance(function, type) and hasattr(function, "_is_inlined"):
            self.inline(function.__init__, [record := Known(Record(function)), *args], named, scope)  # type: ignore[misc]
            return record
        if isinstance(function, MethodType):
            return self._method(function, args, named, scope)
        if (special := self._special(function, args, scope)) is not None:
            return special
        if (
            isinstance(function, Hashable)
            and function in builtins.BUILTINS
            and (function not in (min, max) or len(args) == 1)
            and (function is not range or self.is_compiled)
        ):
            return self.inline(builtins.BUILTINS[function], args, named, scope)
        if isinstance(function, FunctionType) and not _has_no_effects(function):
            return self._function(function, args, named, scope)
        if isinstance(own := inspect.getattr_static(type(function), "__call__", None), FunctionType):
            if not (_has_no_effects(function) or isinstance(function, type)) and scope.is_users:
                return self.inline(own, [callee, *args], named, scope)
        if scope.is_users and not (_has_no_effects(function) or hasattr(function, "_fields")):
            raise Refusal(f"it calls {getattr(function, '__qualname__', function)}")
        return self._call_of(self.reference(function), args, named, scope, self.code)

    def _call_of(
        self,
        callee: Expr,
        args: list[Value],
        named: dict[str, Value],
        scope: Scope,
        code: Callable[[Value], Expr],
    ) -> Code:
        return Code(Op("call", (callee, *map(code, [*args, *named.values()])), scope.mode, tuple(named)))

    def _function(self, function: Any, args: list[Value], named: dict[str, Value], scope: Scope) -> Value:
        if self.is_compiled:
            function = getattr(function, "compiled_as", function)
        given, is_users = [*args, *named.values()], not is_library(function)
        if hasattr(function, "is_primitive"):
            return self._call_of(self.reference(function), args, named, scope, self.code)
        if is_users and scope.is_users and (scope.mode == EXACT or any(map(_is_an_object, given))):
            return self.inline(function, args, named, scope)
        if any(map(_is_virtual, given)) or self.is_inlined(function) or inspect.isgeneratorfunction(function):
            return self.inline(function, args, named, scope)
        if self.is_compiled and (scope.is_users or not is_users):
            args, named = list(_bound(function, args, named).values()), {}
        return self._call_of(self.reference(function), args, named, scope, self.code)

    def _method(self, method: MethodType, args: list[Value], named: dict[str, Value], scope: Scope) -> Value:
        """The library's own objects exist already, and are asked at once if the question is known."""
        owner, given = method.__self__, [*args, *named.values()]
        known = [value.value for value in given if isinstance(value, Known) and not _is_virtual(value)]
        is_real = is_library(method) and not isinstance(owner, Record | Code) and not scope.is_users
        if is_real and len(known) == len(given) and not self.is_inlined(method.__func__):
            result = method(*known[: len(args)], **dict(zip(named, known[len(args) :], strict=True)))
            return result if isinstance(result, Code) else Known(result)
        if not (is_library(method) or scope.is_users):
            return self._call_of(self.reference(method), args, named, scope, self.code)
        first = owner if isinstance(owner, Code) else Known(owner)
        return self.inline(method.__func__, [first, *args], named, scope)

    def _special(self, function: Any, args: list[Value], scope: Scope) -> Value | None:
        first = args[0].value if args and isinstance(args[0], Known) else None
        if function is primitives.pause:
            self.flow.append(Pause())
            return NONE
        if function is marks.as_written:
            return self._as_written(first)
        if function is marks.from_each:
            given = [self.stored(value) if isinstance(value, Code) else value for value in args[2:]]
            functions = args[1].value  # type: ignore[union-attr]
            parts: list[Value] = [self.stored(self.call(Known(each), given, {}, scope)) for each in functions]
            return self._call_of(self.reference(first), parts, {}, scope, self.code)
        if function is marks.is_known:
            return Known(isinstance(args[0], Known), literal=True)
        if function is marks.primed and isinstance(first, Generator):
            owner, then, question = [*args[1:], NONE, NONE, NONE][:3]
            first.then = NONE if isinstance(then, Known) and then.value is None else then
            if view_in(question) and (name := outline(first.tree).sent) and not first.scope.is_users:
                first.scope.sent = name, question
            self.prime(first, owner.value if isinstance(owner, Known) else None)
            return args[0]
        if function is marks.drained:
            return self.loop_over(args[0], lambda value, target: None, scope)
        if function is marks.is_short_display:
            display = args[0].expr if isinstance(args[0], Code) else None
            return Known(isinstance(display, Op) and display.name == "tuple" and len(display.args) < 2, True)
        if function is len and args and view_in(args[0]):
            return self.ask(args[0], "__len__")
        if function in (dict, set) and not args and self.is_compiled and scope.mode != USERS:
            return self.call(Known(tables.Dict if function is dict else tables.Set), [], {}, scope)
        if function in (next, send):
            if not isinstance(first, Generator):
                raise Refusal("it steps through something that is no generator of its own")
            return self.step(first, *((args[1], None) if function is send else (NONE, [*args, None][1])))
        if (
            function is reversed
            and isinstance(first, Generator)
            and first.scope.function is builtins.BUILTINS[range]
        ):
            ends = [first.scope.names[name] for name in ("start", "stop", "step")]
            return self.inline(builtins.reversed_range, ends, {}, scope)
        if function is float and isinstance(first, str) and isinstance(args[0], Known) and args[0].literal:
            return Known(float(first), literal=True)
        if (
            function is len
            and first is not None
            and not isinstance(first, Generator)
            and isinstance(known := args[0], Known)
        ):
            found = self.fetched(lambda: len(known.now()), scope)
            return found._replace(literal=known.literal)
        if function is tuple and not scope.is_users and not _is_virtual(args[0]):
            return (
                args[0]
                if self.is_compiled
                else self._call_of(self.reference(tuple), args, {}, scope, self.code)
            )
        return None

    def _as_written(self, function: Any) -> Known:
        own = getattr(function, "adapts", function)
        if not is_library(getattr(own, "func", own)):
            return Known(Written(own, takes_data=own is function))
        if not hasattr(own, "compiled_as") and not self.is_inlined(own):
            raise Refusal("it needs a part of the problem that runs only in Python" if self.origin else "")
        return Known(function)

    def inline(
        self, function: Any, args: list[Value], named: dict[str, Value], caller: Scope | None
    ) -> Value:
        if isinstance(function, Nested):
            tree, outer = function
            scope = Scope(outer.function, outer.mode, outline(tree).writes, {}, outer)
            if named or len(args) != len(tree.args.args):
                raise Refusal("it calls an inner function with keywords or defaults")
            given = {parameter.arg: value for parameter, value in zip(tree.args.args, args, strict=True)}
        else:
            found = tree_of(function) if isinstance(function, FunctionType) else None
            writes = outline(found).writes if found else Counter()
            scope = Scope(function, self.mode_of(function, caller), writes, {})
            if found is None:
                origin = origin_in(scope, function.__code__.co_firstlineno) if scope.is_users else None
                raise Refusal("its source cannot be read, or has changed since it was loaded", origin)
            tree, given = found, _bound(function, args, named)
        yields = outline(tree).yields
        for name, value in given.items():
            is_safe = isinstance(value, Known) or value.fixed or (value.local and not yields)
            scope.names[name] = value if is_safe and name not in scope.writes else self.stored(value, name)
        for name in unsure_names(tree) if scope.is_users else ():
            self.add(Const(False), scope.flags.setdefault(name, self.variable("is_set")))
        if yields:
            generator = Generator(tree, scope, self.inside, self.variable("place"))
            self.add(Const(0), generator.place)
            return Known(generator)
        return self.body(tree, scope)


def _bound(function: FunctionType, args: list[Value], named: dict[str, Value]) -> dict[str, Value]:
    code = function.__code__
    gathers = code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
    if len(args) == code.co_argcount and not (named or gathers or code.co_kwonlyargcount):
        return dict(zip(code.co_varnames, args, strict=False))  # nearly every call, and signatures are slow
    signature = inspect.signature(function, follow_wrapped=False)
    try:
        given = signature.bind(*args, **named).arguments
    except TypeError as error:
        raise Refusal(f"{function.__name__.lstrip('_')}(): {error}") from None
    found: dict[str, Value] = {}
    for name, parameter in signature.parameters.items():
        if parameter.kind is parameter.VAR_POSITIONAL:
            found[name] = Known(tuple(map(_known, given.get(name, ()))))
        elif parameter.kind is parameter.VAR_KEYWORD:
            found[name] = Known({key: _known(value) for key, value in given.get(name, {}).items()})
        else:
            found[name] = given.get(name) or Known(parameter.default, literal=is_library(function))
    return found


def _known(value: Value) -> Any:
    if isinstance(value, Code):
        raise Refusal("it gathers arguments with * or **")
    return value.value
