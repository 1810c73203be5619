"""CP-SAT's model of each discrete draft. Each returns a function that reads the draft's solution."""

import itertools

import models_in_cp_sat
import numpy as np
from models_in_cp_sat import one_of, total


def _integers(model, shape, low, high):
    bounds = (np.broadcast_to(bound, shape).ravel().tolist() for bound in (low, high))
    return np.array([model.new_int_var(*pair, "") for pair in zip(*bounds, strict=True)]).reshape(shape)


def _bits(model, shape):
    return np.array([model.new_bool_var("") for _ in range(np.prod(shape))]).reshape(shape)


def _different(model, n):
    model.add_all_different((x := _integers(model, n, 0, n - 1)).tolist())
    return x


def _values(x):
    return lambda solver: np.reshape([solver.value(each) for each in x.flat], x.shape)


def _chosen(x):
    return lambda solver: _values(x)(solver).argmax(axis=-1)


def _sparse_total(weights, x):
    return total(weights[weights != 0], x[weights != 0])


def _both(model, one, other):
    both = model.new_bool_var("")
    model.add_bool_or(~one, ~other, both)
    model.add_bool_and(one, other).only_enforce_if(both)
    return both


def _apart(model, one, other, ahead, behind):
    is_first = model.new_bool_var("")
    model.add(other - one >= int(ahead)).only_enforce_if(is_first)
    model.add(one - other >= int(behind)).only_enforce_if(~is_first)


def queens(model, n):
    x = _different(model, n)
    for sign in (1, -1):
        model.add_all_different(x[row] + sign * row for row in range(n))
    return _values(x)


def sat(model, n, variables, signs):
    x = _bits(model, n)
    for clause, wanted in zip(x[variables], signs, strict=True):
        model.add_bool_or(each if sign else ~each for each, sign in zip(clause, wanted, strict=True))
    return _values(x)


def latin_square(model, given):
    x = one_of(model, given.shape, n := len(given))
    for line, value in itertools.product(range(n), repeat=2):
        model.add_exactly_one(x[line, :, value].tolist())
        model.add_exactly_one(x[:, line, value].tolist())
    model.add_bool_and(x[given >= 0, given[given >= 0]].tolist())
    return _chosen(x)


