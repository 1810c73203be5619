"""Seeded random coroutines, as text: integers and floats, division, aliases, loop variables, solutions."""

import random

from support import python_can_assign

NAMES = "abcd"
EDGES = ["2**53", "2**53 + 1", "2**62", "-(2**62)", "2.0**53", "1e300", "2.675", "64", "0", "-1", "0.0"]
FUNCTIONS = [
    "abs({})",
    "int({})",
    "float({})",
    "round({})",
    "round({}, 2)",
    "math.floor({})",
    "bool({})",
    "-{}",
]


class Writer:
    def __init__(self, seed, readings):
        self.rng, self.readings = random.Random(seed), readings

    def pick(self, *choices):
        return self.rng.choice(choices)

    def beside(self, name):
        other = self.pick(*NAMES)
        return other if python_can_assign(name, other) else NAMES[NAMES.index(name) - 1]

    def leaf(self):
        luck = self.rng.random()
        if luck < 0.03:
            return f"({self.pick(*EDGES)})"
        if luck < 0.3:
            return self.pick("1", "2", "3", "7", "0.5", "2.5", "0.1", "True")
        return self.pick(*self.readings) if luck < 0.5 else self.pick(*NAMES)

    def whole(self):
        return f"int({self.number(1)})"

    def number(self, depth=2):
        if depth == 0 or self.rng.random() < 0.2:
            return self.leaf()
        one, other = (lambda: self.number(depth - 1),) * 2
        return self.pick(
            lambda: f"({one()} {self.pick('+', '-', '*')} {other()})",
            lambda: f"({one()} {self.pick('+', '-', '*')} {other()})",
            lambda: f"({one()} {self.pick('/', '//', '%')} ({other()} or -3))",
            lambda: f"(int({one()}) {self.pick('&', '|', '^')} int({other()}))",
            lambda: f"(int({one()}) {self.pick('<<', '>>')} int({other()}) % {self.pick(5, 5, 70)})",
            lambda: f"({one()} % 9) ** {self.pick(2, 3, 0.5)}",
            lambda: f"({one()} {self.pick('and', 'or')} {other()})",
            lambda: f"({one()} if {self.test()} else {other()})",
            lambda: f"{self.pick('min', 'max')}({one()}, {other()})",
            lambda: "(" + self.pick(*FUNCTIONS).format(one()) + ")",
            lambda: f"({self.test()})",
            lambda: f"{self.pick('items', 'same', 'fixed', 'LADDER')}[int({one()}) % 3 - 1]",
            lambda: f"float({self.pick('table', 'view')}[int({one()}) % 2])",
            lambda: self.pick("len(items)", "len(same)", "len(fixed)", "max(items)", "float(table.sum())"),
        )()

    def test(self):
        return f"{self.leaf()} {self.pick('<', '<=', '==', '!=', '>')} {self.leaf()}"

    def simple(self):
        name = self.pick(*NAMES)
        return self.pick(
            lambda: f"{name} = {self.number()} % 997",
            lambda: f"{name} = {self.number()} % 997",
            lambda: f"{name} {self.pick('+=', '-=')} {self.number(1)}",
            lambda: f"{name}, {self.beside(name)} = {self.number(1)}, {self.number(1)}",
            lambda: f"{self.pick('items', 'same')}[{self.whole()} % 3] = {self.number(1)}",
            lambda: f"{self.pick('table', 'view')}[{self.whole()} % 2] += {self.number(1)}",
            lambda: self.pick(
                "same = items", "same = items[:]", "items = same[:3] * 2", "items = LADDER[:] + same[:2]"
            ),
            lambda: self.pick(
                "view = table[1:]", "view = table.copy()", "table = table * 0.5", "table *= 0.5"
            ),
            lambda: f"same {self.pick('+= [{}]', '.append({})', '.insert(1, {})').format(self.leaf())}",
            lambda: self.pick("fixed = tuple(items)", "other = fixed; other += tuple([a])", "same.reverse()"),
        )()

    def block(self, depth):
        lines = []
        for _ in range(self.rng.randint(1, 3)):
            head = self.pick(
                *[None] * (2 if depth else 10**3),
                f"if {self.test()}:",
                f"for {self.pick(*NAMES)} in "
                f"{self.pick(f'range({self.whole()} % 4)', 'fixed[:5]', 'items[:3]', 'LADDER')}:",
            )
            lines += (
                [head, *(f" {line}" for line in self.block(depth - 1))] if head and depth else [self.simple()]
            )
        return lines


def program(seed, head, readings, answer):
    """`head` defines `coroutine` up to its first yield, and `answer` yields what it is to make of `total`."""
    writer = Writer(seed, readings)
    body = [line for _ in range(3) for line in writer.block(2)]
    return "\n".join(
        [
            "import math, numpy as np",
            "LADDER = [3, 5.5, 8]",
            *head,
            " a, b, c, d, table = 1, 2, 0.5, -3, np.zeros(3)",
            " items = same = [1, 2, 3]",
            " view, fixed = table, tuple(items)",
            " while True:",
            *(f"  {line}" for line in body),
            "  total = (a + 3 * b + 7 * c + d + items[-1] + same[0] + len(same) + len(fixed)) % 1009",
            f"  {answer}",
            "",
        ]
    )
