"""The functions of a built-in problem, which are written for the compiler and have no other form."""

from typing import Any

from lsdsl.compiler.compiled import Compiled
from lsdsl.evaluators.backends import Backends
from lsdsl.model.protocol import Function, Loadable


class TrustedBackends(Backends):
    """The laws cover its moves, and Python would take very long over its functions. So nothing is checked."""

    is_checked = False

    def _learn_form(self, data: Any) -> None:
        self.ranking.count = 0

    def _choose(self, data: Any) -> None:
        """There is one route."""

    @property
    def compiled(self) -> list[str]:
        return []

    def called(self, function: Function, name: str = "") -> Function:
        return Compiled(function, self.natives.compiler) if self.is_native else function

    def true_form(self, name: str) -> Function | None:
        workspace = self.definition.workspace
        if name == "cost" and isinstance(workspace, Loadable) and workspace.is_in_floats:
            return None
        return self.called(self.functions[name], name)
