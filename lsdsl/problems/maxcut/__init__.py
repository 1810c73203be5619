"""Max-cut and QUBO."""
