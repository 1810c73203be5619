"""Each rule either honours an argument, a view and a tie as numpy does, or declines."""

import copy
import inspect
import math
import warnings

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from lsdsl import integers
from lsdsl.base.primitives import float_of
from lsdsl.derived import value_cache
from lsdsl.derived.derivation import Task, derive
from lsdsl.derived.tracing.traced import RULES

SPACE = integers(12, 4)
SOLUTIONS = [*np.random.default_rng(0).integers(0, 4, (5, 12)), np.zeros(12, np.int64), np.arange(12) // 3]
W = np.arange(1, 13)
MARKS = np.random.default_rng(1).random(600)
ROW, GRID, SQUARE = "(x * W)", "(x * W).reshape(3, 4)", "(x * W)[:9].reshape(3, 3)"

# The arguments that each function needs. Those that are not listed take GRID alone.
NEEDS = {
    "append": [GRID, GRID],
    "array_equal": [ROW, "W"],
    "array_split": [GRID, "2"],
    "average": [GRID],
    "bincount": ["x"],
    "broadcast_to": [ROW, "(2, 12)"],
    "clip": [GRID, "3", "20"],
    "convolve": [ROW, "W[:4]"],
    "correlate": [ROW, "W[:4]"],
    "delete": [GRID, "1"],
    "dot": [GRID, "W[:4]"],
    "einsum": ["'ij->ji'", GRID],
    "expand_dims": [GRID, "1"],
    "fill_diagonal": ["(x * W).reshape(6, 2)", "7"],
    "fromiter": [f"iter({ROW})", "int"],
    "full": ["(2, 3)", "x[0]"],
    "full_like": [GRID, "3"],
    "hsplit": [GRID, "2"],
    "inner": [GRID, GRID],
    "insert": [GRID, "1", "x[0]"],
    "interp": [ROW, "[2, 9, 20]", "[5, 1, 8]"],
    "isclose": [ROW, "W"],
    "isin": [GRID, "W[::2]"],
    "ix_": ["x[:2]", "x[2:5]"],
    "matmul": [GRID, f"{GRID}.T"],
    "moveaxis": [GRID, "0", "1"],
    "outer": ["x", "W"],
    "pad": [GRID, "1"],
    "repeat": [GRID, "2"],
    "reshape": [GRID, "(2, 6)"],
    "roll": [GRID, "1"],
    "searchsorted": ["W * 2", ROW],
    "select": ["[x == 1, x > 1]", f"[W, {ROW}]"],
    "sliding_window_view": [GRID, "(2, 2)"],
    "split": [GRID, "3"],
    "swapaxes": [GRID, "0", "1"],
    "take": [GRID, "x[:3] % 3"],
    "take_along_axis": [GRID, "x.reshape(3, 4) % 3", "1"],
    "tile": [GRID, "2"],
    "unique": ["x"],
    "vdot": [GRID, GRID],
    "vsplit": [GRID, "3"],
    "where": ["x > 1", ROW, "W"],
    **dict.fromkeys(["argsort", "sort", "round", "around"], [f"({GRID} / 7 + W[:4] / 1e3)"]),
    **dict.fromkeys(
        "concatenate stack hstack vstack column_stack dstack".split(), [f"[{GRID} + 0.5, {GRID}]"]
    ),
}
TRUTHS, LIKE_THE_RESULT = ["True", "False"], "np.zeros(np.shape(plain), np.result_type(plain))"
# What is tried for each optional parameter, by its name. One that is missing here fails the test.
VALUES = {
    **dict.fromkeys(["axis", "axis1", "axis2"], ["0", "1", "-1", "None", "(0, 1)"]),
    **dict.fromkeys(["k", "offset", "n", "decimals", "ddof", "correction"], ["0", "1", "-1", "2", "20"]),
    **dict.fromkeys(["initial", "default", "prepend", "append", "left", "right", "mean"], ["5", "x[0]"]),
    **dict.fromkeys(["a_min", "a_max", "min", "max", "rtol", "atol", "period"], ["4", "None"]),
    **dict.fromkeys(["count", "minlength", "ndmin", "ndmax"], ["3", "9"]),
    **dict.fromkeys(
        "keepdims copy subok invert assume_unique equal_nan return_index return_inverse return_counts stable "
        "descending sorted overwrite_input returned wrap writeable optimize".split(),
        TRUTHS,
    ),
    "dtype": ["float", "int", "bool", "np.int8", "np.float32"],
    "order": ["'C'", "'F'", "'A'", "'K'"],
    "kind": ["'stable'", "'quicksort'", "'table'"],
    "mode": ["'clip'", "'wrap'", "'same'", "'valid'", "'edge'", "'reflect'", "'symmetric'", "'maximum'"],
    "casting": ["'unsafe'"],
    "side": ["'right'"],
    "ord": ["0", "1", "2", "3", "np.inf", "-np.inf", "'fro'"],
    "axes": ["(1, 0)"],
    "shape": ["(2, 6)"],
    "newshape": ["(2, 6)"],
    "sorter": ["np.arange(12)[::-1]"],
    "weights": ["W", "W[:4]", "W.reshape(3, 4)", "W * x + 1"],
    "where": ["W.reshape(3, 4) > 5", "x.reshape(3, 4) > 0", "x > 0"],
    "out": [LIKE_THE_RESULT],
    "like": ["W"],
    "device": ["'cpu'"],
    "x": [],
    "y": [],
    "signature": ["'dd->d'"],
}
# For those that numpy writes in C, and older versions give no signature.
UFUNC = "out=None, where=0, casting=0, order=0, dtype=0, subok=0"
SIGNATURES = {
    "array": "a, dtype=0, *, copy=0, order=0, subok=0, ndmin=0, like=0",
    "asarray": "a, dtype=0, order=0, *, copy=0, like=0",
    "asanyarray": "a, dtype=0, order=0, *, copy=0, like=0",
    "ascontiguousarray": "a, dtype=0, *, like=0",
    "bincount": "a, weights=0, minlength=0",
    "concatenate": "a, axis=0, out=0, *, dtype=0, casting=0",
    "dot": "a, b, out=0",
    "einsum": "a, b, *, out=0, dtype=0, order=0, casting=0, optimize=0",
    "empty_like": "a, dtype=0, order=0, subok=0, shape=0",
    "fromiter": "a, b, count=0, *, like=0",
    "matmul": f"a, b, {UFUNC}",
    **dict.fromkeys(["inner", "vdot"], "a, b"),
    "where": "a, b, c",
}


def seen(value):
    """A number that tells of the shape, the type and each element of a result."""
    if isinstance(value, list | tuple):
        return sum((place + 2) * seen(part) for place, part in enumerate(value))
    if type(value).__name__ == "Selection" or np.ndim(value) == 1 and SUMMED:
        return np.sum(value * 1.0) + np.sum(value * value * 0.5)
    value = np.asarray(value)
    weights = MARKS[: value.size].reshape(value.shape)
    return np.sum(value * weights) + len(value.shape) + sum(value.shape[:1]) + ord(value.dtype.kind) % 2


SUMMED = False


def outcome(body, is_selection=False):
    """Whether these lines of a function of x are honoured or declined. None if numpy refuses them."""
    scope = dict(np=np, math=math, copy=copy, W=W, MARKS=MARKS, sliding_window_view=sliding_window_view)
    exec(inspect.getsource(seen), scope := scope | {"__name__": "user", "SUMMED": is_selection})
    exec("def cost(x, data):\n    " + body.replace("; ", "\n    "), scope)
    expected = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for x in SOLUTIONS:
            try:
                expected.append(float(scope["cost"](x.copy(), None)))
            except Exception:
                expected.append(None)
        if set(expected) == {None}:
            return None
        found = derive(Task({"cost": scope["cost"]}, SPACE, None, SOLUTIONS, False))
    if not found.model:
        return "declined"
    for x, true in zip(SOLUTIONS, expected, strict=True):
        memory = found.model.new_cache()
        if true is not None and not value_cache.run_on(memory, value_cache.FOCUS, x):
            bits = value_cache.focused(memory, memory[value_cache.COST_CELL])
            value = bits if found.is_exact else float_of(bits)
            assert value != value or value == pytest.approx(true, rel=1e-6), f"{body}, for {x}"
    return "honoured"


def name_of(function):
    name = function.__name__
    return {"norm": "np.linalg.norm", "sliding_window_view": name}.get(name, f"np.{name}")


def parameters_of(function):
    if function.__name__ in SIGNATURES:
        function = eval(f"lambda {SIGNATURES[function.__name__]}: 0")
    return list(inspect.signature(function).parameters.values())


def calls_of(name, needed, parameters):
    """With each value of each further parameter, by its keyword and, if it is the next ones, by its place."""
    further = [p for p in parameters[len(needed) :] if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    before = list(needed)
    for parameter in further:
        for value in VALUES[parameter.name]:
            yield f"{name}({', '.join(needed)}, {parameter.name}={value})"
            if parameter.kind is not parameter.KEYWORD_ONLY:
                yield f"{name}({', '.join(before)}, {value})"
        before.append("None" if parameter.name != "axis" else "0")


FUNCTIONS = sorted((f for f in RULES if callable(f)), key=name_of)
VARY_IN_LENGTH = ("bincount", "flatnonzero", "nonzero", "unique")


@pytest.mark.parametrize("function", FUNCTIONS, ids=name_of)
def test_each_argument_of_each_function(function):
    name, needed = name_of(function), NEEDS.get(function.__name__, [GRID])
    plain, is_selection = f"{name}({', '.join(needed)})", function.__name__ in VARY_IN_LENGTH

    def tried(call):
        if function is np.fill_diagonal:
            return outcome(f"a = {needed[0]}; {call.replace(needed[0], 'a')}; return seen(a)")
        shown = f"np.shape({call})" if function is np.empty_like else call
        return outcome(f"plain = {plain}; " * ("plain" in call) + f"return seen({shown})", is_selection)

    assert tried(plain) == "honoured"
    for call in calls_of(name, needed, parameters_of(function)):
        tried(call)


@pytest.mark.parametrize(
    ("name", "needed", "signature"),
    [
        *((f"np.{f}", [GRID, "W[:4]"], f"a, b, {UFUNC}") for f in ("add", "less", "divide", "logical_and")),
        *((f"np.{f}", [GRID], f"a, {UFUNC}") for f in ("negative", "sqrt", "logical_not")),
        *(
            (f"np.{f}.reduce", [GRID], "a, axis=0, dtype=0, out=0, keepdims=0, initial=0, where=0")
            for f in ("add", "maximum", "logical_or")
        ),
        ("np.add.accumulate", [GRID], "a, axis=0, dtype=0, out=0"),
        ("np.subtract.outer", ["x", "W"], f"a, b, *, {UFUNC}"),
        (f"({GRID} / 3).astype", ["int"], "a, order=0, casting=0, subok=0, copy=0"),
        (f"({GRID}.T * 2).reshape", ["12"], "a, *, order=0, copy=0"),
    ],
)
def test_each_argument_of_ufuncs_and_methods(name, needed, signature):
    plain = f"{name}({', '.join(needed)})"
    assert outcome(f"return seen({plain})") == "honoured"
    for call in calls_of(
        name, needed, list(inspect.signature(eval(f"lambda {signature}: 0")).parameters.values())
    ):
        outcome(f"plain = {plain}; " * ("plain" in call) + f"return seen({call})")


@pytest.mark.parametrize("name", "sum prod max min any all mean var std count_nonzero ptp".split())
def test_each_argument_on_a_selection(name):
    chosen = "(W % 5)[x < 3]"
    assert outcome(f"return seen(np.{name}({chosen}))") == "honoured"
    for call in calls_of(f"np.{name}", [chosen], parameters_of(getattr(np, name))):
        outcome(f"plain = 0; return seen({call.replace('x > 0', chosen + ' > 2')})")


@pytest.mark.parametrize("function", FUNCTIONS, ids=name_of)
def test_a_result_is_a_view_or_a_copy_as_in_numpy(function):
    """A write to the argument shows in the result, or not, and the other way round."""
    needed = NEEDS.get(function.__name__, [GRID])
    for source in [text for text in needed if text in (GRID, ROW)][: function is not np.empty_like]:
        call = f"{name_of(function)}({', '.join('a' if text == source else text for text in needed)})"
        is_selection = function.__name__ in VARY_IN_LENGTH
        for made in (source, f"({source}.T * 2).T", f"np.ones({source}.shape, int)"):
            outcome(f"a = {made}; b = {call}; a += x[0]; return seen(b)", is_selection)
            outcome(f"a = {made}; b = {call}; b += x[0]; return seen(a)")


VIEWS = (
    "a[x[0] % 3]; a[:, x[0]]; a[1, 2, ...]; a[x[0] % 3][1:]; a.T.reshape(-1); a.reshape(-1); a.flatten(); "
    "a.flat[2:5]; a.T.flat; a.astype(int, copy=False); a.astype(int); np.int64(a); copy.copy(a); a.round(); "
    "a.clip(); +a; a[a > 5]; a[x[:3] > 0]; np.diag(a); np.einsum('ii->i', a[:, 1:]); np.diff(a, 0); "
    "np.take(a, 1, 0); np.real(a); np.rollaxis(a, 1); a[0].ravel(); a.copy('K').ravel(); next(iter(a))"
)


@pytest.mark.parametrize("view", VIEWS.split("; "))
@pytest.mark.parametrize("made", [GRID, f"({GRID}.T * 2).T", "np.ones((3, 4), int, order='F')"])
def test_indices_and_methods_give_views_as_in_numpy(made, view):
    outcome(f"a = {made}; b = {view}; a += x[0] + 1; return np.sum(b)")
    outcome(f"a = {made}; b = {view}; b += x[0] + 1; return seen(a)")
    outcome(f"a = {made}; b = {view}; b[1] = x[0] + 1; return seen(a)")


@pytest.mark.parametrize(
    "body",
    [
        "return math.prod(x[:4] + 1, start=5)",
        "return sum((x * 60).astype(np.uint8)) + 0.5 * sum((x * 60).astype(np.uint8), 0.0)",
        "a = (W * 20).astype(np.uint8); return a[x[0]] * a[x[1] + 5] + a[x[2] + 8] - a[x[3]]",
        "return np.where(x > 0, (W / x).astype(int), 7) @ W",
        "return np.where(x > 0, (x / x).astype(np.int32), 2).sum()",
        "return seen((W / x).astype(np.int32))",
        "return seen(np.argsort(W / 16 + x))",
        "return seen(np.argsort(np.tile(x * 1.0, 4), kind='stable'))",
        "return seen(np.argmax(x.reshape(3, 4), 1)) + np.argmin(x * 0.5) + seen(np.sort(x))",
        "return seen(np.searchsorted(np.cumsum(x) - 9 * (x == 0)[::-1] * (x[0] < 3), W))",
        "return np.where(np.isnan(m := np.median(np.where(x == 3, np.nan, W))), -1, m)",
        "return seen(np.take(W, x > 1))",
        "return seen(np.correlate(W[:4], x, 'same')) + seen(np.correlate(W[:5], x, 'full'))",
        "return seen(np.convolve(W[:4], x, 'same')) + seen(np.convolve(x, W[:5], 'same'))",
        "a = np.zeros((3, 4), int); a.T.flat[1] = x[0]; a.ravel()[5] = x[1]; return seen(a)",
        "a = x * W; b = c = a[x > 0]; b += 1; return c.sum()",
        "a = np.outer(x, W); s = a[x[0]].sum(); a += 1; return s + a.sum()",
        "a = W.tolist(); s = a[x[0]]; a.reverse(); return s * 100 + a[x[0]]",
    ],
)
def test_a_form_is_honoured(body):
    assert outcome(body) == "honoured"


def test_ties_that_numpy_orders_in_its_own_way_are_left_to_it():
    assert outcome("return seen(np.argsort(np.arange(48.0) % (3 + x[0] ** 4)))") == "honoured"
    assert outcome("return seen(np.argsort(np.tile(x, 4)))") == "declined"
    assert outcome("return seen(np.interp(x, [0, 0, 2], [1, 5, 3]))") == "declined"
