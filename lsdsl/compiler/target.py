"""LLVM for this machine: from its text to object code, and from that to addresses that can be called."""

import ctypes
import hashlib
import sys
import threading
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numpy as np
from llvmlite import binding

_OF_PYTHON = ("PyGILState_Ensure", "PyGILState_Release", "PyErr_CheckSignals", "PyErr_Fetch")
_lock = threading.Lock()
_loaded: dict[str, int] = {}


@cache
def _host() -> tuple[str, str, str]:
    return (
        binding.get_process_triple(),
        binding.get_host_cpu_name(),
        binding.get_host_cpu_features().flatten(),
    )


def _new_machine() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    triple, cpu, features = _host()
    return binding.Target.from_triple(triple).create_target_machine(cpu, features, opt=2, jit=True)


_machine = cache(_new_machine)


@cache
def _engine() -> Any:
    for name in _OF_PYTHON:
        binding.add_symbol(name, ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value)
    return binding.create_mcjit_compiler(binding.parse_assembly(""), _new_machine())


@cache
def _toolchain() -> bytes:
    digest = hashlib.sha256(repr((llvmlite.__version__, np.__version__, sys.version)).encode())
    for file in sorted(map(str, Path(__file__).parents[1].rglob("*.py"))):
        digest.update(Path(file).read_bytes())
    return digest.digest()


def key_of(description: object) -> str:
    """It also covers all else that code depends on: the machine, LLVM and the library's own source."""
    return hashlib.sha256(repr((description, _host())).encode() + _toolchain()).hexdigest()[:40]


def object_code(text: str, has_vectors: bool, is_thorough: bool = True) -> bytes:
    """If it is not to be thorough, it only inlines and tidies, which takes half as long."""
    with _lock:
        machine, module = _machine(), binding.parse_assembly(text)
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        module.verify()
        options = binding.create_pipeline_tuning_options(speed_level=2 if is_thorough else 0)
        options.loop_vectorization = options.loop_unrolling = has_vectors
        builder = binding.create_pass_builder(machine, options)
        passes = builder.getModulePassManager()
        if not is_thorough:
            passes.add_sroa_pass()
            passes.add_simplify_cfg_pass()
            passes.add_instruction_combine_pass()
            passes.add_simplify_cfg_pass()
        passes.run(module, builder)
        return machine.emit_object(module)


def addresses(code: bytes, names: list[str]) -> list[int]:
    """The names must stand for that code alone, which stays loaded for as long as the process lives."""
    with _lock:
        if names[0] not in _loaded:
            _engine().add_object_file(binding.ObjectFileRef.from_data(code))
            _engine().finalize_object()
            _loaded.update({name: _engine().get_function_address(name) for name in names})
        return [_loaded[name] for name in names]
