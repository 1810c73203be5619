"""Pictures of runs, solutions and comparisons (the `plot` extra)."""

from lsdsl.experiments.plots import plot_comparison, plot_gantt, plot_history, plot_routes, plot_tour

__all__ = ["plot_comparison", "plot_gantt", "plot_history", "plot_routes", "plot_tour"]
