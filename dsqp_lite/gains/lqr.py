"""Time-varying LQR gains, which track the QP's prediction and know nothing of the constraints."""

from .. import riccati
from ..convexify import convexify
from ..qp.subproblem import QP
from .result import Gains


def lqr_gains(qp: QP) -> Gains:
    """Gains for the linearized dynamics, weighted by the objective's Hessian with its xx block at least 1."""
    weights = convexify(qp.but(Z=qp.H), state_floor=1.0).Z
    K, _, _ = riccati.factor(qp.F, weights)
    return Gains("lqr", K)
