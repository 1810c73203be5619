"""Hypothesis strategies and laws, to test combinators and problems (the `test` extra)."""

from lsdsl.testing.checks import BrokenLaw, Law, check, laws
from lsdsl.testing.strategies import algorithms, populations, problems

__all__ = ["BrokenLaw", "Law", "algorithms", "check", "laws", "populations", "problems"]
