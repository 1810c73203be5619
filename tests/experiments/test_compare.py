"""Comparisons: their statistics, their file, their exports and their pictures."""

import csv

import numpy as np
import pytest
from support import Recorder, compiles, rugged

import recipes
from lsdsl import (
    Comparison,
    LsdslError,
    Problem,
    compare,
    forever,
    iterate_until,
    plot,
    replace,
    sample,
    solve,
)
from lsdsl.experiments.statistics import confidence_interval, holm, signed_rank_test
from lsdsl.problems import TSP, JobShop

PROBLEM, COST, _ = rugged("permutation", 12, name="<twelve>")
WANDER = iterate_until(forever(), sample(), replace())
ALGORITHMS = {"=anneal": recipes.simulated_annealing(), "wander": WANDER, "$again^$": WANDER}


@pytest.fixture(scope="module")
def comparison():
    return compare(
        PROBLEM,
        ALGORITHMS,
        seeds=10,
        evaluations=600,
        best_known={"<twelve>": 100},
        targets={"<twelve>": 200},
    )


def test_statistics_agree_with_scipy():
    stats, rng = pytest.importorskip("scipy.stats"), np.random.default_rng(0)
    for n in (2, 3, 6, 15, 300):
        values = rng.normal(0.1, 1, n)
        expected = stats.wilcoxon(values, method="exact" if n < 99 else "approx").pvalue
        assert signed_rank_test(values)[0] == pytest.approx(expected)
        assert confidence_interval(values) == pytest.approx(
            stats.t.interval(0.95, n - 1, values.mean(), stats.sem(values))
        )


def test_ties_zeros_and_holms_correction():
    # Ranks 1.5, 1.5 and 3: three of the eight ways to sign them have a negative part of 1.5 or less.
    assert signed_rank_test([0, 1, -1, 4]) == (0.75, 3)
    assert holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])


def test_the_table_and_the_verdicts(comparison):
    costs = [solve(PROBLEM, ALGORITHMS["=anneal"], evaluations=600, seed=seed).cost for seed in range(1, 11)]
    row = comparison.table()[0]
    assert (row["best"], row["mean"], row["gap"]) == pytest.approx(
        (min(costs), np.mean(costs), np.mean(costs) - 100)
    )
    assert row["hits"] == sum(cost <= 200 for cost in costs) > 0 and row["low"] < row["mean"] < row["high"]
    verdicts = [(test["better"], test["significant"]) for test in comparison.tests()]
    assert verdicts == [("=anneal", True), ("=anneal", True), (None, False)]
    assert "=anneal is significantly better" in str(comparison)


def test_exports_keep_names_as_text(comparison, tmp_path):
    comparison.to_csv(tmp_path / "runs.csv")
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert (len(rows), rows[0]["algorithm"]) == (30, "'=anneal")
    assert "&lt;twelve&gt;" in comparison._repr_html_() and "<twelve>" not in comparison._repr_html_()
    assert (
        pytest.importorskip("pandas").DataFrame(comparison.runs).groupby("algorithm").size().tolist()
        == [10] * 3
    )


def test_an_interrupted_comparison_goes_on_where_it_stopped(tmp_path):
    path = tmp_path / "runs.jsonl"

    def interrupted(x):
        if len(first.seen) == 250:
            raise KeyboardInterrupt
        return COST(x)

    def go(cost, evaluations=100):
        return compare(Problem(PROBLEM.space, cost), [WANDER], seeds=5, evaluations=evaluations, results=path)

    first, second = Recorder(interrupted), Recorder(COST)
    assert len(go(first).runs) == 2
    path.write_bytes(path.read_bytes() + path.read_bytes()[:70])  # a crash in mid-line
    whole = go(second)
    assert len(second.seen) == 300 and Comparison.load(path).runs == whole.runs
    with pytest.raises(LsdslError, match="another budget evaluations"):
        go(COST, evaluations=101)


@pytest.mark.parametrize("ending", [b"\r", b"\r\n"])
def test_other_line_ends_lose_no_run(ending, tmp_path):
    path = tmp_path / "runs.jsonl"
    first = compare(PROBLEM, [WANDER], seeds=2, evaluations=5, results=path)
    path.write_bytes(converted := path.read_bytes().replace(b"\n", ending))
    more = compare(PROBLEM, [WANDER], seeds=3, evaluations=5, results=path)
    assert path.read_bytes().startswith(converted) and more.runs[:2] == first.runs
    assert Comparison.load(path).runs == more.runs


