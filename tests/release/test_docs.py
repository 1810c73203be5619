"""Every example in the README, the docs and the docstrings runs."""

import doctest
import importlib
import importlib.util
import pkgutil
import re
import runpy
import shlex
import sys
import time
import zlib
from pathlib import Path

import pytest
from support import ROOT, compiles

import lsdsl
import recipes
from lsdsl.cli.main import run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GROUPS = {
    "built-in.md": "jobshop",
    "command-line.md": "jobshop",
    "tutorial.md": "grids",
    "roster.md": "grids",
    "vrp.md": "vrp",
    "deliveries.md": "vrp",
    "rush-hour.md": "routes",
    "pickups.md": "rules",
    "workshop.md": "tasks",
    "project.md": "tasks",
    "first-drafts.md": "drafts of integers",
}
GROUPS |= dict.fromkeys(
    ("assignment.md", "knapsack.md", "colouring.md", "flow-shop.md", "README.md"), "gallery"
)
EXTRAS = ("distributed", "pandas", "matplotlib")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


WITH_EXAMPLES = [page for page in PAGES if blocks(page, "python") or blocks(page, "console")]


@pytest.mark.parametrize(
    "page", [pytest.param(p, marks=compiles(GROUPS.get(p.name, p.name)), id=p.name) for p in WITH_EXAMPLES]
)
def test_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if page.name == "design.md":  # its budgets are minutes
        pytest.importorskip("optuna", reason="needs the design extra")
        for module in ("designing", "schedule"):
            monkeypatch.setattr(f"lsdsl.design.{module}.monotonic", lambda: 150 * time.monotonic())
    scope = {"__name__": "page"}
    for block in blocks(page, "python"):
        for extra in EXTRAS:
            if extra in block or (extra == "matplotlib" and "lsdsl.plot" in block):
                pytest.importorskip(extra, reason="needs the dev extra")
        # From a file, since a coroutine without source is not compiled.
        (file := tmp_path / f"block{zlib.crc32(block.encode())}.py").write_text(block)
        exec(compile(block, str(file), "exec"), scope)
    for block in blocks(page, "console"):
        for line in block.splitlines():
            if "--plot" in line:
                pytest.importorskip("matplotlib", reason="needs the plot extra")
            assert run(shlex.split(line)[2:]) == 0


def test_links_lead_somewhere_and_every_public_function_is_named():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page, target)
        for target, anchor in re.findall(r"\]\(([^)#]*)#([^)]+)", page.read_text()):
            titles = re.findall(r"^#+ (.*)", (page.parent / (target or page.name)).read_text(), re.MULTILINE)
            assert anchor in (re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles), (
                page,
                anchor,
            )
    manual = "".join(page.read_text() for page in PAGES)
    assert [
        name for name in (*lsdsl.__all__, *recipes.__all__) if name.islower() and name not in manual
    ] == []


def test_docstring_examples():
    names = [
        m.name
        for package in (lsdsl, recipes)
        for m in pkgutil.walk_packages(package.__path__, package.__name__ + ".")
    ]
    public = {name: getattr(lsdsl, name) for name in lsdsl.__all__}
    results = [
        doctest.testmod(importlib.import_module(name), extraglobs=public | vars(sys.modules[name]))
        for name in names
        if ">>>" in Path(importlib.util.find_spec(name).origin).read_text()
    ]
    assert sum(result.failed for result in results) == 0 and sum(result.attempted for result in results) > 25


def run_example(name, monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
    runpy.run_path(str(ROOT / "docs" / "examples" / name), run_name="__main__")


@compiles("grids")
def test_the_roster_is_the_same_derived_or_not(monkeypatch, capsys):
    run_example("roster.py", monkeypatch, 600)
    assert len(set(re.findall(r"cost \d+, feasible \w+", capsys.readouterr().out))) == 1


def test_the_typed_program(monkeypatch, capsys):
    run_example("typed.py", monkeypatch)
    assert capsys.readouterr().out.startswith("0 ")
