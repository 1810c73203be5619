"""Control flow as a small tree, in which a suspension can be turned into a jump and a way back in."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple


class Origin(NamedTuple):
    """A line of a user's function, which begins at `first_line`."""

    function: str
    file: str
    first_line: int
    line: int

    def __str__(self) -> str:
        return f"line {self.line} of {self.file}, in {self.function}"


@dataclass
class Line:
    """`target = value`, or `value` alone. `ends` is true of a raise or a return."""

    value: str
    target: str = ""
    origin: Origin | None = None
    ends: bool = False


@dataclass
class If:
    test: str
    body: "Flow"
    orelse: "Flow"
    origin: Origin | None = None


@dataclass
class Loop:
    body: "Flow"


@dataclass
class Block:
    """An `Exit` with its label jumps to its end."""

    label: int
    body: "Flow"


@dataclass
class Exit:
    label: int


@dataclass
class Suspend:
    """`target = yield value` in the coroutine whose place is kept in the variable `owner`."""

    owner: str
    value: str = "None"
    target: str = ""
    origin: Origin | None = None


Node = Line | If | Loop | Block | Exit | Suspend
Flow = list[Node]
VARIABLE = re.compile(r"\b[^\W\d]\w*_\d+\b")


def walk(flow: Flow) -> Iterator[Node]:
    for node in flow:
        yield node
        if isinstance(node, If | Loop | Block):
            yield from walk(node.body + node.orelse if isinstance(node, If) else node.body)


def falls_through(flow: Flow) -> bool:
    last = flow[-1] if flow else None
    if isinstance(last, If):
        return falls_through(last.body) or falls_through(last.orelse)
    return not (isinstance(last, Exit | Loop) or (isinstance(last, Line) and last.ends))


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
                return [*flow[:place], If(node.test, *branches, node.origin)]
    return flow


def _count(flow: Flow, owner: str) -> int:
    return sum(isinstance(node, Suspend) and node.owner == owner for node in walk(flow))


Handler = Callable[[Suspend], Flow]


def until_suspended(flow: Flow, owner: str, label: int, leave: Handler, passed: int = 0) -> Flow:
    """The way from the start to any first suspension, which notes its number and exits."""
    found: Flow = []
    for node in flow:
        if isinstance(node, Suspend) and node.owner == owner:
            return [*found, *leave(node), Line(str(passed + 1), owner), Exit(label)]
        if isinstance(node, If | Loop | Block):
            body = until_suspended(node.body, owner, label, leave, passed)
            if isinstance(node, If):
                orelse = until_suspended(node.orelse, owner, label, leave, passed + _count(node.body, owner))
                found.append(If(node.test, body, orelse, node.origin))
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


def resumable(flow: Flow, owner: str, label: int, leave: Handler, enter: Handler, passed: int = 0) -> Flow:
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
            before += [*leave(node), Line(str(passed + 1), owner), Exit(label)]
            entered = [Line("0", owner), *enter(node)]
        else:
            assert isinstance(node, If | Loop | Block)
            node = replace(node, body=resumable((body := node.body), owner, label, leave, enter, passed))
            if isinstance(node, If):
                middle = passed + _count(body, owner)
                node.orelse = resumable(node.orelse, owner, label, leave, enter, middle)
                node.test = (
                    f"({owner} or {node.test})"
                    if middle == passed + count
                    else f"({owner} <= {middle} if {owner} else {node.test})"
                )
            entered = [node]
        passed += count
        part: Flow = [If(f"not {owner}", before, []), *entered] if before else entered
        found += part if passed == total else [If(f"{owner} <= {passed}", part, [])]
        before = []
    return found + before


def in_one_pass(flow: Flow, owner: str, leave: Handler, enter: Handler) -> Flow | None:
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
        return [If(f"{owner} == 1", [*enter(first), *opening, Line("2", owner)], enter(last)), *each_time]
    return [
        *enter(last),
        *[If(f"{owner} == 1", [*opening, Line("2", owner)], [])] * bool(opening),
        *each_time,
    ]


def with_pause_outside(flow: Flow, label: int) -> Flow:
    """A loop that begins with `if due: pause` becomes two, so that the inner one has no way in but its top.

    It then tests again after a pause, which must do no harm.
    """
    found = list(flow)
    for place, node in enumerate(flow):
        if isinstance(node, Block):
            found[place] = Block(node.label, with_pause_outside(node.body, label))
        elif isinstance(node, Loop) and isinstance(top := node.body[0], If) and not top.orelse:
            if top.body and isinstance(top.body[0], Suspend):
                inner = Loop([If(top.test, [Exit(label)], []), *node.body[1:]])
                found[place] = Loop([Block(label, [inner]), *top.body])
    return found
