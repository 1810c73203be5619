"""The short loops of a plain problem are written as one generator, which gives the template's run."""

import pytest
from support import distances, path, tour_length

import recipes
from lsdsl import (
    Problem,
    bits,
    crossover,
    forever,
    generations,
    iterate_until,
    keep_best,
    permutation,
    reals,
    relink,
    replace,
    restart,
    solve,
    steps,
    tournament,
)
from lsdsl.fusion import kernels

PROBLEMS = {
    "constrained": Problem(bits(20), sum, violation=lambda x: x[::2].sum() - 4, maximize=True),
    "with data": Problem(permutation(9), tour_length, data=distances(9)),
    "infinite in places": Problem(reals(4, -1, 1), lambda x: x @ x if x[0] < 0.3 else float("inf")),
    "with a user's crossover": Problem(
        bits(20), sum, crossovers={"and": lambda pair, rng: pair[0] & pair[1]}
    ),
}
ALGORITHMS = [
    recipes.genetic_algorithm(size=8),
    *(
        generations(forever(), iterate_until(steps(2), neighbors, reduce), size=6, clusters=tournament())
        for neighbors, reduce in [
            (crossover(children=3), replace(elite=1)),
            (relink(), keep_best(distinct=True)),
            (restart(keep=1), keep_best()),
        ]
    ),
]


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("algorithm", ALGORITHMS, ids=range(len(ALGORITHMS)))
def test_a_flat_loop_gives_the_run_of_the_template(name, algorithm, monkeypatch):
    written, flattened = [], kernels.flattened
    monkeypatch.setattr(kernels, "flattened", lambda *given: written.append(flattened(*given)) or written[0])
    flat, nested = (
        solve(PROBLEMS[name], algorithm, seed=1, evaluations=1200, fuse=fuse) for fuse in (True, False)
    )
    assert path(flat) == path(nested) and len(written) == 1 and written[0]
