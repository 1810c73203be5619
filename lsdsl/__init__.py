"""Local search algorithms as short expressions. The names in `__all__` are the public ones."""

import importlib
from typing import TYPE_CHECKING

from lsdsl.algorithm import generations, iterate_until, levels
from lsdsl.base.rng import Random
from lsdsl.classify import Classification, classify
from lsdsl.engine.candidate import Candidate
from lsdsl.engine.counters import Loop
from lsdsl.engine.view import Run
from lsdsl.errors import LsdslError
from lsdsl.model.problem import Problem
from lsdsl.model.protocol import Attributes, Crossover, Neighborhood, Space, Workspace
from lsdsl.routing.per_route import per_route
from lsdsl.routing.space import routes
from lsdsl.run.asking import ask_tell
from lsdsl.run.explain import explain
from lsdsl.run.result import Event, Result
from lsdsl.run.solve import search, solve
from lsdsl.scheduling.space import tasks
from lsdsl.slots.chaining import ejection_chain
from lsdsl.slots.clusters import by_fitness, by_rank, each, islands, tournament, uniform
from lsdsl.slots.correlating import correlated
from lsdsl.slots.creators import best_visited, final, first_improving
from lsdsl.slots.crossovers import all_children, crossover, relink
from lsdsl.slots.diversity import converged, keep_diverse
from lsdsl.slots.focusing import accept_by_breaks, accept_least, break_out, focus
from lsdsl.slots.greedy import construct, reconstruct
from lsdsl.slots.guiding import guide
from lsdsl.slots.mending import mend
from lsdsl.slots.mixing import mixture
from lsdsl.slots.nearby import nearby
from lsdsl.slots.neighbors import restart, shake, unchanged
from lsdsl.slots.rebuild import destroy_and_repair
from lsdsl.slots.recalling import recall
from lsdsl.slots.reducers import (
    accept_below_level,
    accept_late,
    accept_near_record,
    accept_threshold,
    keep_best,
    replace,
)
from lsdsl.slots.regrouping import regroup
from lsdsl.slots.revisiting import revisit
from lsdsl.slots.sampling import sample
from lsdsl.slots.scanning import all_neighbors, scan
from lsdsl.slots.schedules import boltzmann, geometric, linear
from lsdsl.slots.stops import (
    evaluations,
    feasible,
    forever,
    improved,
    local_optimum,
    reached,
    seconds,
    stalled,
    steps,
    sweeps,
)
from lsdsl.slots.surveying import surveyed
from lsdsl.slots.tabu import reactive_tabu, tabu
from lsdsl.slots.tempering import ladder, replicas
from lsdsl.slots.turns import portfolio
from lsdsl.spaces.parts import parts
from lsdsl.spaces.permutation import permutation
from lsdsl.spaces.reals import reals
from lsdsl.spaces.subset import subset
from lsdsl.spaces.vectors import bits, integers
from lsdsl.toolkit.decorators import acceptor, clusterer, creator, proposer, reducer, schedule, stopper
from lsdsl.toolkit.kinds import Algorithm, Clusters, Creator, Neighbors, Reducer, Schedule, Stop
from lsdsl.toolkit.rules import Rule, acceptance_rule, stop_rule
from lsdsl.version import __version__ as __version__

if TYPE_CHECKING:
    from lsdsl import recipes as recipes
    from lsdsl.experiments.compare import compare
    from lsdsl.experiments.comparison import Comparison
else:

    def __getattr__(name: str) -> object:
        """These are loaded when they are asked for, which keeps the import short."""
        if name == "recipes":
            return importlib.import_module("lsdsl.recipes")
        if name not in ("compare", "Comparison"):
            raise AttributeError(f"module 'lsdsl' has no attribute {name!r}")
        return getattr(importlib.import_module("lsdsl.experiments.compare"), name)


__all__ = [
    "Algorithm",
    "Attributes",
    "Candidate",
    "Classification",
    "Clusters",
    "Comparison",
    "Creator",
    "Crossover",
    "Event",
    "Loop",
    "LsdslError",
    "Neighborhood",
    "Neighbors",
    "Problem",
    "Random",
    "Reducer",
    "Result",
    "Rule",
    "Run",
    "Schedule",
    "Space",
    "Stop",
    "Workspace",
    "accept_below_level",
    "accept_by_breaks",
    "accept_late",
    "accept_least",
    "accept_near_record",
    "accept_threshold",
    "acceptance_rule",
    "acceptor",
    "all_children",
    "all_neighbors",
    "ask_tell",
    "best_visited",
    "bits",
    "boltzmann",
    "break_out",
    "by_fitness",
    "by_rank",
    "classify",
    "clusterer",
    "compare",
    "construct",
    "converged",
    "correlated",
    "creator",
    "crossover",
    "destroy_and_repair",
    "each",
    "ejection_chain",
    "evaluations",
    "explain",
    "feasible",
    "final",
    "first_improving",
    "focus",
    "forever",
    "generations",
    "geometric",
    "guide",
    "improved",
    "integers",
    "islands",
    "iterate_until",
    "keep_best",
    "keep_diverse",
    "ladder",
    "levels",
    "linear",
    "local_optimum",
    "mend",
    "mixture",
    "nearby",
    "parts",
    "per_route",
    "permutation",
    "portfolio",
    "proposer",
    "reached",
    "reactive_tabu",
    "reals",
    "recall",
    "reconstruct",
    "reducer",
    "regroup",
    "relink",
    "replace",
    "replicas",
    "restart",
    "revisit",
    "routes",
    "sample",
    "scan",
    "schedule",
    "search",
    "seconds",
    "shake",
    "solve",
    "stalled",
    "steps",
    "stop_rule",
    "stopper",
    "subset",
    "surveyed",
    "sweeps",
    "tabu",
    "tasks",
    "tournament",
    "unchanged",
    "uniform",
]
