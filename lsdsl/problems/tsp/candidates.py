"""Each city's candidate neighbors: the likeliest ones, and far ones that lead out of its cluster."""

import numpy as np

from lsdsl.problems.tsp import addresses
from lsdsl.problems.tsp.alpha import alpha_nearness
from lsdsl.problems.tsp.construction import greedy_tour
from lsdsl.problems.tsp.curve import along_curve
from lsdsl.problems.tsp.distances import COLUMNS, LIKELIEST, MATRIX, WIDTH, Map, flattened, lengths
from lsdsl.problems.tsp.nearest import PER_QUADRANT, around, around_in_matrix, in_blocks
from lsdsl.spaces.arrays import Array

_FEWEST_FOR_QUADRANTS = 17
_TIMES_FARTHER = 2.5  # than the third candidate, for a city to count as far
# Cities times rounds of the ascent, which bounds its time; with too few rounds it is left out.
_ASCENT_WORK, _MOST_ROUNDS, _FEWEST_ROUNDS = 600_000, 80, 20


def _lowest(pool: Array, keys: Array, count: int) -> Array:
    """In each row the `count` cities with the lowest keys, padded with -1."""
    keys = np.where(pool < 0, np.inf, keys)
    order = np.argsort(keys, axis=1)[:, :count]
    chosen = np.where(np.take_along_axis(keys, order, 1) < np.inf, np.take_along_axis(pool, order, 1), -1)
    return np.pad(chosen, ((0, 0), (0, count - chosen.shape[1])), constant_values=-1)


def _by_alpha(cities: Map, pool: Array, rounds: int, deadline: float) -> tuple[Array, Array]:
    n = len(pool)
    tour = greedy_tour(cities, pool, False, None)  # its edges make the graph connected
    first, place = np.nonzero(pool >= 0)
    a, b = np.concatenate([first, tour]), np.concatenate([pool[first, place], np.roll(tour, 1)])
    codes = np.sort(np.concatenate([a * n + b, b * n + a]))
    first, second = np.divmod(codes[np.diff(codes, prepend=-1) > 0], n)
    length = lengths(cities, first, second).astype(float)
    alpha, pi = alpha_nearness(n, first, second, length, rounds, deadline)
    ranked = np.lexsort((length, np.where(alpha < 1e-9 * np.abs(length), 0, alpha), first))
    place = np.arange(len(first), dtype=np.int64) - np.searchsorted(first, first)
    best = np.full((n, WIDTH), -1, np.int32)
    best[first[place < WIDTH], place[place < WIDTH]] = second[ranked][place < WIDTH]
    return best, pi


def _pool(cities: Map, plane: Array | None, deadline: float) -> tuple[Array, Array]:
    """The cities around each one, and which of the columns hold the nearest in some direction."""
    if plane is None or len(plane) < _FEWEST_FOR_QUADRANTS:
        return around_in_matrix(cities.matrix, deadline)
    pool = around(plane, deadline).reshape(len(plane), -1)
    return pool, np.arange(pool.shape[1], dtype=np.int64) % PER_QUADRANT == 0


