"""The results of a comparison, and what can be said about them."""

import html
import os
import statistics
from collections.abc import Iterable, Mapping
from functools import partial
from itertools import combinations
from math import inf
from pathlib import Path
from typing import Any

from lsdsl.base.spreadsheet import csv_text, write_text
from lsdsl.experiments import journal
from lsdsl.experiments.journal import Record
from lsdsl.experiments.statistics import (
    by_rank,
    confidence_interval,
    difference,
    holm,
    signed_rank_test,
    typical_ranks,
)
from lsdsl.model.goals import signed, spelled
from lsdsl.run.result import Point

_RUN_COLUMNS = [
    *("instance", "algorithm", "seed", "cost", "feasible", "evaluations", "seconds", "stopped_by", "native"),
    *("expression", "lsdsl"),
]
Table = list[list[str]]


def _sign(run: Record) -> int:
    return -1 if run["maximize"] else 1


def _badness(run: Record) -> tuple[float, ...]:
    return signed(_sign(run), run["cost"]) if run["feasible"] else (inf,)


def _gap(sign: int, mean: Any, known: Any) -> float | None:
    """In percent. Of ranked costs it is that of the first rank in which they differ."""
    ranks = list(zip(signed(sign, mean), signed(sign, known), strict=False))
    mean, known = next((pair for pair in ranks if pair[0] != pair[1]), ranks[-1])
    return 100 * (mean - known) / abs(known) + 0.0 if known else None


def _first_at(run: Record, target: Any) -> Point | None:
    points = (Point(*point) for point in run["history"])
    goal = signed(_sign(run), target)
    return next((point for point in points if signed(_sign(run), point.cost) <= goal), None)


