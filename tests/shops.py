"""Generated arguments of `tasks`, and their rules as the docs state them, written without lsdsl."""

from itertools import pairwise, permutations, product
from math import inf

import numpy as np

FEATURES = "machines", "before", "resources", "calendar", "release", "setup", "fractions", "zeros"


def generated(n, seed, *features):
    rng, found = np.random.default_rng(seed), {}
    grain = 0.3 if "fractions" in features else 1
    duration = rng.integers("zeros" not in features, 3 if "zeros" in features else 7, (n, 3)) * grain
    is_barred = (rng.random((n, 3)) < 0.4) & (np.arange(3) != rng.integers(3, size=(n, 1)))
    found["duration"] = np.where(is_barred, inf, duration) if "machines" in features else duration[:, 0]
    if "before" in features:
        found["before"] = rng.permutation(n)[np.argwhere(np.triu(rng.random((n, n)) < 2 / n, 1))]
    if "resources" in features or "calendar" in features:
        found["need"], found["capacity"] = rng.integers(0, 4, (n, 2)) * grain, np.array([4, 5]) * grain
    if "calendar" in features:
        is_open = np.append(rng.random((2, 4 * n)) < 0.85, [[1], [1]], axis=1)
        found["capacity"] = found["capacity"][:, None] * np.where(
            is_open, 1, rng.integers(2, size=(2, 1)) / 2
        )
    if "release" in features:
        found["release"] = rng.integers(0, 9, n) * grain
    if "setup" in features and "machines" in features:
        found["setup"] = rng.integers("zeros" in features, 5, (n, n)) * grain
    return found


def _lengths(machine, duration):
    duration = np.asarray(duration, float)
    return duration if duration.ndim == 1 else duration[np.arange(len(machine)), machine]


def _has_room(time, start, end, need, capacity):
    capacity = np.asarray(capacity).reshape(len(capacity), -1)
    running = (start <= time + 1e-9) & (time + 1e-9 < end)
    return (
        running @ np.asarray(need) <= capacity[:, min(int(time + 1e-9), capacity.shape[1] - 1)] + 1e-9
    ).all()


def first_fault(start, end, machine, duration, before=(), need=None, capacity=None, release=0, setup=None):
    """The name of a rule that the schedule breaks, or None."""
    start, end, machine = map(np.asarray, (start, end, machine))
    if not np.allclose(end - start, _lengths(machine, duration), 0, 1e-9):
        return "duration"
    if (start < release).any():
        return "release"
    if any(start[y] < end[x] for x, y in before):
        return "before"
    for own in range(np.shape(duration)[1]) if np.ndim(duration) == 2 else ():
        for x, y in pairwise(sorted(np.flatnonzero(machine == own), key=lambda x: (start[x], end[x]))):
            if start[y] < end[x] + (0 if setup is None else setup[x][y]):
                return "machine"
    times = {*start.tolist(), *range(np.shape(capacity)[1] if np.ndim(capacity) == 2 else 0)}
    if need is not None and not all(_has_room(time, start, end, need, capacity) for time in times):
        return "capacity"
    return None


def all_schedules(duration, before=(), need=None, capacity=None, release=0, setup=None):
    """(start, end, machine) for every order and choice of machines, with each task at its first time."""
    n, has_machines = len(duration), np.ndim(duration) == 2
    choices = [np.flatnonzero(row < inf) for row in duration] if has_machines else [[-1]] * n
    for order in permutations(range(n)):
        if any(order.index(x) > order.index(y) for x, y in before):
            continue
        for machine in map(np.array, product(*choices)):
            start, end, latest, lengths = np.zeros(n), np.zeros(n), {}, _lengths(machine, duration)
            for x in order:
                time = max([np.broadcast_to(release, n)[x], *(end[a] for a, b in before if b == x)])
                if has_machines and (y := latest.get(machine[x])) is not None:
                    time = max(time, end[y] + (0 if setup is None else setup[y][x]))
                while True:
                    start[x], end[x], latest[machine[x]] = time, time + lengths[x], x
                    times = np.arange(start[x], end[x]) if need is not None else ()
                    if all(_has_room(t, start, end, need, capacity) for t in times):
                        break
                    time += 1
            yield start, end, machine