def test_a_file_of_something_else_is_left_alone(tmp_path):
    (path := tmp_path / "notes").write_text("my notes")
    with pytest.raises(LsdslError, match="line 1: this is not a run"):
        compare(PROBLEM, [WANDER], evaluations=5, results=path)
    assert path.read_text() == "my notes"


def test_workers_give_the_same_runs(comparison):
    parallel = compare(PROBLEM, ALGORITHMS, seeds=10, evaluations=600, workers=2)
    assert [run["cost"] for run in parallel.runs] == [run["cost"] for run in comparison.runs]


@compiles("jobshop")
def test_pictures_show_the_data(comparison, tmp_path):
    pytest.importorskip("matplotlib", reason="needs the plot extra")
    from lsdsl.plot import plot_comparison, plot_gantt, plot_history, plot_tour

    result, shop = solve(PROBLEM, WANDER, evaluations=99), JobShop([[0, 1], [1]], [[2, 3], [4]])
    assert plot_history(result).axes[0].lines[0].get_ydata()[-1] == result.cost
    bars = plot_gantt(shop, [1, 0, 0]).axes[0].patches
    assert [(bar.get_x(), bar.get_width()) for bar in bars] == [(0, 2), (4, 3), (0, 4)]
    tour = plot_tour(TSP.from_coordinates([[0, 0], [1, 0], [2, 5]]), [2, 0, 1])
    assert tour.axes[0].lines[0].get_xdata().tolist() == [2, 0, 1, 2]
    figure = plot_comparison(comparison)
    assert figure.axes[0].lines[0].get_ydata()[-1] == np.median([run["cost"] for run in comparison.runs[::3]])
    assert figure._repr_png_().startswith(b"\x89PNG")


def run_of(instance, algorithm, seed, history, maximize=False):
    last = history[-1] if history else (0, 0, 99)
    return {
        "instance": instance,
        "algorithm": algorithm,
        "seed": seed,
        "history": history,
        "cost": last[2],
    } | {"feasible": bool(history), "maximize": maximize, "seconds": 4.0, "evaluations": 400}


HANDMADE = [
    run_of("low", "a", 0, [(1, 10, 7), (2, 300, 5)]),
    run_of("low", "b", 0, [(3, 20, 5)]),
    run_of("low", "c", 0, []),
    run_of("high", "a", 0, [(1, 10, 1)], True),
    run_of("high", "b", 0, [(1, 30, 3)], True),
    run_of("high", "c", 0, [(1, 10, 2)], True),
    run_of("high", "a", 1, [(2, 50, 3)], True),
]


def test_mean_ranks_share_ties_and_leave_out_a_seed_that_some_lack():
    assert [*Comparison(HANDMADE).mean_ranks().items()] == [("b", 1.25), ("a", 2.25), ("c", 2.5)]
    assert "b          1.25" in str(Comparison(HANDMADE))


def test_times_to_a_target():
    rows = Comparison(HANDMADE, targets={"low": 7}).times_to_target()
    missed = False, None, None
    assert [(row["reached"], row["seconds"], row["evaluations"]) for row in rows] == [
        (True, 1, 10),
        (True, 3, 20),
        missed,
        missed,
        (True, 1, 30),
        missed,
        (True, 2, 50),
    ]


def test_pictures_by_evaluations_and_of_the_times_to_a_target():
    pytest.importorskip("matplotlib", reason="needs the plot extra")
    axes = plot.plot_comparison(Comparison(HANDMADE), by="evaluations").axes[0]
    moments, costs = axes.lines[0].get_data()
    assert axes.get_xlabel() == "evaluations" and ((costs == 5) == (moments >= 300)).all()
    figure = plot.plot_times_to_target(Comparison(HANDMADE), by="evaluations")
    assert figure.axes[1].lines[0].get_xydata().tolist() == [[4, 0], [50, 0.5], [400, 0.5]]
    assert figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(LsdslError, match="by="):
        plot.plot_times_to_target(Comparison(HANDMADE), by="steps")


def test_a_best_known_cost_of_none_is_none_at_all():
    assert Comparison(HANDMADE, best_known={"low": None}).table() == Comparison(HANDMADE).table()
