"""Each form that the docs promise is derived, and follows numpy through every move."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from derived.walks import assert_follows_numpy
from numpy import abs as absolute
from numpy.lib.stride_tricks import sliding_window_view

from lsdsl import bits, integers, permutation, reals

RNG = np.random.default_rng(0)
N = 12
D, F, W = RNG.integers(0, 50, (N, N)), RNG.integers(0, 4, (N, N)), RNG.integers(1, 30, N)
XY, CUBE, R = RNG.random((N, 2)), RNG.integers(0, 9, (N, 4, 4)), RNG.random(N)
U, V = RNG.integers(0, N, (2, 30))
PLAIN, K = W.tolist(), np.arange(N)
THINGS = SimpleNamespace(d=D, inner={"w": W})


def inverse(x):
    place = np.empty(N, int)
    place[x] = np.arange(N)
    return (abs(place[U] - place[V]) * W[U]).sum()


def in_loops(x):
    total = 0
    for k in range(N):
        total += max(D[x[k - 1], x[k]], 20) - PLAIN[x[k]] * k
        total -= int(x[k] > 3)
    return total


def loads_in_a_loop(x):
    load = np.zeros(4)
    for job in range(N):
        load[x[job]] += R[job]
    return (load**2).sum()


def scattering(x):
    load, grid = np.ones(4, dtype=int), np.zeros((4, 4))
    np.add.at(load, x, W)
    np.subtract.at(grid, (x[:-1], x[1:]), R[1:])
    np.add.at(load, [0, 0, 2], x[:3])
    return load.max() + (grid * CUBE[0]).sum()


def one_hot(x):
    table = np.zeros((N, 4), int)
    table[np.arange(N), x] = 1
    return (W @ table).max() + np.eye(4)[x].sum(axis=0).min()


def writing(x):
    values = x * W
    part = values[2:8]
    part += 5
    values[values > 40] = 40
    values[x == 1] -= 3
    values[::3] = x[:4]
    return values @ R


def recurrence(x):
    end = np.zeros(N + 1)
    for k, job in enumerate(x):
        end[k + 1] = max(end[k], D[0, job]) + W[job]
    return np.maximum(end[1:] - 5 * D[1][x], 0).sum()


ORDERS = {
    "a matrix tour": lambda x: D[x, np.roll(x, -1)].sum(),
    "a symmetric path": lambda x: (D + D.T)[x[:-1], x[1:]].sum(),
    "the README's tour": lambda x: np.linalg.norm(XY[x] - XY[np.roll(x, 1)], axis=1).sum(),
    "a tour with a depot": lambda x: (lambda r: (D + D.T)[r[:-1], r[1:]].sum())(np.r_[0, x, 0]),
    "a tour and its longest leg": lambda x: (legs := (D + D.T)[x, np.roll(x, 1)]).sum() + legs.max(),
    "diff": lambda x: np.hypot(*np.diff(XY[x], axis=0).T).sum() + np.diff(x, 2, prepend=0).max(),
    "legs that are forbidden": lambda x: np.where(D + D.T > 85, np.inf, D + D.T)[x[:-1], x[1:]].sum(),
    "ix_": lambda x: (F * D[np.ix_(x, x)]).sum(),
    "two lookups": lambda x: (F * D[x][:, x]).sum() + (F * D[x[:, None], x]).sum(),
    "of itself": lambda x: x[x] @ W + (x * W)[x[0]] + np.argsort(x) @ R,
    "take_along_axis": lambda x: np.take_along_axis(D, x[:, None], 1).sum() + np.take(W, x) @ K,
    "cumsum": lambda x: np.maximum(np.cumsum(W[x]) - 9 * D[0, x], 0) @ R[x],
    "accumulate": lambda x: np.minimum.accumulate(D[x], axis=0).sum() + np.cumprod(R[x] + 0.5).sum(),
    "doubling": lambda x: (
        (a := (b := (c := (d := x + x) + d) + c) + b).sum() + (s := x @ W) + sum([s + s] * 9) + (a - a)[0]
    ),
    "an object": lambda x: THINGS.d[x[0], x[-1]] + THINGS.inner["w"][x] @ K,
    "math": lambda x: sum(
        math.dist(XY[a], XY[b]) + math.floor(R[a] * b) for a, b in zip(x, x[1:], strict=False)
    ),
    **{f.__name__: f for f in (inverse, in_loops, recurrence)},
}
LABELS = {
    "edges": lambda x: (x[U] == x[V]).sum(),
    "a dense graph": lambda x: ((x[:, None] == x) * F).sum() + np.triu(x[:, None] != x, 1).sum(),
    "bincount": lambda x: np.bincount(x, R, minlength=4).std() + np.bincount(x, W, 6).max(),
    "bincount of its own length": lambda x: np.bincount(x[:3]).min() + len(np.bincount(x[:2])),
    "masks": lambda x: W[x == 1].sum() + (R[x > 0] * W[x > 0]).sum() + D[x == 2].sum() + D[:, x == 0].sum(),
    "groups": lambda x: sum(D[np.ix_(x == k, x == k)].sum() + D[x == k][:, x != k].sum() for k in range(4)),
    "places": lambda x: (
        W[np.flatnonzero(x)].sum() + len(np.unique(x)) + len(set(x[:4])) + np.where(x == 2)[0].size
    ),
    "three axes": lambda x: (
        CUBE[K, x, x[::-1]].sum() + CUBE[:, x[0]].max() + CUBE[x, :, x[::-1]].min(axis=1) @ W
    ),
    "logic": lambda x: ((x > 1) & ~(x[::-1] == 2) | (x == 0) ^ (W > 9)).sum() + np.logical_or(x, W > 20) @ W,
    "any and all": lambda x: (x.reshape(4, 3) > 1).any(axis=1) @ W[:4] + (x.reshape(3, 4) > 0).all(0).sum(),
    "whole division": lambda x: (W // (x - 2) + W % (x - 2) + (x - 2) // 3 + (W << x) + (-W >> x) + W**x) @ K,
    "narrow types": lambda x: (
        (x.astype(np.int8) * np.int8(100)).sum() + (x.astype(np.uint8) - np.uint8(2)).max()
    ),
    "orders": lambda x: (
        np.sort(x * W) @ K + np.argsort(x, kind="stable") @ W + np.argmax(x) + np.argmin(x * W)
    ),
    "statistics": lambda x: (
        x.mean() + np.var(x * R) + np.median(x * W) + np.ptp(x) + np.average(x, weights=W)
    ),
    "windows": lambda x: sliding_window_view(x, 3).sum(axis=1).max() + np.convolve(x, [1, 2, 3], "same") @ W,
    "joining": lambda x: np.vstack([x, W]).T.ravel()[1::3].sum() + np.append(np.pad(x, 1), 3)[::2].sum(),
    "isin and clip": lambda x: np.isin(x, [0, 3]) @ W + np.clip(x * W, 5, 30).sum() + np.count_nonzero(x),
    "einsum": lambda x: np.einsum("i,ij,j", x, D, x[::-1]) + np.einsum("ijj,i->j", CUBE, x).max(),
    "a list": lambda x: np.array([PLAIN[k] for k in x]) @ R + absolute(x - 2).prod() + min(x) + sorted(x)[5],
    **{f.__name__: f for f in (loads_in_a_loop, scattering, one_hot, writing)},
}
NUMBERS = {
    "the usual ufuncs": lambda x: (
        np.sin(x) + np.exp(x) * np.tanh(x) + np.log1p(abs(x)) + np.arctan2(x, R)
    ).sum(),
    "rounding": lambda x: (
        (np.floor(3 * x) + np.round(x, 1) + x // 0.3 + x % -0.7 + np.sign(x) + x.astype(int)) @ R
    ),
    "a quadratic form": lambda x: x @ F @ x + np.linalg.norm(F @ x - W, 1) + np.linalg.norm(x, np.inf),
    "Rosenbrock": lambda x: (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum(),
    "random keys": lambda x: D[(order := np.argsort(x, kind="stable"))[:-1], order[1:]].sum(),
    "pieces": lambda x: (
        np.interp(x, [-1, 0, 1.5], [3, 0, 2]).sum() + np.where(x > 0, np.sqrt(abs(x)), x * x) @ R
    ),
    "outer": lambda x: np.abs(np.subtract.outer(x, x)).sum() + np.outer(x, R).trace(),
}
CASES = [
    pytest.param(space, cost, id=name)
    for space, costs in ((permutation(N), ORDERS), (integers(N, 4), LABELS), (reals(N, -2, 2), NUMBERS))
    for name, cost in costs.items()
]


@pytest.mark.parametrize(("space", "cost"), CASES)
def test_a_form_is_derived_and_right(space, cost):
    assert_follows_numpy(space, cost)


def test_every_move_of_a_space_with_a_shape():
    def cost(x):
        return (
            (x[:, 1:] > x[:, :-1]).sum()
            + (np.maximum((x == 2).sum(axis=0) - 1, 0) ** 2).sum()
            + (x * D[:4, :9]).sum()
        )

    assert_follows_numpy(integers((4, 9), RNG.integers(1, 40, 9)), cost, steps=40)
    assert_follows_numpy(bits((4, 9)), cost, steps=40)


@pytest.mark.parametrize("kind", ["csr_matrix", "csc_array", "coo_array"])
def test_sparse_matrices(kind):
    matrix = getattr(pytest.importorskip("scipy.sparse", reason="needs the dev extra"), kind)(F * (F > 1))
    assert_follows_numpy(
        bits(N), lambda x, a: x @ a @ x + (a.T @ x).max() + a.dot(x)[3] + x @ (a @ x), data=matrix
    )


def test_a_data_frame():
    items = pytest.importorskip("pandas", reason="needs the dev extra").DataFrame({"w": W, "r": R})
    assert_follows_numpy(bits(N), lambda x: items["w"].to_numpy() @ x + items.r.values[x].sum() + x @ items.w)


def test_short_floats_round_as_numpys_do():
    short = R.astype(np.float32)
    assert_follows_numpy(integers(N, 4), lambda x: (short[x] + short > short[::-1] * 1.5) @ W)


@pytest.mark.parametrize(
    ("space", "cost"),
    [
        (integers(N, 3), LABELS["a dense graph"]),
        (permutation(N), ORDERS["ix_"]),
        (bits(N), lambda x: (np.outer(x, x) * F).sum()),
    ],
)
def test_a_table_of_gains_comes_and_goes_and_changes_no_price(space, cost):
    assert assert_follows_numpy(space, cost, steps=400, kept_one_in=90).trials_with_gains > 300
    assert not assert_follows_numpy(space, cost, steps=40, kept_one_in=1).trials_with_gains


def test_sums_of_floats_do_not_drift():
    """An empty bin must be 0 again, exactly."""
    weights = R * 10.0 ** RNG.integers(-3, 6, N)
    assert_follows_numpy(
        integers(N, 9), lambda x: (np.bincount(x, weights, 9) > 0).sum(), steps=300, kept_one_in=1
    )
