"""Rewritten generators against Python's own."""

import numpy as np
from bodies import from_a_cell, programs
from hypothesis import given, settings
from hypothesis import strategies as st
from support import compiles, routing

from lsdsl import iterate_until, reducer, sample, solve, steps
from lsdsl.rewriting.rewriter import Rewriter
from lsdsl.rewriting.values import Code, Known


def conversation(coroutine, p, questions, answers):
    """It pauses after each answer, so that every variable is saved and restored at every yield."""
    running = coroutine(p)
    next(running)
    for turn in range(len(questions)):
        answers[turn] = running.send(questions[turn])
        yield
    return len(questions)


@settings(max_examples=150)
@given(programs(), st.integers(0, 9), st.integers(0, 99))
def test_a_rewritten_coroutine_gives_what_python_gives(text, p, seed):
    coroutine, questions = from_a_cell(text), np.random.default_rng(seed).integers(0, 50, 60).tolist()
    expected, found = [None] * 60, [None] * 60
    assert len(list(conversation(coroutine, p, questions, expected))) == 60

    rewriter, parameters = Rewriter(), ["p", "questions", "answers"]
    resume = rewriter.rewrite(conversation, [Known(coroutine), *map(Code, parameters)], parameters, "0")
    frames, inputs = [{}], rewriter.read_inputs({})
    outcomes = [resume(frames, 0, inputs, p, questions, found) for _ in range(61)]
    assert found == expected
    assert outcomes == [(False, 0)] * 60 + [(True, 60)]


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
