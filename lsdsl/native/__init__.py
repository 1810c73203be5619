"""Fusing loops into kernels, compiling them and caching the result."""
