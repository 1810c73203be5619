"""Holding a run's records against the problem's own functions, so that its best solution truly is that."""

from typing import TYPE_CHECKING

from lsdsl.engine.candidate import Member
from lsdsl.engine.reference import Misled, Truth

if TYPE_CHECKING:
    from lsdsl.engine.search import Search

_TIMES_LONGER_THAN_A_CHECK, _SECONDS_OF_A_PAUSE = 50, 5e-5
# Shares of a time limit: that in which a run is made again, and that which checking each record may take.
_EARLY, _SHARE_OF_CHECKS = 0.2, 0.1


class Referee:
    """It looks at the record now and then, at each that would end the run, and at the last.

    Where rounding decides what is feasible, a false record hides the true ones behind it. Once that has
    happened it `checks_every_record`. `corrections` counts the records that were not what they seemed.
    """

    def __init__(self, search: "Search") -> None:
        self.search, self.reference = search, search.operators.reference
        self.checks_every_record, self.corrections = False, 0
        # The best record that was checked, and the last that got another price.
        self.confirmed: Member | None = None
        self.corrected: Member | None = None
        self._last: tuple[Member, Truth] | None = None
        self._checked_at, self._seconds_checking = search.clock.now(), 0.0

    @property
    def is_needed(self) -> bool:
        """Whether anything but the functions themselves prices a solution, or may have changed it since."""
        return self.search.operators.routes.is_native or not self.search.definition.is_sealed

    @property
    def watches(self) -> bool:
        """Whether a record may be false though the user made no mistake. For those there is the audit."""
        definition, routes = self.search.definition, self.search.operators.routes
        return not definition.is_built_in and (routes.is_native or definition.has_violation_deltas)

    @property
    def wants_next_record(self) -> bool:
        """Under a time limit, a flood of records is left to the checks that come now and then."""
        search = self.search
        return self.checks_every_record and (
            self._seconds_checking < _SHARE_OF_CHECKS * (search.most_seconds / 2 + search.seconds)
        )

    @property
    def is_early(self) -> bool:
        """Whether there is time to make the run again from its beginning."""
        return self.search.seconds < _EARLY * self.search.most_seconds

    def truth_of(self, member: Member) -> Truth:
        if self._last is None or self._last[0] is not member:
            self._last = member, self.reference.of(member.solution, self.search.data)
        return self._last[1]

    def judged(self, member: Member) -> Member:
        """The record itself if its price is true, else a copy with the true one."""
        began = self.search.clock.now()
        truth = self.truth_of(member)
        if not (self.search.definition.is_built_in or self.is_true(member, truth)):
            member = self.corrected = self._corrected(member, truth)
            self._last = member, truth
        self.confirmed = min(member, self.confirmed or member, key=lambda m: m.rank)
        self._checked_at = self.search.clock.now()
        self._seconds_checking += self._checked_at - began + _SECONDS_OF_A_PAUSE
        return member

    def is_true(self, member: Member, truth: Truth) -> bool:
        """A penalty is that of its time, so the cost of an infeasible record tells nothing."""
        if bool(member.violation) != bool(truth.violation):
            return False
        if member.violation:
            return self.reference.are_close("violation", member.violation, truth.violation)
        return self.reference.are_close("cost", member.cost, truth.cost)

    def _corrected(self, member: Member, truth: Truth) -> Member:
        search, operators = self.search, self.search.operators
        if difference := self.reference.first_difference([member.built()], search.data):
            raise Misled(difference)
        self.corrections += 1
        state = operators.state_of(search.problem.space.copy(truth.solution))
        cost, violation = operators.measure(operators.clone(state), search.pricing, search.data)
        is_at_border = bool(member.violation) != bool(truth.violation) and self.reference.are_close(
            "violation", member.violation, truth.violation
        )
        if not is_at_border:
            search.audit.compare(member, (cost, violation), search.pricing)
        elif truth.violation and not self.checks_every_record:
            self.checks_every_record = True
            if self.is_early:
                raise Misled(None)
        if bool(violation) != bool(truth.violation):
            cost, violation = float(truth.cost), truth.violation
        return Member(operators, state, cost, violation)

    def review_if_due(self) -> None:
        if self.search.clock.now() - self._checked_at > _TIMES_LONGER_THAN_A_CHECK * self.reference.seconds:
            self.review()

    def review(self) -> None:
        """Leaves the search with a true record."""
        search = self.search
        if self.watches and search.best is not None and search.best is not self.confirmed:
            if self.judged(search.best) is not search.best:
                search.best = self.confirmed
                if search.on_best:
                    search.on_best()
