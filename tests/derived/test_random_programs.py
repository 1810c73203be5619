"""Random numpy programs, held against numpy. LSDSL_RANDOM_PROGRAMS=2000 tries more of them."""

import os

import numpy as np
from derived.walks import assert_follows_numpy
from hypothesis import given, note, settings
from hypothesis import strategies as st

from lsdsl import bits, integers, permutation, reals

N = 12
RNG = np.random.default_rng(1)
SCOPE = {
    "np": np,
    "W": RNG.integers(-5, 9, N),
    "R": RNG.integers(-8, 16, N)
    / 4,  # sums of quarters are exact, so no order of adding can tip a comparison
    "M": RNG.integers(-2, 4, (N, N)) * (RNG.random((N, N)) < 0.5),
    "P": RNG.integers(0, N, N),
}
# Each makes a vector of N from such vectors: {a} and {b} are any, and {i} and {j} are indices.
STEPS = """
{a} + {b}; {a} - {b}; {a} * W; R - {a}; abs({a}); -{a}; np.maximum({a}, {b}); np.minimum({a}, R)
np.sign({a}) * {b}; ({a} > {b}) * 1; ({a} == {b}) * W; (({a} < 2) & ({b} != 0) | (W > 3)) * R
np.where({a} > W, {b}, R); {a} // 2; {a} % 3; np.roll({a}, 1); {a}[::-1]; {a}[P]
np.concatenate([{a}[:5], [1, 0], {b}[7:]]); {a}.reshape(3, 4).T.ravel(); W[{i}]; R[{i}]; M[{i}, {j}]
M[{i}].sum(axis=0); M[np.ix_({i}, {j})].max(axis=1); {a}[{i}]; M[{i}][:, {j}].diagonal()
np.take_along_axis(M, {i}[:, None], 1)[:, 0]; M @ {a}; {a} @ M; ({a}[:, None] == {b}).sum(axis=1)
{a} - {b}.sum(); np.repeat({a}.reshape(4, 3).max(axis=1), 3); np.tile({a}.reshape(3, 4).sum(axis=0), 3)
{a} - {b}.min(); np.sort({a}); np.tile(({a} > 0).reshape(2, 6).any(axis=0), 2) * W
np.bincount({i}, minlength=12); np.bincount({i}, {a}, 12); np.cumsum({a}); np.maximum.accumulate({a})
{a}.reshape(3, 4).cumsum(axis=1).ravel(); np.diff({a}, append=0)
np.array([{a}[k] + {b}[k - 1] for k in range(12)]); sum(np.roll({a}, k) * (k - 4) for k in range(11))
np.argsort({a}, kind="stable"); added({i}, {a}); {b} + {a}[{b} > 0].sum(); np.clip({a}, -3, 7)
"""
ENDS = """
{a}.sum(); {a} @ R; {a}.max() + {b}[3]; sum({a}[k] - {b}[-k] for k in range(12)); np.linalg.norm({a})
M[{i}, {j}].sum()
"""
SPACES = {
    space.name: space
    for space in [permutation(N), integers(N, 3), integers(N, np.arange(1, N + 1)), bits(N), reals(N, -3, 3)]
}


def added(places, values):
    found = np.zeros(N)
    np.add.at(found, places, values)
    return found


def forms(text):
    return st.sampled_from([form.strip() for form in text.replace("\n", ";").split(";") if form.strip()])


@st.composite
def programs(draw):
    space = draw(st.sampled_from(list(SPACES)))
    is_real = "reals" in space
    names, lines = ["x"], ["x = np.floor(x * 4) / 4"] * is_real

    def filled(form):
        a, b, i, j = (names[-1 - draw(st.integers(0, min(len(names) - 1, 3)))] for _ in range(4))
        i, j = (name if name == "x" and not is_real else f"({name}.astype(np.int64) % 12)" for name in (i, j))
        return form.format(a=a, b=b, i=i, j=j)

    for k in range(draw(st.integers(1, 6))):
        lines.append(f"v{k} = {filled(draw(forms(STEPS)))}")
        names.append(f"v{k}")
    return space, "\n    ".join(["def cost(x):", *lines, f"return {filled(draw(forms(ENDS)))}"])


@settings(max_examples=int(os.environ.get("LSDSL_RANDOM_PROGRAMS", 80)))
@given(programs())
def test_a_random_program_is_derived_and_right(program):
    space, text = program
    note(text)
    exec(text, scope := {**SCOPE, "added": added, "__name__": "program"})
    assert_follows_numpy(SPACES[space], scope["cost"], steps=6)
