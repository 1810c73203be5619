"""The space of schedules, held to the rules as `shops.py` states them."""

import pickle
from math import inf
from types import SimpleNamespace

import numpy as np
import pytest
from shops import FEATURES, all_schedules, first_fault, generated
from support import compiles, with_every_recipe

import lsdsl as ls
from lsdsl import LsdslError, Problem, recipes, solve, tasks
from lsdsl.model.problem import definition_of
from lsdsl.scheduling import chains
from lsdsl.testing import check

pytestmark = [pytest.mark.usefixtures("few_draws"), compiles("tasks")]
ALL = FEATURES[:-1]


def makespan(s):
    return s.end.max()


def total(s):
    return s.end.sum()


def default(problem, evaluations=400, **options):
    return solve(problem, recipes.default_algorithm(problem), evaluations=evaluations, seed=1, **options)


def same(one, other):
    return all(map(np.array_equal, one, other))


def some_features(seed):
    return [
        name
        for name, toss in zip(FEATURES, np.random.default_rng(seed).random(8), strict=True)
        if toss < 0.55
    ]


def walk(problem, seed, steps=4):
    """Through all moves and crossovers in turn. Yields each schedule."""
    definition, rng = definition_of(problem), ls.Random(seed)
    data, workspace = definition.prepared(), definition.workspace
    yield (first := definition.start(rng, data))
    state = workspace.build(first, data)
    for part in [*definition.neighborhoods.values()] * steps:
        for listed in [True] * bool(part.move) + [False] * bool(part.draw):
            if count := part.size(state, data):
                move = part.move(state, rng.integers(count), data) if listed else part.draw(state, rng, data)
                if not part.allowed or part.allowed(state, move, data):
                    foreseen = part.cost_after(state, move, data) if rng.random() < 0.5 else None
                    part.apply(state, move, data)
                    assert foreseen in (None, workspace.cost(state, data))
                    yield workspace.solution(state, data)
    for crossover in definition.crossovers.values():
        yield crossover.combine([first, workspace.solution(state, data)], rng, data)


def rebuilt(problem, schedule):
    definition = definition_of(problem)
    return definition.workspace.solution(
        definition.workspace.build(schedule, data := definition.prepared()), data
    )


@pytest.mark.parametrize("seed", range(40))
def test_every_move_keeps_the_rules_and_a_schedule_stands_for_itself(seed):
    given = generated(9, seed, *some_features(seed))
    problem, seen = Problem(tasks(**given), total), set()
    for schedule in walk(problem, seed):
        assert first_fault(*schedule, **given) is None
        assert same(rebuilt(problem, schedule), schedule)
        seen.add(schedule.start.tobytes())
    assert problem.broken(schedule) == () and len(seen) > (np.ndim(given["duration"]) == 2)


@pytest.mark.parametrize("seed", range(25))
def test_pinned_tasks_stay_whichever_they_are(seed):
    given = generated(9, seed, *some_features(seed + 100))
    problem, rng = Problem(tasks(**given), total), np.random.default_rng(seed)
    plan, where = problem.space.start(ls.Random(seed)), rng.random(9) < 0.35
    pinned = problem.pinned(plan, where)
    for schedule in walk(pinned, seed, 3):
        assert first_fault(*schedule, **given) is None
        assert same(
            (schedule.start[where], schedule.machine[where]), (plan.start[where], plan.machine[where])
        )
        assert same(rebuilt(pinned, schedule), schedule)


@pytest.mark.parametrize(
    "features",
    [
        ("machines", "before", "setup", "release"),
        ("resources", "before"),
        ("calendar", "release"),
        ("machines", "calendar", "before", "setup"),
    ],
    ids="-".join,
)
def test_the_default_finds_the_optimum_of_brute_force(features):
    given, due, weight = generated(5, 3, *features), np.array([4, 9, 6, 3, 8]), np.array([1, 3, 2, 5, 1])
    schedules = [SimpleNamespace(start=s, end=e, machine=m) for s, e, m in all_schedules(**given)]
    for cost in (
        makespan,
        lambda s: weight @ np.maximum(s.end - due, 0),
        lambda s: (int((s.end > due).sum()), s.end.max() + (s.machine == 1).sum()),
    ):
        best = min(map(cost, schedules))
        assert default(Problem(tasks(**given), cost), 3000, target=best).cost == best


def test_broken_agrees_with_the_rules_on_damaged_schedules():
    names = set()
    for seed in range(150):
        given, rng = generated(6, seed, *set(some_features(seed)) - {"zeros"}), np.random.default_rng(seed)
        problem = Problem(tasks(**given), makespan)
        start, end, machine = problem.space.start(ls.Random(seed))
        x, shift = rng.integers(6), rng.integers(-3, 4)
        start[x], end[x] = start[x] + shift, end[x] + shift + (seed % 10 == 0)
        found = {breach.name for breach in problem.broken({"start": start, "end": end, "machine": machine})}
        fault = first_fault(start, end, machine, **given)
        assert fault in found if found else fault is None
        names.add(fault)
    assert names == {None, "duration", "release", "before", "machine", "capacity"}


