"""The spaces of arrays, with their moves and crossovers."""
