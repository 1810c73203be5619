"""Everyday Python that numba lacks, for the functions that cannot be traced."""
