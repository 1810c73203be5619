"""Pictures of runs, solutions and comparisons (the `plot` extra)."""

from lsdsl.experiments.comparison_plots import plot_comparison, plot_times_to_target
from lsdsl.experiments.plots import plot_gantt, plot_history, plot_routes, plot_tour
from lsdsl.experiments.trace_plot import plot_trace

__all__ = [
    "plot_comparison",
    "plot_gantt",
    "plot_history",
    "plot_routes",
    "plot_times_to_target",
    "plot_tour",
    "plot_trace",
]
