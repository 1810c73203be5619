"""A routine's control flow as basic blocks, and each variable as the webs of its assignments and uses."""

from dataclasses import dataclass, field
from typing import NamedTuple

from lsdsl.compiler.ir import Block, Exit, Flow, If, Line, Loop, Pause, Routine, ends, read_by, written_by
from lsdsl.compiler.simplifying import simplified


@dataclass(eq=False)
class Web:
    """Each has one type. One that `is_direct` needs no memory: its only assignment precedes every use."""

    name: str
    assignments: int = 0
    crosses_a_pause: bool = False
    may_be_unset: bool = False
    merged_into: "Web | None" = None

    @property
    def whole(self) -> "Web":
        web = self
        while web.merged_into:
            web = web.merged_into
        self.merged_into = None if web is self else web
        return web

    @property
    def is_direct(self) -> bool:
        return self.assignments == 1 and not (self.crosses_a_pause or self.may_be_unset)

    def merge(self, other: "Web") -> None:
        one, other = self.whole, other.whole
        if one is not other:
            other.merged_into = one
            one.assignments += other.assignments
            one.crosses_a_pause |= other.crosses_a_pause
            one.may_be_unset |= other.may_be_unset


class Statement(NamedTuple):
    node: Line | If | Pause
    reads: dict[str, Web]
    writes: dict[str, Web]


@dataclass(eq=False)
class BasicBlock:
    """It goes on to its one successor, or if it ends in an `If` to the first or the second."""

    statements: list[Statement] = field(default_factory=list)
    successors: list["BasicBlock"] = field(default_factory=list)
    predecessors: list["BasicBlock"] = field(default_factory=list)
    at_entry: dict[str, Web] = field(default_factory=dict)
    written: dict[str, Web] = field(default_factory=dict)
    # Those that are read after the pause in which it ends.
    saved: list[Web] = field(default_factory=list)
    label: str = ""

    @property
    def ends_in_a_pause(self) -> bool:
        return bool(self.statements) and isinstance(self.statements[-1].node, Pause)


class Graph:
    """A block comes after those through which all ways to it lead."""

    def __init__(self, routine: Routine) -> None:
        self.blocks: list[BasicBlock] = []
        self.has_loop = False
        self._parameters, self._exits = routine.parameters, dict[int, BasicBlock]()
        self._add(simplified(routine.flow), self._placed(BasicBlock()))
        self._join_webs()

    def _placed(self, block: BasicBlock) -> BasicBlock:
        block.label = f"block{len(self.blocks)}"
        self.blocks.append(block)
        return block

    def _link(self, source: BasicBlock | None, target: BasicBlock) -> BasicBlock:
        if source:
            source.successors.append(target)
            target.predecessors.append(source)
        return target

    def _after(self, source: BasicBlock) -> BasicBlock:
        return self._placed(self._link(source, BasicBlock()))

    def _note(self, block: BasicBlock, node: Line | If | Pause) -> None:
        names = (
            []
            if isinstance(node, Pause)
            else [name for name in read_by(node) if name not in self._parameters]
        )
        reads = {
            name: block.written.get(name) or block.at_entry.setdefault(name, Web(name)) for name in names
        }
        writes = {name: Web(name, 1) for name in written_by(node)} if isinstance(node, Line) else {}
        block.statements.append(Statement(node, reads, writes))
        block.written |= writes

    def _add(self, flow: Flow, block: BasicBlock | None) -> BasicBlock | None:
        """Returns the block in which the flow ends, unless it leaves in another way."""
        for node in flow:
            if block is None:
                break
            if isinstance(node, Exit):
                self._link(block, self._exits[node.label])
                block = None
            elif isinstance(node, Loop):
                self.has_loop, head = True, self._after(block)
                self._link(self._add(node.body, head), head)
                block = None
            elif isinstance(node, Block):
                end = self._exits[node.label] = BasicBlock()
                self._link(self._add(node.body, block), end)
                block = self._placed(end) if end.predecessors else None
            elif isinstance(node, If):
                self._note(block, node)
                end = BasicBlock()
                for way in (node.body, node.orelse):
                    self._link(self._add(way, self._after(block)), end)
                block = self._placed(end) if end.predecessors else None
            elif isinstance(node, Line | Pause):
                self._note(block, node)
                block = self._after(block) if isinstance(node, Pause) else None if ends(node) else block
        return block

    def _join_webs(self) -> None:
        """Follows each use backwards to the assignments that reach it."""
        waiting = [(block, web) for block in self.blocks for web in block.at_entry.values()]
        while waiting:
            block, web = waiting.pop()
            web.whole.may_be_unset |= not block.predecessors
            for before in block.predecessors:
                if before.ends_in_a_pause:
                    web.whole.crosses_a_pause = True
                    before.saved.append(web)
                if other := before.written.get(web.name) or before.at_entry.get(web.name):
                    web.merge(other)
                else:
                    before.at_entry[web.name] = web
                    waiting.append((before, web))
        for block in self.blocks:
            block.at_entry = block.written = {}
            block.saved = sorted({web.whole for web in block.saved}, key=lambda web: web.name)
            for statement in block.statements:
                for webs in statement[1:]:
                    webs.update({name: web.whole for name, web in webs.items()})
