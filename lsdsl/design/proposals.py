"""What enters the race next: a recipe, an edit of a leader, or a leader's shape with other numbers."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import product

from lsdsl import Algorithm, LsdslError, Problem, Random, recipes
from lsdsl.design.edits import edited
from lsdsl.design.menu import Facts, Menu
from lsdsl.design.numbers import Tunable, shape_of
from lsdsl.design.race import Entry, Race
from lsdsl.design.sampler import next_numbers
from lsdsl.parsing import recipe_names
from lsdsl.run.setup import checked_plan
from lsdsl.toolkit import roulette
from lsdsl.toolkit.expressions import Expression

# One of each family comes first, since a short budget may not compile more.
_FIRST_RECIPES = (
    *("tabu_search", "ruin_and_recreate", "iterated_local_search", "simulated_annealing", "late_acceptance"),
    *("path_relinking", "go_with_the_winners", "genetic_algorithm"),
)
# The chances of a new shape where one is affordable, and that it is then the next recipe or a user's slot.
_OF_A_SHAPE, _OF_A_RECIPE, _OF_A_USERS_SLOT = 0.4, 0.35, 0.3
# No shape in the better half is judged by fewer sets of numbers.
_LEAST_TRIES = 5
_ATTEMPTS = 30


class _Family:
    """The candidates of one shape."""

    def __init__(self, algorithm: Algorithm) -> None:
        self.tunable, self.values = Tunable(algorithm), dict[Entry, dict[str, float]]()


class Proposals:
    """With `is_fixed` the `start` keeps its slots, and only gets numbers."""

    def __init__(
        self,
        race: Race,
        problems: Sequence[Problem],
        start: Algorithm,
        slots: Sequence[Expression],
        is_fixed: bool,
        rng: Random,
    ) -> None:
        self.race, self.problems, self.start, self.slots = race, problems, start, slots
        self.is_fixed, self.rng = is_fixed, rng
        self.menu: Menu | None = None
        self._families: dict[tuple[str, ...], _Family] = {}
        self._family_of: dict[Entry, _Family] = {}
        self._recipes = [] if is_fixed else list(dict.fromkeys([*_FIRST_RECIPES, *recipe_names()]))
        self._unplaced = list(slots)

    @property
    def shapes(self) -> int:
        return len(self._families)

    def learn(self, facts: Facts) -> None:
        self.menu = self.menu or Menu(self.problems, facts, self.rng)

    def enter(self, algorithm: Algorithm | None, text: str) -> Entry:
        entry, algorithm = self.race.enter(algorithm, text), algorithm or self.start
        if (shape := shape_of(algorithm)) not in self._families:
            self._families[shape] = _Family(algorithm)
        family = self._family_of[entry] = self._families[shape]
        family.values[entry] = family.tunable.values_in(algorithm)
        return entry

    def add_one(self, may_compile: bool) -> bool:
        """Tells whether it has found something new."""
        order = self.race.order()
        leaders: dict[_Family, Algorithm] = {}
        for entry in order:
            leaders.setdefault(self._family_of[entry], entry.algorithm or self.start)
        ways: list[Callable[[], Algorithm | None]] = [partial(self._other_numbers, order, list(leaders))]
        if may_compile:
            place = 0 if self.rng.random() < _OF_A_SHAPE else 1
            ways.insert(place, partial(self._new_shape, list(leaders.values())))
        for way in ways:
            for _ in range(_ATTEMPTS):
                with suppress(LsdslError):  # it does not fit together, or does not suit a problem
                    if (found := way()) and repr(found) not in self.race.entries:
                        self.enter(self._checked(found), repr(found))
                        return True
        return False

    def _checked(self, algorithm: Algorithm) -> Algorithm:
        for problem in self.problems:
            checked_plan(problem, algorithm)
        return algorithm

    def _favored(self, count: int) -> int:
        return roulette([(1 + place) ** -1.7 for place in range(count)], self.rng)

    def _other_numbers(self, order: list[Entry], families: list[_Family]) -> Algorithm | None:
        if not (families := [family for family in families if family.tunable.numbers]):
            return None
        untried = [
            family for family in families[: 2 + len(families) // 2] if len(family.values) < _LEAST_TRIES
        ]
        family = untried[0] if untried and self.rng.random() < 0.5 else families[self._favored(len(families))]
        tried = [family.values[entry] for entry in order if entry in family.values]
        return next_numbers(family.tunable, tried, self.rng.integers(2**31))

    def _new_shape(self, leaders: list[Algorithm]) -> Algorithm | None:
        found = self._some_shape(leaders)
        return found if found and shape_of(found) not in self._families else None

    def _some_shape(self, leaders: list[Algorithm]) -> Algorithm | None:
        if self.menu is None or not leaders:
            return self._next_recipe()
        for leader, is_absolute in product([self.start, *leaders[:2]], (False, True)):
            if shape_of(spelled := self.menu.spelled_out(leader, is_absolute)) not in self._families:
                with suppress(LsdslError):
                    return self._checked(spelled)
        if self.is_fixed:
            return None
        leader = leaders[self._favored(len(leaders))]
        if self._unplaced and (found := edited(leader, self.menu, self._unplaced[-1:])):
            self._unplaced.pop()
            return found
        if self._recipes and self.rng.random() < _OF_A_RECIPE:
            return self._next_recipe()
        return edited(leader, self.menu, self.slots if self.rng.random() < _OF_A_USERS_SLOT else ())

    def _next_recipe(self) -> Algorithm | None:
        """With its numbers spelled out, or to tune them would cost one more compilation."""
        recipe = getattr(recipes, self._recipes.pop(0))() if self._recipes else None
        return self.menu.spelled_out(recipe, False) if self.menu else recipe
