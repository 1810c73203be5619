"""Compiling emitted functions with LLVM, once for each machine: they are kept in memory and in the cache."""

import hashlib
import threading
from collections.abc import Callable
from functools import cache as memoize
from functools import partial
from pathlib import Path
from typing import Any

import llvmlite
from llvmlite import binding, ir

from lsdsl.derived.emitting import driver, stages
from lsdsl.derived.emitting.ir import Code
from lsdsl.derived.planning.stages import Form
from lsdsl.native import cache

_lock = threading.Lock()
_loaded: dict[object, list[int]] = {}


@memoize
def _target() -> tuple[Any, Any, str]:
    """A machine for compiling, the engine that holds the code, and all else that the code depends on."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    cpu, features = binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    target = binding.Target.from_triple(binding.get_process_triple())
    own, engines = (target.create_target_machine(cpu, features, opt=2, jit=True) for _ in range(2))
    sources = [file.read_bytes() for file in sorted(Path(__file__).parents[1].rglob("*.py"))]
    made_with = llvmlite.__version__, own.triple, cpu, features, sources
    toolchain = hashlib.sha256(repr(made_with).encode()).hexdigest()
    return own, binding.create_mcjit_compiler(binding.parse_assembly(""), engines), toolchain


def _compiled(names: list[str], write: Callable[[list[Code]], None], has_vectors: bool) -> bytes:
    machine, module = _target()[0], ir.Module()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    write([Code(module, name) for name in names])
    parsed = binding.parse_assembly(str(module))
    parsed.verify()
    options = binding.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = (
        has_vectors  # elsewhere the values must be gathered, and vectors gain nothing
    )
    builder = binding.create_pass_builder(machine, options)
    builder.getModulePassManager().run(parsed, builder)
    return machine.emit_object(parsed)


def _addresses(what: object, count: int, write: Callable[[list[Code]], None]) -> list[int]:
    with _lock:
        if what not in _loaded:
            _, engine, toolchain = _target()
            key = hashlib.sha256(f"{what!r} {toolchain}".encode()).hexdigest()[:40]
            names = [f"lsdsl_{key}_{k}" for k in range(count)]
            if (code := cache.load(key)) is None:
                cache.save(key, code := _compiled(names, write, getattr(what, "name", "pairs") == "pairs"))
            engine.add_object_file(binding.ObjectFileRef.from_data(code))
            engine.finalize_object()
            _loaded[what] = list(map(engine.get_function_address, names))
        return _loaded[what]


def driver_addresses() -> list[int]:
    return _addresses("driver", len(driver.WRITERS), driver.write_driver)


def stage_addresses(form: Form) -> dict[int, int]:
    """By the field of a description that each belongs in."""
    fields = stages.writers_of(form)
    return dict(zip(fields, _addresses(form, len(fields), partial(stages.write_stage, form)), strict=True))
