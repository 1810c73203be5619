"""Section 7's variants beside the algorithms that they extend: python tests/bench/open_spots.py [PART ...]

Each problem is a part of about 15 minutes, which goes on from its files in build/open-spots. The part "page"
writes the record, the tables and the picture of docs/open-spots.md from those files.
"""

import json
import os
from functools import partial

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import models  # noqa: E402
from common import best_known, chosen  # noqa: E402
from open_spots_tables import PAGE, RECORD, recorded, with_tables  # noqa: E402

import lsdsl as ls  # noqa: E402
from lsdsl import recipes  # noqa: E402
from lsdsl.design import design  # noqa: E402
from lsdsl.parsing import parse_algorithm  # noqa: E402
from lsdsl.plot import plot_comparison  # noqa: E402
from lsdsl.problems import read  # noqa: E402

SECONDS, TUNING, PAIRS = 3, 100, 24
FOLDER = models.ROOT / "build" / "open-spots"


def anneal(until, moves, over="run", heat=(1.0, 1.0)):
    return ls.iterate_until(
        until, moves, ls.accept_threshold(ls.boltzmann(ls.geometric(over=over, heat=heat)))
    )


def tabu(patience, tenure):
    search = recipes.tabu_search(tenure=tenure, until=ls.stalled(patience))
    return ls.generations(ls.steps(1), search, create=ls.best_visited())


def reheat(steps, moves):
    return anneal(ls.steps(steps), moves, "loop", (0.3, 1.0))


SWEEPS, REBUILDS = ls.scan("deep"), ls.destroy_and_repair(reaction=0)
OF_AGENTS, OF_NURSES = ls.sample("change", "swap"), ls.sample("change", "swap", "exchange", "slide", "fill")
# The instances to tune on and to compare on, the moves of a walk and about its steps in a run, and what
# improves a child.
PROBLEMS = {
    "TSP": (
        "pcb3038 fl1577",
        "pr2392 fnl4461",
        ls.sample(),
        5e7,
        recipes.iterative_improvement(neighborhood="deep"),
    ),
    "job shop": ("abz7 la29", "ta21 ta41", ls.sample(), 1e6, tabu(2000, (4, 10))),
    "QAP": ("tai50a tai50b", "tai100a sko100a", ls.sample(), 5e7, tabu(1000, (2, 20))),
    "max-cut": ("G22 G55", "G14", SWEEPS, 3e8, reheat(2_000_000, SWEEPS)),
    "VRP": ("X-n204-k19 X-n502-k39", "X-n303-k21 X-n1001-k43", REBUILDS, 8e5, reheat(4000, REBUILDS)),
    "assignment": ("d20100", "c10200 d10200", OF_AGENTS, 2e7, anneal(ls.steps(50_000), OF_AGENTS)),
    "roster": (
        "Instance2 Instance4",
        "Instance7 Instance10",
        OF_NURSES,
        2e6,
        anneal(ls.steps(5000), OF_NURSES),
    ),
}


def untuned(moves, steps, improve):
    def over_a_local_search(recipe, **more):
        return ls.levels(recipe(size=12, mutation=0, **more), improve, initialize=improve)

    walk = anneal(ls.steps(int(steps / 1000)), moves)
    return {
        "annealing": anneal(ls.forever(), moves, "loop"),
        "postponed_choice": recipes.postponed_choice(walk=walk),
        "go_with_the_winners": recipes.go_with_the_winners(walk=walk),
        "genetic": over_a_local_search(recipes.genetic_algorithm),
        "iterated_crossover": over_a_local_search(recipes.iterated_crossover),
        "multi_parent_genetic": over_a_local_search(recipes.multi_parent_genetic),
    }


def instances(names):
    known = best_known()
    return {n: models.problem_of(n) if n in models.INSTANCES else read(known[n][0]) for n in names.split()}


def file_of(problem, suffix):
    return FOLDER / f"{problem.replace(' ', '-')}{suffix}"


