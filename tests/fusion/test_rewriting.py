"""Rewritten generators against Python's own."""

import numpy as np
import pytest
from bodies import programs
from hypothesis import given, settings
from hypothesis import strategies as st
from support import compiles, from_a_cell, routing

from lsdsl import iterate_until, reducer, sample, solve, steps
from lsdsl.compiler.errors import Refusal
from lsdsl.compiler.front.translator import RoutineWriter, Translator
from lsdsl.compiler.front.values import Code, Known
from lsdsl.compiler.ir import Var
from lsdsl.compiler.python import interpreted


def conversation(coroutine, p, questions, answers):
    """It pauses after each answer, so that every variable is saved and restored at every yield."""
    running = coroutine(p)
    next(running)
    for turn in range(len(questions)):
        answers[turn] = running.send(questions[turn])
        yield
    return len(questions)


def translated(coroutine):
    writer, parameters = RoutineWriter("conversation", Translator(), False), ("p", "questions", "answers")
    writer.is_compiled, args = (
        False,
        [Known(coroutine), *(Code(Var(name), fixed=True) for name in parameters)],
    )
    writer.write_generator(conversation, args, parameters)
    return writer.routine


@settings(max_examples=100)
@given(programs(), st.integers(0, 9), st.integers(0, 99))
def test_a_rewritten_coroutine_gives_what_python_gives(text, p, seed):
    coroutine, questions = from_a_cell(text), np.random.default_rng(seed).integers(0, 50, 60).tolist()
    expected, found = [None] * 60, [None] * 60
    assert len(list(conversation(coroutine, p, questions, expected))) == 60

    resume = interpreted(translated(coroutine))
    outcomes = [resume(p, questions, found) for _ in range(61)]
    assert found == expected
    assert outcomes == [(False, None)] * 60 + [(True, 60)]


def adding(amount):
    def coroutine(p):
        question = yield
        while True:
            question = yield question + amount

    return coroutine


def test_runs_of_one_coroutine_share_their_code_but_not_their_values():
    routines, answers = [translated(adding(amount)) for amount in (3, 40)], [[None], [None]]
    for routine, found in zip(routines, answers, strict=True):
        interpreted(routine)(0, [500], found)
    assert answers == [[503], [540]]
    assert routines[0].text == routines[1].text


def test_what_python_cannot_nest_is_refused_with_a_line_of_the_users():
    depth = 97  # Python takes the coroutine, but not the rewritten function around it
    nest = "".join(" " * (level + 2) + f"if p > {level}:\n" for level in range(depth))
    with pytest.raises(Refusal, match="nested too deeply") as refused:
        interpreted(
            translated(
                from_a_cell(f"def coroutine(p):\n while True:\n{nest}{' ' * (depth + 2)}p = yield p\n")
            )
        )
    assert refused.value.origin


@reducer
def by_vote(run, first, second, third):
    one, two, three = first(3), second(4), third(5)
    next(one), next(two), next(three)
    old, new = yield
    while True:
        question = new[0].cost % 50
        votes = one.send(question) + two.send(question) + three.send(question)
        old, new = yield new if new[0].cost < old[0].cost + votes % 60 else old


@compiles("generated")
def test_generated_coroutines_compile_and_give_the_run_of_python():
    texts = []
    settings(max_examples=30)(given(programs())(lambda text: texts.append(text)))()
    chosen = [text for text in dict.fromkeys(texts) if 20 <= text.count("\n") <= 35][:3]
    algorithm = iterate_until(steps(4000), sample("two_opt"), by_vote(*map(from_a_cell, chosen)))
    compiled, plain = (solve(routing(25, native=native), algorithm, seed=1) for native in (True, False))
    assert compiled.native and not compiled.unfused_because
    assert compiled.solution.tolist() == plain.solution.tolist()
