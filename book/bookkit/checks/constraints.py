"""Set-up for the chapter on constrained policies: two small QPs, and tails solved from scratch."""

from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from dsqp_lite.steps import QP

from ..check import rational_matrix, rational_positive_definite, symbolic_matrix


def _walk(weights: tuple[float, ...], Z_N: float, q_N: float, rows: list[tuple[int, float, ArrayLike]]) -> QP:
    """x⁺ = x + u, at a cost of ½ Σ weight_k u_k² + ½ Z_N x_N² + q_N x_N."""
    Z, g = np.zeros((len(weights) + 1, 2, 2)), np.zeros((len(weights) + 1, 2))
    Z[:-1, 1, 1], Z[-1, 0, 0], g[-1, 0] = weights, Z_N, q_N
    return QP.build([[1]], [[1]], Z, g, rows)


def relay() -> QP:
    """Reach x_4 ≥ 7/2 at a cost of ½(u_0² + 4u_1² + 2u_2² + u_3²), with u_1, u_2, u_3 ≤ 1."""
    return _walk((1, 4, 2, 1), 0, 0, [*((k, 1, (0, -1)) for k in (1, 2, 3)), (4, -3.5, (1, 0))])


def capped() -> QP:
    """Minimize ½(u_0² + u_1²) + ½(x_2 − 3)², less its constant, with u_1 ≤ 5/4."""
    return _walk((1, 1), 1, -3, [(1, 1.25, (0, -1))])


def tail_qp(qp: QP, k: int, x: ArrayLike) -> QP:
    """The tail from x_k = x, as a QP in the controls and in the states' distance from coasting."""
    N, n, _ = qp.sizes
    coast = np.zeros_like(qp.g)
    coast[k, :n] = x
    for j in range(k, N):
        coast[j + 1, :n] = qp.F[j] @ coast[j]
    g, keep = qp.g + np.einsum("kab,kb->ka", qp.Z, coast), qp.stage >= k
    rows = {name: getattr(qp, name)[keep] for name in ("J", "equality", "bound")}
    stages = {name: getattr(qp, name)[k:] for name in ("F", "Z", "H")}
    return qp.but(g=g[k:], c=qp.slack(coast)[keep], stage=qp.stage[keep] - k, **rows, **stages)


class Condensed(NamedTuple):
    """Minimize ½ uᵀHu + (Cx + b)ᵀu over u, subject to the active rows Du + Ex + e = 0."""

    H: sp.Matrix
    C: sp.Matrix
    b: sp.Matrix
    D: sp.Matrix
    E: sp.Matrix
    e: sp.Matrix


def condensed() -> Condensed:
    """An instance with four controls, three states and two active rows."""
    shapes = [(4, 3), (4, 1), (2, 4), (2, 3), (2, 1)]
    parts = (rational_matrix(*shape, seed=seed) for seed, shape in enumerate(shapes, start=1))
    return Condensed(rational_positive_definite(4, seed=0), *parts)


def stationary_point(data: Condensed, x: sp.Matrix) -> sp.Matrix:
    """The controls above the multipliers, found by setting the Lagrangian's derivatives to zero."""
    H, C, b, D, E, e = data
    u, y = symbolic_matrix("u", H.rows), symbolic_matrix("y", D.rows)
    lagrangian = u.T * H * u / 2 + (C * x + b).T * u - y.T * (D * u + E * x + e)
    unknowns = u.col_join(y)
    return unknowns.subs(sp.solve(list(lagrangian.jacobian(unknowns)), list(unknowns)))
