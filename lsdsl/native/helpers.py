"""A numba pipeline for functions that only other compiled functions call.

numba optimises every function and makes machine code of it, with all that it calls, before doing
so again for its caller. A kernel is five or six calls deep, so that is most of its compile time.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _HelperLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """The entry point's library optimises this code, once it is linked in."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _EntryLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        # The optimiser may drop the unused arguments of a private function, and arrays bring many.
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and "lsdsl" in function.name:
                function.linkage = "internal"
        # numba's own first round prepares for pruning reference counts, of which there are next to none.
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class EntryCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        library = _EntryLibrary(target.codegen(), "entry")
        library.enable_object_caching()
        super().__init__(typing, target, library, *rest)


class HelperCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _HelperLibrary(target.codegen(), "helper"), *rest)
        self.state.flags.no_compile = True

    def compile_extra(self, function: Any) -> Any:
        # A dispatcher files its results under their entry points, which must be distinct builtins.
        result = super().compile_extra(function)._replace(entry_point=[].clear)
        result.target_context.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result
