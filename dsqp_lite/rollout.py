"""Run the true dynamics under the clipped feedback law."""

import numpy as np

from .arrays import Array
from .iterate import Trajectory
from .problem import Problem
from .qp.products import violations
from .qp.subproblem import Step


def rollout(problem: Problem, current: Trajectory, step: Step, K: Array | None, alpha: float) -> Trajectory:
    """Take a step of size α, with δu_k = clip(α δu_k* + K_k (δx_k − α δx_k*)). K = None is the open loop."""
    return track(problem, current.z + alpha * step.z, K)


def track(problem: Problem, target: Array, K: Array | None = None) -> Trajectory:
    """Follow the states and controls in ``target`` with u_k = clip(target u_k + K_k (x_k − target x_k))."""
    N, n, m = problem.horizon, problem.n_states, problem.n_controls
    K = np.zeros((N, m, n)) if K is None else np.ascontiguousarray(K, dtype=float)
    for name, array, shape in (("target", target, (N + 1, n + m)), ("K", K, (N, m, n))):
        if array.shape != shape:
            raise ValueError(f"{name} has shape {array.shape}, but {shape} is expected.")
    z, costs, c = problem._model.rollout(problem.x0, target, K, problem._parameters.table)
    with np.errstate(all="ignore"):
        cost = float(costs.sum())
        if not np.isfinite(cost + z.sum() + c.sum()):
            return Trajectory(z, K, np.inf, c, np.inf)
    return Trajectory(z, K, cost, c, float(violations(c, problem.rows.equality).max(initial=0.0)))
