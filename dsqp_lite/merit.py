"""Merit functions: one number φ(α) that weighs a rollout's cost against its broken constraints."""

from abc import ABC, abstractmethod

import numpy as np

from .arrays import Array
from .iterate import Iterate, Trajectory
from .qp.products import row_values, violations
from .qp.subproblem import QP, Step

UNBALANCED = 1e-6  # a step's penalty rises only if its ‖c_k − s_k‖ is larger


class Merit(ABC):
    """A merit function along one step.

    Attributes:
        value: φ(0).
        slope: φ′(0).
        noise: A change in φ so small that it may be round-off, in φ itself or in the QP's solution.
        rho: The penalties for the next iterate.
    """

    def __init__(self, qp: QP, iterate: Iterate, slope: float, rho: Array) -> None:
        self.slope, self.rho = slope, rho
        self.value = self(iterate, 0.0)
        self.noise = 1e-9 * qp.scale + 1e-13 * abs(self.value)

    def __call__(self, path: Trajectory, alpha: float) -> float:
        """φ(α), where ``path`` is the rollout for α."""
        return np.inf if path.cost == np.inf else path.cost + self.penalty(path.c, alpha)

    @abstractmethod
    def penalty(self, c: Array, alpha: float) -> float:
        """What the constraints add to the cost."""


class AugmentedLagrangian(Merit):
    """The paper's merit along one step, φ(α) = cost − yᵀ(c − s) + ½ Σ_k ρ_k ‖c_k − s_k‖².

    The multipliers y and the slacks s move linearly with α. The cost and c come from the rollout.

    Attributes:
        rho: The penalties, raised from the iterate's if that was needed for φ′(0) ≤ −Δ*/2.
        value: φ(0). Call the merit with a rollout and its α for φ(α).
        slope: φ′(0).
        decrement: Δ*, the curvature of the QP along the step.
    """

    def __init__(self, qp: QP, iterate: Iterate, step: Step) -> None:
        self.rho = iterate.rho
        self.stage, self.y, self.dy = qp.stage, iterate.y, step.y - iterate.y
        penalty = self.rho[qp.stage]
        self.s = np.maximum(0.0, qp.c - self.y / np.where(penalty > 0, penalty, np.inf)) * ~qp.equality
        self.ds = step.slack * ~qp.equality - self.s

        gap, descent = qp.c - self.s, float(np.vdot(qp.g, step.z))
        self.decrement = 2 * (qp.objective(step.z) - descent)
        pull = np.bincount(qp.stage, (self.y - self.dy) * gap, len(self.rho))  # (2y_k − ŷ_k)ᵀ(c_k − s_k)
        squared = np.bincount(qp.stage, gap**2, len(self.rho))
        if descent + pull.sum() - self.rho @ squared > -self.decrement / 2:
            self.rho = raised_penalties(self.rho, descent + self.decrement / 2, pull, squared)
        super().__init__(qp, iterate, descent + pull.sum() - self.rho @ squared, self.rho)

    def penalty(self, c: Array, alpha: float) -> float:
        gap = c - self.s - alpha * self.ds
        return float(gap @ (self.rho[self.stage] * gap / 2 - self.y - alpha * self.dy))

    def derivative(self, qp: QP, tangent: Array, alpha: float) -> float:
        """φ′(α), from the QP about the rollout for α and that rollout's derivative dz/dα."""
        gap = qp.c - self.s - alpha * self.ds
        gap_rate = row_values(-self.ds, qp.J, qp.stage, tangent)
        force = self.rho[self.stage] * gap - self.y - alpha * self.dy
        return float(np.vdot(qp.g, tangent) + force @ gap_rate - self.dy @ gap)


def raised_penalties(rho: Array, psi: float, pull: Array, squared: Array) -> Array:
    """The paper's rule: each step with c_k ≠ s_k pays an equal share of the QP's objective ψ."""
    rho, unbalanced = rho.copy(), squared > UNBALANCED**2
    if unbalanced.any():
        needed = (psi / unbalanced.sum() + pull[unbalanced]) / squared[unbalanced]
        rho[unbalanced] = np.maximum(2 * rho[unbalanced], needed)
    return rho


class ExactPenalty(Merit):
    """The merit of an elastic step, φ(α) = cost + price × (total violation), which the elastic QP models."""

    def __init__(self, qp: QP, iterate: Iterate, step: Step, price: float) -> None:
        self.price, self.equality = price, qp.equality
        slope = float(np.vdot(qp.g, step.z)) + self.penalty(step.slack, 1.0) - self.penalty(qp.c, 0.0)
        super().__init__(qp, iterate, slope, iterate.rho)

    def penalty(self, c: Array, alpha: float) -> float:
        return self.price * float(violations(c, self.equality).sum())