def test_it_keeps_the_laws_and_takes_every_recipe():
    problem = Problem(tasks(**(given := generated(6, 1, *ALL))), total)
    check(problem, examples=2)
    for result in with_every_recipe(problem, 40):
        assert first_fault(*result.solution, **given) is None and result.cost == total(result.solution)


@pytest.mark.parametrize("seed", range(6))
def test_an_estimate_is_the_longest_path_through_what_moves_and_no_listed_move_makes_a_cycle(seed):
    given = generated(12, seed, "machines", "before", *["release", "setup"][: seed % 3])
    definition = definition_of(Problem(tasks(**given), makespan))
    data, part, exact = definition.prepared(), definition.neighborhoods["chain"], 0
    for turn in range(4):
        state = definition.workspace.build(definition.start(ls.Random(turn), data), data)
        before = definition.workspace.cost(state, data)
        for k in range(part.size(state, data)):
            move = side, x, target, option = part.move(state, k, data)
            change, after = chains.estimate(state.kept, move, data.shop), part.cost_after(state, move, data)
            assert target == 12 or state.trial.graph[side, target] == x
            exact += after == before + change
            assert after <= max(before, before + change) or "setup" in given
    assert exact


def test_amounts_may_be_fractions_or_huge_and_resources_many():
    def at_once(need, capacity):
        return (tasks([1] * len(need), need=need, capacity=capacity).start(ls.Random(0)).start == 0).sum()

    assert at_once([0.1, 0.2, 0.3], 0.6) == 3 == at_once([1 / 3] * 4, 1) == at_once([np.pi / 3] * 4, np.pi)
    assert at_once([2**45 + 1] * 2, 2**46 + 1) == 1 and at_once([5, 5], inf) == 2
    for tight in (0, 35, 69):
        assert at_once(np.full((4, 70), 500), np.where(np.arange(70) == tight, 1000, 1500)) == 2


def test_times_are_whole_only_if_all_that_make_them_are():
    assert tasks([[1.0, inf], [2, 3]]).start(ls.Random(0)).end.dtype == np.int64
    assert tasks([1, 2], release=[0, 0.5]).start(ls.Random(0)).end.tolist() == [1, 2.5]
    assert tasks([10**12, 1], [(0, 1)], [1, 1], 1).start(ls.Random(0)).end.tolist() == [10**12, 10**12 + 1]


def test_the_last_column_of_a_calendar_holds_on():
    assert default(Problem(tasks([3, 3], need=[1, 1], capacity=[[0, 0, 1]]), makespan)).cost == 8
    week = [[1, 1, 1, 0, 1, 1, 0]]
    problem = Problem(tasks([2, 3], need=[1, 1], capacity=week), total)
    assert all(schedule.start.tolist() == [4, 0] for schedule in walk(problem, 0))
    with pytest.raises(LsdslError, match="room for the task .*longer horizon"):
        tasks([3, 3], need=[1, 1], capacity=week)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        (
            dict(duration=[1] * 5, before=[(0, 1), (1, 3), (3, 2), (2, 1)]),
            r"cycle: (1 before 3 before 2|3 before 2 before 1|2 before 1 before 3) before",
        ),
        (dict(duration=[1, 1], before=[(1, 1)]), "cycle: 1 before 1"),
        (dict(duration=[[1, 2], [inf, inf], [inf, inf]]), "the tasks 1, 2 have no machine"),
        (dict(duration=[1, inf]), "the task 1 has no finite duration"),
        (
            dict(duration=[1, 1, 1], need=[[1, 1], [1, 5], [1, 4]], capacity=[1, 3]),
            "the tasks 1, 2 is above .* resource 1",
        ),
        (dict(duration=[1], need=[2], capacity=[[1, 0, 1]]), "the task 0 is above"),
        (dict(duration=[1, -1]), r"duration cannot be negative or NaN, but is -1 at \[1\]"),
        (dict(duration=[[1, np.nan]]), "NaN"),
        (dict(duration=[]), "from 1 to"),
        (dict(duration=[[1], [1, 2]]), "duration must be numbers"),
        (dict(duration=[1, 1], before=[(0, 2)]), r"0 to 1, but row 0 of before is \[0, 2\]"),
        (dict(duration=[1, 1], before=[0, 1]), "before must be"),
        (dict(duration=[1, 1], need=[1, 1]), "go together"),
        (dict(duration=[1, 1], need=[[1, 1]] * 2, capacity=[1]), "need must have the shape"),
        (dict(duration=[1, 1], release=[1, 2, 3]), "release must have the shape"),
        (dict(duration=[1, 1], setup=np.ones((2, 2))), r"the shape \(n, 1\)"),
        (dict(duration=[[1], [1]], setup=[[0, inf], [1, 0]]), "setup must be finite"),
        (dict(duration=[1e308, 1e308]), "overflow"),
    ],
)
def test_bad_arguments_are_named(given, said):
    with pytest.raises(LsdslError, match=f"^tasks: .*{said}"):
        tasks(**given)


