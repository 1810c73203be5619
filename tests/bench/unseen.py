"""The default algorithm on first drafts, beside a peer: python tests/bench/unseen.py [SECTION ...]"""

import os
from concurrent.futures import ProcessPoolExecutor

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np  # noqa: E402
from common import best_known, chosen, report  # noqa: E402
from drafts import instances, models, peers  # noqa: E402

from lsdsl import recipes, solve  # noqa: E402

SECONDS, SEEDS = 10, (1, 2, 3)
IN_VIEW = """queens sat latin_square magic_square car_sequence golfers frequencies
    set_cover bin_packing exams facilities roster partition landings
    linear_ordering tour autocorrelation clustering ellipsoid hanging_chain tardiness""".split()
# These are not run while the default is worked on.
PUT_ASIDE = "costas_array block_design auction staffing lot_sizes arrangement atoms".split()
# A mean is level with the peer's within this share, or this amount.
SHARE, AMOUNT = 1e-3, 1e-8
SOLVED_IN = dict.fromkeys(("queens", "sat", "latin_square"), 3)
GAPS = {"set_cover": ("scpnrg1", 1), "linear_ordering": ("N-be75eec_150", 0.1), "tour": ("pr1002", 1.5)}


def arguments_of(kind):
    return getattr(instances, kind)(np.random.default_rng(0))


def ours(kind, seed):
    """The cost by the draft's own functions, or None, and the time that it took."""
    draft = getattr(models, kind)(*arguments_of(kind))
    problem, target = draft.problem(), 0 if draft.cost is models.Draft._field_defaults["cost"] else None
    algorithm = recipes.default_algorithm(problem, seconds=SECONDS)
    result = solve(problem, algorithm, seconds=SECONDS, target=target, seed=seed)
    cost = draft.checked(result.solution)
    assert cost == (result.cost if result.feasible else None), kind
    return cost, result.seconds


def shown(runs):
    return ", ".join("none" if cost is None else f"{cost:.8g}" if cost else f"{s:.2f} s" for cost, s in runs)


def verdict(mine, theirs, sign):
    """More feasible runs come first, and then the mean cost."""
    mine, theirs = ([sign * cost for cost, _ in runs if cost is not None] for runs in (mine, theirs))
    lead = len(mine) - len(theirs)
    if not lead and mine:
        lead = np.mean(theirs) - np.mean(mine)
        lead *= abs(lead) > SHARE * abs(np.mean(theirs)) + AMOUNT
    return "ahead" if lead > 0 else "behind" if lead < 0 else "level"


def report_own_target(kind, runs):
    costs = [np.inf if cost is None else cost for cost, _ in runs]
    if kind in SOLVED_IN:
        longest = max(np.inf if cost is None else seconds for cost, seconds in runs)
        report(kind, f"at most {longest:.2f} s", f"{SOLVED_IN[kind]} s", longest <= SOLVED_IN[kind])
    if kind in GAPS:
        name, limit = GAPS[kind]
        gap = 100 * abs(np.mean(costs) / best_known()[name][1] - 1)
        report(name, f"{gap:.3f}%", f"{limit}%", gap <= limit)
    if kind == "ellipsoid":
        report(kind, f"at most {max(costs):.2g}", 1e-8, max(costs) < 1e-8)


def compared(work, kinds):
    best_known()
    verdicts, lacking = [], []
    # Two of our runs go on at once, on a core each. The peer then has both.
    with ProcessPoolExecutor(2) as pool:
        runs = {kind: [pool.submit(ours, kind, seed) for seed in SEEDS] for kind in kinds}
    for kind in kinds:
        mine, arguments = [run.result() for run in runs[kind]], arguments_of(kind)
        theirs = [peers.solved(kind, arguments, SECONDS, seed) for seed in SEEDS]
        verdicts.append(verdict(mine, theirs, -1 if getattr(models, kind)(*arguments).maximize else 1))
        if any(cost is None for cost, _ in mine) and any(cost is not None for cost, _ in theirs):
            lacking.append(kind)
        peer = peers.NAMES.get(kind, "CP-SAT")
        print(f"| {kind} | {shown(mine)} | {peer} {shown(theirs)} | {verdicts[-1]} |", flush=True)
        report_own_target(kind, mine)
    good = len(kinds) - verdicts.count("behind")
    report(f"{work}: level or ahead", f"{good} of {len(kinds)}", "four of five", 5 * good >= 4 * len(kinds))
    report(f"{work}: infeasible where the peer is not", ", ".join(lacking) or "none", "none", not lacking)


def in_view():
    compared("in view", IN_VIEW)


def put_aside():
    compared("put aside", PUT_ASIDE)


if __name__ == "__main__":
    for section in chosen({f.__name__: f for f in (in_view, put_aside)}):
        section()
