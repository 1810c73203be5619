"""A routine with all that it needs as object code, behind the one signature that all units have."""

from contextlib import suppress

from lsdsl.compiler import target
from lsdsl.compiler.ir import Routine
from lsdsl.compiler.machine.builder import Unreached
from lsdsl.compiler.machine.lowering import Lowering, lowered
from lsdsl.compiler.machine.module import SIGNATURE, Built, Module, entry
from lsdsl.compiler.machine.types import Record, Sequence, Type, Value


def _is_group(kind: Type) -> bool:
    return isinstance(kind, Sequence) and isinstance(kind.item, Record)


def built(module: Module, routine: Routine, arguments: tuple[Type, ...], name: str) -> Built:
    root, b = (
        lowered(module, routine, arguments, routine.is_apart),
        Lowering(module, routine, (), routine.is_apart),
    )
    values, first = list[Value](), 0
    for kind in arguments:
        values.append(b.load(kind, "%arguments", "", first))
        first += len(kind.words)
    with suppress(Unreached):
        b.store([b.call_function(root, values, b.given_frame() if routine.pauses else "")], "%results", "")
    unit = [
        f"define i64 @unit_{name}({SIGNATURE}) nounwind noinline {{",
        *b.lines,
        "ret i64 0",
        "failed:",
        "ret i64 1",
        "}",
    ]
    text, calls = module.text(root)
    # Code on groups of candidates follows pointers, and gains little from the passes that take half the wait.
    is_on_groups = module.makes_records or any(map(_is_group, arguments))
    whole = "\n".join([text, *unit, entry(name)])
    code = target.object_code(whole, not (routine.is_apart or is_on_groups), not is_on_groups)
    return Built(code, root.result, calls, list(module.failures), root.frame_words)
