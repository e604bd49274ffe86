"""Example B's critical regions: all of them, and how the recursion cuts out the one that it needs."""

import numpy as np
from matplotlib.axes import Axes

from dsqp_lite.steps import QP, Stage, recursion, solve_qp
from dsqp_lite.viz import COLORS

from ..panels import panels
from ..scene import Draw
from ..style import AMBER, GREY, INK, SKY
from .regions import mark_solution, partition, polygon, state_plane

BLOCKS = {"state": INK, "control": AMBER, "inherited": SKY, "multiplier": "#882255"}


def all_regions(qp: QP) -> list[Axes]:
    """Each step's state plane, cut into critical regions, with the solution's own in colour."""
    step = solve_qp(qp)
    axes = panels(3)
    for k, (ax, stage, span) in enumerate(zip(axes, recursion(qp, step), [(-3, 5), (-2, 8), (-1, 11)])):
        state_plane(ax, span, f"step $k = {k}$")
        # The odd offsets keep the grid off the regions' edges.
        grid = np.mgrid[span[0] + 0.0137 : span[1] : 0.2, -1.9871:2:0.1].reshape(2, -1).T
        for corners in partition(qp, k, grid):
            ax.fill(*corners.T, facecolor="#F2F2F2", edgecolor=GREY, linewidth=0.6)
        ax.fill(*polygon(stage.G, stage.h).T, color=COLORS["cl"], alpha=0.6, linewidth=0)
        mark_solution(ax, step.dx[k])
    return axes


def block_of_each_row(qp: QP, k: int, stage: Stage) -> np.ndarray:
    """For each row of the region, its block's place in ``BLOCKS``."""
    blocks = np.where(qp.stage[stage.origin] > k, 2, qp.bound[stage.origin].astype(int))
    blocks[len(blocks) - len(stage.bound) :] = 3
    return blocks


def cutting(qp: QP) -> tuple[list[Axes], Draw]:
    """Panels and a function ``draw(k, block)``, which cuts step k's plane with the blocks up to this one."""
    here, there = panels(2)
    state_plane(here, (-2, 10), r"step $k$: cutting out $\mathcal{CR}_k$")
    state_plane(there, (-2, 10), r"step $k + 1$: where the law leads")
    for name, colour in BLOCKS.items():
        here.plot([], [], color=colour, label=name)
    there.fill([], [], color=SKY, alpha=0.35, label=r"$\mathcal{CR}_{k+1}$")
    there.fill([], [], color=COLORS["cl"], alpha=0.5, label="image of the green set")
    for ax in (here, there):
        ax.legend(
            loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=4, columnspacing=0.7, handlelength=0.9
        )

    def draw(k: int, block: str) -> str:
        step = solve_qp(qp)
        stage, after = recursion(qp, step)[k : k + 2]
        blocks, last = block_of_each_row(qp, k, stage), list(BLOCKS).index(block)
        used = blocks <= last
        corners = polygon(stage.G[used], stage.h[used])
        here.fill(*corners.T, color=COLORS["cl"], alpha=0.5, linewidth=0)
        for normal, offset, i in zip(stage.G[used], stage.h[used], blocks[used]):
            if (squared := normal @ normal) > 1e-12:
                foot, along = offset * normal / squared, 30 * np.array([-normal[1], normal[0]]) / squared**0.5
                line = np.array([foot - along, foot + along])
                here.plot(*line.T, color=list(BLOCKS.values())[i], linewidth=1.8 if i == last else 0.8)
        image = np.c_[corners, corners @ stage.Ku.T + stage.d] @ qp.F[k].T
        there.fill(*polygon(after.G, after.h).T, color=SKY, alpha=0.35, linewidth=0)
        there.fill(*image.T, color=COLORS["cl"], alpha=0.5, linewidth=2.5)
        mark_solution(here, step.dx[k])
        mark_solution(there, step.dx[k + 1])
        return f"{block} rows: {(blocks == last).sum()}; rows so far: {used.sum()} of {len(used)}"

    return [here, there], draw