def magic_square(model, n):
    square = (x := _different(model, n * n)).reshape(n, n)
    for line in (*square, *square.T, square.diagonal(), square[::-1].diagonal()):
        model.add(sum(line) == n * (n * n - 1) // 2)
    return _values(x)


def car_sequence(model, options, most, window):
    kinds, kind_of, counts = np.unique(options, axis=0, return_inverse=True, return_counts=True)
    x, has = one_of(model, len(options), len(kinds)), _bits(model, options.shape)
    for places, count in zip(x.T, counts, strict=True):
        model.add(sum(places) == int(count))
    for place, k in np.ndindex(options.shape):
        model.add(has[place, k] == _sparse_total(kinds[:, k], x[place]))
        model.add(sum(has[place : place + window[k], k]) <= int(most[k]))
    return lambda solver: np.argsort(kind_of)[np.argsort(np.argsort(_chosen(x)(solver)))]


def golfers(model, groups, size, weeks):
    x = one_of(model, (weeks, groups * size), groups)
    for week, group in np.ndindex(weeks, groups):
        model.add(sum(x[week, :, group]) == size)
    for one, other in itertools.combinations(range(groups * size), 2):
        met = _bits(model, weeks)
        for week, group in np.ndindex(weeks, groups):
            model.add_bool_or(~x[week, one, group], ~x[week, other, group], met[week])
        model.add_at_most_one(met.tolist())
    return _chosen(x)


def frequencies(model, n, channels, u, v, gap):
    x = _integers(model, n, 0, channels - 1)
    for one, other, least in zip(x[u], x[v], gap, strict=True):
        _apart(model, one, other, least, least)
    return _values(x)


def costas_array(model, n):
    x = _different(model, n)
    for d in range(1, n - 1):
        differences = _integers(model, n - d, -n, n)
        for difference, later, earlier in zip(differences, x[d:], x, strict=False):
            model.add(difference == later - earlier)
        model.add_all_different(differences.tolist())
    return _values(x)


def block_design(model, points, blocks, each, size, shared):
    x = _bits(model, (points, blocks))
    for lines, wanted in ((x, each), (x.T, size)):
        for line in lines:
            model.add(sum(line) == wanted)
    for one, other in itertools.combinations(x, 2):
        model.add(sum(_both(model, *pair) for pair in zip(one, other, strict=True)) == shared)
    return _values(x)


def set_cover(model, price, covers):
    x = _bits(model, len(price))
    for row in covers:
        model.add_bool_or(x[row > 0].tolist())
    model.minimize(total(price, x))
    return _values(x)


def _loads(model, size, capacity):
    """Where each item goes, and which places are used."""
    x, is_used = one_of(model, len(size), len(capacity)), _bits(model, len(capacity))
    for items, room, used in zip(x.T, capacity, is_used, strict=True):
        model.add(total(size, items) <= int(room) * used)
        model.add_bool_and([~item for item in items]).only_enforce_if(~used)
    return x, is_used


def bin_packing(model, size, capacity, bins):
    x, is_used = _loads(model, size, [capacity] * bins)
    for earlier, later in itertools.pairwise(is_used):
        model.add_implication(later, earlier)
    model.minimize(sum(is_used))
    return _chosen(x)


def exams(model, students, periods, seats, u, v, shared):
    x, _ = _loads(model, students, [seats] * periods)
    period, costs = _integers(model, len(students), 0, periods - 1), []
    for own, options in zip(period, x, strict=True):
        model.add(own == total(np.arange(periods), options))
    for one, other in zip(period[u], period[v], strict=True):
        distance, cost = model.new_int_var(1, periods - 1, ""), model.new_int_var(0, 16, "")
        model.add_abs_equality(distance, one - other)
        model.add(one != other)
        model.add_element(distance, [0, 16, 8, 4, 2, 1] + [0] * (periods - 6), cost)
        costs.append(cost)
    model.minimize(total(shared, costs))
    return _values(period)


def facilities(model, distance, demand, capacity, opening):
    x, is_used = _loads(model, demand, capacity)
    model.add(total(capacity, is_used) >= int(demand.sum()))
    model.minimize(total(distance, x) + total(opening, is_used))
    return _chosen(x)


def roster(model, ward):
    return _chosen(models_in_cp_sat.roster(model, None, ward))


def partition(model, n, k, u, v):
    x, is_cut = one_of(model, n, k), _bits(model, len(u))
    for members in x.T:
        model.add(sum(members) == n // k)
    for edge, part in np.ndindex(len(u), k):
        model.add_bool_or(~x[u[edge], part], x[v[edge], part], is_cut[edge])
    model.minimize(sum(is_cut))
    return _chosen(x)


def landings(model, earliest, target, latest, early, late, gap):
    t = _integers(model, len(target), earliest, latest)
    before, after = (
        _integers(model, len(t), 0, target - earliest),
        _integers(model, len(t), 0, latest - target),
    )
    for plane in range(len(t)):
        model.add(t[plane] + before[plane] - after[plane] == int(target[plane]))
    for one, other in itertools.combinations(range(len(t)), 2):
        _apart(model, t[one], t[other], gap[one, other], gap[other, one])
    model.minimize(total(early, before) + total(late, after))
    return _values(t)


def auction(model, bid, wants):
    x = _bits(model, len(bid))
    for good in wants:
        model.add_at_most_one(x[good > 0].tolist())
    model.maximize(total(bid, x))
    return _values(x)


def staffing(model, wage, works, needed, most):
    x = _integers(model, len(wage), 0, most)
    for hour, least in zip(works, needed, strict=True):
        model.add(_sparse_total(hour, x) >= int(least))
    model.minimize(total(wage, x))
    return _values(x)


def lot_sizes(model, demand, setup, holding, capacity):
    x, is_made = _integers(model, demand.shape, 0, capacity), _bits(model, demand.shape)
    stock = _integers(model, demand.shape, 0, demand.sum(axis=1, keepdims=True))
    for product, period in np.ndindex(demand.shape):
        at = product, period
        model.add(stock[at] == (stock[product, period - 1] if period else 0) + x[at] - int(demand[at]))
        model.add(x[at] <= min(capacity, int(demand[product, period:].sum())) * is_made[at])
    for made in x.T:
        model.add(sum(made) <= capacity)
    model.minimize(sum(total(np.repeat(c, x.shape[1]), v) for c, v in ((setup, is_made), (holding, stock))))
    return _values(x)


def linear_ordering(model, matrix):
    place, gains = _integers(model, len(matrix), 0, len(matrix) - 1), []
    for one, other in itertools.combinations(range(len(matrix)), 2):
        is_first = model.new_bool_var("")
        model.add(place[one] < place[other]).only_enforce_if(is_first)
        model.add(place[one] > place[other]).only_enforce_if(~is_first)
        gains.append(int(matrix[one, other] - matrix[other, one]) * is_first + int(matrix[other, one]))
    model.maximize(sum(gains))
    return lambda solver: np.argsort(_values(place)(solver))


def tour(model, distance):
    """Over the arcs to the ten nearest, and those of a greedy tour, which is its hint."""
    n, greedy = len(distance), [0]
    while len(greedy) < n:
        greedy.append(np.where(np.isin(np.arange(n), greedy), np.inf, distance[greedy[-1]]).argmin())
    is_arc, is_hinted = np.zeros((2, n, n), bool)
    is_arc[np.arange(n)[:, None], np.argsort(distance)[:, :11]] = is_hinted[greedy, np.roll(greedy, -1)] = (
        True
    )
    arcs = np.argwhere((is_arc | is_arc.T | is_hinted) & ~np.eye(n, dtype=bool))
    x = _bits(model, len(arcs))
    model.add_circuit([(*arc, used) for arc, used in zip(arcs.tolist(), x, strict=True)])
    for used, hint in zip(x, is_hinted[*arcs.T].tolist(), strict=True):
        model.add_hint(used, hint)
    model.minimize(total(distance[*arcs.T], x))

    def read(solver):
        following = dict(arcs[_values(x)(solver) > 0].tolist())
        return np.array(list(itertools.accumulate(range(n - 1), lambda at, _: following[at], initial=0)))

    return read


def autocorrelation(model, n):
    x, squares = _bits(model, n), _integers(model, n - 1, 0, n * n)
    for lag, square in enumerate(squares, 1):
        same, correlation = _bits(model, n - lag), model.new_int_var(lag - n, n - lag, "")
        for agree, one, other in zip(same, x, x[lag:], strict=False):
            model.add_bool_xor(agree, one, other)
        model.add(correlation == 2 * sum(same) - (n - lag))
        model.add_multiplication_equality(square, correlation, correlation)
    model.minimize(sum(squares))
    return _values(x)


def tardiness(model, duration, due, weight):
    horizon = int(duration.sum())
    start, delay = _integers(model, len(due), 0, horizon - duration), _integers(model, len(due), 0, horizon)
    jobs = list(zip(start, duration.tolist(), due.tolist(), delay, strict=True))
    model.add_no_overlap(model.new_fixed_size_interval_var(begins, lasts, "") for begins, lasts, _, _ in jobs)
    for begins, lasts, wanted, late in jobs:
        model.add(late >= begins + lasts - wanted)
    model.minimize(total(weight, delay))
    return lambda solver: np.argsort(_values(start)(solver))


def arrangement(model, n, u, v):
    x, length = _different(model, n), _integers(model, len(u), 1, n - 1)
    for own, one, other in zip(length, x[u], x[v], strict=True):
        model.add_abs_equality(own, one - other)
    model.minimize(sum(length))
    return _values(x)
