"""Twenty-eight kinds of problem, each a first draft in numpy with an instance and a peer.

The drafts were written before any was run, and must not be changed to suit the search.
"""

from typing import Any, NamedTuple

import numpy as np


class Draft(NamedTuple):
    space: Any
    cost: Any = lambda x: 0
    violation: Any = None
    maximize: bool = False

    def problem(self):
        from lsdsl import Problem

        return Problem(self.space, self.cost, violation=self.violation, maximize=self.maximize, native=True)

    def checked(self, x):
        """The cost by numpy alone, or None if a constraint is broken."""
        if x is None:
            return None
        x = np.asarray(x)
        assert (
            x.shape == self.space.shape and self.space.domain[0] <= x.min() <= x.max() <= self.space.domain[1]
        )
        assert not self.space.is_order or sorted(x) == list(range(len(x)))
        broken = self.violation(x) if self.violation else []
        parts = (
            broken.values() if isinstance(broken, dict) else broken if isinstance(broken, list) else [broken]
        )
        arrays = [array for part in parts for array in (part if isinstance(part, list) else [part])]
        return None if any(np.any(array > 0) for array in arrays) else np.asarray(self.cost(x)).item()
