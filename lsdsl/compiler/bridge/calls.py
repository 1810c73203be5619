"""A function that numba has compiled, as a unit that our code can call."""

from functools import cache
from typing import Any

from numba import types
from numba.core.callconv import excinfo_ptr_t
from numba.extending import intrinsic

from lsdsl.compiler import cache as disk
from lsdsl.compiler import context, target
from lsdsl.compiler.bridge import compiler
from lsdsl.compiler.bridge.idioms.translation import Translator
from lsdsl.compiler.bridge.words import Words, numbas_type, our_type
from lsdsl.compiler.errors import CompileError, Refusal, StaysInPython
from lsdsl.compiler.executable import Executable
from lsdsl.compiler.machine import types as ours
from lsdsl.compiler.machine.module import SIGNATURE, Built, Operation, entry
from lsdsl.compiler.packing import Packed

# By their name, which numba gets as a constant.
_ARGUMENTS: dict[str, ours.Tuple] = {}
# The inputs of such a unit: its number, numba's function, and the heap's code and inputs.
_FUNCTION, _ALLOCATE, _ALLOCATORS_INPUTS = 1, 2, 3
_ADAPTER = f"""
define i64 @unit_NAME({SIGNATURE}) nounwind noinline {{
  %unused = alloca [64 x i64]
  %details = getelementptr i64, ptr %context, i64 {context.DETAILS}
  %exception = getelementptr i64, ptr %details, i64 1
  %noted = getelementptr i64, ptr %inputs, i64 {_FUNCTION}
  %function = load ptr, ptr %noted
  %code = call i32 %function(ptr %unused, ptr %exception, {SIGNATURE})
  %is_done = icmp eq i32 %code, -2
  br i1 %is_done, label %done, label %failed
done:
  ret i64 0
failed:
  store i32 %code, ptr %details
  store i64 {context.BY_NUMBA}, ptr %context
  ret i64 1
}}"""


@intrinsic(prefer_literal=True)
def _read(typing: Any, name: Any, address: Any) -> Any:
    kinds = _ARGUMENTS[name.literal_value]

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words, places = Words(context, builder), zip(kinds.items, kinds.offsets, strict=True)
        parts = [words.read(kind, words.at(arguments[1], at)) for kind, at in places]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.BaseTuple.from_types(list(map(numbas_type, kinds.items)))(name, address), write


@intrinsic(prefer_literal=True)
def _write(typing: Any, name: Any, given: Any, result: Any, addresses: Any) -> Any:
    kinds = _ARGUMENTS[name.literal_value]

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shared, inputs, first, results = (builder.extract_value(arguments[3], k) for k in range(4))
        words = Words(context, builder)
        words.allocator = words.word(inputs, _ALLOCATE), shared, words.word(inputs, _ALLOCATORS_INPUTS)
        try:
            words.write(result, arguments[2], results)
        except StaysInPython:
            pass  # `bridged` says so, once it has the type
        for k, kind in enumerate(kinds.items):
            if isinstance(kind, ours.Sequence) and kind.item and kind.form != ours.FIXED:
                if our_type(given[k].dtype) == kind.item:
                    words.write_back(
                        given[k], builder.extract_value(arguments[1], k), words.at(first, kinds.offsets[k])
                    )
        return context.get_dummy_value()

    return types.none(name, given, result, addresses), write


def _as_unit(function: Any, name: str) -> Any:
    def unit(shared: int, inputs: int, arguments: int, results: int) -> Any:
        given = _read(name, arguments)
        result = function(*given)
        _write(name, given, result, (shared, inputs, arguments, results))
        return None if shared else (result,)  # it never returns the result, but its type then shows

    return unit


def _function_of(operation: Operation, count: int) -> Any:
    names = [f"a{k}" for k in range(count)]
    keywords = [""] * (count - len(operation.keywords)) + [f"{word}=" for word in operation.keywords]
    given = list(map(str.__add__, keywords, names))
    if isinstance(operation.function, str):
        body = f"a0.{operation.function}" + ("" if operation.is_attribute else f"({', '.join(given[1:])})")
    else:
        body = f"function({', '.join(given)})"
    return eval(
        f"lambda {', '.join(names)}: {body}", {"function": operation.function, "__name__": "operation"}
    )


@cache
def _adapter() -> tuple[bytes, str]:
    name = target.key_of("numba")
    if (code := disk.load(name)) is None:
        disk.save(name, code := target.object_code(_ADAPTER.replace("NAME", name) + entry(name), False))
    return code, name


def bridged(function: Any, arguments: tuple[ours.Type, ...], allocate: Executable) -> Executable:
    """`function` is a user's, or an operation in a coroutine."""
    kinds, is_users = ours.Tuple(arguments), not isinstance(function, Operation)
    _ARGUMENTS[kinds.name] = kinds
    try:
        numbas_type(kinds)
        own = Translator().of(function, True) if is_users else _function_of(function, len(arguments))
        compiled = compiler.compiled(_as_unit(own, kinds.name), (types.int64,) * 4)
        result = our_type(compiled.signature.return_type.type[0])
    except (CompileError, StaysInPython) as error:
        if is_users:
            raise
        name = getattr(function.function, "__name__", function.function)
        raise Refusal(f"compiled code has no {name} for {', '.join(map(str, arguments))}") from error
    address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    (code, name), inputs = _adapter(), (address, allocate.address, allocate.inputs.words.buffer_info()[0])
    return Executable(Built(code, result, [], [], 0), name, lambda: Packed(inputs), [])


@intrinsic
def _pass_on(typing: Any, code: Any, exception: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        status = context.call_conv._get_return_status(
            builder, arguments[0], builder.inttoptr(arguments[1], excinfo_ptr_t)
        )
        with builder.if_then(status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return context.get_dummy_value()

    return types.none(code, exception), write


def _raise(code: int, exception: int) -> None:
    _pass_on(code, exception)


def raise_again(code: int, exception: int) -> None:
    """Only numba can read the exception that its function has left."""
    compiler.compiled(_raise, (types.int32, types.int64)).entry_point(
        (code + 2**31) % 2**32 - 2**31, exception
    )
