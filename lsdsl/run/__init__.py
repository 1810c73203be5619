"""Running an algorithm on a problem: budgets, results, workers and checkpoints."""
