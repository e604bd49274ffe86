"""Where a solve starts: the first guess, an earlier solution, or a nudge off a point where it is stuck."""

import numpy as np

from .arrays import Array
from .gains import lqr_gains
from .iterate import Iterate, Trajectory
from .linearize import cost_scale, first_order
from .problem import Problem
from .rollout import track


def first_iterate(problem: Problem, scaled: bool = False) -> Iterate:
    """Roll out ``u_init``, tracking ``x_init`` with TV-LQR gains if there is one. y and ρ start at zero.

    With ``scaled``, the gains' weights are floored in units of the cost's own size.
    """
    N, n, m = problem.horizon, problem.n_states, problem.n_controls
    target, K = np.zeros((N + 1, n + m)), np.zeros((N, m, n))
    target[:-1, n:] = problem.u_init
    if problem.x_init is not None:
        target[:, :n] = problem.x_init
        qp = first_order(problem, Trajectory(target, K, np.nan, np.zeros(len(problem.rows)), np.nan))
        if not np.isfinite(qp.F.sum() + qp.H.sum() + qp.g.sum()):
            raise ValueError(
                "x_init passes through a point where the dynamics or the cost has no derivative."
            )
        K = lqr_gains(qp.but(scale=cost_scale(qp, problem.u_init)) if scaled else qp).K
    return _start(problem, track(problem, target, K), np.zeros(len(problem.rows)), "The first guess")


def warm_iterate(problem: Problem, earlier: Iterate) -> Iterate:
    """Follow an earlier iterate, with its gains, from this problem's x0, and keep its multipliers."""
    shape = (problem.horizon, problem.n_controls, problem.n_states)
    if earlier.K.shape != shape or len(earlier.y) != len(problem.rows):
        raise ValueError(
            f"warm_start has (N, m, n) = {earlier.K.shape} and {len(earlier.y)} constraint rows, but this "
            f"problem has {shape} and {len(problem.rows)}. To start from its controls alone, pass u_init."
        )
    return _start(problem, track(problem, earlier.z, earlier.K), earlier.y, "The warm start")


def nudged(problem: Problem, iterate: Iterate) -> Iterate | None:
    """The iterate with its controls shaken a little, the same way every time. None if that overflows."""
    lower, upper = problem.control_bounds
    size = 0.05 * np.minimum(upper - lower, 1 + np.abs(iterate.u).max(axis=0))
    noise = np.random.default_rng(0).uniform(-1, 1, (problem.horizon + 1, problem.n_controls))
    target = iterate.z.copy()
    target[:-1, problem.n_states :] += size * (noise[0] + noise[1:])  # a bias, and a tremor
    path = track(problem, target, iterate.K)
    return Iterate.at(path, 0 * iterate.y, 0 * iterate.rho) if path.cost < np.inf else None


def _start(problem: Problem, path: Trajectory, y: Array, what: str) -> Iterate:
    if path.cost < np.inf:
        return Iterate.at(path, y, np.zeros(problem.horizon + 1))
    _, costs, _ = problem._model.rollout(problem.x0, path.z, 0 * path.K, problem._parameters.table)
    faults = [f"the state is {path.x[k]} at step {k}" for k in _not_finite(path.x)]
    faults += [f"the cost is {costs[k]} at step {k}" for k in _not_finite(costs)]
    faults += [f"{problem.rows.name(row)} is {path.c[row]}" for row in _not_finite(path.c)]
    faults.append("its total cost is infinite")
    raise ValueError(
        f"{what} overflows or leaves the model's domain: {faults[0]}. "
        "Give a u_init that keeps the system in range, or an x_init for feedback to track."
    )


def _not_finite(array: Array) -> Array:
    """The index of the first row with a NaN or an infinity, if there is one."""
    return np.argwhere(~np.isfinite(array))[:1, 0]
