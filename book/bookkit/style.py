"""How the book's plots look. The methods' own colours are ``dsqp_lite.viz.COLORS``."""

import matplotlib as mpl
from cycler import cycler

INK = "#222222"
GREY = "#777777"
PALE = "#DDDDDD"
AMBER = "#E69F00"
SKY = "#56B4E9"


def use() -> None:
    """Apply the style. Its colour cycle avoids the methods' colours, which are never used by chance."""
    mpl.rc("axes", prop_cycle=cycler(color=[INK, AMBER, SKY, GREY]), edgecolor=GREY, labelcolor=INK)
    mpl.rc("axes", titlesize=10, labelsize=10, axisbelow=True)
    mpl.rc("axes.spines", top=False, right=False)
    mpl.rc("xtick", labelsize=9, color=GREY, labelcolor=INK)
    mpl.rc("ytick", labelsize=9, color=GREY, labelcolor=INK)
    mpl.rc("font", size=10)
    mpl.rc("grid", color=PALE, linewidth=0.6)
    mpl.rc("legend", fontsize=9, framealpha=0.85, edgecolor="none", handlelength=1.6, labelspacing=0.3)
    mpl.rc("lines", linewidth=1.6, markersize=4)
    mpl.rc("svg", fonttype="path", hashsalt="bookkit")  # a fixed salt makes equal pictures equal text
    mpl.rc("text", color=INK)
