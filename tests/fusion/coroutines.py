"""Combinators as users write them."""

import itertools
import math

import numpy as np

from lsdsl import acceptor, clusterer, creator, proposer, reducer, schedule, stopper

PATIENCE = 40


@reducer
def step_counting(run, length):
    """Bykov and Petrovic's hill climbing."""
    old, new = yield
    while True:
        bound = old[0].cost
        for _ in range(length):
            old, new = yield new if new[0].cost < bound or new[0].cost <= old[0].cost else old


@reducer
def reheating(run, hot, cooling=0.999):
    temperature = hot
    (current,), (candidate,) = yield
    while True:
        rise = candidate.cost - current.cost
        if rise <= 0 or run.rng.random() < math.exp(-rise / temperature):
            current = candidate
        temperature = hot if run.loop.stalled % PATIENCE == PATIENCE - 1 else temperature * cooling
        (current,), (candidate,) = yield (current,)


def phase(run, steps, slack, old, new):
    for step in itertools.count():
        if step == steps:
            break
        old, new = yield new if new[0].cost < old[0].cost + slack * run.rng.random() else old
    return old, new


@reducer
def in_phases(run, slacks):
    old, new = yield
    recent, k = np.zeros(7), 0
    while True:
        for number, slack in enumerate(slacks):
            old, new = yield from phase(run, 5 + number, slack, old, new)
            recent[k % len(recent)] = old[0].cost / 7
            k += 1
            recent = recent * 0.5
        old, new = yield new if new[0].cost / 14 <= max(recent.mean(), run.best.cost / 14) else old


@acceptor
def calibrated(run):
    old, new = yield
    hot, cold = run.scale
    while True:
        old, new = yield new.cost - old.cost < cold + (hot - cold) * np.clip(1 - run.progress, 0.1, 1) ** 2


@reducer
def back_to_the_best(run, every):
    old, new = yield
    best = old
    while True:
        kept = (min(new, key=lambda c: c.cost),)
        if kept[0].cost < best[0].cost:
            best = kept
        old, new = yield best if run.loop.steps % every == 0 else kept


@reducer
def fittest(run):
    old, new = yield
    while True:
        old, new = yield tuple(sorted(old + new, key=lambda c: c.cost + c.solution[0])[: len(old)])


@stopper
def fruitless(run, limit):
    best, waited = None, 0
    while waited < limit:
        cluster = yield False
        if waited == 20:
            best = 4000
        if best is None or cluster[0].cost < best:
            best, waited = cluster[0].cost, 0
        else:
            waited += 1


@creator
def every_other(run):
    kept = yield
    while True:
        yield kept
        kept = yield kept


@proposer
def bandit(run, names):
    rewards = np.ones(len(names))
    (current,) = yield
    while True:
        k = run.rng.integers(len(names)) if run.rng.random() < 0.2 else int(np.argmax(rewards))
        neighbor = run.random_neighbor(current, names[k])
        if neighbor is None:
            (current,) = yield ()
            continue
        rewards[k] += 0.1 * (max(current.cost - neighbor.cost, 0) - rewards[k])
        (current,) = yield (neighbor,)


@clusterer
def side_by_side(run):
    population = yield
    while True:
        population = yield [(population[k - 1], population[k]) for k in range(len(population))]


@schedule
def sawtooth(run, height):
    yield
    while True:
        yield height * (1 - run.loop.progress * 5 % 1)


def cooling_in_steps():
    yield from (90, 60.5, 30)
    temperature = 200
    while temperature > 1:
        yield from itertools.repeat(temperature, 20)
        temperature *= 0.9
