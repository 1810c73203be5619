"""A start by the savings method (Clarke and Wright 1964), among near customers and with some noise."""

import numpy as np

from lsdsl.base.rng import Random
from lsdsl.problems.vrp.network import Network, lengths, travel_times

_PAIRS_OF_A_CUSTOMER, _NOISE = 24, 0.03


class _Chain:
    """Begun between `opens` and `closes` it is on time, and it takes `duration` if begun at the latest."""

    __slots__ = ("closes", "duration", "items", "load", "opens")

    def __init__(self, item: int, load: float, opens: float, closes: float, duration: float) -> None:
        self.items, self.load, self.opens, self.closes, self.duration = [item], load, opens, closes, duration

    def join(self, other: "_Chain", travel: float, first: float, last: float) -> bool:
        """If the whole is on time, given the `first` moment to begin and the `last` to end."""
        arrival = self.duration + travel
        wait = max(other.opens - arrival - self.closes, 0)
        opens, closes = (
            max(other.opens - arrival, self.opens) - wait,
            min(other.closes - arrival, self.closes),
        )
        duration = arrival + wait + other.duration
        if max(self.opens, first) > closes or max(opens, first) + duration > last:
            return False
        self.opens, self.closes, self.duration, self.load = opens, closes, duration, self.load + other.load
        self.items += other.items
        return True


def _pairs(network: Network, rng: Random) -> tuple[list[int], list[int], list[float]]:
    """From the highest saving down: a customer, the one to follow, and the time between them."""
    n, near = len(network.near), network.near[:, :_PAIRS_OF_A_CUSTOMER].astype(np.int64)
    customers = np.arange(n, dtype=np.int64)
    first, second = np.repeat(customers, near.shape[1]), near.ravel()
    if network.note_count > 1 or not network.is_symmetric:
        first, second = np.append(first, second), np.append(second, first)
    shape = (0.8 + 0.6 * rng.random()) * (1 + _NOISE * rng.floats(len(first)))
    savings = lengths(network, customers, n)[first] + lengths(network, n, customers)[second]
    savings -= shape * lengths(network, first, second)
    order = np.argsort(-savings)[: np.count_nonzero(savings > 0)]
    first, second = first[order], second[order]
    return first.tolist(), second.tolist(), travel_times(network, first, second).tolist()


def saving_routes(network: Network, rng: Random) -> list[list[int]]:
    """The longest first. There may be more than the fleet has."""
    n, (_, earliest, latest, _) = len(network.near), network.stops
    customers, may_turn = np.arange(n, dtype=np.int64), network.note_count == 1 and network.is_symmetric
    firsts = (earliest[n] + travel_times(network, n, customers)).tolist()
    lasts = (latest[n] - travel_times(network, customers, n)).tolist()
    ends = {item: _Chain(item, *stop) for item, stop in enumerate(network.stops.T[:n].tolist())}
    for a, b, travel in zip(*_pairs(network, rng), strict=True):
        if a not in ends or b not in ends:
            continue
        one, other = ends[a], ends[b]
        if one is other or one.load + other.load > network.capacity:
            continue
        if may_turn:
            one.items, other.items = (
                one.items[:: 1 if one.items[-1] == a else -1],
                other.items[:: 1 if other.items[0] == b else -1],
            )
        if (
            one.items[-1] == a
            and other.items[0] == b
            and one.join(other, travel, firsts[one.items[0]], lasts[other.items[-1]])
        ):
            del ends[a], ends[b]
            ends[one.items[0]] = ends[one.items[-1]] = one
    return sorted((chain.items for chain in dict.fromkeys(ends.values())), key=len, reverse=True)