def _ranked(cities: Map, pool: Array, leads: Array, directed: bool, deadline: float) -> tuple[Array, Array]:
    """The candidates, and the multipliers."""
    n = len(pool)
    near, pi, rounds = np.full((n, COLUMNS), -1, np.int32), np.zeros(n), min(_ASCENT_WORK // n, _MOST_ROUNDS)
    by_alpha = not directed and rounds >= _FEWEST_ROUNDS and n > WIDTH
    if by_alpha:
        near[:, :WIDTH], pi = _by_alpha(cities, pool, rounds, deadline)
    for rows in in_blocks(n, 2**16, deadline):
        here = np.arange(n, dtype=np.int64)[rows, None]
        keys = lengths(cities, here, np.maximum(pool[rows], 0)).astype(float)
        if not by_alpha:  # the nearest in each direction comes before all others
            first = leads * keys.max() * (cities.metric != MATRIX)
            near[rows, :WIDTH] = _lowest(pool[rows], keys - first, WIDTH)
        likeliest = near[rows, :LIKELIEST]
        usual = lengths(cities, here, np.maximum(likeliest[:, 2:3], 0))
        is_far = (keys > _TIMES_FARTHER * usual) & (pool[rows] >= 0)
        is_far[:, 1:] &= leads[1:] | ~is_far[:, :-1]  # the first far one in each direction
        far = np.where(is_far, pool[rows], -1)
        far[(far[:, :, None] == likeliest[:, None]).any(axis=2)] = -1
        near[rows, WIDTH:] = _lowest(far, keys, COLUMNS - WIDTH)
    return near, pi


def _only(cities: Map, kept: Array) -> Map:
    matrix = cities.matrix[np.ix_(kept, kept)] if cities.matrix.size else cities.matrix
    return cities._replace(points=cities.points[kept], matrix=matrix)


def put_first(near: Array, extra: Array) -> None:
    """Give each city more candidates where `extra` has any: the last of the likely, the first of the far."""
    for column, cities in enumerate(extra.T):
        rows = np.flatnonzero(cities >= 0)
        near[rows, WIDTH - 1 - column] = cities[rows]
        near[rows, WIDTH:] = np.column_stack([cities[rows], near[rows, WIDTH:-1]])


def _filled(near: Array) -> Array:
    """Random walks may draw any of a city's likely candidates, so short rows repeat themselves."""
    likely = near[:, :WIDTH]
    short = np.flatnonzero((likely < 0).any(axis=1))
    near[short, :WIDTH] = np.where(likely[short] < 0, likely[short].max(axis=1, keepdims=True), likely[short])
    return near


def _shared_addresses(cities: Map, pool: Array, deadline: float) -> Array:
    n, pairs = len(pool), []
    for rows in in_blocks(n, 2**16, deadline):
        here = np.arange(n, dtype=np.int64)[rows, None]
        first, place = np.nonzero((lengths(cities, here, np.maximum(pool[rows], 0)) == 0) & (pool[rows] >= 0))
        pairs.append(np.stack([here[first, 0], pool[rows][first, place]]))
    first, second = np.hstack(pairs)
    same = lengths(cities, second, first) == 0
    if cities.matrix.size:  # in a matrix, no distance between two cities need not mean one place
        witnesses = np.linspace(0, n - 1, min(n, 16)).astype(np.int64)
        for witness in witnesses:
            one, other = cities.matrix[first, witness], cities.matrix[second, witness]
            same &= np.abs(one - other) <= 1 + 0.01 * np.abs(one)
    return addresses.leaders(n, first[same], second[same])


def with_candidates(cities: Map, plane: Array | None, directed: bool, deadline: float) -> Map:
    """Raises `OutOfTime` after the deadline."""
    n = len(cities.points)
    pool, leads = _pool(cities, plane, deadline)
    leader = _shared_addresses(cities, pool, deadline)
    kept = np.flatnonzero(leader == np.arange(n, dtype=np.int64))
    if len(kept) in (1, n):
        near, pi = _ranked(cities, pool, leads, directed, deadline)
    else:
        fewer, address = _only(cities, kept), np.searchsorted(kept, leader)
        if not fewer.matrix.size and len(kept) < _FEWEST_FOR_QUADRANTS:
            fewer = fewer._replace(
                metric=MATRIX, matrix=lengths(cities, kept[:, None], kept).astype(fewer.matrix.dtype)
            )
        pool, leads = _pool(fewer, None if plane is None else plane[kept], deadline)
        near, pi = _ranked(fewer, pool, leads, directed, deadline)
        near, pi = np.where(near < 0, -1, kept[near]).astype(np.int32)[address], pi[address]
        put_first(near, addresses.mates(leader))
    return cities._replace(points=np.column_stack([cities.points[:, :2], pi]), near=_filled(near))


def with_quick_candidates(cities: Map) -> Map:
    """The cities before and after each one along a curve; in a matrix, those in the next rows."""
    n = len(cities.points)
    order = (
        np.arange(n, dtype=np.int64) if cities.metric == MATRIX else along_curve(flattened(cities))
    ).astype(np.int32)
    wrapped = np.take(order, np.arange(-WIDTH, n + WIDTH, dtype=np.int64), mode="wrap")
    along = np.full((n, COLUMNS), -1, np.int32)
    for column, offset in enumerate((1, -1, 2, -2, 3, -3, 4, -4)[: n - 1]):
        along[:, column] = wrapped[WIDTH + offset : WIDTH + offset + n]
    place = np.empty(n, np.int32)
    place[order] = np.arange(n, dtype=np.int64)
    return cities._replace(near=_filled(along.take(place, axis=0)), is_quick=True)
