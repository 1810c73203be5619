"""Successive halving that never waits: the better candidates of each rung get twice the runs."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from statistics import fmean

import attrs

from lsdsl.toolkit.kinds import Algorithm

# The violation, and then each rank of the cost, to be minimised.
Standing = tuple[float, ...]

_PROMOTED_SHARE, _TOP_RUNG = 0.4, 7


@attrs.define(eq=False)
class Entry:
    """A candidate. With no `algorithm` it is each instance's default. A block is one run."""

    algorithm: Algorithm | None
    text: str
    results: dict[int, Standing] = attrs.field(factory=dict)
    issued: set[int] = attrs.field(factory=set)
    rung: int = 0
    error: str | None = None

    def has_finished(self, rung: int) -> bool:
        return self.error is None and all(block in self.results for block in range(2**rung))


class Race:
    def __init__(self, instances: int) -> None:
        self.instances, self.entries = instances, dict[str, Entry]()
        self._rankings: dict[int, list[Entry]] = {}
        self._under_way: list[Entry] = []

    def enter(self, algorithm: Algorithm | None, text: str) -> Entry:
        if text not in self.entries:
            self.entries[text] = Entry(algorithm, text)
            self._under_way.append(self.entries[text])
        return self.entries[text]

    def record(self, entry: Entry, block: int, standing: Standing) -> None:
        entry.results[block] = standing
        self._rankings.pop(block.bit_length(), None)
        self._rankings.pop(entry.rung, None)
        if block.bit_length() > entry.rung:  # it comes from a file
            self._raise_to(entry, block.bit_length())

    def drop(self, entry: Entry, error: str) -> None:
        entry.error = error
        self._rankings.clear()

    def _raise_to(self, entry: Entry, rung: int) -> None:
        entry.rung = rung
        self._under_way.insert(0, entry)

    def _ranking(self, rung: int) -> list[Entry]:
        """By the mean rank of their runs among all on the same instance, so that scales do not matter."""
        if rung not in self._rankings:
            entries, blocks = [e for e in self.entries.values() if e.has_finished(rung)], range(2**rung)
            pools = defaultdict[int, list[Standing]](list)
            for block in blocks:
                pools[block % self.instances] += (entry.results[block] for entry in entries)
            for pool in pools.values():
                pool.sort()

            def rank(entry: Entry, block: int, pools: dict[int, list[Standing]] = pools) -> float:
                pool, standing = pools[block % self.instances], entry.results[block]
                return (bisect_left(pool, standing) + bisect_right(pool, standing)) / len(pool)

            self._rankings[rung] = sorted(entries, key=lambda e: fmean(rank(e, block) for block in blocks))
        return self._rankings[rung]

    def order(self) -> list[Entry]:
        """Those that have a result, the best first: by how far they came, and then by how they did there."""
        rungs = range(_TOP_RUNG, -1, -1)
        return list(dict.fromkeys(entry for rung in rungs for entry in self._ranking(rung)))

    def promote(self, is_final: bool = False) -> bool:
        """Once no more will enter, the two best of each rung go on in any case."""
        for rung in range(_TOP_RUNG - 1, -1, -1):
            ranking = self._ranking(rung)
            places = int(_PROMOTED_SHARE * len(ranking))
            if is_final and len(ranking) > 1:
                places = max(places, 2)
            for entry in ranking[:places]:
                if entry.rung == rung:
                    self._raise_to(entry, rung + 1)
                    return True
        return False

    def next_run(self) -> tuple[Entry, int] | None:
        """One that a candidate is due and has not been given."""
        while self._under_way:
            entry = self._under_way[0]
            for block in range(0 if entry.error else 2**entry.rung):
                if block not in entry.results and block not in entry.issued:
                    entry.issued.add(block)
                    return entry, block
            self._under_way.pop(0)
        return None
