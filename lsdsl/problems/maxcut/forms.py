"""The forms in which a file may hold a max-cut problem or a QUBO."""

import numpy as np

from lsdsl.problems.files import limits
from lsdsl.problems.files.forms import Account, Form, Hints, Kind, ambiguous
from lsdsl.problems.files.text import Text
from lsdsl.problems.maxcut.files import parse_dict, parse_instance
from lsdsl.problems.maxcut.model import QUBO, MaxCut
from lsdsl.problems.maxcut.terms import Terms

Built = tuple[MaxCut | QUBO, Account]


def _cut(n: int, edges: np.ndarray, weights: np.ndarray, hints: Hints) -> Built:
    loops = int((edges[:, 0] == edges[:, 1]).sum())
    notes = [f"{loops} loops are left out, since no cut holds one"] if loops else []
    account = {
        "format": "Gset",
        "kind": "maxcut",
        "size": f"{n} vertices, {len(edges)} edges",
        "notes": notes,
    }
    return MaxCut(n, edges, weights, name=hints.name), account


def _qubo(n: int, pairs: np.ndarray, values: np.ndarray, hints: Hints) -> Built:
    rows, columns = pairs.T
    terms = Terms(
        n,
        np.append(rows, columns[rows != columns]),
        np.append(columns, rows[rows != columns]),
        np.append(values, values[rows != columns]),
    )
    notes = ["x'Qx is minimised, and Q is symmetric: an entry off the diagonal counts twice"]
    account = {"format": "Biq Mac", "kind": "qubo", "size": f"{n} bits, {len(pairs)} entries", "notes": notes}
    return QUBO(terms, name=hints.name), account


def _cut_or_qubo(text: Text, hints: Hints) -> Built:
    """The layout is the same, but an entry on the diagonal means nothing to a cut."""
    n, pairs, values = parse_instance(text)
    diagonal = np.flatnonzero((pairs[:, 0] == pairs[:, 1]) & (values != 0))
    if (
        text.name.lower().removesuffix(".gz").removesuffix(".txt").endswith(".sparse")
        or 2 * len(diagonal) > n
    ):
        return _qubo(n, pairs, values, hints)
    if len(diagonal):
        readings = [("a QUBO", QUBO_ENTRIES.option), ("a graph with loops", CUT.option)]
        raise ambiguous(text, text.filled()[diagonal[0] - len(pairs)], readings)
    return _cut(n, pairs, values, hints)


def _from_dict(text: Text, hints: Hints) -> Built:
    problem = QUBO(terms := parse_dict(text), name=hints.name)
    return problem, {
        "size": f"{problem.size} bits, {len(terms)} entries",
        "notes": ["their sum is minimised"],
    }


GRAPH = Form("maxcut", (), "a graph", "--problem maxcut", _cut_or_qubo)
CUT = Form(
    "maxcut", (), "a graph", "--problem maxcut", lambda text, hints: _cut(*parse_instance(text), hints)
)
QUBO_ENTRIES = Form(
    "qubo", (), "a QUBO", "--problem qubo", lambda text, hints: _qubo(*parse_instance(text), hints)
)
QUBO_DICT = Form("qubo", (), "a dict of pairs", "--problem qubo", _from_dict)


def _named(bits: list[int], names: list[str]) -> list[str]:
    return [f"{name}={bit}" for name, bit in zip(names, bits, strict=False)]


MAXCUT = Kind("maxcut", (CUT,), MaxCut.generate, "2000", limits.VERTICES, named=_named)
QUBO_KIND = Kind("qubo", (QUBO_ENTRIES, QUBO_DICT), named=_named)
