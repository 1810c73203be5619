"""Users' functions that our own compiler takes, against Python and numpy."""

import itertools

import numpy as np
import pytest
from support import from_a_cell

from lsdsl.compiler.compiled import Compiled

pytestmark = pytest.mark.usefixtures("without_numba")
D, M = np.arange(4.0), np.arange(12).reshape(3, 4)


def compiled_and_plain(lines, parameters, otherwise="-1"):
    body = "".join(f"    if way == {way}:\n        {line}\n" for way, line in enumerate(lines))
    function = from_a_cell(
        f"import math, numpy as np\ndef f(way, {parameters}):\n{body}    return {otherwise}", "f"
    )
    return Compiled(function), function


def test_an_index_out_of_range_is_an_error_by_every_way():
    reads = [
        "d[i]",
        "d[-i - 1]",
        "m[1, i]",
        "m[i][0]",
        "m[:, i][0]",
        "m.T[i, 0]",
        "m.flat[3 * i]",
        "d[::-1][i]",
    ]
    reads += [
        "d[np.array([0, i])].sum()",
        "[1, 2][i]",
        "(1, 2.5)[i]",
        "[1, 2].pop(i)",
        "m.reshape(-1, 6)[i, 0]",
    ]
    writes = [
        "d[i] = 7",
        "m[-i, 0] += 7",
        "m.flat[-4 * i] = 7",
        "m[:, i] = 7",
        "items = [1, 2]; items[i] = 0",
    ]
    compiled, plain = compiled_and_plain([f"return {text}" for text in reads] + writes, "d, m, i")
    for way in range(len(reads) + len(writes)):
        own, true = (D.copy(), M.copy()), (D.copy(), M.copy())
        assert compiled(way, *own, 1) == plain(way, *true, 1) and all(map(np.array_equal, own, true)), way
        with pytest.raises(IndexError):
            compiled(way, *own, 4)


def test_every_slice_is_numpys():
    reads = [f"return x[{text}].copy()" for text in ("a:b", "a:b:c", "a::c", ":b:c", "::c", "a:")]
    writes = [
        "x[a:b] = x[a:b][::-1]",
        "x[1:] = x[:-1]",
        "x[::c] = x[::c][::-1] * 2",
        "x[a:b:c] = 9",
        "x[1:] += x[:-1]",
    ]
    lines = [
        *reads,
        "return np.array([k for k in x][a:b:c], np.int64)",
        *(f"{line}; return x" for line in writes),
    ]
    function = from_a_cell(
        "import numpy as np\ndef f(way, x, a, b, c):\n"
        + "".join(f"    if way == {way}:\n        {line}\n" for way, line in enumerate(lines))
        + "    return x",
        "f",
    )
    compiled = Compiled(function)
    for way, *ends in itertools.product(range(len(lines)), *[(-9, -2, 0, 3, 9)] * 2, (-2, -1, 1, 3)):
        assert compiled(way, np.arange(6), *ends).tolist() == function(way, np.arange(6), *ends).tolist()


def test_arrays_of_two_axes_are_copied_and_broadcast_as_by_numpy():
    lines = ["m[:] = n.copy()", "m[:] = n[:1]", "m[:, :] = n[:, 1:2]", "m[::-1] = m", "m[:] = m[1:2, 2:3]"]
    compiled, plain = compiled_and_plain([*lines, "m[:] = n[:2]"], "m, n")
    for way, other in itertools.product(range(len(lines)), (M * M, (M * M).astype(np.int32))):
        compiled(way, own := M.copy(), other), plain(way, true := M.copy(), other)
        assert np.array_equal(own, true), way
    with pytest.raises(ValueError, match="broadcast"):
        compiled(len(lines), M.copy(), M)


def test_a_reversed_range_is_pythons():
    lines = [
        f"return sum([k * (n + 1) for n, k in enumerate(reversed(range({ends})))])"
        for ends in ("a", "a, b, c")
    ]
    compiled, plain = compiled_and_plain(lines, "a, b, c")
    for given in itertools.product((0, 1), *[(-7, -1, 0, 1, 6)] * 2, (-3, -1, 1, 2)):
        assert compiled(*given) == plain(*given), given


def test_division_rounds_down_and_never_traps():
    compiled, plain = compiled_and_plain(
        ["return a // b", "return a % b", "return divmod(a, b)[0] // 4"], "a, b"
    )
    for numbers in ((-7, -1, 0, 1, 2, 7), (-7.5, -1.0, 0.0, 0.1, 2.0)):
        for way, a, b in itertools.product(range(3), numbers, numbers):
            if b == 0:
                with pytest.raises(ZeroDivisionError):
                    compiled(way, a, b)
            else:
                assert compiled(way, a, b) == plain(way, a, b)
    assert compiled(1, -(2**63), -1) == 0


def test_reductions_are_numpys_to_the_last_bit():
    names = "sum", "mean", "min", "max", "argmin", "argmax", "any", "all"
    compiled, plain = compiled_and_plain([f"return float(x.{name}())" for name in names], "x")
    for way, n in itertools.product(range(len(names)), (1, 7, 8, 9, 128, 129, 1000, 5001)):
        x = np.random.default_rng(n).normal(size=n) ** 5
        assert compiled(way, x) == plain(way, x), (names[way], n)


def test_running_totals_and_extremes_are_numpys():
    forms = (
        "np.cumsum(x)",
        "x[::-1].cumsum()",
        "np.maximum.accumulate(x)",
        "np.minimum.accumulate(x)",
        "x - x[:1]",
    )
    compiled, plain = compiled_and_plain([f"return {form}" for form in forms], "x", "x")
    for way, x in itertools.product(
        range(len(forms)), (D[:0], np.array([2.5, -1, 7, np.nan, 3]), np.array([3, -1, 9]))
    ):
        assert np.array_equal(compiled(way, x), plain(way, x), equal_nan=True), (way, x)


def test_rows_and_columns_are_picked_by_a_vector_as_by_numpy():
    forms = "m[i]", "m[:, i]", "m[1:, i]", "m.T[i]"
    compiled, plain = compiled_and_plain([f"return {form}" for form in forms], "m, i", "m")
    for way in range(len(forms)):
        assert np.array_equal(compiled(way, M, places := np.array([2, -3, 0, 2])), plain(way, M, places))
        with pytest.raises(IndexError):
            compiled(way, M, np.array([0, 4]))


def test_a_name_that_is_not_set_is_pythons_error():
    compiled, _ = compiled_and_plain(["value = 3", "return value"], "x")
    with pytest.raises(UnboundLocalError, match="'value'"):
        compiled(1, 0)
