"""The default algorithm of max-cut and QUBO."""

from math import inf

from lsdsl import Algorithm, Stop, forever, geometric, levels, linear, seconds
from lsdsl.recipes import annealing_in_sweeps
from lsdsl.recipes.pieces import breeding
from lsdsl.toolkit.expressions import rounded

_FLIPS_A_SECOND = 1e8
# With time for more sweeps than these, several anneals and their children gain more than a slower one.
_SWEEPS_OF_ONE_ANNEAL = 40_000


def default_algorithm(
    typical_gain: float, has_equal_weights: bool, is_sparse: bool, sweep: float, budget: float | None
) -> Algorithm:
    """A `sweep` through all bits takes as long as so many flips."""

    def anneal(until: Stop, share_of_gain: float) -> Algorithm:
        hot = rounded(share_of_gain * typical_gain)
        # Weights of many sizes freeze at many temperatures.
        cooling = (
            linear(hot, rounded(0.06 * typical_gain))
            if has_equal_weights
            else geometric(hot, rounded(0.007 * typical_gain))
        )
        return annealing_in_sweeps(
            temperature=cooling, neighborhood="deep" if is_sparse else None, until=until
        )

    anneals = (budget or 0) * _FLIPS_A_SECOND / sweep / _SWEEPS_OF_ONE_ANNEAL
    if budget is None or not 1 < anneals < inf:
        return anneal(forever(), 0.32)
    size = min(5 * anneals**0.4, 30)
    return levels(
        breeding(size, 0.15),
        anneal(seconds(rounded(0.14 * budget / size)), 0.22),
        initialize=anneal(seconds(rounded(0.3 * budget / size)), 0.32),
    )
