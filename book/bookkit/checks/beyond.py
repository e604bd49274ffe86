"""Independent sides for the checks of the safeguards and of the interior-point step."""

from typing import NamedTuple

import sympy as sp

from ..check import rational_matrix, rational_positive_definite


def kkt_solution(Z: sp.Matrix, g: sp.Matrix, c: sp.Matrix, J: sp.Matrix) -> tuple[sp.Matrix, sp.Matrix]:
    """The z and y at which gᵀz + ½ zᵀZz − yᵀ(c + Jz) is stationary."""
    z, y = _unknowns("z", len(g)), _unknowns("y", len(c))
    lagrangian = (g.T * z + z.T * Z * z / 2 - y.T * (c + J * z))[0]
    solution = sp.solve([lagrangian.diff(v) for v in [*z, *y]], [*z, *y])
    return z.subs(solution), y.subs(solution)


class Stage(NamedTuple):
    """One step's Jacobians, cost gradients and gains."""

    A: sp.Matrix
    B: sp.Matrix
    q: sp.Matrix
    r: sp.Matrix
    K: sp.Matrix


def stages() -> list[Stage]:
    """Three steps, with three states and two controls."""
    shapes = [(3, 3), (3, 2), (3, 1), (2, 1), (2, 3)]
    return [Stage(*(rational_matrix(*s, seed=10 * k + i) for i, s in enumerate(shapes))) for k in range(3)]


def closed_loop_gradient(steps: list[Stage], q_N: sp.Matrix) -> sp.Matrix:
    """The gradient of the cost in every b_k, from rolling out δu_k = b_k + K_k δx_k."""
    offsets = [_unknowns(f"b{k}", step.B.cols) for k, step in enumerate(steps)]
    dx, cost = sp.zeros(len(q_N), 1), sp.Integer(0)
    for step, b in zip(steps, offsets):
        du = b + step.K * dx
        cost += step.q.dot(dx) + step.r.dot(du)
        dx = step.A * dx + step.B * du
    return sp.Matrix([(cost + q_N.dot(dx)).diff(entry) for b in offsets for entry in b])


class InteriorPoint(NamedTuple):
    """An elastic QP, and a point inside it. The z that obey its dynamics are the combinations Ta."""

    Z: sp.Matrix
    g: sp.Matrix
    c: sp.Matrix
    J: sp.Matrix
    T: sp.Matrix
    z: sp.Matrix
    y: sp.Matrix
    s: sp.Matrix
    t: sp.Matrix
    M: sp.Expr
    mu: sp.Expr


def interior_point() -> InteriorPoint:
    """Five variables, of which the dynamics leave three free, and two rows."""
    Z, g = rational_positive_definite(5, seed=1), rational_matrix(5, seed=2)
    c, J, T = rational_matrix(2, seed=3), rational_matrix(2, 5, seed=4), rational_matrix(5, 3, seed=5)
    y, s, t = (rational_matrix(2, seed=seed).applyfunc(abs) for seed in (6, 7, 8))
    z = T * rational_matrix(3, seed=9)
    return InteriorPoint(Z, g, c, J, T, z, y, s, t, sp.Integer(11), sp.Rational(1, 7))


def newton_on_everything(p: InteriorPoint) -> tuple[sp.Matrix, sp.Matrix]:
    """Δz and Δy of Newton's method on all the central path's equations at once, with nothing eliminated."""
    da, dy, ds, dt = _unknowns("a", p.T.cols), *(_unknowns(name, len(p.c)) for name in "yst")
    z, y, s, t = p.z + p.T * da, p.y + dy, p.s + ds, p.t + dt
    equations = sp.Matrix(
        [
            *(p.T.T * (p.Z * z + p.g - p.J.T * y)),
            *(p.c + p.J * z - s + t),
            *(s_i * y_i - p.mu for s_i, y_i in zip(s, y)),
            *(t_i * (p.M - y_i) - p.mu for t_i, y_i in zip(t, y)),
        ]
    )
    changes = [*da, *dy, *ds, *dt]
    here = dict.fromkeys(changes, 0)
    step = dict(zip(changes, equations.jacobian(changes).subs(here).LUsolve(-equations.subs(here))))
    return p.T * da.subs(step), dy.subs(step)


def _unknowns(name: str, count: int) -> sp.Matrix:
    return sp.Matrix([sp.Dummy(f"{name}{i}") for i in range(count)])
