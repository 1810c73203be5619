"""The four problems against brute force and independent costs, and under every recipe."""

import itertools

import numpy as np
import pytest
from support import RECIPES, compiles, distances

import recipes
from lsdsl import LsdslError, solve
from lsdsl.problems import QAP, QUBO, TSP, JobShop, MaxCut
from lsdsl.testing import check
from lsdsl.testing.strategies import bare_search, random_group


def tsp(n, seed, directed=False, fixed=()):
    d = np.random.default_rng(seed).integers(-20, 99, (n, n)) if directed else distances(n, seed)

    def length(tour):
        return sum(d[tour[i - 1], tour[i]] for i in range(n)) * (n > 1)

    def holds_fixed(tour):
        arcs = {(tour[i - 1], tour[i]) for i in range(n)}
        return all((a, b) in arcs or (not directed and (b, a) in arcs) for a, b in fixed)

    tours = ((0, *rest) for rest in itertools.permutations(range(1, n)))
    return TSP.from_matrix(d, fixed_edges=fixed), length, filter(holds_fixed, tours)


def qap(n, seed):
    a, b = np.random.default_rng(seed).integers(-5, 20, (2, n, n))
    a, b = a + a.T * (seed % 3 == 1), b + b.T * (seed % 3 == 2)

    def cost(p):
        return sum(a[i, j] * b[p[i], p[j]] for i in range(n) for j in range(n))

    return QAP(a, b), cost, itertools.permutations(range(n))


def maxcut(n, seed):
    rng = np.random.default_rng(seed)
    edges = [
        (i, j, int(rng.integers(-3, 6)))
        for i, j in itertools.combinations(range(n), 2)
        if rng.random() < 4 / n
    ]
    problem = MaxCut(n, [edge[:2] for edge in edges], [edge[2] for edge in edges])
    return problem, lambda x: sum(w for i, j, w in edges if x[i] != x[j]), itertools.product((0, 1), repeat=n)


