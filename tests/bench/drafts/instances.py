"""The arguments of each draft: generated, or read from the public files."""

import models as public
import numpy as np
from common import DATA
from scipy.optimize import linear_sum_assignment


def _near_pairs(places, radius):
    return np.nonzero(np.triu(np.linalg.norm(places[:, None] - places, axis=2) < radius, 1))


def queens(rng):
    return (2000,)


def sat(rng, n=5000, ratio=4.1):
    variables = np.array([rng.choice(n, 3, replace=False) for _ in range(round(ratio * n))])
    return n, variables, rng.integers(0, 2, variables.shape)


def latin_square(rng, n=30, holes=0.42):
    """Each row is a random matching of the columns with the values that they lack."""
    square, is_used = np.zeros((n, n), int), np.zeros((n, n), bool)
    for row in square:
        columns, row[:] = linear_sum_assignment(rng.random((n, n)) + n * is_used)
        is_used[columns, row] = True
    square.flat[rng.permutation(n * n)[: round(holes * n * n)]] = -1
    return (square,)


def magic_square(rng):
    return (15,)


def car_sequence(rng, n=200):
    """A sequence that keeps the rules and uses about nine tenths of each station, shuffled."""
    most, window = np.array([1, 2, 1, 2, 1]), np.array([2, 3, 3, 5, 5])
    options = np.zeros((n, 5), int)
    for car in range(n):
        for k in range(5):
            has_room = options[max(car + 1 - window[k], 0) : car, k].sum() < most[k]
            options[car, k] = has_room and rng.random() < 0.75
    return rng.permutation(options), most, window


def golfers(rng):
    return 8, 4, 7


def frequencies(rng, n=500, channels=60):
    """Near transmitters keep up to five channels apart, as a hidden plan does."""
    plan, (u, v) = rng.integers(0, channels, n), _near_pairs(rng.random((n, 2)), 0.16)
    gap = np.minimum(rng.integers(1, 6, len(u)), abs(plan[u] - plan[v]))
    return n, channels, u[gap > 0], v[gap > 0], gap[gap > 0]


def costas_array(rng):
    return (16,)


def block_design(rng):
    return 19, 57, 9, 3, 1


def set_cover(rng):
    rows, columns, *numbers = map(int, (DATA / "cover/scpnrg1.txt").read_text().split())
    covers, at = np.zeros((rows, columns), np.int64), columns
    for row in covers:
        row[np.array(numbers[at + 1 : at + 1 + numbers[at]]) - 1] = 1
        at += 1 + numbers[at]
    return np.array(numbers[:columns]), covers


def bin_packing(rng, n=250):
    size = rng.integers(20, 101, n)
    return size, 150, int(1.2 * size.sum() / 150)


def exams(rng, n=180, periods=21):
    """Students take exams of nearby subjects, which a hidden timetable keeps apart."""
    plan, takes = rng.integers(0, periods, n), np.zeros((3000, n), np.int64)
    for student in takes:
        wanted = (rng.integers(n) + rng.normal(0, 18, 6)).astype(int) % n
        student[wanted[np.unique(plan[wanted], return_index=True)[1]]] = 1
    shared, students = np.triu(takes.T @ takes, 1), takes.sum(axis=0)
    u, v = np.nonzero(shared)
    return students, periods, int(1.05 * np.bincount(plan, students).max()), u, v, shared[u, v]


def facilities(rng, customers=200, sites=40):
    places, demand = rng.random((customers + sites, 2)), rng.integers(5, 36, customers)
    distance = np.linalg.norm(places[:customers, None] - places[customers:], axis=2)
    capacity = (rng.uniform(0.5, 1.5, sites) * 3 * demand.sum() / sites).astype(int)
    opening = (rng.uniform(0, 90, sites) + rng.uniform(100, 110, sites) * capacity**0.5).astype(int)
    return (10 * distance * demand[:, None]).astype(int), demand, capacity, opening


def roster(rng):
    return public.roster(DATA / "roster/Instance7.txt")


def partition(rng, n=1000):
    return n, 4, *_near_pairs(rng.random((n, 2)), 0.06)


def landings(rng, n=100):
    kind, target = rng.integers(0, 3, n), 300 + np.sort(rng.integers(0, 110 * n, n))
    gap = np.array([[96, 157, 196], [60, 69, 131], [60, 69, 82]])[kind[:, None], kind]
    return target - 300, target, target + 1500, rng.integers(1, 4, n), rng.integers(2, 7, n), gap


def auction(rng, bids=2000, goods=300):
    worth, wants = rng.integers(10, 100, goods), np.zeros((goods, bids), np.int64)
    for bid in wants.T:
        bid[rng.choice(goods, 2 + rng.integers(8), replace=False)] = 1
    return (worth @ wants * rng.uniform(0.8, 1.4, bids)).astype(int), wants


def staffing(rng, hours=168):
    """Shifts of 4, 8 and 10 hours begin at any hour of a week, and the long ones have a break."""
    patterns = [1] * 4, [1] * 4 + [0] + [1] * 3, [1] * 5 + [0] + [1] * 4
    works = np.array(
        [np.roll(np.pad(p, (0, hours - len(p))), hour) for p in patterns for hour in range(hours)]
    ).T
    wage = works.sum(axis=0) * rng.integers(18, 23, works.shape[1]) + 15
    needed = 25 + 18 * np.sin(np.arange(hours) * np.pi / 12) + rng.normal(0, 3, hours)
    return wage, works, np.maximum(needed, 1).astype(int), 20


def lot_sizes(rng, products=10, periods=20):
    demand = rng.integers(0, 20, (products, periods)) * (np.arange(periods) > 0)
    return demand, rng.integers(50, 250, products), rng.integers(1, 4, products), 13 * products


def linear_ordering(rng):
    n, *numbers = map(int, (DATA / "ordering/N-be75eec_150").read_text().split())
    return (np.reshape(numbers, (n, n)),)


def tour(rng):
    lines = (DATA / "tsp/pr1002.tsp").read_text().partition("NODE_COORD_SECTION")[2].split()
    places = np.array(lines, float).reshape(-1, 3)[:, 1:]
    return ((np.linalg.norm(places[:, None] - places, axis=2) + 0.5).astype(int),)


def autocorrelation(rng):
    return (60,)


def clustering(rng, n=600, k=15):
    return rng.uniform(0, 10, (k, 3))[rng.integers(0, k, n)] + rng.normal(0, 0.8, (n, 3)), k


def ellipsoid(rng, n=20):
    return np.linalg.qr(rng.normal(size=(n, n)))[0], rng.uniform(-4, 4, n)


def hanging_chain(rng):
    return 12, 1.5


def tardiness(rng, n=100):
    duration = rng.integers(1, 101, n)
    return duration, (duration.sum() * rng.uniform(0.1, 0.7, n)).astype(int), rng.integers(1, 11, n)


def arrangement(rng, n=300):
    return n, *_near_pairs(rng.random((n, 2)), 0.1)


def atoms(rng):
    return (19,)
