"""`design` as a user meets it."""

import json
import shutil
import sys

import numpy as np
import pytest
from release.surface import PIN
from support import compiles

import lsdsl as ls
import recipes
from lsdsl.cli.main import run
from lsdsl.design import design, designing
from lsdsl.design.outcome import setback
from lsdsl.design.runs import Order, perform
from lsdsl.parsing import parse_algorithm
from lsdsl.run.options import Options

TOO_HOT = recipes.simulated_annealing(temperature=40)


def knapsack(seed, hook=lambda x: None, **options):
    gains = np.random.default_rng(seed).integers(-30, 30, 40)
    return ls.Problem(ls.bits(40), lambda x: hook(x) or int(gains @ x), maximize=True, **options)


@ls.proposer
def all_equal_to(run, bit):
    yield
    while True:
        yield (run.evaluate(np.full(30, int(bit))),)


def tuned(problems=None, **options):
    options = {"evaluations": 150, "budget": 90, "seed": 1, "recipe": TOO_HOT} | options
    return design(problems or [knapsack(seed) for seed in range(4)], **options)


def test_a_recipe_keeps_its_slots_and_gets_numbers_that_win_on_unseen_instances_and_seeds():
    found = tuned()
    assert found.is_better and found.p < 0.05 and found.algorithm == found.challenger and found.shapes == 1
    assert parse_algorithm(str(found).splitlines()[-1]) == found.algorithm != TOO_HOT
    assert len(found.runs) <= found.seconds <= 90
    for field in ("instance", "seed"):
        search, confirmation = (
            {r[field] for r in found.runs if r["stage"] == s} for s in ("search", "confirmation")
        )
        assert search and confirmation and not search & confirmation
    costs = [ls.solve(knapsack(9), a, evaluations=150, seed=1).cost for a in (TOO_HOT, found.algorithm)]
    assert costs[1] > costs[0] and all(row["challenger"] > row["baseline"] for row in found.confirmation)


def test_the_template_is_searched_and_a_better_slot_of_the_users_is_found():
    @ls.proposer
    def oracle(run, share):
        yield
        while True:
            yield (run.evaluate(np.array([int(run.rng.random() < share) for _ in range(300)])),)

    problem = ls.Problem(ls.bits(300), lambda x: int(x.sum()))
    found = design(problem, evaluations=40, budget=200, seed=1, combinators=[oracle(0.2)])
    assert found.is_better and "oracle(0.0" in repr(found.algorithm) and found.shapes > 5


def test_problems_of_several_kinds_get_what_suits_them_all():
    problems = [knapsack(0), ls.Problem(ls.permutation(9), lambda x: x[0])]
    assert design(problems, evaluations=20, budget=60, seed=1).shapes > 5


def test_where_nothing_is_better_the_default_is_returned_and_it_says_so():
    problem = ls.Problem(ls.bits(6), lambda x: 1)
    found = design(problem, evaluations=20, budget=60, seed=1)
    assert not found.is_better and found.algorithm == recipes.default_algorithm(problem) != found.challenger
    assert "Nothing is shown to be better, so this is the default" in found.verdict
    assert "too small" in design(problem, evaluations=20, budget=5, seed=1).verdict
    assert (
        "nothing else to try" in design(problem, evaluations=20, budget=50, recipe=recipes.multistart).verdict
    )


def test_a_winner_that_owes_its_lead_to_the_instances_searched_is_not_confirmed():
    problems = [ls.Problem(ls.bits(30), lambda x: int(x.sum()), maximize=k % 2) for k in range(4)]
    found = design(problems, evaluations=30, budget=100, seed=1, combinators=[all_equal_to(False)])
    assert "all_equal_to" in repr(found.challenger) and found.p < 0.05 and found.algorithm == found.baseline


def test_to_be_feasible_counts_for_more_than_any_cost():
    problem = ls.Problem(ls.bits(30), lambda x: int(x.sum()), violation=lambda x: 30 - x.sum())
    found = design(problem, evaluations=20, budget=60, seed=1, combinators=[all_equal_to(True)])
    (row,) = found.confirmation
    assert found.is_better and (row["baseline_feasible"], row["challenger"]) == (0, 30)


@pytest.mark.parametrize(
    ("gains", "words"),
    [
        ([0.1] * 9 + [-np.inf], None),
        ([0.1] * 9 + [-np.inf] * 2, "It was feasible less often"),
        ([0.1] * 9 + [-2, np.inf], "Its mean cost was no better"),
        ([-0.1] + [np.inf] * 9, None),
    ],
)
def test_one_stray_run_neither_vetoes_a_winner_nor_excuses_its_mean(gains, words):
    assert setback(gains) == words


def test_a_compiled_cost_that_raises_is_told_from_a_compiled_combinator_that_does():
    def cost(x):
        if x.sum() > 17:
            raise ValueError("in the cost")
        return -x.sum()

    @ls.acceptor
    def tires(run, after):
        old, new = yield
        while True:
            if run.loop.steps > after:
                raise ValueError("in the combinator")
            old, new = yield new.cost <= old.cost

    def run_of(after):
        algorithm = ls.iterate_until(ls.forever(), ls.sample(), tires(after))
        return perform(problem, Order(algorithm, Options(evaluations=5000, seed=1), False))

    problem = ls.Problem(ls.bits(20), cost, native=True)
    assert run_of(2)["error"] == "ValueError: in the combinator"
    with pytest.raises(ValueError, match="in the cost"):
        run_of(10_000)


