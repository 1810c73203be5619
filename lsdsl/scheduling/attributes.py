"""What tabu search remembers of a move: the pairs that it has turned round, or the machine that it left."""

from lsdsl.base.marks import Function, in_line
from lsdsl.model.protocol import Attributes
from lsdsl.scheduling.moves import EXCHANGE, Move
from lsdsl.scheduling.plan import OPTION, Plan
from lsdsl.scheduling.shop import BEFORE, SLOT, Shop, at, get, is_serial, task_count
from lsdsl.spaces.arrays import Array

# Where machines can be chosen there are more ways back.
_MORE_IF_FLEXIBLE = 5


def attributes_of(shop: Shop, forbidding: Function, expiring: Function) -> Attributes:
    """With `forbid` and `expiry` as they act on the problem's state."""
    n = task_count(shop)
    rivals = min(shop.width, n // max(shop.machine_count, 1))
    shortest = 3 + min(rivals**2 // n, 20) + _MORE_IF_FLEXIBLE * (len(shop.machines) > n)
    count = n * shop.width + len(shop.machines)
    return Attributes(count=count, forbid=forbidding, expiry=expiring, tenure=(shortest, 2 * shortest + 2))


@in_line
def _pair(first: int, second: int, side: int, shop: Shop) -> int:
    """Where the table says until when `second` may not be on that side of `first`."""
    if side == BEFORE:
        first, second = second, first
    return first * shop.width + at(shop.tasks, SLOT, second)


@in_line
def _next_passed(plan: Plan, move: Move, x: int, shop: Shop) -> int:
    if is_serial(shop) or move[0] == EXCHANGE:
        return move[2]
    return at(plan.graph, move[0], x)


def forbid(plan: Plan, move: Move, table: Array, until: int, shop: Shop) -> None:
    kind, moved, target, option = move
    if kind <= EXCHANGE and option != at(plan.graph, OPTION, moved):
        table[task_count(shop) * shop.width + at(plan.graph, OPTION, moved)] = until
        return
    x = moved
    while kind <= EXCHANGE and x != target:
        x = _next_passed(plan, move, x, shop)
        if x == task_count(shop):
            break
        table[_pair(moved, x, kind & 1, shop)] = until


@in_line
def expiry(plan: Plan, move: Move, table: Array, shop: Shop) -> int:
    kind, moved, target, option = move
    if kind <= EXCHANGE and option != at(plan.graph, OPTION, moved):
        return get(table, task_count(shop) * shop.width + option)
    x, until = moved, 0
    while kind <= EXCHANGE and x != target:
        x = _next_passed(plan, move, x, shop)
        if x == task_count(shop):
            break
        until = max(until, get(table, _pair(x, moved, kind & 1, shop)))
    return until
