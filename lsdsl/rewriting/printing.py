"""From a tree of control flow to lines of Python, whose only jumps are break and continue."""

from typing import NamedTuple

from lsdsl.rewriting.flow import Block, Exit, Flow, If, Line, Loop, Origin, walk


class _OpenLoop(NamedTuple):
    """The labels that its break and its continue reach, and those of exits that go further."""

    breaks: frozenset[int]
    continues: set[int]
    passed_on: set[int]


def _needs_a_loop(flow: Flow, label: int) -> bool:
    """Whether some exit is neither the last thing done, nor inside a loop that is."""
    if not flow or Exit(label) in walk(flow[:-1]):
        return bool(flow)
    if isinstance(last := flow[-1], If):
        return _needs_a_loop(last.body, label) or _needs_a_loop(last.orelse, label)
    return isinstance(last, Block) and _needs_a_loop(last.body, label)


class Printer:
    """An exit from several loops sets one of `flags`, which the function must clear at its start."""

    def __init__(self) -> None:
        self.lines: list[tuple[str, Origin | None]] = []
        self.flags: set[str] = set()
        self._loops: list[_OpenLoop] = []

    def write(
        self, flow: Flow, depth: int, ending: frozenset[int] = frozenset(), repeats: bool = False
    ) -> None:
        """Falling off the end of `flow` reaches the labels in `ending`, and if it `repeats` a loop's top."""
        written = len(self.lines)
        self._nodes(flow, depth, ending, repeats)
        if len(self.lines) == written:
            self._add(depth, "pass")

    def _add(self, depth: int, text: str, origin: Origin | None = None) -> None:
        self.lines.append((" " * depth + text, origin))

    def _nodes(self, flow: Flow, depth: int, ending: frozenset[int], repeats: bool) -> None:
        for node in flow:
            reached, is_last = (ending, repeats) if node is flow[-1] else (frozenset(), False)
            if isinstance(node, Line):
                self._add(depth, f"{node.target} = {node.value}" if node.target else node.value, node.origin)
            elif isinstance(node, If):
                self._add(depth, f"if {node.test}:", node.origin)
                self.write(node.body, depth + 1, reached, is_last)
                if node.orelse:
                    self._add(depth, "else:")
                    self.write(node.orelse, depth + 1, reached, is_last)
            elif isinstance(node, Loop):
                self._loop(node.body, depth, reached)
            elif isinstance(node, Block):
                if is_last:
                    self._loops[-1].continues.add(node.label)
                if is_last or not _needs_a_loop(node.body, node.label):
                    self._nodes(node.body, depth, reached | {node.label}, is_last)
                else:
                    self._loop([*node.body, Exit(node.label)], depth, reached | {node.label})
                if is_last:
                    self._loops[-1].continues.discard(node.label)
            elif isinstance(node, Exit) and node.label not in reached:
                self._jump(node.label, depth, flag_is_set=False)

    def _loop(self, body: Flow, depth: int, breaks: frozenset[int]) -> None:
        self._add(depth, "while True:")
        self._loops.append(_OpenLoop(breaks, set(), set()))
        self.write(body, depth + 1, repeats=True)
        for label in sorted(self._loops.pop().passed_on):
            self._add(depth, f"if leaving{label}:")
            self._jump(label, depth + 1, flag_is_set=True)

    def _jump(self, label: int, depth: int, flag_is_set: bool) -> None:
        loop = self._loops[-1]
        goes_further = label not in loop.breaks and label not in loop.continues
        if goes_further:
            loop.passed_on.add(label)
            self.flags.add(f"leaving{label}")
        if goes_further != flag_is_set:
            self._add(depth, f"leaving{label} = {goes_further}")
        self._add(depth, "continue" if label in loop.continues else "break")