class Comparison:
    """`runs` holds a dict for each run: `pandas.DataFrame(comparison.runs)` is their table.

    `best_known` and `targets` are costs by instance. A missing target is the best known cost,
    or else the best of these runs.
    """

    def __init__(
        self,
        runs: Iterable[Record],
        *,
        best_known: Mapping[str, Any] | None = None,
        targets: Mapping[str, Any] | None = None,
    ) -> None:
        self.runs = list(runs)
        self.best_known, self.targets = dict(best_known or {}), dict(targets or {})

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        *,
        best_known: Mapping[str, Any] | None = None,
        targets: Mapping[str, Any] | None = None,
    ) -> "Comparison":
        """The runs that `compare(..., results=path)` saved."""
        return cls(journal.read(Path(path)), best_known=best_known, targets=targets)

    def _cells(self) -> dict[str, dict[str, list[Record]]]:
        cells: dict[str, dict[str, list[Record]]] = {}
        for run in self.runs:
            cells.setdefault(run["instance"], {}).setdefault(run["algorithm"], []).append(run)
        return cells

    def _target(self, instance: str) -> Any:
        best_run = min((run for run in self.runs if run["instance"] == instance), key=_badness)
        known = self.best_known.get(instance)
        usual = best_run["cost"] if known is None else known
        return self.targets.get(instance, usual)

    def table(self) -> list[dict[str, Any]]:
        """A row for each instance and algorithm. Costs are those of the feasible runs.

        `gap` is the mean's distance from the best known cost in percent, `low` and `high` its 95%
        interval, and `seconds_to_target` the median among the `hits` that reached the target.
        """
        rows = []
        for instance, cell in self._cells().items():
            known, target = self.best_known.get(instance), self._target(instance)
            for algorithm, runs in cell.items():
                sign = _sign(runs[0])
                costs = [run["cost"] for run in runs if run["feasible"]]
                mean = by_rank(statistics.fmean, costs) if costs else None
                low, high = (
                    by_rank(lambda values, end=end: (confidence_interval(values) or (None, None))[end], costs)  # type: ignore[misc]
                    if costs[1:]
                    else None
                    for end in (0, 1)
                )
                times = [hit.seconds for run in runs if (hit := _first_at(run, target))]
                rows.append(
                    {
                        "instance": instance,
                        "algorithm": algorithm,
                        "runs": len(runs),
                        "feasible": len(costs),
                        "best": min(costs, key=partial(signed, sign), default=None),
                        "mean": mean,
                        "low": low,
                        "high": high,
                        "gap": None if known is None or mean is None else _gap(sign, mean, known),
                        "target": target,
                        "hits": len(times),
                        "seconds_to_target": statistics.median(times) if times else None,
                    }
                )
        return rows

    def times_to_target(self) -> list[dict[str, Any]]:
        """For each run the `seconds` and `evaluations` until it `reached` the `target`, or else None."""
        targets, rows = {instance: self._target(instance) for instance in self._cells()}, []
        for run in self.runs:
            hit = _first_at(run, target := targets[run["instance"]])
            rows.append(
                {name: run[name] for name in ("instance", "algorithm", "seed")}
                | {"target": target, "reached": hit is not None}
                | {"seconds": hit and hit.seconds, "evaluations": hit and hit.evaluations}
            )
        return rows

    def mean_ranks(self) -> dict[str, float]:
        """Each algorithm's mean place, the best first, over the instances and seeds that all have run.

        The best of a seed has place 1, and those that tie share their places.
        """
        names, blocks = {run["algorithm"]: list[float]() for run in self.runs}, dict[Any, dict[str, Any]]()
        for run in self.runs:
            blocks.setdefault((run["instance"], run["seed"]), {})[run["algorithm"]] = _badness(run)
        for block in (block for block in blocks.values() if len(block) == len(names)):
            for name, own in block.items():
                names[name].append(0.5 + sum((other < own) + (other == own) / 2 for other in block.values()))
        means = {name: statistics.fmean(places) for name, places in names.items() if places}
        return dict(sorted(means.items(), key=lambda item: item[1]))

    def tests(self, alpha: float = 0.05) -> list[dict[str, Any]]:
        """Wilcoxon's signed-rank test for each pair of algorithms, with Holm's correction over the pairs.

        Runs are paired by instance and seed. A difference counts relative to its instance's
        typical cost, so that large instances do not outweigh small ones.
        """
        badness = {(run["algorithm"], run["instance"], run["seed"]): _badness(run) for run in self.runs}
        typical = {
            instance: typical_ranks(
                statistics.median, (run["cost"] for runs in cell.values() for run in runs)
            )
            for instance, cell in self._cells().items()
        }
        rows: list[dict[str, Any]] = []
        for first, second in combinations(dict.fromkeys(run["algorithm"] for run in self.runs), 2):
            pairs = [
                (cost, badness[second, instance, seed], typical[instance])
                for (algorithm, instance, seed), cost in badness.items()
                if algorithm == first and (second, instance, seed) in badness
            ]
            p, balance = signed_rank_test([difference(*pair) for pair in pairs])
            better = None if balance == 0 else first if balance < 0 else second
            rows.append({"first": first, "second": second, "pairs": len(pairs), "better": better, "p": p})
        for row, corrected in zip(rows, holm([row["p"] for row in rows]), strict=True):
            row |= {"corrected_p": corrected, "significant": corrected < alpha}
        return rows

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write one line for each run."""
        write_text(
            path, csv_text(_RUN_COLUMNS, ([run[column] for column in _RUN_COLUMNS] for run in self.runs))
        )

    def _tables(self) -> list[Table]:
        def cost(value: Any) -> str:
            return "-" if value is None else str(value) if isinstance(value, int) else spelled(value, 9)

        def spread(row: dict[str, Any]) -> str:
            return spelled(by_rank(lambda ends: ends[0] - ends[1], [row["high"], row["mean"]]), 3)

        summary = [["instance", "algorithm", "runs", "best", "mean", "95% interval", "gap", "time to target"]]
        for row in self.table():
            runs = (
                str(row["runs"])
                if row["feasible"] == row["runs"]
                else f"{row['feasible']} feasible of {row['runs']}"
            )
            summary.append(
                [
                    *(row["instance"], row["algorithm"], runs, cost(row["best"]), cost(row["mean"])),
                    "-" if row["low"] is None else f"± {spread(row)}",
                    "-" if row["gap"] is None else f"{row['gap']:.2f}%",
                    f"{row['seconds_to_target']:.2f} s ({row['hits']} of {row['runs']})"
                    if row["hits"]
                    else "never",
                ]
            )
        verdicts = [["first", "second", "pairs", "corrected p", "verdict"]]
        for row in self.tests():
            verdict = (
                f"{row['better']} is significantly better"
                if row["significant"]
                else "no significant difference"
            )
            verdicts.append(
                [row["first"], row["second"], str(row["pairs"]), f"{row['corrected_p']:.3g}", verdict]
            )
        ranks = [["algorithm", "mean rank"], *([name, f"{r:.2f}"] for name, r in self.mean_ranks().items())]
        return [summary, ranks, verdicts] if len(verdicts) > 1 else [summary]

    def __str__(self) -> str:
        def aligned(table: Table) -> str:
            widths = [max(map(len, column)) for column in zip(*table, strict=True)]
            return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in table)

        return "\n\n".join(map(aligned, self._tables()))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        def row(cells: list[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        return "".join(
            f"<table>{row(head, 'th')}{''.join(row(cells, 'td') for cells in body)}</table>"
            for head, *body in self._tables()
        )
