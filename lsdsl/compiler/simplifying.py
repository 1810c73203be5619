"""Removing what inlining leaves behind: copies, tuples that are only taken apart, and unread variables."""

from collections import Counter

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
    Var,
    falls_through,
    read_by,
    variables_in,
    walk,
    written_by,
)

# For a variable, the one that it is a copy of, or the tuple of variables and numbers that it holds.
Facts = dict[str, Expr]
_HARMLESS = ("tuple", "not", "and", "or", "if", "is", "is not", "attribute", "item", "+", "-", "<", ">", "==")


def _is_tuple(expression: Expr | None) -> bool:
    return isinstance(expression, Op) and expression.name == "tuple" and expression.detail is None


def _replaced(expression: Expr, facts: Facts) -> Expr:
    if isinstance(expression, Var):
        return known if isinstance(known := facts.get(expression.name), Var) else expression
    if not isinstance(expression, Op):
        return expression
    args = tuple(_replaced(argument, facts) for argument in expression.args)
    if (
        expression.name == "item"
        and isinstance(owner := args[0], Var)
        and isinstance(index := args[1], Const)
    ):
        if isinstance(known := facts.get(owner.name), Op) and index.value in range(len(known.args)):
            if type(index.value) is int and isinstance(known.args[index.value], Var | Const):
                return known.args[index.value]
    return Op(expression.name, args, expression.mode, expression.detail)


def _replaced_in_target(target: Expr | None, facts: Facts) -> Expr | None:
    if not isinstance(target, Op):
        return target
    replace = _replaced_in_target if target.name == "tuple" else _replaced
    return target._replace(args=tuple(replace(part, facts) for part in target.args))  # type: ignore[misc]


def _forget(facts: Facts, names: set[str]) -> None:
    for name, known in list(facts.items()) if names else ():
        is_stale = (
            known.name in names if isinstance(known, Var) else not names.isdisjoint(variables_in(known))
        )
        if is_stale or name in names:
            del facts[name]


def _shared(ways: list[Facts]) -> Facts:
    first, *others = ways or [{}]
    return {name: known for name, known in first.items() if all(way.get(name) is known for way in others)}


def _line(line: Line, facts: Facts) -> Flow:
    value, target, written = _replaced(line.value, facts), line.target, {*written_by(line)}
    if isinstance(value, Var) and _is_tuple(target) and isinstance(known := facts.get(value.name), Op):
        value = known if all(isinstance(part, Var | Const) for part in known.args) else value
    if isinstance(target, Op) and isinstance(value, Op) and _is_tuple(target) and _is_tuple(value):
        are_names = all(isinstance(part, Var) or _is_tuple(part) for part in target.args)
        if are_names and len(target.args) == len(value.args) and written.isdisjoint(variables_in(value)):
            pairs = zip(value.args, target.args, strict=True)
            return [node for pair in pairs for node in _line(Line(*pair, line.site), facts)]
    found = Line(value, _replaced_in_target(target, facts), line.site)
    _forget(facts, written)
    if isinstance(target, Var) and (isinstance(value, Var) or _is_tuple(value)):
        if target.name not in variables_in(value):
            facts[target.name] = value
    return [found]


def _without_copies(flow: Flow, facts: Facts, at_exits: dict[int, list[Facts]]) -> tuple[Flow, Facts]:
    found: Flow = []
    for node in flow:
        if isinstance(node, Line):
            found += _line(node, facts)
        elif isinstance(node, If):
            ways = [_without_copies(way, dict(facts), at_exits) for way in (node.body, node.orelse)]
            found.append(If(_replaced(node.test, facts), ways[0][0], ways[1][0], node.site))
            facts = _shared([after for way, after in ways if falls_through(way)])
        elif isinstance(node, Loop):
            _forget(
                facts,
                {name for line in walk(node.body) if isinstance(line, Line) for name in written_by(line)},
            )
            found.append(Loop(_without_copies(node.body, dict(facts), at_exits)[0]))
        elif isinstance(node, Block):
            at_exits[node.label] = []
            body, after = _without_copies(node.body, facts, at_exits)
            found.append(Block(node.label, body))
            facts = _shared(at_exits[node.label] + [after] * falls_through(body))
        else:
            if isinstance(node, Exit):
                at_exits[node.label].append(dict(facts))
            found.append(node)
    return found, facts


def _is_harmless(expression: Expr) -> bool:
    """Whether leaving it out changes nothing. What a user wrote may raise an error."""
    if not isinstance(expression, Op):
        return True
    return expression.name in _HARMLESS and not expression.mode and all(map(_is_harmless, expression.args))


def _pruned(flow: Flow, reads: Counter[str]) -> Flow:
    """Walks backwards, so that a line goes with the last one that read it."""
    kept: Flow = []
    for node in reversed(flow):
        if isinstance(node, Line):
            is_unread = not (isinstance(node.target, Op) or any(reads[name] for name in written_by(node)))
            if is_unread and _is_harmless(node.value):
                reads.subtract(read_by(node))
                continue
        elif isinstance(node, If):
            orelse = _pruned(node.orelse, reads)
            node = If(node.test, _pruned(node.body, reads), orelse, node.site)
            if not node.body and not node.orelse and _is_harmless(node.test):
                reads.subtract(read_by(node))
                continue
        elif isinstance(node, Loop):
            node = Loop(_pruned(node.body, reads))
        elif isinstance(node, Block):
            node = Block(node.label, _pruned(node.body, reads))
        kept.append(node)
    return kept[::-1]


def simplified(flow: Flow) -> Flow:
    flow = _without_copies(flow, {}, {})[0]
    reads = Counter(name for node in walk(flow) if isinstance(node, Line | If) for name in read_by(node))
    return _pruned(flow, reads)