def test_a_given_schedule_is_costed_as_it_is_and_mended_as_a_start():
    problem = Problem(tasks([[3, 5], [4, inf]], before=[(0, 1)]), makespan)
    assert problem.evaluate({"start": [2, 10], "machine": [1, 0]}) == 14
    clash = {"start": [0, 1], "machine": [0, 0]}
    assert problem.broken(clash) == (("before", (0, 1), 2), ("machine", (0, 1), 2))
    with pytest.raises(LsdslError, match="the task 1 starts at 1, 2 too early to follow the task 0"):
        problem.evaluate(clash)
    for start in (clash, {"start": [5, 90], "machine": [0, 1]}):
        assert default(problem, 1, start=start).solution.start.tolist() == [0, 3]
    for wrong, said in (
        ([0, 3], "has start, end and machine"),
        ({"start": [0, 3], "machine": [0, 2]}, "0 to 1"),
    ):
        with pytest.raises(LsdslError, match=said):
            default(problem, start=wrong)


def test_a_running_plan_is_repaired_after_a_breakdown():
    given = generated(10, 2, "machines", "before", "setup")
    given["duration"] = np.minimum(given["duration"], [inf, 9, inf])
    plan = default(Problem(tasks(**given), makespan)).solution
    begun = plan.start < 4
    assert ((plan.machine == 0) & ~begun).any()
    given["duration"][~begun, 0] = inf
    repair = Problem(tasks(**given, release=4), makespan).pinned(plan, begun)
    new = default(repair, start=plan).solution
    assert first_fault(*new, **given, release=4 * ~begun) is None
    assert same((new.start[begun], new.machine[begun]), (plan.start[begun], plan.machine[begun]))


def test_a_plan_whose_set_ups_are_shorter_by_way_of_free_tasks_can_be_pinned():
    setup = np.where(np.eye(5, k=1), 0, 9)
    problem = Problem(tasks([[1]] * 5, before=[(0, 2)], setup=setup), total)
    pinned = problem.pinned(plan := {"start": [0, 1, 2, 3, 4]}, [False, False, True, False, True])
    assert default(pinned, 30).solution.start.tolist() == plan["start"]


@pytest.mark.parametrize("seed", range(12))
def test_a_plan_that_was_typed_in_decimals_can_be_pinned(seed):
    given = generated(12, seed, "fractions", *some_features(seed))
    plan = (problem := Problem(tasks(**given), total)).space.start(ls.Random(seed))
    typed, begun = {"start": plan.start.round(6), "machine": plan.machine}, plan.start < plan.end.max() * 0.7
    found = default(problem.pinned(typed, begun), 10).solution
    assert first_fault(*found, **given) is None and (found.start[begun] == typed["start"][begun]).all()


def test_machines_are_emptied_where_they_cost():
    problem = Problem(tasks(np.ones((20, 10))), lambda s: (len(set(s.machine)), s.end.max()))
    assert solve(problem, recipes.ruin_and_recreate(), evaluations=150, seed=1).cost == (1, 20)


def test_free_tasks_go_around_pinned_ones_and_ahead_of_them():
    problem = Problem(tasks([[2], [3], [2], [1]], before=[(3, 0)]), total)
    plan = {"start": [3, 20, 30, 2]}
    pinned = problem.pinned(plan, [True, False, False, False])
    assert default(pinned).solution.start.tolist() == [3, 5, 1, 0]
    assert default(pinned.pinned(plan, [False, False, True, False])).solution.start.tolist() == [3, 5, 30, 0]
    assert default(problem.pinned(plan, True)).solution.start.tolist() == plan["start"]
    with pytest.raises(LsdslError, match="pins do not fit: on machine 0, the task 1 starts at 4"):
        problem.pinned({"start": [3, 4, 30, 0]}, [True, True, False, False])
    with pytest.raises(LsdslError, match="the task 0 can keep its pinned start at 0"):
        problem.pinned({"start": [0, 4, 30, 2]}, [True, False, False, False])


