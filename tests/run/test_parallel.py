"""Workers change how long a run takes, and nothing else."""

import multiprocessing
import os
import pickle
import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import cloudpickle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import compiles, from_a_cell, rugged

import recipes
from lsdsl import (
    LsdslError,
    Problem,
    acceptor,
    classify,
    compare,
    generations,
    integers,
    iterate_until,
    replace,
    sample,
    solve,
    steps,
    tournament,
)
from lsdsl.design import design
from lsdsl.problems import JobShop
from lsdsl.run import spread
from lsdsl.run.pool import Pool
from lsdsl.testing import algorithms, problems

PROBLEM, COST, _ = rugged("permutation", 10)
MEMETIC = recipes.genetic_local_search(size=6)


def outcome(result):
    return result.cost, result.solution.tolist(), result.evaluations, result.stopped_by


def run(problem=PROBLEM, **options):
    return outcome(solve(problem, MEMETIC, evaluations=6000, seed=3, **options))


@settings(max_examples=60)
@given(
    problems(), algorithms(max_levels=2), st.integers(2, 4), st.integers(1, 400), st.sampled_from([None, 10])
)
def test_any_population_algorithm_gives_one_result_at_any_number_of_workers(
    problem, algorithm, workers, budget, target
):
    if classify(algorithm).levels[0].clusters > 1:
        options = {"evaluations": budget, "target": target, "seed": 1}
        with ThreadPoolExecutor(workers) as threads:
            assert outcome(solve(problem, algorithm, executor=threads, **options)) == outcome(
                solve(problem, algorithm, **options)
            )


def test_a_curve_over_the_run_is_the_same_on_workers():
    with ThreadPoolExecutor(3) as threads:
        runs = [
            solve(
                rugged("permutation", 25)[0],
                recipes.go_with_the_winners(size=3),
                evaluations=7777,
                seed=1,
                executor=e,
            )
            for e in (None, threads)
        ]
    assert outcome(runs[0]) == outcome(runs[1])


def test_processes_take_closures_and_get_the_problem_once(tmp_path):
    class Arrival:
        def __reduce__(self):
            return lambda: open(tmp_path / "arrivals", "a").write("x"), ()

    problem = Problem(PROBLEM.space, lambda x, data: COST(x), data=Arrival())
    assert run(problem, workers=2) == run()
    assert (tmp_path / "arrivals").read_text() in ("x", "xx")


def test_an_executor_with_the_spawn_method():
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as pool:
        assert run(executor=pool) == run()


IN_A_CELL = """
@acceptor
def coroutine(run):
    old, new = yield
    while True:
        old, new = yield new.cost <= old.cost + 1
"""


def test_a_cells_coroutine_and_a_spaces_closures_compile_in_another_process():
    problem = Problem(integers(30, 4), lambda x: (x[1:] == x[:-1]).sum(), native=True)
    algorithm = iterate_until(steps(500), sample(), from_a_cell(IN_A_CELL, acceptor=acceptor)())
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as pool:
        elsewhere = solve(problem, algorithm, seed=1, workers=2, executor=pool)
    assert elsewhere.native and outcome(elsewhere) == outcome(solve(problem, algorithm, seed=1, workers=2))


def test_a_problem_that_a_user_has_sent_through_cloudpickle_still_compiles():
    problem = Problem(integers(30, 4), lambda x: (x[1:] == x[:-1]).sum(), native=True)
    sent = pickle.loads(cloudpickle.dumps(problem))
    assert solve(sent, recipes.simulated_annealing(), evaluations=500).native


@compiles("jobshop")
def test_compiled_loops_in_threads():
    shop = JobShop.generate(8, 6)
    algorithm = recipes.default_algorithm(shop)
    one, three = (solve(shop, algorithm, evaluations=1_500_000, seed=1, workers=n) for n in (1, 3))
    assert outcome(one) == outcome(three) and three.native


def test_searches_that_end_at_once_start_no_process_and_give_what_processes_give(monkeypatch):
    def descend():
        return outcome(solve(PROBLEM, recipes.iterative_improvement(), seed=1, workers=2))

    monkeypatch.setattr(spread, "_TRIAL_SECONDS", 0)
    elsewhere = descend()
    monkeypatch.setattr(spread, "_TRIAL_SECONDS", 60)
    monkeypatch.setattr(spread, "_START_SECONDS", 60)
    monkeypatch.setattr(Pool, "_started", lambda pool: pytest.fail("it starts workers"))
    assert descend() == elsewhere


