"""Named algorithms, each one expression of the public combinators of lsdsl."""

from lsdsl.recipes.adaptive import breakout, focused_search, guided_local_search, reactive_tabu_search
from lsdsl.recipes.beyond import (
    adaptive_large_neighborhood_search,
    annealing_in_sweeps,
    great_deluge,
    island_model,
    late_acceptance,
    parallel_tempering,
    path_relinking,
    population_restarts,
    record_to_record,
    ruin_and_recreate,
    three_level_search,
    variable_neighborhood_descent,
    variable_neighborhood_search,
)
from lsdsl.recipes.defaults import default_algorithm
from lsdsl.recipes.descent import iterative_improvement, multistart, steepest_descent
from lsdsl.recipes.genetic import genetic_algorithm, genetic_local_search
from lsdsl.recipes.greedy import grasp, iterated_greedy
from lsdsl.recipes.multi_level import iterated_lin_kernighan, iterated_local_search, large_step_markov_chain
from lsdsl.recipes.open_spots import (
    go_with_the_winners,
    iterated_crossover,
    multi_parent_genetic,
    postponed_choice,
)
from lsdsl.recipes.point_based import simulated_annealing, tabu_search, threshold_accepting, variable_depth

__all__ = [
    "iterative_improvement",
    "steepest_descent",
    "multistart",
    "threshold_accepting",
    "simulated_annealing",
    "tabu_search",
    "variable_depth",
    "iterated_local_search",
    "large_step_markov_chain",
    "iterated_lin_kernighan",
    "genetic_algorithm",
    "genetic_local_search",
    "postponed_choice",
    "go_with_the_winners",
    "iterated_crossover",
    "multi_parent_genetic",
    "late_acceptance",
    "great_deluge",
    "record_to_record",
    "variable_neighborhood_descent",
    "variable_neighborhood_search",
    "adaptive_large_neighborhood_search",
    "ruin_and_recreate",
    "island_model",
    "path_relinking",
    "population_restarts",
    "three_level_search",
    "annealing_in_sweeps",
    "focused_search",
    "breakout",
    "guided_local_search",
    "reactive_tabu_search",
    "grasp",
    "iterated_greedy",
    "parallel_tempering",
    "default_algorithm",
]