def test_a_users_own_parts_see_schedules_and_their_starts_count_as_priorities():
    def to_the_front(s, rng):
        s.start[rng.integers(7)] = -1
        return s._asdict()

    def mean(parents, rng):
        return {"start": (parents[0].start + parents[1].start) / 2, "machine": parents[0].machine}

    def spoiling(s):
        s.end[:] -= 1
        return s.end.sum() + 7

    given = generated(7, 4, *ALL)
    problem = Problem(
        tasks(**given), spoiling, neighborhoods={"front": to_the_front}, crossovers={"mean": mean}
    )
    freeing = ls.destroy_and_repair(lambda s, rng: (s, [rng.integers(7)]), problem.space.repair)
    for algorithm in (
        recipes.default_algorithm(problem),
        recipes.genetic_algorithm(),
        ls.iterate_until(ls.forever(), freeing, ls.accept_threshold(0)),
    ):
        result = solve(problem, algorithm, evaluations=120, seed=1)
        assert first_fault(*result.solution, **given) is None
        assert result.cost == pytest.approx(total(result.solution))


def test_a_plain_cost_is_called_for_the_run_alone_and_may_be_batched_or_a_part():
    space, calls = tasks(**(given := generated(7, 1, *ALL))), []
    assert default(Problem(space, lambda s: calls.append(s) or total(s)), 50).evaluations == 50
    assert len(calls) <= 53 and all(first_fault(*s, **given) is None for s in calls)
    result = default(Problem(space, lambda many: [total(s) for s in many], batch=True), 50)
    assert result.cost == total(result.solution)
    both = Problem(ls.parts(plan=space, extra=ls.bits(3)), lambda x: total(x.plan) + x.extra.sum())
    plan, extra = default(both).solution
    assert first_fault(*plan, **given) is None and not extra.any()


def test_a_checkpoint_goes_on_and_knows_its_instance(tmp_path):
    given, file = generated(7, 1, *ALL), tmp_path / "run.json"
    first = default(Problem(tasks(**given), total), 100, checkpoint=file)
    again = default(Problem(tasks(**given), total), 101, checkpoint=file)
    assert again.cost <= first.cost and same(pickle.loads(pickle.dumps(again.solution)), again.solution)
    given["setup"][0, 1] += 1
    with pytest.raises(LsdslError, match="another instance"):
        default(Problem(tasks(**given), total), 200, checkpoint=file)


def survey_of(cost, deadline=inf, **options):
    space = tasks(np.full((6, 2), 10), before=[(0, 1), (2, 3), (4, 5)])
    return definition_of(Problem(space, cost, native=True, **options)).prepared(deadline).shop.survey


def test_the_survey_finds_the_makespan_and_the_ends_that_matter(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    lasts, due = np.array([1, 3, 5]), np.array([25, 40, 33])
    assert survey_of(makespan).unit == 1 == survey_of(lambda s: s.end[lasts].max()).unit
    assert survey_of(lambda s: -s.end.max() / 60, maximize=True).unit == pytest.approx(-1 / 60)
    assert not any(survey_of(cost).unit for cost in (lambda s: s.end[:4].max(), lambda s: -s.end.max()))
    found = survey_of(lambda s: np.maximum(s.end[lasts] - due, 0).sum())
    assert not found.minds_machines and survey_of(lambda s: s.machine.sum()).minds_machines
    assert found.watched.tolist() == [1, 3, 5] and found.due[lasts].tolist() == due.tolist() and found.is_sum
    assert not survey_of(lambda s: (np.maximum(s.end[lasts] - due, 0).sum(), s.end.max())).is_sum
    assert survey_of(lambda s: np.maximum(s.end[1] - 50, 0), deadline=-inf).due[1] == 20
    assert survey_of(lambda s: s.end[lasts].sum(), deadline=-inf).is_sum
    assert not survey_of(lambda s: (s.end[lasts] - due).max(), deadline=-inf).is_sum
    found = survey_of(makespan, violation=lambda s: s.end[2] - 17)
    assert (found.unit, found.watched.tolist(), found.due[2]) == (0, [2], 17)
    assert survey_of(lambda s: np.arange(31)[s.end].sum()).watched.tolist() == [1, 3, 5]


def test_compiled_runs_are_those_of_python(monkeypatch, without_numba):
    given, due = generated(14, 5, *ALL), np.arange(14) + 3.0
    problem = Problem(
        tasks(**given),
        lambda s: {"late": np.maximum(s.end - due, 0).sum(), "span": s.end.max()},
        violation=lambda s: {"deadline": s.end[3] - 9},
        native=True,
    )
    problem = problem.pinned(problem.space.start(ls.Random(1)), np.arange(14) % 5 == 0)
    algorithm = ls.iterate_until(
        ls.forever(), ls.sample("mixed", "rebuild"), ls.accept_threshold(ls.boltzmann(1))
    )
    fast = solve(problem, algorithm, evaluations=500, seed=1)
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    slow = solve(problem, algorithm, evaluations=500, seed=1)
    assert fast.native and not slow.native and same(fast.solution, slow.solution)
    assert first_fault(*fast.solution, **given) is None
