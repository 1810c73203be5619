"""What a design gives back, and the test that decides it."""

import textwrap
from collections import defaultdict
from math import inf, isfinite
from statistics import fmean
from typing import Any

import attrs

from lsdsl import Algorithm
from lsdsl.design.schedule import Schedule
from lsdsl.experiments.journal import Record
from lsdsl.experiments.statistics import by_rank, difference, signed_rank_test, typical_ranks
from lsdsl.model.goals import signed, spelled

_LEVEL = 0.05
# With fewer no result can be significant.
_FEWEST_PAIRS = 6
Pair = tuple[Record, Record]


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Design:
    """`algorithm` is the `challenger`, the best of the race, if that `is_better`, and else the `baseline`.

    `confirmation` has a row for each instance on which the two were compared, and `p` is from their pairs
    of runs. `verdict` says it in words. `runs` holds every run, and `failures` the error of each candidate
    that was skipped.
    """

    algorithm: Algorithm
    is_better: bool
    challenger: Algorithm | None
    baseline: Algorithm
    verdict: str
    p: float
    confirmation: list[dict[str, Any]]
    candidates: int
    shapes: int
    runs: list[dict[str, Any]]
    failures: dict[str, str]
    seconds: float
    seed: int
    interrupted: bool

    def __str__(self) -> str:
        lines = [
            f"Raced {self.candidates} candidates of {self.shapes} shapes in {len(self.runs)} runs and "
            f"{self.seconds:.0f} s, with seed {self.seed}."
        ]
        for text, error in list(self.failures.items())[:1]:
            lines.append(f"{len(self.failures)} failed and were skipped, first {text} with {error}")
        lines += textwrap.wrap(self.verdict, 100)
        for row in self.confirmation:
            means = (
                _shown(row[side], row[f"{side}_feasible"], row["pairs"])
                for side in ("baseline", "challenger")
            )
            lines.append(f"  {row['instance']}: mean cost {' -> '.join(means)}")
        return "\n".join([*lines, "", repr(self.algorithm)])

    __repr__ = __str__


def _shown(mean: Any, feasible: int, runs: int) -> str:
    return ("none" if mean is None else spelled(mean, 7)) + f" ({feasible} of {runs} feasible)" * (
        feasible < runs
    )


def _is_feasible(run: Record) -> bool:
    return not run["violation"] and all(map(isfinite, signed(1, run["cost"])))


def _pairs(schedule: Schedule) -> dict[str, list[Pair]]:
    """By instance, the baseline's run and the challenger's with each seed."""
    sides: tuple[dict[int, Record], ...] = {}, {}
    for run in schedule.confirmations:
        sides[run["expression"] != schedule.baseline.text][run["block"]] = run
    found = defaultdict[str, list[Pair]](list)
    for block in sorted(sides[0].keys() & sides[1].keys()):
        found[sides[0][block]["instance"]].append((sides[0][block], sides[1][block]))
    return found


def _gains(pairs: list[Pair], sign: int) -> list[float]:
    """Relative to the instance's costs. To be feasible, or nearer to it, counts for more than any cost."""
    scales = typical_ranks(fmean, (run["cost"] for pair in pairs for run in pair if _is_feasible(run)))

    def gain(old: Record, new: Record) -> float:
        if old["violation"] != new["violation"]:
            return inf if new["violation"] < old["violation"] else -inf
        return difference(signed(sign, old["cost"]), signed(sign, new["cost"]), scales)

    return [gain(*pair) for pair in pairs]


def setback(gains: list[float]) -> str | None:
    """Many small gains must not hide a few large losses. Feasibility decides if it differs beyond noise."""
    won, lost = gains.count(inf), gains.count(-inf)
    if (won - lost) ** 2 > won + lost:
        return None if won > lost else "It was feasible less often"
    return None if sum(filter(isfinite, gains)) > 0 else "Its mean cost was no better"


def _row(instance: str, pairs: list[Pair]) -> dict[str, Any]:
    row: dict[str, Any] = {"instance": instance, "pairs": len(pairs)}
    for side, runs in zip(("baseline", "challenger"), zip(*pairs, strict=True), strict=True):
        costs = [run["cost"] for run in runs if _is_feasible(run)]
        row |= {side: by_rank(fmean, costs) if costs else None, f"{side}_feasible": len(costs)}
    return row


def _verdict(schedule: Schedule, gains: list[float], p: float, is_better: bool, interrupted: bool) -> str:
    request = schedule.request
    baseline = "the recipe as it was given" if request.recipe else "the default"
    where = "instances and seeds" if request.held_out else "seeds"
    evidence = (
        f"ahead in {sum(gain > 0 for gain in gains)} and behind in {sum(gain < 0 for gain in gains)} of "
        f"{len(gains)} pairs of runs, on {where} that the search did not use (p = {p:.2g})"
    )
    if is_better:
        return f"The winner is better than {baseline}: {evidence}."
    if interrupted:
        reason = "The design was interrupted"
    elif schedule.challenger and schedule.challenger.error:
        reason = "The best candidate failed in its confirmation"
    elif len(gains) >= _FEWEST_PAIRS:
        reason = ". ".join(filter(None, (f"The best candidate was {evidence}", setback(gains))))
    elif schedule.challenger is None and schedule.elapsed < request.budget / 2:
        reason = "There was nothing else to try"
    else:
        reason = "The budget was too small for a race and its confirmation"
    varies = len(set(map(repr, request.baselines.values()))) > 1
    which = f" for {request.searched[0]} (default_algorithm gives each instance its own)" * varies
    return f"{reason}. Nothing is shown to be better, so this is {baseline}{which}."


def concluded(schedule: Schedule, interrupted: bool) -> Design:
    request, pairs = schedule.request, _pairs(schedule)
    gains = [g for name in pairs for g in _gains(pairs[name], -1 if request.problems[name].maximize else 1)]
    p, balance = signed_rank_test(gains)
    entry = schedule.challenger or schedule.leader()
    challenger = entry.algorithm if entry else None
    is_better = p < _LEVEL and balance > 0 and not setback(gains) and entry is not None and not entry.error
    return Design(
        algorithm=challenger if challenger and is_better else request.start,
        is_better=is_better,
        challenger=challenger,
        baseline=request.start,
        verdict=_verdict(schedule, gains, p, is_better, interrupted),
        p=p,
        confirmation=[_row(name, pairs[name]) for name in pairs],
        candidates=len(schedule.race.entries),
        shapes=schedule.proposals.shapes,
        runs=schedule.book.runs,
        failures={text: e.error for text, e in schedule.race.entries.items() if e.error},
        seconds=schedule.elapsed,
        seed=schedule.book.seed,
        interrupted=interrupted,
    )
