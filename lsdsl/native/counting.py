"""Reference counts for a fused loop whose objects no other thread can reach.

numba's are atomic, which takes a quarter of the time of a genetic algorithm with a cheap cost.
"""

from typing import Any

from llvmlite import binding
from llvmlite import ir as llvm
from numba.core import cgutils


def _counters() -> llvm.Module:
    module, kind = llvm.Module(), llvm.FunctionType(llvm.VoidType(), [cgutils.voidptr_t])
    free = llvm.Function(module, kind, "NRT_MemInfo_call_dtor")
    for name, change in (("NRT_incref", 1), ("NRT_decref", -1)):
        function = llvm.Function(module, kind, name)
        builder, (held,) = llvm.IRBuilder(function.append_basic_block()), function.args
        with cgutils.if_likely(builder, cgutils.is_not_null(builder, held)):
            cell = builder.bitcast(held, cgutils.intp_t.as_pointer())
            builder.store(count := builder.add(builder.load(cell), cgutils.intp_t(change)), cell)
            if change < 0:
                with cgutils.if_unlikely(builder, cgutils.is_scalar_zero(builder, count)):
                    builder.call(free, [held])
        builder.ret_void()
    return module


def count_without_locks(module: Any) -> None:
    names = {f.name for f in module.functions if f.linkage == binding.Linkage.linkonce_odr}
    calls_python = any(function.name == "PyGILState_Ensure" for function in module.functions)
    if "NRT_decref" in names and not calls_python:
        counters = binding.parse_assembly(str(_counters()))
        counters.triple, counters.data_layout = module.triple, module.data_layout
        module.link_in(counters)
        for name in names | {"NRT_incref"}:  # other modules must not come to use these
            module.get_function(name).linkage = "internal"
