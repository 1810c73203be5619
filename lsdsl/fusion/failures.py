"""How a fused loop tells Python that it cannot go on."""

from lsdsl.base.primitives import Unfit


class NotInPlace(Unfit):
    """A loop that moves one solution in place was asked for another."""


class InvalidCost(Exception):
    """The solution is in the spare state."""
