"""A numba pipeline for functions that only other compiled functions call.

numba optimises every function and makes machine code of it, with all that it calls, before doing
so again for its caller. A kernel is five or six calls deep, so that is most of its compile time.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _LinkOnlyLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        """The entry point's library optimises this code, once it is linked in."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class HelperCompiler(Compiler):  # type: ignore[misc]
    def __init__(
        self, typing: Any, target: Any, library: Any, args: Any, returns: Any, flags: Any, names: Any
    ) -> None:
        flags.no_compile = True
        super().__init__(
            typing, target, _LinkOnlyLibrary(target.codegen(), "helper"), args, returns, flags, names
        )

    def compile_extra(self, function: Any) -> Any:
        # A dispatcher files its results under their entry points, which must be distinct builtins.
        result = super().compile_extra(function)._replace(entry_point=[].clear)
        result.target_context.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result
