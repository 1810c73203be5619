"""Inlining a coroutine: each suspension becomes a jump out, and a way back in."""

from collections.abc import Callable
from dataclasses import replace

from lsdsl.compiler.ir import (
    Block,
    Const,
    Exit,
    Expr,
    Flow,
    If,
    Line,
    Loop,
    Op,
    Suspend,
    Var,
    falls_through,
    walk,
)


def labelled(label: int, flow: Flow) -> Flow:
    """`flow` as a block, if that is needed once its early exits have been turned into else branches."""
    flow = _without_last_exits(flow, label)
    is_left = any(isinstance(node, Exit) and node.label == label for node in walk(flow))
    return [Block(label, flow)] if is_left else flow


def _without_last_exits(flow: Flow, label: int) -> Flow:
    for place, node in enumerate(flow):
        if isinstance(node, Exit) and node.label == label:
            return flow[:place]
        if isinstance(node, If):
            body, orelse, rest = node.body, node.orelse, flow[place + 1 :]
            if body[-1:] == [Exit(label)] and falls_through(orelse):
                orelse, rest = orelse + rest, []
            elif orelse[-1:] == [Exit(label)] and falls_through(body):
                body, rest = body + rest, []
            if not rest:
                branches = _without_last_exits(body, label), _without_last_exits(orelse, label)
                return [*flow[:place], If(node.test, *branches, node.site)]
    return flow


def _count(flow: Flow, owner: Var) -> int:
    return sum(isinstance(node, Suspend) and node.owner == owner for node in walk(flow))


def _compared(owner: Var, symbol: str, place: int) -> Op:
    return Op(symbol, (owner, Const(place)))


def _truth(test: Expr) -> Op:
    return Op("not", (Op("not", (test,)),))


Handler = Callable[[Suspend], Flow]


def until_suspended(flow: Flow, owner: Var, label: int, leave: Handler, passed: int = 0) -> Flow:
    """The way from the start to any first suspension, which notes its number and exits."""
    found: Flow = []
    for node in flow:
        if isinstance(node, Suspend) and node.owner == owner:
            return [*found, *leave(node), Line(Const(passed + 1), owner), Exit(label)]
        if isinstance(node, If | Loop | Block):
            body = until_suspended(node.body, owner, label, leave, passed)
            if isinstance(node, If):
                orelse = until_suspended(node.orelse, owner, label, leave, passed + _count(node.body, owner))
                found.append(If(node.test, body, orelse, node.site))
            elif isinstance(node, Loop):
                found += [Loop(body)] if falls_through(body) else body
            else:
                found += labelled(node.label, body)
            passed += _count([node], owner)
        else:
            found.append(node)
        if not falls_through(found):
            break
    return found


def resumable(flow: Flow, owner: Var, label: int, leave: Handler, enter: Handler, passed: int = 0) -> Flow:
    """`flow` from the suspension whose number is in `owner`, or from the start if that is 0, to the next.

    Statements are skipped, and branches and loops entered, until that number is met and set to 0.
    """
    found: Flow = []
    before: Flow = []
    total = passed + _count(flow, owner)
    for node in flow:
        if not (count := _count([node], owner)):
            before.append(node)
            continue
        entered: Flow
        if isinstance(node, Suspend):
            before += [*leave(node), Line(Const(passed + 1), owner), Exit(label)]
            entered = [Line(Const(0), owner), *enter(node)]
        else:
            assert isinstance(node, If | Loop | Block)
            node = replace(node, body=resumable((body := node.body), owner, label, leave, enter, passed))
            if isinstance(node, If):
                middle = passed + _count(body, owner)
                node.orelse = resumable(node.orelse, owner, label, leave, enter, middle)
                node.test = (
                    Op("if", (owner, Const(True), _truth(node.test)))
                    if middle == passed + count
                    else Op("if", (owner, _compared(owner, "<=", middle), _truth(node.test)))
                )
            entered = [node]
        passed += count
        part: Flow = [If(Op("not", (owner,)), before, []), *entered] if before else entered
        found += part if passed == total else [If(_compared(owner, "<=", passed), part, [])]
        before = []
    return found + before


def in_one_pass(flow: Flow, owner: Var, leave: Handler, enter: Handler) -> Flow | None:
    """What `resumable` does, without its tests, for a started coroutine of the usual shape.

    That is a first yield, some statements, and an endless loop that ends in the only other yield.
    """
    places = [place for place, node in enumerate(flow) if isinstance(node, Suspend) and node.owner == owner]
    if len(places) != 1 or not isinstance(loop := flow[-1], Loop) or _count(flow, owner) != 2:
        return None
    first, last = flow[places[0]], loop.body[-1]
    if not (isinstance(first, Suspend) and isinstance(last, Suspend) and last.owner == owner):
        return None
    opening, each_time = flow[places[0] + 1 : -1], [*loop.body[:-1], *leave(last)]
    if first.target != last.target:
        return [
            If(_compared(owner, "==", 1), [*enter(first), *opening, Line(Const(2), owner)], enter(last)),
            *each_time,
        ]
    return [
        *enter(last),
        *[If(_compared(owner, "==", 1), [*opening, Line(Const(2), owner)], [])] * bool(opening),
        *each_time,
    ]


def from_first_yield(flow: Flow, owner: Var, leave: Handler) -> tuple[Flow, Handler]:
    """A started coroutine never comes back to what precedes a first yield outside all loops."""
    for index, node in enumerate(flow):
        if isinstance(node, Suspend) and node.owner == owner:
            return flow[index:], lambda other: [] if other is flow[index] else leave(other)  # noqa: B023
        if not isinstance(node, Line):
            break
    return flow, leave
