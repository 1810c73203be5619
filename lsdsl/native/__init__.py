"""Compiling functions with numba, safely, and caching the result."""
