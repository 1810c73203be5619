"""Room for rounding at a VRP's limits, so that 0.1 + 0.2 fits into 0.3. Whole numbers add up exactly."""

import numpy as np

from lsdsl.problems.vrp.network import (
    DEMAND,
    EARLIEST,
    LATEST,
    NEVER,
    SERVICE,
    Network,
    are_whole,
    has_whole_lengths,
)
from lsdsl.spaces.arrays import Array

# Each addition rounds by half a unit in the last place at most, and in a long route the errors cancel.
_UNITS_FOR_A_STOP, _MOST_UNITS = 4, 4096
# A time before 0 that is so many times as far from it as the usual limit stands for no limit.
_HUGE = 1e6


def _has_whole_times(network: Network) -> bool:
    if not are_whole(network.stops[[EARLIEST, SERVICE]]):
        return False
    if len(network.times):
        return are_whole(network.times)
    return network.pace % 1 == 0 and has_whole_lengths(network)


def _sizes_of_times(stops: Array) -> Array:
    """How large the numbers are that add up to an arrival at each place's limit."""
    sizes, early = abs(np.minimum(stops[LATEST], NEVER)), -stops[EARLIEST]
    usual = max(float(np.median(sizes)), 1.0)
    return np.maximum(sizes, early[early / _HUGE < usual].max(initial=0))


def with_margins(network: Network) -> Network:
    """A margin follows its own limit. The depot's service is the loading, before a vehicle may leave."""
    stops, capacity = network.stops.copy(), min(network.capacity, NEVER)
    units = min(_UNITS_FOR_A_STOP * stops.shape[1], _MOST_UNITS)
    if network.note_count > 1 and not _has_whole_times(network):
        stops[LATEST] += units * np.spacing(_sizes_of_times(stops))
    if not are_whole(stops[DEMAND]):
        capacity += units * float(np.spacing(capacity))
    stops[LATEST] = np.minimum(stops[LATEST], NEVER)
    stops[EARLIEST, -1], stops[SERVICE, -1] = stops[EARLIEST, -1] + stops[SERVICE, -1], 0
    return network._replace(stops=stops, capacity=float(capacity))
