"""Removing what inlining leaves behind: copies, tuples that are only taken apart, and unread variables.

That makes the function faster in Python, and quicker for numba to compile.
"""

import re

from lsdsl.rewriting.flow import VARIABLE, Block, Exit, Flow, If, Line, Loop, Suspend, falls_through, walk

# For a variable, the one that it is a copy of, or the parts of the tuple that it holds.
Facts = dict[str, str | list[str]]
_USE = re.compile(rf"({VARIABLE.pattern})(?:\[(\d+)\])?(?:\[(\d+)\])?")
_SIMPLE = re.compile(r"[\w.]+(\[\d\])*|\(-\d+\)")
_PURE = re.compile(r"[\w\s,.()<>=!\[\]+-]*")
_CALL = re.compile(r"[\w)\]]\(")


def _parts(text: str) -> list[str] | None:
    """Of a flat tuple of names, numbers and their items."""
    parts = [part.strip() for part in (text[1:-3] if text.endswith(", )") else text).split(",")]
    return parts if "," in text and all(map(_SIMPLE.fullmatch, parts)) and not _CALL.search(text) else None


def _written(line: Line) -> list[str]:
    return [] if set("[.") & set(line.target) else VARIABLE.findall(line.target)


def _replaced(text: str, facts: Facts) -> str:
    def replacement(use: re.Match[str]) -> str:
        name, indices = use[1], [int(index) for index in use.groups()[1:] if index]
        name = known if isinstance(known := facts.get(name), str) else name
        while indices and isinstance(known := facts.get(name), list) and indices[0] < len(known):
            if not _is_steady(known[indices[0]]):
                break
            name = known[indices.pop(0)]
        return name + "".join(f"[{index}]" for index in indices)

    return text if text.startswith("raise") else _USE.sub(replacement, text)


def _is_steady(text: str) -> bool:
    return bool(VARIABLE.fullmatch(text)) or text.strip("(-)").replace(".", "").isdigit()


def _forget(facts: Facts, names: list[str]) -> None:
    if not names:
        return
    gone = set(names)
    for name, known in list(facts.items()):
        if isinstance(known, str):
            is_stale = known in gone
        else:
            is_stale = any(part.partition("[")[0] in gone for part in known)
        if is_stale or name in gone:
            del facts[name]


def _shared(ways: list[Facts]) -> Facts:
    return (
        {name: known for name, known in ways[0].items() if all(way.get(name) == known for way in ways)}
        if ways
        else {}
    )


def _without_copies(flow: Flow, facts: Facts, at_exits: dict[int, list[Facts]]) -> tuple[Flow, Facts]:
    found: Flow = []
    for node in flow:
        if isinstance(node, Line):
            value, written = _replaced(node.value, facts), _written(node)
            targets, values = _parts(node.target), _parts(value)
            if (
                targets
                and values
                and written == targets
                and len(targets) == len(values)
                and not {*targets} & {*VARIABLE.findall(value)}
            ):
                lines: Flow = [Line(*pair, node.origin) for pair in zip(values, targets, strict=True)]
                lines, facts = _without_copies(lines, facts, at_exits)
                found += lines
                continue
            found.append(
                Line(value, node.target if written else _replaced(node.target, facts), node.origin, node.ends)
            )
            _forget(facts, written)
            if written == [node.target] and node.target not in VARIABLE.findall(value):
                if VARIABLE.fullmatch(value) or values:
                    facts[node.target] = values or value
        elif isinstance(node, If):
            ways = [_without_copies(way, dict(facts), at_exits) for way in (node.body, node.orelse)]
            found.append(If(_replaced(node.test, facts), ways[0][0], ways[1][0], node.origin))
            facts = _shared([after for way, after in ways if falls_through(way)])
        elif isinstance(node, Loop):
            _forget(
                facts, [name for line in walk(node.body) if isinstance(line, Line) for name in _written(line)]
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


class _Liveness:
    """Walks backwards. `saved` gathers the variables that may be read after a suspension."""

    def __init__(self) -> None:
        self.saved: set[str] = set()
        self._at_exits: dict[int, set[str]] = {}

    def pruned(self, flow: Flow, live: set[str]) -> tuple[Flow, set[str]]:
        """Without the lines whose results are never read, and what is read before it is written."""
        kept: Flow = []
        for node in reversed(flow):
            if isinstance(node, Line):
                written = _written(node)
                is_pure = node.origin is None and _PURE.fullmatch(node.value) and not _CALL.search(node.value)
                if node.value == "pass" or (written and is_pure and live.isdisjoint(written)):
                    continue
                after = set() if node.ends else live.difference(written)
                live = after.union(VARIABLE.findall(node.value if written else f"{node.target} {node.value}"))
            elif isinstance(node, If):
                (body, one), (orelse, other) = self.pruned(node.body, live), self.pruned(node.orelse, live)
                if not body and not orelse and node.origin is None and not _CALL.search(node.test):
                    continue
                node, live = (
                    If(node.test, body, orelse, node.origin),
                    one.union(other, VARIABLE.findall(node.test)),
                )
            elif isinstance(node, Loop):
                live = set()
                while (result := self.pruned(node.body, live))[1] != live:
                    live = result[1]
                node = Loop(result[0])
            elif isinstance(node, Block):
                self._at_exits[node.label] = live
                body, live = self.pruned(node.body, live)
                node = Block(node.label, body)
            elif isinstance(node, Exit):
                live = self._at_exits[node.label]
            elif isinstance(node, Suspend):
                self.saved |= live
            kept.append(node)
        return kept[::-1], live


def simplified(flow: Flow) -> tuple[Flow, set[str]]:
    """The flow, and the variables that a suspension must save."""
    liveness = _Liveness()
    return liveness.pruned(_without_copies(flow, {}, {})[0], set())[0], liveness.saved