def tuned(problem, name, recipe, problems):
    """The race's best, unless it then did worse than the recipe. So few runs seldom prove anything."""
    for each in problems.values():  # compiles, which would take more from the larger expressions' effort
        ls.solve(each, recipe, evaluations=2000, seed=1)
    checkpoint = file_of(problem, f".{name}.jsonl")
    found = design(
        problems, recipe=recipe, seconds=SECONDS, budget=TUNING, seed=1, workers=2, checkpoint=checkpoint
    )
    if found.interrupted:
        raise KeyboardInterrupt
    sign = -1 if next(iter(problems.values())).maximize else 1
    rows = found.confirmation
    feasible = sum(row["challenger_feasible"] - row["baseline_feasible"] for row in rows)
    gain = sum(
        sign * (1 - row["challenger"] / row["baseline"])
        for row in rows
        if row["challenger"] and row["baseline"]
    )
    best = found.challenger if rows and (feasible, gain) >= (0, 0) else recipe
    print(f"{problem}, {name}, after {len(found.runs)} runs: {best!r}", flush=True)
    return {"expression": repr(best), "runs": len(found.runs)}


def study(problem):
    FOLDER.mkdir(parents=True, exist_ok=True)
    to_tune, to_compare, *parts = PROBLEMS[problem]
    path, problems = file_of(problem, ".json"), instances(to_tune)
    winners = json.loads(path.read_text()) if path.exists() else {}
    for name, recipe in untuned(*parts).items():
        if name not in winners:
            winners[name] = tuned(problem, name, recipe, problems)
            path.write_text(json.dumps(winners, indent=1))
    algorithms = {name: parse_algorithm(winner["expression"]) for name, winner in winners.items()}
    algorithms["default"] = partial(recipes.default_algorithm, seconds=SECONDS)
    results, seeds = file_of(problem, ".jsonl"), PAIRS // len(to_compare.split())
    found = ls.compare(
        instances(to_compare), algorithms, seconds=SECONDS, seeds=seeds, workers=2, results=results
    )
    if len(found.runs) < PAIRS * len(algorithms):
        raise KeyboardInterrupt


def compared(problem):
    runs = ls.Comparison.load(file_of(problem, ".jsonl")).runs
    order = [*untuned(*PROBLEMS[problem][2:]), "default"]
    return [
        run
        for instance in PROBLEMS[problem][1].split()
        for run in sorted(runs, key=lambda run: (order.index(run["algorithm"]), run["seed"]))
        if run["instance"] == instance
    ]


def entries(problem, runs, known):
    winners, recipes_of = json.loads(file_of(problem, ".json").read_text()), untuned(*PROBLEMS[problem][2:])
    for name in (*winners, "default"):
        own = [run for run in runs if run["algorithm"] == name]
        costs = {
            instance: [run["cost"] if run["feasible"] else None for run in own if run["instance"] == instance]
            for instance in PROBLEMS[problem][1].split()
        }
        entry = {"problem": problem, "algorithm": name}
        if name in winners:
            expression = winners[name]["expression"]
            entry |= {"expression": expression, "tuning_runs": winners[name]["runs"]}
            entry["is_as_it_started"] = expression == repr(recipes_of[name])
        entry |= {
            "maximize": own[0]["maximize"],
            "best_known": {instance: known[instance] for instance in costs},
        }
        yield entry | {"costs": costs}


def page():
    known = {name: best for name, (_, best) in best_known().items()}
    runs = {problem: compared(problem) for problem in PROBLEMS}
    lines = (
        json.dumps(entry) + "\n" for problem, own in runs.items() for entry in entries(problem, own, known)
    )
    RECORD.write_text("".join(lines))
    PAGE.write_text(with_tables(PAGE.read_text(), recorded()))
    everything = ls.Comparison([run for own in runs.values() for run in own], best_known=known)
    picture = plot_comparison(everything, gaps=True)
    picture.savefig(PAGE.with_suffix(".png"), dpi=80)


if __name__ == "__main__":
    parts = {name.replace(" ", "-").lower(): partial(study, name) for name in PROBLEMS}
    for part in chosen(parts | {"page": page}):
        part()
