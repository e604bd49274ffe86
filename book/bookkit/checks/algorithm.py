"""A small nonlinear problem in exact fractions, whose merit SymPy can differentiate through the rollout."""

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from ..check import rational_matrix

N, STATES, CONTROLS, ROWS = 3, 3, 2, 2
UPPER = sp.Matrix([1, 1])  # the controls' only bound

ALPHA = sp.Symbol("alpha")
Z = sp.Matrix(sp.symbols("x1:4 u1:3"))
x1, x2, x3, u1, u2 = Z
DYNAMICS = sp.Matrix([x1 + x2 * u1 / 4, x3 - u2 + x1 * x2 / 8, x2 / 2 + u1 + u2**2 / 8])
COST = sp.Matrix([x1**2 + x2 * x3 + 3 * u1**2 - u1 * u2 + x3 * u2])
CONSTRAINTS = sp.Matrix([4 - x1**2 - x2 * x3, x3 + u1 - 2 * u2])


class Step(NamedTuple):
    """What the line search knows of step k. A, B, D, g, c, J, y and s belong to the trial, and so to α."""

    A: sp.Matrix
    B: sp.Matrix
    D: sp.Matrix
    g: sp.Matrix
    c: sp.Matrix
    J: sp.Matrix
    y: sp.Matrix
    s: sp.Matrix
    K: sp.Matrix
    dx: sp.Matrix
    du: sp.Matrix
    dy: sp.Matrix
    ds: sp.Matrix
    rho: sp.Rational


def _at(expression: sp.Matrix, z: sp.Matrix) -> sp.Matrix:
    return expression.xreplace(dict(zip(Z, z)))


def _steps(alpha: sp.Expr, near: sp.Rational) -> Iterator[tuple[sp.Matrix, Step]]:
    """Roll out with step size ``alpha``, clipping the controls that the step size ``near`` would clip."""
    x = old_x = rational_matrix(STATES, seed=0) / 9
    dx = sp.zeros(STATES, 1)
    for k in range(N + 1):
        present = int(k < N)  # u_N = 0
        old_u = present * rational_matrix(CONTROLS, seed=10 + k) / 9
        du = present * rational_matrix(CONTROLS, seed=20 + k) * (k + 1)
        K = present * rational_matrix(CONTROLS, STATES, seed=30 + k) / 3
        y, dy, s, ds = (rational_matrix(ROWS, seed=seed + k) for seed in (40, 50, 60, 70))

        wanted = old_u + alpha * du + K * (x - old_x - alpha * dx)
        D = sp.diag(*(int(bool(w.subs(ALPHA, near) < bound)) for w, bound in zip(wanted, UPPER)))
        z = x.col_join(D * wanted + (sp.eye(CONTROLS) - D) * UPPER)
        F, g, J = (_at(part.jacobian(Z), z) for part in (DYNAMICS, COST, CONSTRAINTS))
        trial = F[:, :STATES], F[:, STATES:], D, g.T, _at(CONSTRAINTS, z), J, y + alpha * dy, s + alpha * ds
        yield z, Step(*trial, K, dx, du, dy, ds, sp.Rational(k + 2, 3))

        old_z = old_x.col_join(old_u)
        dx = _at(DYNAMICS.jacobian(Z), old_z) * dx.col_join(du)
        x, old_x = _at(DYNAMICS, z), _at(DYNAMICS, old_z)


def trial_steps(alpha: sp.Rational) -> list[Step]:
    """The data of steps 0..N of the rollout for α."""
    return [step for _, step in _steps(alpha, alpha)]


def differentiated_merit(alpha: sp.Rational) -> sp.Expr:
    """φ′(α), found by writing the whole merit as a function of a symbol α and differentiating it."""
    merit = 0
    for z, step in _steps(ALPHA, alpha):
        gap = step.c - step.s
        merit += _at(COST, z)[0] - step.y.dot(gap) + step.rho * gap.dot(gap) / 2
    return sp.diff(merit, ALPHA).xreplace({ALPHA: alpha})
