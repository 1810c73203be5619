"""Named algorithms, each one expression of the public combinators of lsdsl."""

from recipes.defaults import default_algorithm
from recipes.descent import iterative_improvement, steepest_descent, multistart
from recipes.point_based import threshold_accepting, simulated_annealing, tabu_search, variable_depth
from recipes.multi_level import iterated_local_search, large_step_markov_chain, iterated_lin_kernighan
from recipes.genetic import genetic_algorithm, genetic_local_search
from recipes.open_spots import postponed_choice, go_with_the_winners, iterated_crossover, multi_parent_genetic
from recipes.beyond import (
    late_acceptance,
    great_deluge,
    record_to_record,
    variable_neighborhood_descent,
    variable_neighborhood_search,
    adaptive_large_neighborhood_search,
    island_model,
    three_level_search,
)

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
    "island_model",
    "three_level_search",
    "default_algorithm",
]