@compiles("jobshop")
def test_threads_that_do_not_pay_are_given_up(monkeypatch):
    shop, genetic, pools = JobShop.generate(6, 5), recipes.genetic_algorithm(size=6), []
    monkeypatch.setattr(
        spread, "Pool", lambda *args, **options: pools.append(Pool(*args, **options)) or pools[-1]
    )
    one, two = (outcome(solve(shop, genetic, evaluations=400, seed=1, workers=n)) for n in (1, 2))
    assert one == two and len(pools) == 1
    timed = solve(shop, genetic, seconds=2, seed=1, workers=2)
    assert timed.cost == shop.evaluate(timed.solution) and timed.stopped_by == "seconds"
    assert pools[-1].here[0].result().outcomes[0].evaluations > 0 and not pools[-1].threads


def test_a_point_based_algorithm_runs_as_independent_searches():
    starts = set()

    def cost(x):
        starts.add(x.tobytes())
        return COST(x)

    with ThreadPoolExecutor(3) as threads:
        idle = solve(
            Problem(PROBLEM.space, cost),
            iterate_until(steps(0), sample(), replace()),
            executor=threads,
            seed=1,
        )
        annealed = solve(PROBLEM, recipes.simulated_annealing(), executor=threads, evaluations=1000, seed=1)
    assert idle.evaluations == len(starts) == 3
    assert (annealed.evaluations, annealed.cost) == (1000, COST(annealed.solution))


def test_an_exception_in_a_worker_arrives_with_its_cause_and_the_best_so_far():
    parent = os.getpid()

    def fragile(x):
        if os.getpid() != parent:
            raise KeyError("no such tariff")
        return COST(x)

    with pytest.raises(KeyError, match="no such tariff") as caught:
        run(Problem(PROBLEM.space, fragile), workers=2)
    assert "in fragile" in str(caught.value.__cause__)
    assert caught.value.result.cost == COST(caught.value.result.solution)


def dying(tmp_path, always=False):
    """A problem that kills the first worker to evaluate it 500 times."""
    parent, calls = os.getpid(), []

    def cost(x):
        calls.append(1)
        if os.getpid() != parent and len(calls) > 500 and (always or not (tmp_path / "died").exists()):
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return COST(x)

    return Problem(PROBLEM.space, cost)


def test_a_killed_worker_costs_nothing(tmp_path):
    assert run(dying(tmp_path), workers=2) == run()
    assert (tmp_path / "died").exists()


def test_a_task_that_kills_every_worker_ends_the_run(tmp_path):
    with pytest.raises(LsdslError, match="a worker died 4 times"):
        solve(dying(tmp_path, always=True), recipes.tabu_search(), evaluations=5000, workers=2)


def assert_a_design_runs_on(client, monkeypatch):
    """It ends by itself, having tried the eight numbers of entrants at most."""
    pytest.importorskip("optuna", reason="needs the design extra")
    monkeypatch.setattr("lsdsl.design.schedule._MOST_PAIRS", 9)
    monkeypatch.setattr("lsdsl.design.race._TOP_RUNG", 2)
    walk = generations(steps(1), iterate_until(steps(1), sample(), replace()), clusters=tournament(size=1))
    found = design(PROBLEM, recipe=walk, evaluations=500, budget=10**4, seed=1, executor=client)
    assert 1 < found.candidates <= 8 and [row["pairs"] for row in found.confirmation] == [9]


def test_a_dask_cluster_of_processes(tmp_path, capsys, monkeypatch):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    loopback = {
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        distributed.LocalCluster(**settings, **loopback, silence_logs=50) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert run(executor=client.get_executor()) == run()
        solve(PROBLEM, recipes.simulated_annealing(), seconds=0.8, executor=client)  # its tasks send reports
        queues, events = (cluster.scheduler.extensions[name] for name in ("queues", "events"))
        patience = time.monotonic() + 30
        while (queues.queues or events._events) and time.monotonic() < patience:
            time.sleep(0.02)
        assert not queues.queues and not events._events
        assert run(dying(tmp_path), executor=client.get_executor()) == run()
        assert (tmp_path / "died").exists()
        comparison = compare(PROBLEM, [MEMETIC], seeds=[3], evaluations=6000, executor=client.get_executor())
        assert comparison.runs[0]["cost"] == run()[0]
        assert_a_design_runs_on(client, monkeypatch)
        from lsdsl.cli.commands import _cluster

        with _cluster(cluster.scheduler_address) as executor:
            assert run(executor=executor) == run()
