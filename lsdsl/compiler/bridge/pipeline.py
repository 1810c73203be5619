"""Our numba pipelines. All lower with `SafeLower`, and the lean ones optimise a function only once.

numba optimises every function and makes machine code of it, with all that it calls, before doing
so again for its caller. That is most of its compile time.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba import config
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import NativeLowering

from lsdsl.compiler.bridge.lowering import SafeLower


@register_pass(mutates_CFG=True, analysis_only=False)
class _SafeLowering(NativeLowering):  # type: ignore[misc]
    _name = "lsdsl_lowering"
    lowering_class = SafeLower


class SafeCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        place = [step for step, _ in pipeline.passes].index(NativeLowering)
        pipeline.passes[place] = _SafeLowering, "native lowering"
        pipeline.finalize()
        return [pipeline]


class _LeanLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _with_helpers(self, module: Any) -> list[Any]:
        """Link each helper once, after its callers. Returns numba's own libraries that are still needed."""
        needed: dict[Any, None] = {}

        def visit(library: Any) -> None:
            if library not in needed:
                for callee in library._linking_libraries if isinstance(library, _HelperLibrary) else ():
                    visit(callee)
                needed[library] = None

        for library in self._linking_libraries:
            visit(library)
        for helper in (library for library in reversed(needed) if isinstance(library, _HelperLibrary)):
            module.link_in(JITCodeLibrary._get_module_for_linking(helper), preserve=True)
        return [library for library in needed if not isinstance(library, _HelperLibrary)]


class _HelperLibrary(_LeanLibrary):
    def finalize(self) -> None:
        """The entry point's library links this code, and optimises it."""
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """For a function of numba's own that calls a helper."""
        module = super()._get_module_for_linking().clone()
        for library in self._with_helpers(module):
            module.link_in(library._get_module_for_linking(), preserve=True)
        return module


class _EntryLibrary(_LeanLibrary):
    def finalize(self) -> None:
        self._linking_libraries = self._with_helpers(self._final_module)
        super().finalize()

    def _optimize_final_module(self) -> None:
        # The optimiser may drop the unused arguments of a private function, and arrays bring many.
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and "lsdsl" in function.name:
                function.linkage = "internal"
        for _ in range(2 if config.OPT > 1 else 1):  # a low NUMBA_OPT asks for a short wait
            passes = (builder := self._codegen._pass_builder()).getModulePassManager()
            passes.add_refprune_pass()
            passes.run(self._final_module, builder)
            # A round ends by pruning reference counts. Only where some are left can another gain.
            if all(function.name != "NRT_decref" for function in self._final_module.functions):
                break


class EntryCompiler(SafeCompiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        library = _EntryLibrary(target.codegen(), "entry")
        library.enable_object_caching()
        super().__init__(typing, target, library, *rest)


class HelperCompiler(SafeCompiler):
    """For functions that only other compiled functions call."""

    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _HelperLibrary(target.codegen(), "helper"), *rest)
        self.state.flags.no_compile = True

    def compile_extra(self, function: Any) -> Any:
        # A dispatcher files its results under their entry points, which must be distinct builtins.
        result = super().compile_extra(function)._replace(entry_point=[].clear)
        result.target_context.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result
