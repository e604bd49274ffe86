"""Choose the step size α by trying shorter and shorter rollouts."""

from dataclasses import dataclass

import numpy as np

from . import riccati
from .arrays import Array
from .gains import Gains
from .iterate import Iterate, Trajectory
from .linearize import first_order
from .merit import AugmentedLagrangian, Merit
from .options import Options
from .problem import Problem
from .qp.subproblem import Step
from .rollout import rollout

SHORTEST = 1e-5  # the paper's lower bound on α
VIOLATION_LIMIT = 1.0


@dataclass(frozen=True, eq=False)
class Trial:
    """An accepted rollout: its step size, its trajectory, its merit φ(α), and its gains."""

    alpha: float
    path: Trajectory
    merit: float
    gains: Gains


def line_search(
    problem: Problem, iterate: Iterate, step: Step, gains: Gains, merit: Merit, options: Options,
    shortest: float = SHORTEST,
) -> Trial | None:  # fmt: skip
    """The longest acceptable step among α = 1, β, β², ..., where β is ``options.backtrack``.

    Returns its ``alpha``, ``path`` and ``merit``, or None if there is none down to ``shortest``.
    """
    limit = max(VIOLATION_LIMIT, iterate.violation) if "violation_limit" in options.safeguards else np.inf
    noise = merit.noise if "absolute_tolerances" in options.safeguards else 0.0
    alpha = 1.0
    while alpha >= shortest:
        path = rollout(problem, iterate, step, gains.K, alpha)
        value = merit(path, alpha)
        decreases = value <= merit.value + options.sigma * alpha * min(merit.slope, 0.0) + noise
        if decreases and path.violation <= limit:
            if options.eta is None or not isinstance(merit, AugmentedLagrangian):
                return Trial(alpha, path, value, gains)
            slope, flat = merit_slope(problem, step, merit, path, alpha), -options.eta * merit.slope
            if abs(slope) <= flat or (alpha == 1 and slope < 0):  # no step is longer than the full one
                return Trial(alpha, path, value, gains)
        alpha *= options.backtrack
    return None


def merit_slope(
    problem: Problem, step: Step, merit: AugmentedLagrangian, path: Trajectory, alpha: float
) -> float:
    """φ′(α), where ``path`` is the rollout for α. A clipped control does not move with α."""
    qp = first_order(problem, path)
    lower, upper = problem.control_bounds
    free: Array = (lower < path.u) & (path.u < upper)
    feedforward = step.du - np.einsum("kai,ki->ka", path.K, step.dx[:-1])
    tangent = riccati.forward(qp.F, path.K * free[:, :, None], feedforward * free)
    return merit.derivative(qp, tangent, alpha)
