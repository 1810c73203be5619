"""`lsdsl.recipes` by its short name, which another package may take."""

import sys

from lsdsl import recipes as _ours
from lsdsl.recipes import *  # noqa: F403
from lsdsl.recipes import __all__ as __all__

# Programs and pickles may name a module of it, such as recipes.descent.
for _name, _module in list(sys.modules.items()):
    if _name.startswith(f"{_ours.__name__}."):
        sys.modules[_name.removeprefix("lsdsl.")] = globals()[_name.rpartition(".")[2]] = _module
