"""A run goes on from its checkpoint, and no accident spoils the file."""

import errno
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from support import Recorder, routing, rugged

import recipes
from lsdsl import LsdslError, Problem, bits, solve, steps
from lsdsl.run.encoding import decode, encode

PROBLEM, COST, _ = rugged("permutation", 12)
GENETIC = recipes.genetic_algorithm(size=6)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.json"


def test_a_run_goes_on_with_its_population_and_the_budget_that_is_left(path):
    first = solve(PROBLEM, GENETIC, evaluations=300, checkpoint=path)
    population = [tuple(member["items"]) for member in json.loads(path.read_text())["population"]]
    recorder = Recorder(COST)
    second = solve(Problem(PROBLEM.space, recorder), GENETIC, evaluations=500, checkpoint=path)
    assert recorder.seen[1:7] == population and len(recorder.seen) == 7 + 200
    assert (second.evaluations, second.seed) == (500, first.seed) and second.seconds > first.seconds
    assert second.cost <= first.cost and second.history[: len(first.history)] == first.history
    third = solve(PROBLEM, GENETIC, evaluations=500, checkpoint=path)
    assert (third.evaluations, third.solution.tolist()) == (500, second.solution.tolist())


def test_a_finished_run_is_not_run_again(path):
    runs = [
        solve(routing(9, scale=0.1), recipes.simulated_annealing(until=steps(500)), checkpoint=path)
        for _ in range(2)
    ]
    assert runs[0].evaluations == runs[1].evaluations and runs[0].cost == runs[1].cost


@pytest.mark.parametrize(
    ("problem", "spoil", "words"),
    [
        (rugged("permutation", 11)[0], str, "another instance"),
        (rugged("permutation", 12, seed=1)[0], str, "another instance"),
        (PROBLEM, lambda text: text[:-20], "damaged"),
        (PROBLEM, lambda text: text.replace('"evaluations": 50', '"evaluations": 51'), "damaged"),
        (PROBLEM, lambda text: text.replace('"version": 2', '"version": 3'), "newer format 3"),
        (PROBLEM, lambda text: "[1]", "not a checkpoint"),
    ],
)
def test_a_wrong_checkpoint_is_refused_and_left_untouched(path, problem, spoil, words):
    solve(PROBLEM, GENETIC, evaluations=50, seed=1, checkpoint=path)
    path.write_text(content := spoil(path.read_text()))
    with pytest.raises(LsdslError, match=words):
        solve(problem, GENETIC, evaluations=99, checkpoint=path)
    assert path.read_text() == content


def test_a_full_disk_leaves_the_last_good_checkpoint_and_the_result(path, monkeypatch):
    solve(PROBLEM, GENETIC, evaluations=50, checkpoint=path)
    before = path.read_bytes()

    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.warns(UserWarning, match="No space left"):
        assert solve(PROBLEM, GENETIC, evaluations=99, checkpoint=path).evaluations == 99
    assert path.read_bytes() == before and os.listdir(path.parent) == [path.name]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_a_checkpoint_that_opens(path, number):
    program = f"""
import signal, recipes
from lsdsl import LsdslError, Problem, bits, solve, steps
signal.signal(signal.SIGINT, signal.default_int_handler)
calls = []
def cost(x):
    calls.append(1)
    if len(calls) == 500:
        print(flush=True)
    return sum(x)
solve(Problem(bits(40), cost), recipes.genetic_algorithm(), seconds=60, checkpoint={str(path)!r})
"""
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as child:
        child.stdout.readline()
        time.sleep(0.05)
        child.send_signal(number)
    assert child.returncode == (0 if number == signal.SIGINT else -number)
    result = solve(Problem(bits(40), sum), recipes.genetic_algorithm(), evaluations=1, checkpoint=path)
    assert result.cost == sum(result.solution) and result.evaluations >= (
        1 if number == signal.SIGKILL else 500
    )


def test_solutions_of_many_types_survive_json():
    solution = {(1, "a"): [{2, 3}, 1.5, None, float("inf")], 4: (frozenset("b"), True)}
    assert decode(json.loads(json.dumps(encode(solution), allow_nan=False))) == solution
    assert decode(encode(np.eye(2, dtype=np.int8))).dtype == np.int8
    with pytest.raises(LsdslError, match="cannot hold a object"):
        encode([object()])
