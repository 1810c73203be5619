"""What a release has promised: its names, its JSON keys, its saved files and its types."""

import json
import shutil

import numpy as np
import pytest
from release.surface import PIN, surface
from support import ROOT, compiles, python

import recipes
from lsdsl import (
    Comparison,
    LsdslError,
    Problem,
    bits,
    compare,
    iterate_until,
    permutation,
    replace,
    sample,
    solve,
    stopper,
    tasks,
)
from lsdsl.cli.main import run
from lsdsl.problems import read
from lsdsl.run.encoding import instance_digest

SAVED = PIN.parent
PROBLEM = Problem(permutation(6), lambda x, weights: x @ weights, data=np.arange(6))


def test_the_public_surface_is_the_pinned_one():
    """An argument that was required may become optional, which then is pinned too."""
    found, pinned = set(surface()), set(PIN.read_text().splitlines())
    assert found <= pinned
    assert {line.replace(", required", ", optional") for line in pinned - found} <= found


@compiles("maxcut")
def test_the_json_keys(capsys):
    def printed(command):
        assert run([*command.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    solved = "problem instance algorithm seed cost solution evaluations seconds stopped_by native names"
    assert set(printed("solve maxcut:9 --evaluations 9")) == set(solved.split())
    found = printed("compare maxcut:9 --evaluations 9 --seeds 1 --algorithm a=default --algorithm b=default")
    table = "instance algorithm runs feasible best mean low high gap target hits seconds_to_target"
    assert set(found["table"][0]) == set(table.split())
    assert set(found["tests"][0]) == set("first second pairs better p corrected_p significant".split())
    assert set(printed("recipes")["multistart"]) == {"summary", "class", "expression"}


def test_a_checkpoint_of_format_1_opens(tmp_path):
    path = shutil.copy(SAVED / "checkpoint-1.json", tmp_path)
    saved = json.loads((SAVED / "checkpoint-1.json").read_text())
    result = solve(PROBLEM, recipes.genetic_algorithm(size=4), evaluations=30, checkpoint=path)
    assert (result.seed, result.evaluations, result.cost) == (7, 30, saved["best"]["search_cost"])
    assert result.solution.tolist() == saved["best"]["solution"]["items"]
    assert list(map(list, result.history)) == saved["history"]


def test_results_of_format_1_open_and_are_not_run_again(tmp_path):
    path = shutil.copy(SAVED / "runs-1.jsonl", tmp_path)
    runs = Comparison.load(path).runs
    assert [run["cost"] for run in runs] == [PROBLEM.evaluate(run["solution"]["items"]) for run in runs]
    assert (
        compare({"six": PROBLEM}, {"descent": recipes.steepest_descent()}, seeds=2, results=path).runs == runs
    )


@compiles("tsp")
def test_runs_of_an_earlier_default_are_kept_and_can_be_added_to(tmp_path):
    path = shutil.copy(SAVED / "default-runs-1.jsonl", tmp_path)
    runs, problem = Comparison.load(path).runs, read("tsp:60")

    def compared(algorithm, seeds):
        return compare(problem, {"default": algorithm}, seeds=seeds, seconds=0.1, results=path).runs

    default = recipes.default_algorithm(problem, seconds=0.1)
    assert repr(default) != runs[0]["expression"] and compared(default, 2) == runs
    with pytest.raises(LsdslError, match="another expression"):
        compared(recipes.tabu_search(), 2)
    with pytest.warns(RuntimeWarning, match="mix the defaults of two releases"):
        assert compared(default, 3)[:2] == runs


def test_saved_files_keep_recognising_the_built_in_instances():
    pinned = json.loads((SAVED / "digests.json").read_text())
    assert {name: instance_digest(read(name)) for name in pinned} == pinned and len(pinned) == 5


def test_saved_files_keep_recognising_tasks():
    space = tasks([[1, 2], [3, np.inf]], [(0, 1)], [1, 2], [[2, 3]], [0, 1], [[0, 1], [2, 0]])
    pinned = Problem(space, lambda s: s.end.max()).pinned({"start": [0, 9], "machine": [1, 0]}, [True, False])
    assert pinned.space.name == "tasks(2 on 2 machines, #3e15930e) pinned #da31f744"


def test_a_users_program_passes_mypy_strict(tmp_path):
    pytest.importorskip("mypy", reason="needs the dev extra")
    program = ROOT / "docs" / "examples" / "typed.py"
    (wrong := tmp_path / "wrong.py").write_text(
        "from lsdsl import *\niterate_until(sample(), sample(), tabu())\n"
    )
    # The project's settings are strict, and with them mypy finds the library in its cache.
    errors = python("-m", "mypy", program, wrong, cwd=ROOT).stdout.splitlines()[:-1]
    assert len(errors) == 1 and 'wrong.py:2: error: Argument 1 to "iterate_until"' in errors[0]


def two_truths(x):
    return (x[0] == 1) + (x[1] == 1) if x[2] < 9 else 0


def test_a_checkpoint_with_the_cost_of_compiled_code_opens(tmp_path):
    path = shutil.copy(SAVED / "checkpoint-2-compiled-cost.json", tmp_path)
    problem = Problem(bits(4), two_truths, maximize=True, native=True)
    with pytest.warns(RuntimeWarning, match="compiled, the cost is 2"):
        result = solve(problem, recipes.tabu_search(), evaluations=60, checkpoint=path, fuse=False)
    assert (result.cost, result.evaluations, result.seed) == (1, 60, 7)


@stopper
def after(run, counts):
    yield
    while True:
        yield run.loop.steps >= counts[0][0]


def test_runs_whose_array_was_saved_as_a_tuple_are_recognised(tmp_path):
    path = shutil.copy(SAVED / "runs-1-array.jsonl", tmp_path)
    walk = {"walk": iterate_until(after(np.array([[5.0], [7.5]])), sample(), replace())}
    runs = Comparison.load(path).runs
    assert compare({"six": PROBLEM}, walk, seeds=3, results=path).runs[:2] == runs
