"""A coroutine means what it means in Python, or stays there with a reason that names its line.

`LSDSL_RANDOM_COROUTINES=1000 python -m pytest tests/compiler` tries more of them.
"""

import os
import re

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


# Where scope, the order of evaluation or a list that changes decides what `v` is.
PITFALLS = [
    "x = [q, 2]; v = sum(x for x in x)",
    "x = [q, 2]; v = sum([x for x in range(len(x))]) + x[0]",
    "a = [1, q]; g = (k for k in a); a = [7]; v = sum(g)",
    "a = 2; g = (k * a for k in range(3)); a = q; v = sum(g)",
    "k = 5; t = [k for k in range(q % 4)]; v = k + len(t)",
    "v = next(G)",
    "v = next(G2, -1)",
    "a = 1; f = lambda: a; a = q; v = f()",
    "v = 0\nfor k in range(3):\n k += q\n v += k",
    "v = 0\nn = 3\nfor k in range(n):\n n = 9\n v += k",
    "v = 0\nl = [1, 2]\nfor k in l:\n if len(l) < 5: l.append(q)\n v += k",
    "v = 0\nl = [1, 2, 3]\nfor k in l:\n l = [9]\n v += k",
    "v = 0\nl = [1, 2, 3, 4]\nfor k in reversed(l):\n l.pop(0)\n v += k\n if len(l) < 2: break",
    "v = 0\nl = [1, 2, 3]\nfor a, b in zip(l, l):\n v += a\n if len(l) < 6: l.append(q)",
    "v = 0\nl = [1, 2, 3]\nfor a in reversed(l):\n v += a\n l.append(q)",
    "v = 0\nfor k in range(q % 3):\n pass\nelse:\n v = 4",
    "v = 0\nwhile v < q:\n v += 7\n if v % 5 == 0: break\nelse:\n v = -v",
    "l = [0, 1, 2]; i = 0; i, l[i] = 2, q; v = l[0] + 10 * l[2]",
    "l = [0, 1, 2]; i = 0; l[i], i = q, 2; v = l[0] + 10 * l[2]",
    "l = [1, 2]; v = l.pop() + 10 * len(l)",
    "l = [1, 2]; v = len(l) + 10 * l.pop()",
    "l = [1, 2, 3]; l[l.pop() - 3] += q; v = l[0]",
    "l = [1, 2, 3]; l[0] += l.pop(); v = l[0]",
    "l = [1, 2, 3]; l[-1] = l.pop(); v = l[-1] + len(l)",
    "l = [[0]] * 2; l[0].append(q); v = len(l[1])",
    "l = [1, 2]; t = (l, 3); l.append(q); v = len(t[0])",
    "a = b = np.zeros(2); a += q; v = b[0]",
    "a = np.zeros(3); b = a[1:]; b[0] = q; v = a[1]",
    "a = np.arange(4); a[1:] = a[:-1]; v = a[3]",
    "w = 1; v = w + (w := q)",
    "v = sum(1 for a in range(q % 4) for b in range(a) if a + b > 1)",
    "def f(l):\n l.append(1)\n return len(l)\nl = []; v = f(l) * 10 + f(l)",
    "def f(a):\n if a > 3: return a\nv = 1 if f(q) is None else 2",
]


def test_scopes_and_the_order_of_evaluation_are_pythons():
    lines = ["def coroutine():", " G, G2 = (k * 2 for k in range(99)), (k for k in [4, 5, 6])", " q = yield"]
    lines += [" while True:", "  v = 0"]
    for way, text in enumerate(PITFALLS):
        own = re.sub(r"\b([^\Wqv\dG])\b", rf"\g<1>{way}", text)  # its own names
        lines += [f"  if q == {way}:", *(f"   {line}" for line in own.splitlines())]
    coroutine = from_a_cell("\n".join(["import numpy as np", *lines, "  q = yield v", ""]))
    questions = np.arange(TURNS) % len(PITFALLS)
    found, error = compiled_answers(coroutine, questions)
    assert error is None and found.tolist() == pythons_answers(coroutine, questions).tolist()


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
