"""What goes wrong without a safeguard: a merit with no floor, slow progress, and an adjoint that blows up."""

from collections.abc import Mapping

import numpy as np

from dsqp_lite import Solution, steps
from dsqp_lite.viz import COLORS

from ..panels import panels, show
from ..sliders import Slider, sliders
from ..style import AMBER, GREY, INK
from .algorithm import Search
from .systems import draw_quad_world

ON, OFF = COLORS["clg"], GREY


def runaway(solution: Solution, i: int) -> None:
    """The line search from iterate i of a solve of the quad-pendulum that has no safeguards."""
    search, alphas = Search.at(solution, i), np.linspace(0, 1, 21)
    paths = [search.path(alpha) for alpha in alphas]
    (world,), (curves,) = panels(size=(4.2, 2.9)), panels(size=(3.4, 2.9))
    draw_quad_world(world)
    world.set(xlim=(-6, 6), ylim=(-5, 3))
    curves.set_yscale("symlog", linthresh=1e3)
    curves.set(xlim=(0, 1.03), ylim=(-1e6, 1e6), xlabel="step size α", ylabel="objective and merit")
    curves.set_yticks([-1e5, -1e3, 0, 1e3, 1e5])
    curves.axhline(search.merit.value, color=GREY, linestyle=":", linewidth=1)
    curves.plot(alphas, [path.cost for path in paths], ".-", color=INK, label="objective")
    merits = [search.merit(path, alpha) for path, alpha in zip(paths, alphas)]
    curves.plot(alphas, merits, ".-", color=AMBER, label="merit φ")
    curves.legend(loc="lower left")

    def draw(alpha: float) -> str:
        path = search.path(alpha)
        world.plot(*path.x[:, :2].T, color=ON, linewidth=2)
        world.plot(*search.prediction(alpha)[:, :2].T, color=INK, linestyle="--", linewidth=1)
        curves.axvline(alpha, color=GREY, linewidth=0.8)
        merit = search.merit(path, alpha)
        return f"objective {path.cost:,.0f}, merit {merit:,.0f}, violation {path.violation:.1f}"

    sliders(
        [world, curves],
        draw,
        Slider("step size α", alphas.tolist(), start=1.0, fmt="{:.2f}"),
        alt="A rollout of the quad-pendulum that leaves the room, and its objective and merit against α.",
        caption="The dashed line is the QP's prediction, and the dotted box is the room. The full step "
        "leaves the room, and its objective soars. Yet its merit is far below the dotted starting level, so "
        "the line search takes it. Drag $α$ down to find the steps that it should have taken.",
    )


def progress(newton: Mapping[str, Solution], softening: Mapping[str, Solution]) -> None:
    """Two pairs of solves, each keyed by "on" and "off"."""
    axes = left, right = panels(2)
    for name, color in (("off", OFF), ("on", ON)):
        history = newton[name].history
        residuals = [record.residuals.stationarity for record in history]
        marked = [record.iteration for record in history if "newton" in record.notes]
        left.semilogy(residuals, "o-", markevery=marked, color=color, label=f"newton {name}")
        costs = [record.cost for record in softening[name].history]
        right.semilogy(costs, color=color, label=f"softening {name}")
    left.set(title="acrobot", xlabel="iteration", ylabel="stationarity residual")
    right.set(title="quad-pendulum, second start", xlabel="iteration", ylabel="objective")
    for ax in axes:
        ax.legend(loc="upper right")
    show(
        axes,
        alt="The acrobot with and without Newton steps, and the quad with and without softening.",
        caption="First: clipped Hessians end in a long straight line, which is linear convergence, and "
        "Newton steps (dots) cut it short. Second: softening acts earlier, while the objective is still "
        "falling. So it changes the route as well as the pace, and may change the local minimum.",
    )


def adjoints(solution: Solution) -> None:
    """The gradient in each control at a solution, by the open loop's adjoint and by the closed loop's."""
    last = solution.history[-1].iterate
    qp = steps.linearize(solution.problem, last)
    (ax,) = panels()
    for label, K, color in (("open loop", None, COLORS["ol"]), ("closed loop", last.K, ON)):
        ax.semilogy(np.abs(steps.adjoint(qp, last.y, K)[1]).max(axis=1), color=color, label=label)
    ax.axhline(solution.options.dual_tolerance, color=GREY, linestyle=":", label="$τ_d$")
    ax.set(xlabel="step $k$", ylabel="size of the gradient $e_k$")
    ax.legend(loc="upper right")
    show(
        ax,
        alt="The gradient in each control of a balanced pendulum, by the two adjoints.",
        caption="One trajectory, and two ways to ask whether it is optimal. Read from right to left, as the "
        "adjoint runs. The open loop's gradient grows by the same factor at every step, starting "
        "from next to nothing.",
    )
