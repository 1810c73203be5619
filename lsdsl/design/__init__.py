"""Finding the expression that does best on a user's instances. It needs the extra [design]."""

from lsdsl.design.designing import design
from lsdsl.design.outcome import Design

__all__ = ["Design", "design"]
