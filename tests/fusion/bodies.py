"""Random coroutines, as text. Each is sent whole numbers and yields whole numbers for ever."""

from hypothesis import strategies as st
from support import python_can_assign

NAMES = st.sampled_from("abc")

NUMBERS = st.recursive(
    NAMES | st.integers(0, 9).map(str) | st.just("p"),
    lambda parts: st.one_of(
        st.builds("({} {} {})".format, parts, st.sampled_from(["+", "-", "^", "and", "or"]), parts),
        st.builds("({} {} {})".format, parts, st.sampled_from(["%", "//", "*"]), st.integers(1, 5)),
        st.builds("({} if {} < {} else {})".format, parts, parts, parts, parts),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), parts, parts),
        st.builds("table[{} % 3]".format, parts),
        st.builds("(yield {})".format, parts),
    ),
    max_leaves=4,
)
TESTS = st.one_of(
    st.builds("{} % 3 {} {} % 3".format, NUMBERS, st.sampled_from(["<", "==", "!=", ">="]), NUMBERS),
    st.builds("not {} % 2".format, NUMBERS),
    st.builds("{} < {} <= {}".format, NUMBERS, NUMBERS, NUMBERS),
)


def targets(form, count):
    found = st.tuples(*[NAMES] * count).filter(lambda names: python_can_assign(*names))
    return found.map(lambda names: form.format(*names))


SIMPLE = st.one_of(
    st.builds("{} = {} % 97".format, NAMES, NUMBERS),
    st.builds("{} = yield {}".format, NAMES, NUMBERS),
    st.builds("yield {}".format, NUMBERS),
    st.builds("{} ^= {} % 64".format, NAMES, NUMBERS),
    st.builds("{} = {} % 97, {} % 97".format, targets("{}, {}", 2), NUMBERS, NUMBERS),
    st.builds("{} = {}, ({}, {})".format, targets("{}, ({}, {})", 3), *[NAMES] * 3),
    st.builds("table[{} % 3] = {} % 97".format, NUMBERS, NUMBERS),
    st.builds("table[{} % 3] ^= {} % 64".format, NUMBERS, NUMBERS),
)
ITERABLES = st.one_of(
    st.builds("range({} % 4)".format, NUMBERS),
    st.builds("range(4, {} % 4, -2)".format, NUMBERS),
    st.builds("({} % 97, {} % 97)".format, NUMBERS, NUMBERS),
    st.just("table"),
)


@st.composite
def blocks(draw, depth, is_helper, in_loop=False):
    kinds = ["simple"] * 3 + ["if", "for", "while"] * (depth > 0) + ["leave"] * (in_loop or is_helper)
    lines = []

    def nested(head, is_loop):
        lines.extend([head, *(f" {line}" for line in draw(blocks(depth - 1, is_helper, in_loop or is_loop)))])

    for kind in draw(st.lists(st.sampled_from(kinds + ["from"] * (not is_helper)), min_size=1, max_size=3)):
        if kind == "simple":
            lines.append(draw(SIMPLE))
        elif kind == "from":
            lines.append(f"{draw(NAMES)} = yield from helper({draw(NUMBERS)} % 97, table)")
        elif kind == "leave":
            ways = ["break", "continue"] * in_loop + [f"return {draw(NUMBERS)} % 97"] * is_helper
            lines += [f"if {draw(TESTS)}:", f" {draw(st.sampled_from(ways))}"]
        elif kind == "if":
            nested(f"if {draw(TESTS)}:", False)
        elif kind == "for":
            nested(f"for {draw(NAMES)} in {draw(ITERABLES)}:", True)
        else:
            nested(f"while (yield {draw(NAMES)}) % 3 and {draw(TESTS)}:", True)
        if kind in ("if", "for", "while") and draw(st.booleans()):
            nested("else:", False)
    return lines


@st.composite
def programs(draw):
    return "\n".join(
        [
            "import numpy as np",
            "def helper(p, table):",
            " a, b, c = p, 1, 2",
            " if p % 2: b = yield p",
            *(f" {line}" for line in draw(blocks(2, True))),
            " return a",
            "def coroutine(p):",
            " a, b, c, table = 1, 2, 3, np.zeros(3, np.int64)",
            " yield 0",
            " while True:",
            *(f"  {line}" for line in draw(blocks(3, False))),
            "  a = yield a + 3 * b + 7 * c + table.sum()",
            "",
        ]
    )
