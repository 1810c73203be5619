"""Deltas derived from numpy code: traced to a graph, cut into stages, and emitted as machine code."""
