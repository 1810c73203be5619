"""The moves at one task, listed or drawn. Where there is no such move, its kind is NOTHING."""

from lsdsl.base.marks import in_line, out_of_line
from lsdsl.base.rng import Random
from lsdsl.scheduling.chains import best_place, follow_chain
from lsdsl.scheduling.moves import EXCHANGE, JOB, JUSTIFY, KICK, NOTHING, REBUILD, Move, option_on
from lsdsl.scheduling.plan import (
    END,
    FIRST,
    OPTION,
    ORDER,
    SCRATCH,
    START,
    Plan,
    in_job,
    next_rival,
    time_of,
    update_tails,
)
from lsdsl.scheduling.rebuilding import OF_A_MACHINE
from lsdsl.scheduling.shop import (
    AFTER,
    BEFORE,
    OPTIONS,
    Shop,
    at,
    get,
    is_pinned,
    is_serial,
    option_count,
    task_count,
)

# A listed shift passes at most so many rivals, to either side.
REACH = 6
_SEEDS = 2**31 - 1
# The chances of a draw: that its task is on a chain; that the whole job goes along; that the task changes its
# machine, and then takes the best place; that it changes places with another; and that it passes more rivals.
_ON_CHAIN, _WITH_JOB, _ELSEWHERE, _AT_BEST, _IN_EXCHANGE, _FURTHER = 0.6, 0.15, 0.4, 0.25, 0.3, 0.7
# That of a justification: for the makespan of a project, for that of a shop, and for any other objective.
_JUSTIFIED = 0.7, 0.25, 0.08
# That of emptying a machine, which single moves would hardly ever do.
_EMPTYING = 0.005


@in_line
def _rival(plan: Plan, side: int, x: int, count: int, shop: Shop) -> tuple[int, int]:
    """The one so many to that side, or the farthest that there is, and how many are lacking."""
    found = x
    while count and (y := next_rival(plan, side, x, found, shop)) != task_count(shop):
        found, count = y, count - 1
    return found, count


def shift_at(plan: Plan, x: int, k: int, shop: Shop) -> Move:
    target, lacking = _rival(plan, k & 1, x, 1 + k // 2, shop)
    return NOTHING if lacking or is_pinned(x, shop) else k & 1, x, target, at(plan.graph, OPTION, x)


def shift(plan: Plan, k: int, shop: Shop) -> Move:
    return shift_at(plan, get(shop.free, k // (2 * REACH)), k % (2 * REACH), shop)


def change_at(plan: Plan, x: int, option: int, shop: Shop) -> Move:
    if option == at(plan.graph, OPTION, x):
        return NOTHING, x, x, option
    if not is_serial(shop):
        update_tails(plan, shop)
    return best_place(plan, x, option, shop)


def change(plan: Plan, option: int, shop: Shop) -> Move:
    """Of the machine, for the task whose option that is."""
    x, count = 0, task_count(shop)
    while count > 1:
        half = count >> 1
        x, count = x + half * (at(shop.tasks, OPTIONS, x + half) <= option), count - half
    return change_at(plan, x, option, shop)


@in_line
def _running_at(plan: Plan, machine: int, time: float, shop: Shop) -> int:
    """The first free task on that machine that ends after that time, or else the last, or else none."""
    graph, none = plan.graph, task_count(shop)
    found = none
    if is_serial(shop):
        for place in range(none):
            y = at(graph, ORDER, place)
            if get(plan.machine, y) == machine and not is_pinned(y, shop):
                found = y
                if time_of(plan, END, y) > time:
                    break
        return found
    y = at(graph, FIRST, machine)
    while y != none and time_of(plan, END, found) <= time:
        found, y = y, at(graph, AFTER, y)
    return found


@in_line
def _elsewhere(plan: Plan, x: int, rng: Random, shop: Shop) -> Move:
    """To another machine, at about its time, or in exchange for the task that runs there."""
    option = at(shop.tasks, OPTIONS, x) + rng.integers(option_count(x, shop) - 1)
    option += option >= at(plan.graph, OPTION, x)
    if rng.random() < _AT_BEST:
        return change_at(plan, x, option, shop)
    ready, end, share = in_job(plan, BEFORE, x, shop), time_of(plan, END, x), rng.random()
    time = end + (end - time_of(plan, START, x)) * rng.random() - (end - ready) * share * share * share
    time -= (end - time_of(plan, START, x)) * rng.random()
    y = _running_at(plan, get(shop.machines, option), time, shop)
    if y == task_count(shop):
        return AFTER, x, y, option
    if rng.random() < _IN_EXCHANGE and option_on(get(plan.machine, x), y, shop) >= 0:
        return EXCHANGE, x, y, option
    return int(2 * time > time_of(plan, START, y) + time_of(plan, END, y)), x, y, option


@out_of_line
def draw_at(plan: Plan, x: int, side: int, rng: Random, shop: Shop) -> Move:
    """If it stays on its machine it goes to that side, mostly past few rivals."""
    if is_pinned(x, shop):
        return NOTHING, x, x, 0
    if option_count(x, shop) > 1 and rng.random() < _ELSEWHERE:
        return _elsewhere(plan, x, rng, shop)
    count = 1
    while count < task_count(shop) and rng.random() < _FURTHER:
        count += 1 + count // 3
    target, lacking = _rival(plan, side, x, count, shop)
    kind = EXCHANGE if count - lacking > 1 and rng.random() < _IN_EXCHANGE else side
    return NOTHING if target == x else kind, x, target, at(plan.graph, OPTION, x)


def draw_justification(plan: Plan, rng: Random, shop: Shop) -> Move:
    return JUSTIFY, 1 + rng.integers(2), rng.integers(_SEEDS), 0


def draw_kick(plan: Plan, rng: Random, shop: Shop) -> Move:
    return KICK, 0, rng.integers(_SEEDS), 0


@in_line
def _has_a_job(x: int, shop: Shop) -> bool:
    return min(at(shop.tasks, BEFORE, x), at(shop.tasks, AFTER, x)) != task_count(shop)


def draw(plan: Plan, rng: Random, shop: Shop) -> Move:
    share = _JUSTIFIED[2] if not shop.survey.unit else _JUSTIFIED[1] if shop.machine_count else _JUSTIFIED[0]
    if shop.resources is not None and rng.random() < share:
        return draw_justification(plan, rng, shop)
    if shop.survey.minds_machines and len(shop.machines) > task_count(shop) and rng.random() < _EMPTYING:
        return REBUILD, OF_A_MACHINE, rng.integers(_SEEDS), 0
    x, side = get(shop.free, rng.integers(len(shop.free))), rng.integers(2)
    length = follow_chain(plan, 1 + rng.integers(_SEEDS - 1), shop) if rng.random() < _ON_CHAIN else 0
    if length:
        index = rng.integers(length)
        entry = at(plan.graph, SCRATCH, index)
        holds_up = index > 0 and at(plan.graph, SCRATCH, index - 1) & 1 == 1
        x, side = entry >> 1, side if holds_up == (entry & 1 == 1) else int(holds_up)
    if rng.random() < _WITH_JOB and _has_a_job(x, shop):
        return JOB, x, rng.integers(_SEEDS), side
    return draw_at(plan, x, side, rng, shop)
