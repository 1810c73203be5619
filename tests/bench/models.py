"""The gallery's models, on public instances."""

import linecache
import re
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]
DATA = ROOT.parent / "shared" / "data"


def from_gallery(page):
    """The function that the page's first block defines."""
    text = (ROOT / "docs" / "gallery" / f"{page}.md").read_text()
    scope = {"__name__": page}
    source, file = re.search(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE)[1], f"<{page}>"
    linecache.cache[file] = len(source), None, source.splitlines(keepends=True), file  # for the compiler
    exec(compile(source, file, "exec"), scope)
    return scope["deliveries" if page == "rush-hour" else page.replace("-", "_")]


def knapsack(path):
    numbers = np.array(path.read_text().split(), dtype=float).astype(int)
    n, m = numbers[1:3]
    profit, weights, room = np.split(numbers[4 : 4 + n + m * n + m], [n, n + m * n])
    return profit, weights.reshape(m, n), room


def assignment(path):
    m, n, *numbers = map(int, path.read_text().split())
    cost, use, capacity = np.split(np.array(numbers), [m * n, 2 * m * n])
    return cost.reshape(m, n), use.reshape(m, n), capacity


def colouring(path, k):
    lines = [line.split() for line in path.read_text().splitlines()]
    edges = np.array([line[1:] for line in lines if line[:1] == ["e"]], dtype=int) - 1
    return int(edges.max()) + 1, edges, k


def flow_shop(path):
    return (
        np.array([line.split() for line in path.read_text().splitlines()[3:] if line.strip()], dtype=int),
    )


def roster(path):
    sections = {}
    for line in path.read_text().splitlines():
        if line.startswith("SECTION_"):
            rows = sections[line.strip()[8:]] = []
        elif line.strip() and not line.startswith("#"):
            rows.append(line.strip().split(","))
    days, staff = int(sections["HORIZON"][0][0]), sections["STAFF"]
    shift = {row[0]: k for k, row in enumerate(sections["SHIFTS"], 1)}
    nurse, count = {row[0]: k for k, row in enumerate(staff)}, 1 + len(shift)
    names = "most_minutes least_minutes most_in_a_row least_in_a_row least_off most_weekends".split()
    w = dict(zip(names, np.array([row[2:] for row in staff], dtype=int).T, strict=True))
    w |= {name: np.zeros((days, count), int) for name in ("cover", "under", "over")}
    w |= {"dislike": np.zeros((len(staff), days, count), int), "is_off": np.zeros((len(staff), days), bool)}
    w |= {"cannot_follow": np.zeros((count, count), bool), "most_shifts": np.full((len(staff), count), days)}
    w["minutes"] = np.array([0, *(int(row[1]) for row in sections["SHIFTS"])])
    for name, _, barred in sections["SHIFTS"]:
        w["cannot_follow"][shift[name], [shift[other] for other in barred.split("|") if other]] = True
    for name, limits, *_ in staff:
        for kind, most in (limit.split("=") for limit in limits.split("|")):
            w["most_shifts"][nurse[name], shift[kind]] = int(most)
    for name, *free in sections["DAYS_OFF"]:
        w["is_off"][nurse[name], list(map(int, free))] = True
    for name, day, kind, weight in sections["SHIFT_ON_REQUESTS"]:
        w["dislike"][nurse[name], int(day), np.arange(count) != shift[kind]] += int(weight)
    for name, day, kind, weight in sections["SHIFT_OFF_REQUESTS"]:
        w["dislike"][nurse[name], int(day), shift[kind]] += int(weight)
    for day, kind, *numbers in sections["COVER"]:
        for name, number in zip(("cover", "under", "over"), numbers, strict=True):
            w[name][int(day), shift[kind]] = int(number)
    return (w,)


# By name: the gallery's page, a function that gives its arguments, and the best known value.
INSTANCES = {
    "10.250-00": ("knapsack", lambda: knapsack(DATA / "knapsack/mknapcb5.txt"), 59187),
    "30.100-00": ("knapsack", lambda: knapsack(DATA / "knapsack/mknapcb7.txt"), 21946),
    **{
        name: ("assignment", lambda name=name: assignment(DATA / "assignment" / name), best)
        for name, best in (("c10200", 2806), ("d10200", 12430), ("d20100", 6185))
    },
    **{
        f"Instance{k}": ("roster", lambda k=k: roster(DATA / f"roster/Instance{k}.txt"), best)
        for k, best in ((2, 828), (4, 1716), (7, 1056), (10, 4631))
    },
    "DSJC250.5": ("colouring", lambda: colouring(DATA / "colouring/DSJC250.5.col", 28), 0),
    "le450_15c": ("colouring", lambda: colouring(DATA / "colouring/le450_15c.col", 15), 0),
    "ta051": ("flow-shop", lambda: flow_shop(DATA / "flowshop/tai50_20_0.fsp"), 3850),
    "Rastrigin": ("rastrigin", lambda: (np.random.default_rng(0).uniform(-4, 4, 20),), 0),
}


def problem_of(name):
    page, arguments, _ = INSTANCES[name]
    return from_gallery(page)(*arguments())


def gap(name, cost):
    """In percent, or where the best is 0 the cost itself."""
    best = INSTANCES[name][2]
    return 100 * abs(cost - best) / best if best else cost