def jobshop(n, seed):
    """n operations, in jobs of unequal length that revisit machines and have zero durations."""
    rng = np.random.default_rng(seed)
    owners = np.sort(np.unique(rng.integers(0, 2 + n // 5, n), return_inverse=True)[1])
    machines, times = rng.integers(0, 3, n), rng.integers(0, 9, n) * (rng.random(n) < 0.8)
    jobs = [np.flatnonzero(owners == job) for job in range(owners.max() + 1)]

    def makespan(sequence):
        left, job_free, machine_free = [list(job) for job in jobs], [0] * len(jobs), [0] * 3
        for job in sequence:
            op = left[job].pop(0)
            job_free[job] = machine_free[machines[op]] = (
                max(job_free[job], machine_free[machines[op]]) + times[op]
            )
        return max(job_free)

    sequences = (s for s in itertools.product(range(len(jobs)), repeat=n) if sorted(s) == owners.tolist())
    return JobShop([machines[job] for job in jobs], [times[job] for job in jobs]), makespan, sequences


def atsp(n, seed):
    return tsp(n, seed, directed=True)


def tied(n, seed):
    return tsp(n, seed, fixed=[(0, 2), (2, n - 1)] if n > 3 else [])


def tied_atsp(n, seed):
    return tsp(n, seed, directed=True, fixed=[(0, 2), (2, n - 1)] if n > 3 else [])


GROUPS = {
    tsp: "tsp",
    atsp: "tsp",
    tied: "tsp",
    tied_atsp: "tsp",
    qap: "qap",
    maxcut: "maxcut",
    jobshop: "jobshop",
}


def each_of(*makers):
    return pytest.mark.parametrize(
        "make", [pytest.param(make, marks=compiles(GROUPS[make])) for make in makers or GROUPS]
    )


@each_of()
def test_the_default_agrees_with_brute_force(make):
    for n, seed in itertools.product(range(1, 8), range(3)):
        problem, cost, everything = make(n, seed)
        optimum = (max if problem.maximize else min)(map(cost, everything))
        result = solve(
            problem, recipes.default_algorithm(problem), evaluations=300_000, target=optimum, seed=seed
        )
        assert result.cost == cost(result.solution) == optimum


@each_of()
def test_the_laws_hold_for_every_move_and_crossover(make, few_draws):
    for n in (2, 4, 5, 7, 40):
        problem, cost, _ = make(n, n)
        check(problem, examples=3)
        for member in random_group(bare_search(problem, 1), 3):
            assert problem.evaluate(member.solution) == cost(member.solution)


@each_of()
def test_every_recipe_runs(make, few_draws):
    for n, name in itertools.product((1, 3, 14), RECIPES):
        problem, cost, _ = make(n, 1)
        result = solve(problem, getattr(recipes, name)(), evaluations=min(20 * n, 130), seed=1, check=True)
        assert result.cost == cost(result.solution) == problem.evaluate(result.solution), name


@each_of(tsp, tied, qap, maxcut, jobshop)
def test_fused_and_unfused_runs_are_identical(make):
    problem, cost, _ = make(60, 2)
    assert make is not maxcut or "deep" in problem.neighborhoods
    for seed in range(2):
        algorithm = recipes.default_algorithm(problem)
        fused, plain = (
            solve(problem, algorithm, evaluations=6000, seed=seed, fuse=fuse) for fuse in (True, False)
        )
        assert fused.native and fused.cost == plain.cost == cost(fused.solution)
        assert fused.solution.tolist() == plain.solution.tolist()


@each_of(qap, maxcut)
def test_the_shortlist_holds_the_best_free_move_and_the_best_of_all(make):
    for seed in range(3):
        problem, _, _ = make(37, seed)
        run = bare_search(problem, seed)
        (current,), moves, data = random_group(run, 1), run.operators.moves(), run.operators.data
        table = np.zeros(moves.tabu.count, np.int64)
        for step in range(25):
            state, neighbors = current.built(), list(run.neighbors(current, problem.neighborhoods[0]))
            free, best = (
                run.listed(current, moves, k)[0] for k in moves.tabu.shortlist(state, table, step, data)
            )
            allowed = [c for c in neighbors if moves.tabu.expiry(state, c.move, table, data) <= step]
            assert best.cost == min(c.cost for c in neighbors) and free.cost == min(c.cost for c in allowed)
            assert moves.tabu.expiry(state, free.move, table, data) <= step
            moves.tabu.forbid(state, free.move, table, step + 3 + step % 7, data)
            run.settle((current := free,))


@compiles("jobshop")
def test_start_times_are_a_feasible_schedule():
    for seed in range(20):
        problem, cost, _ = jobshop(30, seed)
        result = solve(problem, recipes.default_algorithm(problem), evaluations=3000, seed=seed)
        busy = {}
        for starts, machines, durations in zip(
            problem.export(result.solution), problem.machines, problem.durations, strict=True
        ):
            spans = [(start, start + duration) for start, duration in zip(starts, durations, strict=True)]
            assert all(a[1] <= b[0] for a, b in itertools.pairwise(spans))
            for machine, span in zip(machines, spans, strict=True):
                busy.setdefault(machine, []).append(span)
        assert all(a[1] <= b[0] for spans in busy.values() for a, b in itertools.pairwise(sorted(spans)))
        assert result.cost == cost(result.solution) == max(end for spans in busy.values() for _, end in spans)


@compiles("maxcut")
@pytest.mark.parametrize("maximize", [False, True])
def test_qubo_from_dense_and_sparse_matrices(maximize):
    q = np.random.default_rng(0).integers(-9, 9, (8, 8))
    values = [x @ q @ x for x in map(np.array, itertools.product((0, 1), repeat=8))]
    problem = QUBO(q, maximize=maximize)
    result = solve(problem, recipes.tabu_search(), evaluations=300, seed=1, fuse=False)
    assert result.cost == result.solution @ q @ result.solution == (max if maximize else min)(values)
    sparse = pytest.importorskip("scipy.sparse")
    assert all(map(np.array_equal, QUBO(sparse.csr_array(q), maximize=maximize).data, problem.data))


def scaled(kind, scale):
    rng = np.random.default_rng(0)
    a, b = rng.integers(1, 50, (2, 13, 13))
    return {
        "tsp": lambda: TSP.from_matrix((a + a.T) * scale),
        "qap": lambda: QAP(a * scale, b),
        "maxcut": lambda: MaxCut.from_matrix(np.triu(a - b) * scale),
        "jobshop": lambda: JobShop(np.argsort(a[:5, :4]), b[:5, :4] * scale),
    }[kind]()


@pytest.mark.parametrize(
    "kind", [pytest.param(k, marks=compiles(k)) for k in ("tsp", "qap", "maxcut", "jobshop")]
)
def test_the_default_does_as_well_on_tiny_and_on_huge_costs(kind):
    def best(scale, target=None):
        problem = scaled(kind, scale)
        algorithm = recipes.default_algorithm(problem)
        budget = 10_000 if kind == "jobshop" else 300_000
        # Fusing loops for floats would take most of the time for no other test's gain.
        options = {"target": target * scale, "fuse": False} if target and kind in ("qap", "jobshop") else {}
        return solve(problem, algorithm, evaluations=budget, seed=1, **options).cost / scale

    # The huge scale is no whole number, so that one kernel for floats serves both.
    usual = best(1)
    assert [best(1e-9, usual), best(1e12 / 7, usual)] == pytest.approx([usual] * 2)


def test_maxcut_from_a_matrix():
    upper = np.triu(np.arange(16).reshape(4, 4), 1)
    assert {MaxCut.from_matrix(w).evaluate([0, 1, 1, 0]) for w in (upper, upper.T, upper + upper.T)} == {
        1 + 2 + 7 + 11
    }


def test_integers_that_could_overflow_become_floats():
    big = np.full((3, 3), 10**12)
    assert QAP(big, big).evaluate([0, 1, 2]) == pytest.approx(9e24)
    assert QAP(big, big // 10**12).evaluate([0, 1, 2]) == 9 * 10**12
    assert TSP.from_matrix(big * 4 * 10**6).evaluate([0, 1, 2]) == pytest.approx(12e18)
    assert MaxCut(3, [(0, 1), (1, 2)], [2**62] * 2).evaluate([0, 1, 0]) == 2.0**63


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: TSP.from_matrix([[0, 1, 2], [1, 0, 2]]), "must be square"),
        (lambda: TSP.from_coordinates([[0, np.nan]]), r"holds nan at \[0, 1\]"),
        (lambda: TSP.from_coordinates([[100, 0]], metric="great_circle"), "latitude"),
        (lambda: TSP.from_matrix(distances(5), fixed_edges=[(0, 1), (1, 2), (2, 0)]), "short cycle"),
        (
            lambda: TSP.from_matrix(distances(5), fixed_edges=[(0, 2)]).evaluate(range(5)),
            r"fixed edge \(0, 2\)",
        ),
        (lambda: JobShop([[0]], [[-1]]), "negative"),
        (lambda: JobShop([[0], [0]], [[2], [2]]).from_start_times([[0], [1]]), "on machine 0"),
        (lambda: QAP(np.eye(2), np.eye(3)), "one size"),
        (lambda: MaxCut(2, [(0, 2)]), "from 0 to 1"),
        (lambda: MaxCut.from_matrix([[0, 1], [2, 0]]), "symmetric"),
    ],
)
def test_bad_arrays_are_refused(build, words):
    with pytest.raises(LsdslError, match=words):
        build()


def anywhere(x, rng):
    return x, rng.integers(len(x))


def neighbors_exchanged(partial, rng):
    x, i = partial
    x[i - 1], x[i] = x[i], x[i - 1]
    return x


def spoiled(partial, rng):
    return partial[0] + 10**6


@each_of()
def test_a_users_operators_go_with_the_problems_own_and_are_checked(make):
    problem, cost, _ = make(14, 1)
    destroy, repair = problem.space.destroy, problem.space.repair[0]
    wrapped = repair if make in (qap, maxcut, jobshop) else lambda parts, rng, data: repair(parts, rng, data)
    mixed = recipes.ruin_and_recreate(destroy=destroy, repair=[wrapped])
    result = solve(problem, mixed, evaluations=200, seed=1, check=True)
    assert result.cost == cost(result.solution)
    with pytest.raises(LsdslError, match="a repaired solution is invalid"):
        solve(
            problem, recipes.ruin_and_recreate(destroy=destroy, repair=[spoiled]), evaluations=200, fuse=False
        )


@each_of(jobshop)
def test_a_users_operators_compile(make):
    problem = make(14, 1)[0]
    own = recipes.ruin_and_recreate(destroy=[anywhere], repair=[neighbors_exchanged], temperature=1)
    fused, plain = (solve(problem, own, evaluations=300, seed=1, fuse=fuse) for fuse in (True, False))
    assert fused.native and fused.solution.tolist() == plain.solution.tolist()
