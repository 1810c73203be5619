"""Holding a run's records against the problem's own functions, so that its best solution truly is that."""

from typing import Any

from lsdsl.base.digests import digest
from lsdsl.engine.candidate import Member
from lsdsl.evaluators.backends import LENIENT, Difference
from lsdsl.evaluators.reference import Misled, Truth

_TIMES_LONGER_THAN_A_CHECK, _SECONDS_OF_A_PAUSE = 50, 5e-5
# Shares of a time limit: that in which a run is made again, and that which checking each record may take.
_EARLY, _SHARE_OF_CHECKS = 0.2, 0.1
# So many different records in a row may fail at a border, or fewer if they have taken that first share.
_MOST_REJECTED, _MOST_REJECTED_IN_TIME = 100, 15


class Referee:
    """It looks at the record now and then, at each that would end the run, and at the last.

    Where rounding decides what is feasible, a false record hides the true ones behind it. Once that has
    happened it `checks_every_record`. `corrections` counts the records that were not what they seemed.
    """

    def __init__(self, search: Any) -> None:
        """`search` is the `Search` that it belongs to."""
        self.search, self.reference = search, search.operators.reference
        # Only a search that belongs to a run can be begun again.
        self.is_in_a_run = self.checks_every_record = False
        self.corrections = 0
        # The best record that was checked, and the last that got another price.
        self.confirmed: Member | None = None
        self.corrected: Member | None = None
        # The different solutions that rounding has cost the record since it last improved.
        self._rejected, self._improved_at = set[int](), 0.0
        self._last: tuple[Member, Truth] | None = None
        self._checked_at, self._seconds_checking = search.clock.now(), 0.0

    @property
    def is_needed(self) -> bool:
        """Whether anything but the functions themselves prices a solution, or may have changed it since."""
        return self.search.operators.backends.is_native or not self.search.definition.is_sealed

    @property
    def watches(self) -> bool:
        """Whether a record may be false though the user made no mistake. For those there is the audit."""
        definition, backends = self.search.definition, self.search.operators.backends
        may_be_false = backends.is_native or definition.has_violation_deltas
        return self.is_in_a_run and may_be_false and backends.is_checked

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
        if self.reference.backends.is_checked and not self.is_true(member, truth):
            member = self.corrected = self._corrected(member, truth)
            self._last = member, truth
        if self.confirmed is None or member.score <= self.confirmed.score:
            self.confirmed = member
            if not member.violation:
                self._rejected, self._improved_at = set(), self.search.seconds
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
        self.reference.require_agreement([member.built()], search.data)
        self.corrections += 1
        state = operators.state_of(search.problem.space.copy(truth.solution))
        cost, violation = operators.measure(operators.clone(state), search.pricing, search.data)
        is_at_border = bool(member.violation) != bool(truth.violation) and self.reference.are_close(
            "violation", member.violation, truth.violation
        )
        if not is_at_border:
            search.audit.compare(member, (cost, violation), search.pricing)
        elif truth.violation:
            self._reject(truth)
        if bool(violation) != bool(truth.violation):
            cost = truth.cost if isinstance(truth.cost, float) and not truth.violation else float(truth.cost)
            violation = truth.violation
        return Member(operators, state, cost, violation)

    def _reject(self, truth: Truth) -> None:
        """Where many constraints are tight, next to no record may pass, and then care is not enough."""
        search, backends = self.search, self.search.operators.backends
        if not self.checks_every_record:
            self.checks_every_record = True
            if self.is_early:
                raise Misled(None)
        is_overdue = search.seconds - self._improved_at > _EARLY * search.most_seconds
        if len(self._rejected) < (_MOST_REJECTED_IN_TIME if is_overdue else _MOST_REJECTED):
            self._rejected.add(digest(truth.solution))
            return
        reason = (
            f"rounding takes the violation past 0, to {truth.violation:.1g}, in Python but not in the search"
        )
        if search.pricing.slack:
            raise Misled(Difference("violation", LENIENT, reason))
        if backends.is_native and (self.confirmed is None or self.confirmed.violation):
            raise Misled(
                Difference("violation", "derived" if "violation" in backends.derived else "compiled", reason)
            )
        search.audit.note(
            f"{reason}, so that many good solutions were lost. "
            "Give the limit 1e-9 of room, or use whole numbers"
        )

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
                    search.on_best(0)
