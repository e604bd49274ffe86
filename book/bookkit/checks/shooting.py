"""A small nonlinear trajectory problem in exact arithmetic, for checking the derivatives of shooting.

It has two states, one control and three steps. Nothing in it is symmetric, the dynamics, costs and rows all
have curvature, and every multiplier is positive, so that a wrong or missing term shows.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from dsqp_lite import Problem
from dsqp_lite.arrays import as_array
from dsqp_lite.steps import Iterate, first_iterate

from ..check import symbolic_matrix
from .sqp import dot

N, START, UPPER = 3, (1, -1), 2
CONTROLS = (sp.Rational(1, 2), -sp.Rational(1, 3), sp.Integer(1))
MULTIPLIERS = [sp.Matrix(y) / 2 for y in ([1], [2, 3], [5, 1], [3])]  # the state's row, then the bound's
x, u = symbolic_matrix("x", 2), symbolic_matrix("u", 1)


def dynamics(x: Any, u: Any) -> list[Any]:
    return [x[0] + x[1] / 2 + x[1] * u[0], x[1] - x[0] ** 2 / 4 + u[0] + u[0] ** 2 / 2]


def cost(x: Any, u: Any) -> Any:
    return x[0] ** 2 * u[0] + u[0] ** 2 + x[1]


def terminal_cost(x: Any) -> Any:
    return x[0] ** 2 + x[0] * x[1]


def state_row(x: Any) -> Any:
    return 3 - x[0] * x[1] - x[1] ** 2


def l_hat(k: int, x: sp.Matrix, u: sp.Matrix) -> sp.Expr:
    """l_k − y_kᵀc_k. There is no state row at k = 0, and no bound at k = N."""
    rows = [state_row(x)] * (k > 0) + [UPPER - u[0]] * (k < N)
    return (cost(x, u) if k < N else terminal_cost(x)) - dot(MULTIPLIERS[k], sp.Matrix(rows))


def states(controls: Sequence[Any]) -> list[sp.Matrix]:
    """x_0, ..., x_N, by substituting each state into the next."""
    path = [sp.Matrix(START)]
    for control in controls:
        path.append(sp.Matrix(dynamics(path[-1], [control])))
    return path


@dataclass(frozen=True)
class Stage:
    """One step's functions of the symbols x and u, and the point at which the iterate has them."""

    f: sp.Matrix
    l_hat: sp.Expr
    point: dict[sp.Symbol, Any]

    def jacobian(self, function: Any, variables: Sequence[sp.Symbol]) -> sp.Matrix:
        return sp.Matrix([function]).jacobian(variables).xreplace(self.point)

    def gradient(self, function: sp.Expr, variables: Sequence[sp.Symbol]) -> sp.Matrix:
        return self.jacobian(function, variables).T

    def hessian(self, function: sp.Expr) -> sp.Matrix:
        """The Hessian in z = (x, u)."""
        return sp.hessian(function, [*x, *u]).xreplace(self.point)


def stages() -> list[Stage]:
    """Steps 0..N of the iterate. At the last, u is zero and unused."""
    return [
        Stage(sp.Matrix(dynamics(x, u)), l_hat(k, x, u), dict(zip([*x, *u], [*state, control])))
        for k, (state, control) in enumerate(zip(states(CONTROLS), [*CONTROLS, sp.Integer(0)]))
    ]


def by_brute_force() -> tuple[sp.Matrix, sp.Matrix]:
    """The gradient and Hessian of the Lagrangian, written out as one polynomial in the controls."""
    controls = symbolic_matrix("v", N)
    terms = (l_hat(k, x_k, [u_k]) for k, (x_k, u_k) in enumerate(zip(states(controls), [*controls, 0])))
    lagrangian, point = sp.expand(sum(terms)), dict(zip(controls, CONTROLS))
    gradient = sp.Matrix([lagrangian]).jacobian(controls).T
    return gradient.xreplace(point), gradient.jacobian(controls).xreplace(point)


def in_the_library() -> tuple[Problem, Iterate]:
    """The same problem and iterate, in floating point."""
    problem = Problem(
        dynamics,
        cost,
        START,
        N,
        1,
        terminal_cost=terminal_cost,
        state_constraints=state_row,
        control_bounds=(None, UPPER),
        u_init=[float(control) for control in CONTROLS],
    )
    start = first_iterate(problem)
    y = as_array("y", [float(entry) for y_k in MULTIPLIERS for entry in y_k])
    return problem, Iterate.at(start, y, start.rho)
