"""Set-up for the checks on DDP: exact data, and answers found by calculus alone."""

from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from ..check import rational_matrix, rational_positive_definite, symbolic_matrix


class Stage(NamedTuple):
    """One step of a QP without rows."""

    A: sp.Matrix
    B: sp.Matrix
    Z: sp.Matrix
    q: sp.Matrix
    r: sp.Matrix


def symbolic_step(n: int, m: int) -> tuple[Stage, sp.Matrix, sp.Matrix]:
    """A stage, and the next step's P and p, with a symbol for every entry."""
    A, B = symbolic_matrix("A", n, n), symbolic_matrix("B", n, m)
    Z, P = symbolic_matrix("Z", n + m, n + m, symmetric=True), symbolic_matrix("P", n, n, symmetric=True)
    return Stage(A, B, Z, symbolic_matrix("q", n), symbolic_matrix("r", m)), P, symbolic_matrix("p", n)


def rational_step(n: int, m: int) -> tuple[Stage, sp.Matrix, sp.Matrix]:
    """A stage, and the next step's P and p, made of fractions."""
    A, B = rational_matrix(n, n, seed=1), rational_matrix(n, m, seed=2)
    Z, P = rational_positive_definite(n + m, seed=3), rational_positive_definite(n, seed=4)
    stage = Stage(A, B, Z, rational_matrix(n, seed=5), rational_matrix(m, seed=6))
    return stage, P, rational_matrix(n, seed=7)


def bellman_by_calculus(stage: Stage, P: sp.Matrix, p: sp.Matrix) -> sp.Matrix:
    """Minimize the one-step cost over u by setting its derivative to zero. Returns [[K, d], [P_k, p_k]]."""
    n, m = stage.B.shape
    x, u = symbolic_matrix("x", n), symbolic_matrix("u", m)
    z, after = x.col_join(u), stage.A * x + stage.B * u
    cost = stage.q.T * x + stage.r.T * u + z.T * stage.Z * z / 2 + after.T * P * after / 2 + p.T * after
    slope = cost.jacobian(u).T
    best = -slope.jacobian(u).LUsolve(slope.subs(dict.fromkeys(u, 0)))
    gradient = cost.xreplace(dict(zip(u, best))).jacobian(x).T
    both = best.col_join(gradient)
    return both.jacobian(x).row_join(both.xreplace(dict.fromkeys(x, 0)))


@dataclass(frozen=True)
class Toy:
    """A small nonlinear problem without constraints, in the symbols x and u, with a guess of its controls."""

    x: sp.Matrix
    u: sp.Matrix
    f: sp.Matrix
    l: sp.Expr
    l_N: sp.Expr
    x0: sp.Matrix
    guess: tuple[sp.Matrix, ...]

    @property
    def N(self) -> int:
        return len(self.guess)

    @property
    def z(self) -> sp.Matrix:
        return self.x.col_join(self.u)

    def states(self) -> list[sp.Matrix]:
        """The rollout of the guess."""
        states = [self.x0]
        for u in self.guess:
            states.append(self.f.xreplace(dict(zip(self.z, [*states[-1], *u]))))
        return states

    def at(self, k: int, expression: sp.Matrix) -> sp.Matrix:
        """An expression in x and u, evaluated at step k of the guess."""
        return expression.xreplace(dict(zip(self.z, [*self.states()[k], *self.guess[min(k, self.N - 1)]])))

    def stage(self, k: int, weight: sp.Matrix) -> Stage:
        """Step k of the QP, with Z the Hessian of l + weightᵀf."""
        l = sp.Matrix([self.l])
        Z = sp.hessian(self.l + weight.dot(self.f), self.z)
        parts = (
            self.f.jacobian(self.x),
            self.f.jacobian(self.u),
            Z,
            l.jacobian(self.x).T,
            l.jacobian(self.u).T,
        )
        return Stage(*(self.at(k, part) for part in parts))

    def terminal(self) -> tuple[sp.Matrix, sp.Matrix]:
        """Z_N and q_N."""
        gradient = sp.Matrix([self.l_N]).jacobian(self.x).T
        return self.at(self.N, gradient.jacobian(self.x)), self.at(self.N, gradient)

    def rollout(self, d: list[sp.Matrix], K: list[sp.Matrix]) -> tuple[list[sp.Matrix], sp.Expr]:
        """The changes δx_k, and the objective, under δu_k = d_k + K_k δx_k and the true dynamics."""
        nominal, state, cost = self.states(), self.x0, sp.Integer(0)
        changes = [state - self.x0]
        for k, u in enumerate(self.guess):
            point = dict(zip(self.z, [*state, *(u + d[k] + K[k] * changes[k])]))
            state, cost = self.f.xreplace(point), cost + self.l.xreplace(point)
            changes.append(state - nominal[k + 1])
        return changes, cost + self.l_N.xreplace(dict(zip(self.x, state)))

    def linear_rollout(self, d: list[sp.Matrix], K: list[sp.Matrix]) -> list[sp.Matrix]:
        """z_k for k = 0..N−1, under the same law and the linearized dynamics."""
        path, dx = [], 0 * self.x0
        for k in range(self.N):
            path.append(dx.col_join(d[k] + K[k] * dx))
            dx = self.at(k, self.f.jacobian(self.z)) * path[k]
        return path

    def derivatives(self, K: list[sp.Matrix] | None = None) -> tuple[sp.Matrix, sp.Matrix]:
        """The gradient and Hessian of the composed objective in w at 0, where δu_k = w_k + K_k δx_k."""
        m, n = self.u.rows, self.x.rows
        w = symbolic_matrix("w", self.N * m)
        parts = [w[k * m : (k + 1) * m, :] for k in range(self.N)]
        _, cost = self.rollout(parts, K or [sp.zeros(m, n)] * self.N)
        gradient, zero = sp.Matrix([cost]).jacobian(w).T, dict.fromkeys(w, 0)
        return gradient.xreplace(zero), gradient.jacobian(w).xreplace(zero)

    def newton_step(self, K: list[sp.Matrix] | None = None) -> sp.Matrix:
        """Newton's step in w, which without gains is δu."""
        gradient, hessian = self.derivatives(K)
        return -hessian.LUsolve(gradient)


def cubic(guess: tuple[int, int]) -> Toy:
    """Two steps of x⁺ = x + u + u³ from 0, at a cost of ½(u_0² + u_1²) + ½(x_2 − 3)²."""
    x, u = sp.symbols("x u", real=True)
    f, controls = sp.Matrix([x + u + u**3]), tuple(sp.Matrix([value]) for value in guess)
    return Toy(sp.Matrix([x]), sp.Matrix([u]), f, u**2 / 2, (x - 3) ** 2 / 2, sp.zeros(1, 1), controls)


def tangle() -> Toy:
    """Two states, one control and three steps, with curvature in every block and no symmetry."""
    a, b, u = sp.symbols("a b u", real=True)
    f = sp.Matrix([a + 2 * b + a * u / 2, b - a**2 / 3 + u + u**2 / 4])
    guess = tuple(sp.Matrix([value]) for value in (1, -1, 2))
    l, l_N = u**2 + a**2 / 2 + b * u, (a - 1) ** 2 + a * b + b**2
    return Toy(sp.Matrix([a, b]), sp.Matrix([u]), f, l, l_N, sp.Matrix([1, -1]), guess)