def test_a_candidate_that_fails_is_recorded_and_skipped():
    @ls.acceptor
    def brittle(run):
        yield
        raise KeyError("no such thing")

    with pytest.warns(RuntimeWarning, match="skipped .* brittle.* KeyError"):
        found = design(knapsack(0), evaluations=30, budget=40, seed=1, combinators=[brittle()])
    assert set(found.failures.values()) == {"KeyError: 'no such thing'"} and found.confirmation
    assert all("brittle" in text for text in found.failures) and "brittle" not in repr(found.challenger)


@pytest.mark.parametrize(
    ("fault", "kind"), [(lambda: 1 // 0, ZeroDivisionError), (lambda: np.nan, ls.LsdslError)]
)
def test_an_error_in_the_users_cost_reaches_them(fault, kind):
    @ls.proposer
    def harmless(run):
        cluster = yield
        while True:
            armed.append(True)
            cluster = yield (run.random_neighbor(cluster[0]),)

    armed = []
    with pytest.raises(kind) as caught:
        design(
            knapsack(0, lambda x: armed and fault()),
            evaluations=30,
            budget=60,
            seed=1,
            combinators=[harmless()],
        )
    assert "harmless()" in caught.value.__notes__[-1]


@pytest.mark.parametrize("stage", ["search", "confirmation"])
def test_it_goes_on_after_ctrl_c_and_a_torn_line(stage, tmp_path):
    path = tmp_path / "design.jsonl"

    def interrupt(x):
        if path.exists() and path.read_text().count(f'"{stage}"') == 9:
            raise KeyboardInterrupt

    first = tuned([knapsack(seed, interrupt) for seed in range(4)], checkpoint=path, evaluations=100)
    assert first.interrupted and first.algorithm == TOO_HOT and "interrupted" in first.verdict
    with path.open("a") as file:
        file.write('{"format": "lsdsl-des')
    second = tuned(checkpoint=path, seed=None, evaluations=100)
    assert second.runs[: len(first.runs)] == first.runs and second.is_better and second.seed == 1
    assert len({(r["expression"], r["instance"], r["seed"]) for r in second.runs}) == len(second.runs) <= 90
    assert tuned(checkpoint=path, evaluations=100).runs == second.runs
    more = tuned(checkpoint=path, budget=140, evaluations=100)
    before, after = (
        {r["seed"] for r in part if r["stage"] != "search"}
        for part in (second.runs, more.runs[len(second.runs) :])
    )
    assert after and not before & after and sum(row["pairs"] for row in more.confirmation) <= len(after)


def test_a_checkpoint_of_other_work_is_refused_and_left_as_it_is(tmp_path):
    tuned(checkpoint=(path := tmp_path / "design.jsonl"), budget=5)
    saved = path.read_bytes()
    for changes, words in (
        ({"evaluations": 7}, "evaluations=150"),
        ({"recipe": None}, "recipe="),
        ({"problems": [knapsack(seed) for seed in (0, 1, 2, 7)]}, "another cost for bits.40. #4"),
        (
            {"recipe": recipes.ruin_and_recreate(destroy=[lambda x, rng: x], repair=[lambda x, rng: x])},
            "read back",
        ),
    ):
        with pytest.raises(ls.LsdslError, match=words):
            tuned(checkpoint=path, **changes)
    with pytest.raises(ls.LsdslError, match="not a run of a comparison"):
        ls.Comparison.load(path)
    assert path.read_bytes() == saved


def test_a_checkpoint_of_format_1_opens(tmp_path):
    path = shutil.copy(PIN.parent / "design-1.jsonl", tmp_path)
    lines = list(map(json.loads, PIN.with_name("design-1.jsonl").read_text().splitlines()))
    found = tuned(checkpoint=path, budget=30)
    assert [run["cost"] for run in found.runs] == [line["cost"] for line in lines[1:]]
    assert repr(found.algorithm) == lines[-1]["challenger"]


def test_an_error_reaches_the_user_from_a_workers_process(counted_time):
    counted_time.undo()
    with pytest.raises(ZeroDivisionError) as caught:
        tuned(knapsack(0, lambda x: 1 // 0), workers=2)
    assert "with seed=" in caught.value.__notes__[-1]


@compiles("maxcut")
def test_the_command_prints_a_line_to_paste(capsys, monkeypatch):
    monkeypatch.setattr(designing, "_pool", lambda *arguments: None)
    command = "design maxcut:40 --evaluations 60 --budget 30 --seed 1 --recipe".split()
    command.append("iterate_until(forever(), scan(), accept_threshold(boltzmann(linear(9.0, 5.0))))")
    assert run([*command, "--json"]) == 0 == run(command)
    as_json, *lines = capsys.readouterr().out.splitlines()
    assert json.loads(as_json)["algorithm"] == lines[-1] == repr(parse_algorithm(lines[-1]))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"problems": [3]}, "one or more of Problem"),
        ({"evaluations": None}, "the limit of one run"),
        ({"seconds": 100}, "time for all runs together"),
        ({"budget": -1}, "budget must be a number"),
        ({"recipe": ls.sample()}, "recipe must be an algorithm"),
        ({"recipe": recipes.tabu_search(neighborhood="swop")}, "did you mean 'swap'"),
        ({"combinators": [ls.tabu()]}, "recipe= keeps its slots"),
        ({"recipe": None, "combinators": [ls.tabu]}, "left uncalled"),
        ({"recipe": None, "combinators": [TOO_HOT]}, "pass it as recipe="),
    ],
)
def test_mistakes_are_named(changes, words):
    with pytest.raises(ls.LsdslError, match=words):
        tuned(**changes)


def test_without_optuna_it_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "optuna", None)
    with pytest.raises(ls.LsdslError, match=r"extra \[design\]"):
        tuned()
