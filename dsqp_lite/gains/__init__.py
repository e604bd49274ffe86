"""From a solved QP to feedback gains K: the one step in which the four methods differ."""

import numpy as np

from ..qp.subproblem import QP, Step
from .barrier import barrier_gains
from .exact import exact_gains
from .lqr import lqr_gains
from .result import Gains

# Gains need only a few digits. The paper's pinned problems are solved well, to follow its iterates.
TOLERANCES = {"pinned": 1e-4, "one_pass": 0.3, "unpinned": 0.3}


def feedback_gains(method: str, qp: QP, step: Step, gamma: float, rule: str) -> Gains:
    if method == "clg":
        return barrier_gains(qp, step, gamma, rule, TOLERANCES[rule])
    if method == "cl":
        return exact_gains(qp, step)
    if method == "lqr":
        return lqr_gains(qp)
    N, n, m = qp.sizes
    return Gains("none", np.zeros((N, m, n)))
