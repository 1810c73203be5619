"""A space that the package does not know, from its public names alone: teams of fixed sizes."""

import numpy as np

from lsdsl import Attributes, Neighborhood, Space


def pair_count(x):
    return len(x) * len(x)


def pair(x, k):
    return k // len(x), k % len(x)


def draw_pair(x, rng):
    return rng.integers(len(x)), rng.integers(len(x))


def are_in_two_teams(x, move):
    return x[move[0]] != x[move[1]]


def traded(x, move):
    i, j = move
    yield i, x[j]
    yield j, x[i]


def forbid(x, move, table, until):
    table[move[0]] = table[move[1]] = until


def expiry(x, move, table):
    return max(table[move[0]], table[move[1]])


def teams(count, size):
    """Each of `count * size` players has the number of a team."""
    n = count * size

    def validate(x):
        if np.bincount(x, minlength=count).tolist() != [size] * count:
            raise ValueError(f"each team must have {size} players")
        return np.array(x, np.int64)

    tabu = Attributes(count=n, forbid=forbid, expiry=expiry, tenure=(1, 3))
    trade = Neighborhood(
        size=pair_count, move=pair, draw=draw_pair, allowed=are_in_two_teams, changes=traded, tabu=tabu
    )
    return Space(
        lambda rng: rng.permutation(n) % count,
        neighborhoods={"trade": trade},
        copy=np.ndarray.copy,
        validate=validate,
        shape=(n,),
        domain=(0, count - 1),
        size=n,
        name=f"teams({count}, {size})",
    )
