"""The drafts."""

import numpy as np
from models import from_gallery

from drafts import Draft
from lsdsl import bits, integers, permutation, reals

# Constraints alone.


def queens(n):
    row = np.arange(n)
    return Draft(
        permutation(n),
        violation=lambda x: [np.bincount(line, minlength=2 * n) - 1 for line in (x + row, x - row + n)],
    )


def sat(n, variables, signs):
    return Draft(bits(n), violation=lambda x: ~(x[variables] == signs).any(axis=1))


def latin_square(given):
    n = len(given)

    def broken(x):
        has = x[:, :, None] == np.arange(n)
        return {"rows": has.sum(axis=1) - 1, "columns": has.sum(axis=0) - 1}

    allowed = (given[:, :, None] < 0) | (given[:, :, None] == np.arange(n))
    return Draft(integers((n, n), n, allowed=allowed), violation=broken)


def magic_square(n):
    def broken(x):
        square = x.reshape(n, n)
        sums = square.sum(axis=0), square.sum(axis=1), np.trace(square), np.trace(square[::-1])
        return [abs(each - n * (n * n - 1) // 2) for each in sums]

    return Draft(permutation(n * n), violation=broken)


def car_sequence(options, most, window):
    def broken(x):
        return [
            np.convolve(options[x, k], np.ones(window[k], int), "valid") - most[k] for k in range(len(most))
        ]

    return Draft(permutation(len(options)), violation=broken)


def golfers(groups, size, weeks):
    one, other = np.triu_indices(groups * size, 1)

    def broken(x):
        return {
            "size": abs((x[:, :, None] == np.arange(groups)).sum(axis=1) - size),
            "met twice": (x[:, one] == x[:, other]).sum(axis=0) - 1,
        }

    return Draft(integers((weeks, groups * size), groups), violation=broken)


def frequencies(n, channels, u, v, gap):
    return Draft(integers(n, channels), violation=lambda x: gap - abs(x[u] - x[v]))


def costas_array(n):
    return Draft(
        permutation(n),
        violation=lambda x: [np.bincount(x[d:] - x[:-d] + n, minlength=2 * n) - 1 for d in range(1, n - 1)],
    )


def block_design(points, blocks, each, size, shared):
    def broken(x):
        return [
            abs(x.sum(axis=1) - each),
            abs(x.sum(axis=0) - size),
            abs((x @ x.T)[np.triu_indices(points, 1)] - shared),
        ]

    return Draft(bits((points, blocks)), violation=broken)


# A cost and constraints.


def set_cover(price, covers):
    return Draft(bits(len(price)), lambda x: price @ x, lambda x: 1 - covers @ x)


def bin_packing(size, capacity, bins):
    return Draft(
        integers(len(size), bins),
        lambda x: (np.bincount(x, minlength=bins) > 0).sum(),
        lambda x: np.bincount(x, size, bins) - capacity,
    )


def exams(students, periods, seats, u, v, shared):
    closeness = np.array([0, 16, 8, 4, 2, 1] + [0] * periods)
    return Draft(
        integers(len(students), periods),
        lambda x: (shared * closeness[abs(x[u] - x[v])]).sum(),
        lambda x: {"clash": x[u] == x[v], "seats": np.bincount(x, students, periods) - seats},
    )


def facilities(distance, demand, capacity, opening):
    customers, sites = distance.shape
    return Draft(
        integers(customers, sites),
        lambda x: distance[np.arange(customers), x].sum() + opening @ (np.bincount(x, minlength=sites) > 0),
        lambda x: np.bincount(x, demand, sites) - capacity,
    )


def roster(ward):
    problem = from_gallery("roster")(ward)
    return Draft(problem.space, problem._statement.cost, problem._statement.violation)


def partition(n, k, u, v):
    return Draft(
        integers(n, k), lambda x: (x[u] != x[v]).sum(), lambda x: abs(np.bincount(x, minlength=k) - n // k)
    )


def landings(earliest, target, latest, early, late, gap):
    one, other = np.triu_indices(len(target), 1)

    def broken(t):
        needed = np.where(t[one] <= t[other], gap[one, other], gap[other, one])
        return {"early": earliest - t, "late": t - latest, "gap": needed - abs(t[one] - t[other])}

    return Draft(
        integers(len(target), latest.max() + 1),
        lambda t: (early * np.maximum(target - t, 0) + late * np.maximum(t - target, 0)).sum(),
        broken,
    )


def auction(bid, wants):
    return Draft(bits(len(bid)), lambda x: bid @ x, lambda x: wants @ x - 1, maximize=True)


def staffing(wage, works, needed, most):
    return Draft(integers(len(wage), most + 1), lambda x: wage @ x, lambda x: needed - works @ x)


def lot_sizes(demand, setup, holding, capacity):
    def stock(x):
        return np.cumsum(x - demand, axis=1)

    return Draft(
        integers(demand.shape, capacity + 1),
        lambda x: (setup[:, None] * (x > 0)).sum() + (holding[:, None] * stock(x)).sum(),
        lambda x: {"short": -stock(x), "capacity": x.sum(axis=0) - capacity},
    )


# A cost alone, or real variables.


def linear_ordering(matrix):
    return Draft(permutation(len(matrix)), lambda x: np.triu(matrix[np.ix_(x, x)], 1).sum(), maximize=True)


def tour(distance):
    return Draft(permutation(len(distance)), lambda x: distance[x, np.roll(x, 1)].sum())


def autocorrelation(n):
    def energy(x):
        signs = 2 * x - 1
        return (np.correlate(signs, signs, "full")[n:] ** 2).sum()

    return Draft(bits(n), energy)


def clustering(points, k):
    def scatter(x):
        members = x == np.arange(k)[:, None]
        centres = members @ points / np.maximum(members.sum(axis=1), 1)[:, None]
        return ((points - centres[x]) ** 2).sum()

    return Draft(integers(len(points), k), scatter)


def ellipsoid(rotation, shift):
    scales = 1e6 ** np.linspace(0, 1, len(shift))
    return Draft(reals(len(shift), -5, 5), lambda x: scales @ (rotation @ (x - shift)) ** 2)


def hanging_chain(links, length):
    def broken(joints):
        chain = np.vstack([[0, 0], joints, [1, 0]])
        return abs(np.linalg.norm(np.diff(chain, axis=0), axis=1) - length / links) - 1e-6

    return Draft(reals((links - 1, 2), -1, 1), lambda joints: joints[:, 1].sum(), broken)


def tardiness(duration, due, weight):
    return Draft(
        permutation(len(due)), lambda x: (weight[x] * np.maximum(np.cumsum(duration[x]) - due[x], 0)).sum()
    )


def arrangement(n, u, v):
    return Draft(permutation(n), lambda x: abs(x[u] - x[v]).sum())


def atoms(n):
    one, other = np.triu_indices(n, 1)

    def energy(x):
        squares = ((x[one] - x[other]) ** 2).sum(axis=1)
        return 4 * (squares**-6 - squares**-3).sum()

    return Draft(reals((n, 3), -2, 2), energy)
