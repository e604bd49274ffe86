"""Build the QP about an iterate: linear dynamics and rows, and the Hessians of the Hamiltonians."""

import numpy as np

from . import riccati
from .arrays import Array, check_choice
from .iterate import Iterate, Trajectory
from .problem import Problem
from .qp.products import less_row_forces
from .qp.subproblem import QP

HESSIANS = ("full", "gauss_newton")


def first_order(problem: Problem, path: Trajectory) -> QP:
    """The QP with the objective's own Hessians for Z, which needs no multipliers."""
    F, g, H, J = problem._model.jacobians(path.z, problem._parameters.table)
    rows = problem.rows
    return QP(F, H, g, path.c, J, rows.stage, rows.equality, rows.bound, H)


def adjoint(qp: QP, y: Array, K: Array | None = None) -> tuple[Array, Array]:
    """The adjoint ν_k for k = 0..N, and the gradient ∇_u Ĥ_k of each Hamiltonian.

    With gains K, it is the adjoint of the closed loop, which stays small on an unstable system. The two
    agree at a solution.
    """
    N, n, m = qp.sizes
    result = riccati.backward(
        qp.F, np.zeros((N, m, n)) if K is None else K, less_row_forces(qp.g, qp.J, qp.stage, y)
    )
    return result[:, :n], result[:-1, n:]


def with_hessians(problem: Problem, iterate: Iterate, qp: QP, nu: Array) -> QP:
    """Put in Z_k, the Hessian of Ĥ_k = l_k − y_kᵀc_k + ν_{k+1}ᵀf. With ν = 0 this is Gauss-Newton."""
    return qp.but(Z=problem._model.hessians(iterate.z, problem._parameters.table, iterate.y, nu[1:]))


def linearize(problem: Problem, iterate: Iterate, hessian: str = "full") -> QP:
    """The paper's QP about an iterate, before it is made convex. ``hessian`` may be ``"gauss_newton"``."""
    check_choice("hessian", hessian, HESSIANS)
    qp = first_order(problem, iterate)
    nu, _ = adjoint(qp, iterate.y)
    return with_hessians(problem, iterate, qp, nu * (hessian == "full"))


def cost_scale(qp: QP, u: Array) -> float:
    """A typical slope of one step's cost near this iterate, as a unit for everything measured in cost.

    Where the cost is flat, its curvature keeps this from vanishing: that in u, over a distance of 1 or the
    size of the controls u if they are smaller, and a little of the rest.
    """
    n, steps, curvature = qp.sizes[1], len(qp.g), np.abs(qp.H)
    reach = min(np.abs(u).max(), 1.0) or 1.0
    slopes = np.abs(qp.g).max(axis=1).sum() + reach * curvature[:, n:, n:].max(axis=(1, 2)).sum()
    return float(slopes + 1e-4 * curvature.max()) / steps or 1.0
