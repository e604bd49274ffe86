"""A solution's states and controls against the step, and its progress against the iteration."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..solution import Solution

#: One colour for each method, from Okabe and Ito's palette for colour-blind readers.
COLORS = {"ol": "#D55E00", "cl": "#009E73", "clg": "#0072B2", "lqr": "#CC79A7"}
#: Each method's name in print.
LABELS = {"ol": "OL", "cl": "CL", "clg": "CLγ", "lqr": "TV-LQR"}


def plot_solution(
    solution: Solution,
    *,
    state_names: Sequence[str] | None = None,
    control_names: Sequence[str] | None = None,
    axes: Sequence[Axes] | None = None,
) -> Figure:
    """Plot the states and the controls, with the control bounds dotted. ``axes`` may be two to draw on."""
    x, u = solution.x, solution.u
    names = _names("state_names", state_names, "x", x), _names("control_names", control_names, "u", u)
    figure, (states, controls) = _axes(axes, 2)
    states.plot(x, label=names[0] if x.shape[1] > 1 else names[0][0])
    for column, name, *bounds in zip(u.T, names[1], *solution.problem.control_bounds):
        (line,) = controls.step(range(len(x)), [*column, column[-1]], where="post", label=name)
        for bound in filter(np.isfinite, bounds):
            controls.axhline(bound, color=line.get_color(), linestyle=":", linewidth=1)
    for ax, label in ((states, "state"), (controls, "control")):
        ax.set(xlabel="step k", ylabel=label)
        ax.legend(ncols=2)
    return figure


def plot_history(*solutions: Solution, axes: Sequence[Axes] | None = None) -> Figure:
    """Plot the cost, violation, stationarity and step size of each solve. ``axes`` may be four to draw on."""
    if not solutions or not all(isinstance(solution, Solution) for solution in solutions):
        raise TypeError("plot_history takes one or more solutions: plot_history(first, second).")
    figure, panels = _axes(axes, 4)
    distinct = len({solution.method for solution in solutions}) == len(solutions)
    for solution in solutions:
        rows = [(r.cost, r.violation, r.residuals.stationarity, r.alpha) for r in solution.history]
        color = COLORS[solution.method] if distinct else None
        for ax, values in zip(panels, zip(*rows)):
            ax.plot(values, ".-", color=color, label=LABELS[solution.method], markersize=3)
    for ax, label in zip(panels, ("cost", "violation", "stationarity", "step size α")):
        ax.set(xlabel="iteration", ylabel=label)
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    if all(record.cost > 0 for solution in solutions for record in solution.history):
        panels[0].set_yscale("log")
    for ax in panels[1:3]:
        ax.set_yscale("symlog", linthresh=1e-8)  # these can be exactly zero
        ax.yaxis.get_major_locator().set_params(numticks=6)  # type: ignore[call-arg]
        ax.set_ylim(bottom=-1e-9, top=max(3 * ax.dataLim.ymax, 1e-6))
    panels[3].set_ylim(0, 1.05)
    panels[0].legend()
    return figure


def _names(argument: str, names: Sequence[str] | None, symbol: str, values: np.ndarray) -> list[str]:
    if names is not None and len(names) != values.shape[1]:
        raise ValueError(f"{argument} has {len(names)} names, but {values.shape[1]} are expected.")
    return [f"{symbol}[{i}]" for i in range(values.shape[1])] if names is None else list(names)


def _axes(axes: Sequence[Axes] | None, count: int) -> tuple[Figure, list[Axes]]:
    if axes is None:
        import matplotlib.pyplot as plt

        _, axes = plt.subplots(count // 2, 2, figsize=(8, 1.5 * count), layout="constrained")
    panels = list(np.ravel(np.array(axes, dtype=object)))
    if len(panels) != count:
        raise ValueError(f"axes holds {len(panels)} axes, but {count} are expected.")
    return panels[0].get_figure(root=True), panels
