"""Plots of any solution. The solver never imports this package."""

from .plots import COLORS, LABELS, plot_history, plot_solution

__all__ = ["COLORS", "LABELS", "plot_history", "plot_solution"]
