"""Compiling emitted functions with LLVM, once for each machine: they are kept in memory and in the cache."""

from collections.abc import Callable
from functools import partial

from llvmlite import ir

from lsdsl.compiler import cache, target
from lsdsl.derived.emitting import driver, peeking, stages
from lsdsl.derived.emitting.ir import Code
from lsdsl.derived.planning.forms import Form
from lsdsl.derived.planning.tables import SummedEntries

_loaded: dict[object, list[int]] = {}


def _addresses(what: object, count: int, write: Callable[[list[Code]], None]) -> list[int]:
    if what not in _loaded:
        key = target.key_of(what)
        names = [f"lsdsl_{key}_{k}" for k in range(count)]
        if (code := cache.load(key)) is None:
            module = ir.Module()
            write([Code(module, name) for name in names])
            # Elsewhere the values must be gathered, and vectors gain nothing.
            cache.save(
                key,
                code := target.object_code(
                    str(module), what == "driver" or getattr(what, "name", "") in ("pairs", "nearest")
                ),
            )
        _loaded[what] = target.addresses(code, names)
    return _loaded[what]


def driver_addresses() -> list[int]:
    return _addresses("driver", len(driver.WRITERS), driver.write_driver)


def stage_addresses(form: Form) -> dict[int, int]:
    """By the field of a description that each belongs in."""
    fields = stages.writers_of(form)
    return dict(zip(fields, _addresses(form, len(fields), partial(stages.write_stage, form)), strict=True))


def peeking_addresses(summed: SummedEntries) -> dict[int, int]:
    fields = peeking.WRITERS
    return dict(
        zip(fields, _addresses(summed, len(fields), partial(peeking.write_peeking, summed)), strict=True)
    )
