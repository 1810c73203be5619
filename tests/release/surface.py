"""The public surface as lines of text. Run as a script, it prints those that its pin still lacks."""

import importlib
import inspect
from pathlib import Path

import lsdsl
from lsdsl.cli.arguments import parser

PIN = Path(__file__).with_name("saved") / "surface.txt"


def _parameters(name, function):
    """A line for each, so that a new optional one breaks no pin."""
    yield name
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if not parameter.name.startswith("_") and parameter.name != "self":
            where = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else f"position {place}"
            need = "required" if parameter.default is parameter.empty else "optional"
            yield f"{name}({parameter.name}): {where}, {need}"


BUILT_BY_USERS = (
    "Problem Space Neighborhood Attributes Crossover Workspace Rule Random Comparison JobShop QAP MaxCut QUBO"
)


def surface():
    for module in map(
        importlib.import_module,
        (
            "lsdsl",
            "lsdsl.problems",
            "lsdsl.testing",
            "lsdsl.plot",
            "lsdsl.design",
            "lsdsl.toolkit",
            "recipes",
        ),
    ):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if module.__name__ == "lsdsl.toolkit" and name in lsdsl.__all__:
                yield path
                continue
            yield from (
                _parameters(path, value)
                if inspect.isfunction(value) or name in BUILT_BY_USERS.split()
                else [path]
            )
            if inspect.isclass(value) and not issubclass(value, tuple | Exception) and name != "Loop":
                for member in (m for m in dir(value) if not m.startswith("_")):
                    attribute = getattr(value, member)
                    yield from (
                        _parameters(f"{path}.{member}", attribute)
                        if callable(attribute)
                        else [f"{path}.{member}"]
                    )
    for command, options in parser()._subparsers._group_actions[0].choices.items():
        yield from (
            f"lsdsl {command} {flag}" for action in options._actions for flag in action.option_strings
        )


if __name__ == "__main__":
    print(*(line for line in surface() if line not in PIN.read_text().splitlines()), sep="\n")
