"""The algorithm that `lsdsl solve` uses."""

from lsdsl import Algorithm, Problem
from lsdsl.model.problem import definition_of
from lsdsl.recipes.multi_level import iterated_local_search


def default_algorithm(problem: Problem, *, seconds: float | None = None) -> Algorithm:
    """A good algorithm for `problem`, chosen by its kind, its size and the time that it will have.

    >>> default_algorithm(Problem(bits(12), sum)) == iterated_local_search()
    True
    """
    return definition_of(problem).own_algorithm(seconds) or iterated_local_search()
