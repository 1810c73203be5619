"""What the built-in combinators are written with. docs/toolkit.md describes the names that `lsdsl` lacks."""

from lsdsl.base.primitives import rarely
from lsdsl.base.rng import Random, roulette
from lsdsl.engine.candidate import Candidate
from lsdsl.engine.counters import NEVER
from lsdsl.engine.edits import Edits
from lsdsl.engine.groups import lowest, ranked, without_repeats
from lsdsl.engine.neighborhoods import Neighborhoods
from lsdsl.engine.rebuilds import Rebuilds
from lsdsl.engine.view import Run
from lsdsl.errors import LsdslError, Misfit, one_of, real, whole
from lsdsl.toolkit.decorators import acceptor, clusterer, creator, proposer, reducer, schedule, stopper
from lsdsl.toolkit.expressions import expression
from lsdsl.toolkit.kinds import Algorithm, Clusters, Coroutine, Creator, Neighbors, Reducer, Schedule, Stop
from lsdsl.toolkit.schedules import ScheduleLike, as_schedule
from lsdsl.toolkit.traits import having, names_of

__all__ = [
    "NEVER",
    "Algorithm",
    "Candidate",
    "Clusters",
    "Coroutine",
    "Creator",
    "Edits",
    "LsdslError",
    "Misfit",
    "Neighborhoods",
    "Neighbors",
    "Random",
    "Rebuilds",
    "Reducer",
    "Run",
    "Schedule",
    "ScheduleLike",
    "Stop",
    "acceptor",
    "as_schedule",
    "clusterer",
    "creator",
    "expression",
    "having",
    "lowest",
    "names_of",
    "one_of",
    "proposer",
    "ranked",
    "rarely",
    "real",
    "reducer",
    "roulette",
    "schedule",
    "stopper",
    "whole",
    "without_repeats",
]
