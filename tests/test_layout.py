"""The package is laid out in layers. No import points up, and no modules import each other in a circle."""

import ast
from graphlib import TopologicalSorter

import pytest
from support import ROOT

# From the bottom. Those in one string stand side by side, and do not import each other.
LAYERS = [
    "errors version",
    "base",
    "compiler",
    "model",
    "derived spaces",
    "routing scheduling evaluators",
    "engine",
    "toolkit",
    "slots",
    "algorithm",
    "plan classify",
    "procedures",
    "template",
    "fusion",
    "run",
    "lsdsl",  # the public names, in which all above is written
    "recipes",
    "problems parsing testing",
    "experiments",
    "design plot",
    "cli",
    "__main__",
]
HEIGHTS = {name: height for height, names in enumerate(LAYERS) for name in names.split()}
FILES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file
    for file in (ROOT / "lsdsl").rglob("*.py")
}


def imported_by(text):
    """Those inside functions too, and those that only a type checker makes."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
            yield from (name if name in FILES else node.module for name in names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.fixture(scope="module")
def imports():
    found = {name: {*imported_by(file.read_text())} & {*FILES} - {name} for name, file in FILES.items()}
    # The package hands on these names when they are asked for, and imports none of them itself.
    found["lsdsl"] -= {"lsdsl.recipes", "lsdsl.experiments.compare", "lsdsl.experiments.comparison"}
    return found


def upward(imports):
    def folder(name):
        return [*name.split("."), "lsdsl"][1]

    return sorted(
        (name, other)
        for name, others in imports.items()
        for other in others
        if folder(name) != folder(other) and HEIGHTS[folder(other)] >= HEIGHTS[folder(name)]
    )


def test_no_import_points_up(imports):
    assert upward(imports) == []
    assert upward({"lsdsl.base.rng": {*imported_by("def f():\n from lsdsl.run import solve")}})


def test_no_modules_import_each_other_in_a_circle(imports):
    assert len([*TopologicalSorter(imports).static_order()]) == len(FILES)
