"""The paper's Section 7 variants beside the algorithms that they extend.

python docs/examples/open_spots.py FOLDER [--trial] writes the runs, the page and its picture there.
"""

import sys
from pathlib import Path

import numpy as np

import recipes
from lsdsl import (
    Comparison,
    Problem,
    best_visited,
    compare,
    generations,
    geometric,
    levels,
    permutation,
    stalled,
    steps,
)
from lsdsl.plot import plot_comparison
from lsdsl.problems import read

INSTANCES = "tsp:200 tsp:1000 jobshop:10x10 jobshop:20x15 qap:20 qap:50 maxcut:300 maxcut:2000".split()
SECONDS, SEEDS, POPULATION = 0.6, 10, 12
EXTENDS = {
    "postponed_choice": "simulated_annealing",
    "go_with_the_winners": "simulated_annealing",
    "iterated_crossover": "genetic_local_search",
    "multi_parent_genetic": "genetic_local_search",
}


def with_local_search(genetic):
    def build(problem):
        improve = generations(steps(1), recipes.tabu_search(until=stalled(200)), create=best_visited())
        if getattr(problem, "kind", None) == "tsp":
            improve = recipes.iterative_improvement(neighborhood="deep")
        return levels(genetic(size=POPULATION, mutation=0), improve, initialize=improve)

    return build


def walk(problem):
    return recipes.simulated_annealing(
        temperature=geometric(over="run"), until=steps(100 * problem.space.size)
    )


ALGORITHMS = {
    "simulated_annealing": recipes.simulated_annealing(),
    "postponed_choice": lambda problem: recipes.postponed_choice(walk=walk(problem)),
    "go_with_the_winners": lambda problem: recipes.go_with_the_winners(walk=walk(problem)),
    "genetic_local_search": with_local_search(recipes.genetic_algorithm),
    "iterated_crossover": with_local_search(recipes.iterated_crossover),
    "multi_parent_genetic": with_local_search(recipes.multi_parent_genetic),
    "default": lambda problem: recipes.default_algorithm(problem, seconds=SECONDS),
}

PAGE = """# The paper's open spots, measured

Section 7 of the paper suggests variants that nobody had tried. Here each runs beside the algorithm
that it extends, and beside the problem's default.

`python docs/examples/open_spots.py docs` makes this page: {seeds} seeds, {seconds} s a run, generated
instances of two sizes, two runs at a time on the machine of [the benchmarks](benchmarks.md). The
budgets are short, and longer ones may favour populations more.

The two walking variants anneal over the whole run, and choose after 100 steps for each element of
a solution. The three genetic algorithms have {population} members, and improve every child: by Lin-Kernighan
on the TSP, and elsewhere by a tabu search that ends 200 steps after its best.

## Verdicts

Each verdict is a signed-rank test over a problem's two instances and all seeds, at the 5% level after
Holm's correction for the {tests} tests of this table. A tie means that no difference was shown.

{verdicts}

{summary}

## Mean cost

In percent above the best cost that any of these runs found.

{gaps}

![Median best cost against time, with quartiles](open-spots.png)
"""


def markdown(header, rows):
    return "\n".join("| " + " | ".join(row) + " |" for row in (header, ["---"] * len(header), *rows))


def verdicts(runs, kinds):
    pairs = [*EXTENDS.items(), *((variant, "default") for variant in EXTENDS)]
    tests = {}
    for pair in pairs:
        for kind in kinds:
            chosen = [run for run in runs if run["algorithm"] in pair and run["instance"].startswith(kind)]
            (tests[pair, kind],) = Comparison(chosen).tests()
    found, significant = {}, True
    for place, (key, test) in enumerate(sorted(tests.items(), key=lambda item: item[1]["p"])):
        significant &= test["p"] * (len(tests) - place) < 0.05
        found[key] = "ties" if not significant else "**wins**" if test["better"] == key[0][0] else "loses"
    rows = [
        [f"`{a}`", b if b == "default" else f"`{b}`", *(found[(a, b), kind] for kind in kinds)]
        for a, b in pairs
    ]
    wins = [f"`{a}` beats {b} on {kind}" for ((a, b), kind), word in found.items() if "wins" in word]
    losses = list(found.values()).count("loses")
    summary = f"Of {len(found)} contests the variants lose {losses} and win {len(wins)}"
    return (
        markdown(["Variant", "Against", *kinds], rows),
        summary + (": " + "; ".join(wins) if wins else "") + ".",
        len(found),
    )


def gaps(comparison):
    table, rows = comparison.table(), {name: [f"`{name}`"] for name in ALGORITHMS}
    for row in table:
        rows[row["algorithm"]].append(f"{abs(row['mean'] / row['target'] - 1) * 100:.2f}")
    return markdown(["Algorithm", *dict.fromkeys(row["instance"] for row in table)], rows.values())


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    if "--trial" in sys.argv:
        problems = {"trial:9": Problem(permutation(9), lambda x: 1 + x @ np.arange(9))}
        settings = {"seeds": 2, "evaluations": 300}
    else:
        problems, settings = (
            {name: read(name) for name in INSTANCES},
            {"seeds": SEEDS, "seconds": SECONDS, "workers": 2},
        )
    comparison = compare(problems, ALGORITHMS, results=folder / "open-spots.jsonl", **settings)
    table, summary, count = verdicts(
        comparison.runs, list(dict.fromkeys(name.split(":")[0] for name in problems))
    )
    parts = {"verdicts": table, "summary": summary, "tests": count, "gaps": gaps(comparison)}
    (folder / "open-spots.md").write_text(
        PAGE.format(seeds=SEEDS, seconds=SECONDS, population=POPULATION, **parts)
    )
    plot_comparison(comparison).savefig(folder / "open-spots.png", dpi=80)
