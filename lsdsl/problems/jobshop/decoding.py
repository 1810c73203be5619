"""Between a sequence of jobs and the plan that `tasks` also searches. Operations are numbered job by job."""

import numpy as np

from lsdsl.base.marks import compiled_as
from lsdsl.base.ordering import rising_order
from lsdsl.scheduling.moves import derive
from lsdsl.scheduling.plan import END, ORDER, PLACE, START, Plan, choose, new_plan
from lsdsl.scheduling.shop import BEFORE, Shop, at, task_count
from lsdsl.spaces.arrays import Array


def _begins_a_job(x: int, shop: Shop) -> bool:
    return at(shop.tasks, BEFORE, x) == task_count(shop)


def is_sequence(sequence: Array, shop: Shop) -> bool:
    """Whether each job occurs once for each of its operations. The length is right."""
    left, job = np.zeros(len(sequence), np.int64), -1
    for x in range(len(sequence)):
        job += _begins_a_job(x, shop)
        left[job] += 1
    for job in sequence:
        if not 0 <= job < len(left) or not left[job]:
            return False
        left[job] -= 1
    return True


def operations_in(sequence: Array, shop: Shop) -> Array:
    order, upcoming, job = np.empty(len(sequence), np.int64), np.empty(len(sequence), np.int64), 0
    for x in range(len(sequence)):
        upcoming[job] = x
        job += _begins_a_job(x, shop)
    for place in range(len(sequence)):
        order[place] = upcoming[sequence[place]]
        upcoming[sequence[place]] += 1
    return order


def load(plan: Plan, sequence: Array, shop: Shop) -> None:
    for place, x in enumerate(operations_in(sequence, shop)):
        plan.graph[ORDER, place] = x
    derive(plan, shop)


def build(sequence: Array, shop: Shop) -> Plan:
    plan = new_plan(True, shop)
    for x in range(len(sequence)):
        choose(plan, x, x, shop)
    load(plan, sequence, shop)
    return plan


def jobs_in_order(plan: Plan, shop: Shop) -> Array:
    """A solution with this schedule, though not the one by start times."""
    jobs, job = np.empty(task_count(shop), np.int64), -1
    for x in range(len(jobs)):
        job += _begins_a_job(x, shop)
        jobs[at(plan.graph, PLACE, x)] = job
    return jobs


def _jobs_by_start_by_element(plan: Plan, shop: Shop) -> Array:
    count, starts = task_count(shop), plan.times[START]
    ties = np.empty(count, np.int64)
    for x in range(count):
        ties[x] = at(plan.graph, PLACE, x) if starts[x] == plan.times[END, x] else count
    by_ties = rising_order(ties)
    return jobs_in_order(plan, shop)[plan.graph[PLACE][by_ties[rising_order(starts[by_ties])]]]


@compiled_as(_jobs_by_start_by_element)
def jobs_by_start(plan: Plan, shop: Shop) -> Array:
    """So that one schedule is one sequence. Operations of no duration keep their order."""
    count = task_count(shop)
    jobs, starts = np.cumsum(shop.tasks[BEFORE, :-1] == count, dtype=np.int64) - 1, plan.times[START, :-1]
    ties = np.where(starts == plan.times[END, :-1], plan.graph[PLACE, :count], count)
    return jobs[np.lexsort((ties, starts))]
