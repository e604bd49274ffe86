"""The four KKT tests, and the ways in which a solve can end."""

from dataclasses import dataclass

import numpy as np

from .arrays import Array
from .iterate import Iterate
from .options import Options
from .problem import Problem
from .qp.products import violations
from .qp.subproblem import QP

#: For each status, what happened and what to try.
MESSAGES = {
    "converged": "The KKT conditions hold.",
    "max_iterations": (
        "The iteration limit was reached. Raise max_iterations, or go on with warm_start=solution."
    ),
    "stalled": (
        "The line search found no acceptable step. Look for a kink or a jump in the model, such as abs, a "
        "norm at zero or an angle compared without angle_difference, or try another u_init."
    ),
    "infeasible": (
        "No small change of the controls reduces the violation. The problem may have no solution: relax the "
        "constraint, lengthen the horizon, or try a u_init that comes closer to meeting it."
    ),
    "infeasible_qp": "The linearized constraints have no solution. The 'elastic' safeguard gets past this.",
    "qp_failed": (
        "The QP could not be solved accurately. Rescale the states, controls and constraints to similar "
        "sizes, or give an x_init for the first guess to track."
    ),
    "unbounded": "The cost seems to fall without limit. Add control_bounds, or a cost on the controls.",
    "not_differentiable": (
        "A norm or a square root at zero is the usual cause. Use the squared distance instead, or start "
        "elsewhere."
    ),
    "replay_differs": (
        "The KKT conditions hold, but replaying the controls through your functions breaks a constraint. "
        "Either the system is so unstable that round-off alone does that, and it needs solution.policy, or "
        "a value that your functions read has changed since the Problem was built, and belongs in params."
    ),
    "stopped": "The callback stopped the solve. Go on with warm_start=solution.",
    "interrupted": "The solve was interrupted. Go on with warm_start=solution.",
}


class Stop(Exception):
    """Ends a solve, with a key of ``MESSAGES`` and perhaps a sentence to put first."""

    def __init__(self, status: str, detail: str = "") -> None:
        self.status, self.message = status, f"{detail} {MESSAGES[status]}".strip()


@dataclass(frozen=True)
class Residuals:
    """How far an iterate is from the KKT conditions.

    Attributes:
        primal: The largest violation of a constraint.
        dual: The most by which an inequality's multiplier is negative.
        complementarity: The largest |c·y| over the inequalities.
        stationarity: The largest entry of any ∇_u Ĥ_k.
        satisfied: Whether all four are within their tolerances.
    """

    primal: float
    dual: float
    complementarity: float
    stationarity: float
    satisfied: bool


def kkt_residuals(qp: QP, iterate: Iterate, gradient: Array, options: Options) -> Residuals:
    """Apply the four tests. ``gradient`` holds each ∇_u Ĥ_k, from ``adjoint``."""
    y = iterate.y * ~qp.equality
    products = np.abs(qp.c * y)
    dual, stationarity = -float(y.min(initial=0.0)) + 0.0, float(np.abs(gradient).max())
    if "absolute_tolerances" in options.safeguards:
        tau_x, tau_y = options.primal_tolerance, options.dual_tolerance * qp.scale
        complementary = (products <= tau_y + tau_x * y).all()  # an active row may be off by τ_x
    else:
        tau_x = options.primal_tolerance * (1 + float(np.linalg.norm(iterate.u)))
        tau_y = options.dual_tolerance * (qp.scale + float(np.linalg.norm(iterate.y)))
        complementary = (products <= tau_y).all()
    satisfied = iterate.violation <= tau_x and dual <= tau_y and complementary and stationarity <= tau_y
    return Residuals(iterate.violation, dual, float(products.max(initial=0.0)), stationarity, bool(satisfied))


def require_finite(problem: Problem, qp: QP) -> None:
    """Stop if a derivative is NaN or infinite, and say which."""
    if np.isfinite(qp.F.sum() + qp.g.sum() + qp.J.sum() + qp.Z.sum() + qp.H.sum()):
        return
    for name, array in (("", qp.J), ("dynamics", qp.F), ("cost", qp.g), ("cost", qp.H), ("The model", qp.Z)):
        for i in np.flatnonzero(~np.isfinite(array).all(axis=tuple(range(1, array.ndim)))).tolist():
            name = "terminal_cost" if name == "cost" and i == problem.horizon else name
            where = f"{name} at step {i}" if name else problem.rows.name(i)
            raise Stop(
                "not_differentiable", f"{where} has no finite {'second ' * (array is qp.H)}derivative."
            )


def worst_row(problem: Problem, c: Array) -> str:
    """A sentence that names the most violated constraint."""
    broken = violations(c, problem.rows.equality)
    row = int(np.argmax(broken))
    return f"The worst constraint is {problem.rows.name(row)}, broken by {broken[row]:.3g}."
