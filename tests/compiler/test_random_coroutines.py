"""A coroutine means what it means in Python, or stays there with a reason that names its line.

`LSDSL_RANDOM_COROUTINES=1000 python -m pytest tests/compiler` tries more of them.
"""

import os

import numpy as np
import pytest
from random_coroutines import program
from support import from_a_cell, path

from lsdsl import Problem, acceptor, integers, iterate_until, sample, solve, steps
from lsdsl.base.primitives import Unfit
from lsdsl.compiler.compiled import Compiler
from lsdsl.compiler.errors import Refusal
from lsdsl.compiler.front.translator import RoutineWriter
from lsdsl.compiler.front.values import Code, Known
from lsdsl.compiler.ir import Unit, Var
from lsdsl.compiler.running import ResumableCall

COUNT, TURNS = int(os.environ.get("LSDSL_RANDOM_COROUTINES", 30)), 40


def conversation(coroutine, questions, answers):
    """It pauses after each answer, so that every variable passes through the frame."""
    running = coroutine()
    next(running)
    for turn in range(len(questions)):
        answers[turn] = running.send(int(questions[turn]))
        yield


def compiled_answers(coroutine, questions):
    """As far as it got, and what stopped it."""
    compiler, answers, names = Compiler(), np.full(TURNS, -1.0), ("questions", "answers")
    writer = RoutineWriter("conversation", compiler.translator, True)
    try:
        writer.write_generator(
            conversation, [Known(coroutine), *(Code(Var(n), fixed=True) for n in names)], names
        )
        call = ResumableCall(Unit(conversation, writer.routine), questions, answers)
        while not call.resume()[0]:
            pass
    except (Unfit, Refusal) as error:
        return answers, error
    return answers, None


def pythons_answers(coroutine, questions):
    answers = np.full(TURNS, -1.0)
    try:
        with np.errstate(all="ignore"):
            list(conversation(coroutine, questions, answers))
    except (ArithmeticError, ValueError):
        pass
    return answers


def test_a_random_coroutine_answers_as_python_does_or_names_its_line():
    completed = 0
    for seed in range(COUNT):
        text = program(seed, ["def coroutine():", " q = yield"], ["q", "q", "(q / 4)"], "q = yield total")
        coroutine, questions = from_a_cell(text), np.random.default_rng(seed).integers(-9, 50, TURNS)
        (found, error), expected = (
            compiled_answers(coroutine, questions),
            pythons_answers(coroutine, questions),
        )
        reached = TURNS if error is None else np.count_nonzero(found != -1)
        assert np.array_equal(found[:reached], expected[:reached], equal_nan=True), f"seed {seed}:\n{text}"
        assert error is None or error.origin.function == "coroutine", f"seed {seed}:\n{text}"
        completed += error is None
    assert completed >= 0.7 * COUNT


@pytest.mark.parametrize("seed", range(COUNT // 6))
def test_a_random_acceptor_of_solutions_gives_the_plain_run(seed):
    readings = [
        "int(new.solution[3])",
        "int(old.solution[-1])",
        "int(new.solution.sum())",
        "new.cost",
        "old.cost",
    ]
    head = ["def coroutine(run):", " old, new = yield"]
    text = program(
        seed, head, [*readings, "run.rng.random()"], "old, new = yield new.cost < old.cost + total % 9"
    )
    problem = Problem(integers(8, 5), lambda x: (x * np.arange(-3, 5)).sum(), native=True)
    algorithm = iterate_until(steps(60), sample(), acceptor(from_a_cell(text))())
    compiled, plain = (solve(problem, algorithm, seed=1, fuse=fuse) for fuse in (True, False))
    assert path(compiled) == path(plain), text
    assert compiled.native or "in coroutine" in compiled.unfused_because
