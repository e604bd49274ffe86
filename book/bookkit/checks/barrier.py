"""Set-up for the checks on barrier gains: a barrier problem in fractions, differentiated as it stands."""

import sympy as sp

from ..check import rational_matrix, rational_positive_definite, symbolic_matrix

Row = tuple[sp.Matrix, sp.Rational]  # a row's Jacobian J, and its slack s at the minimizer


class Barrier:
    """Three states, two controls and three steps, with two rows at each step.

    The slacks at the minimizer are chosen freely. Any positive ones belong to some gradients g and values c,
    and neither of those enters a second derivative. The symbols measure the distance from that minimizer.
    """

    N, n, m = 3, 3, 2

    def __init__(self) -> None:
        N, n, m = self.N, self.n, self.m
        self.gamma = sp.Rational(1, 10)
        self.A = [rational_matrix(n, n, seed=k) for k in range(N)]
        self.B = [rational_matrix(n, m, seed=10 + k) for k in range(N)]
        self.u = [symbolic_matrix(f"u{k}", m) for k in range(N)]
        sizes = [n + m] * N + [n]
        self.Z = [rational_positive_definite(size, seed=20 + k) for k, size in enumerate(sizes)]
        self.rows: list[list[Row]] = [
            [(rational_matrix(1, size, seed=30 + 2 * k + i), sp.Rational(1 + i, 3 + k)) for i in range(2)]
            for k, size in enumerate(sizes)
        ]

    def states(self, k: int, x: sp.Matrix) -> dict[int, sp.Matrix]:
        """x_k, ..., x_N from x_k = x, in terms of the controls."""
        states = {k: x}
        for j in range(k, self.N):
            states[j + 1] = (self.A[j] * states[j] + self.B[j] * self.u[j]).expand()
        return states

    def objective(self, k: int, x: sp.Matrix) -> sp.Expr:
        """The quadratic cost less γ Σ log(slack), over steps k..N from x_k = x."""
        total = sp.Integer(0)
        for j, state in self.states(k, x).items():
            z = state.col_join(self.u[j]) if j < self.N else state
            total += sp.expand(z.dot(self.Z[j] * z) / 2)
            total -= self.gamma * sum(sp.log(s + J.dot(z)) for J, s in self.rows[j])
        return total

    def tail_gain(self, k: int) -> sp.Matrix:
        """∂u_k/∂x_k for the tail from step k."""
        x = symbolic_matrix("x", self.n)
        return _sensitivity(self.objective(k, x), sp.Matrix(self.u[k:]), x)[: self.m, :]

    def response_to_force(self, k: int) -> sp.Matrix:
        """∂x_k/∂force for the whole problem, with the term −forceᵀx_k added."""
        force, start, u = symbolic_matrix("force", self.n), sp.zeros(self.n, 1), sp.Matrix(self.u)
        x = self.states(0, start)[k]
        return x.jacobian(u) * _sensitivity(self.objective(0, start) - force.dot(x), u, force)

    def pinned_gain(self, k: int) -> sp.Matrix:
        """∂u_k/∂ξ for the whole problem, with the term ‖x_k − ξ‖²/2γ added."""
        centre, start = symbolic_matrix("xi", self.n), sp.zeros(self.n, 1)
        stretch = self.states(0, start)[k] - centre
        objective = self.objective(0, start) + stretch.dot(stretch) / (2 * self.gamma)
        return _sensitivity(objective, sp.Matrix(self.u), centre)[k * self.m : (k + 1) * self.m, :]

    def riccati(self, Z: list[sp.Matrix]) -> tuple[list[sp.Matrix], list[sp.Matrix]]:
        """The gains K_k and the inverse pivots W_k for these Hessians."""
        n, P = self.n, Z[self.N]
        K: list[sp.Matrix] = []
        W: list[sp.Matrix] = []
        for k in reversed(range(self.N)):
            F = self.A[k].row_join(self.B[k])
            Q = Z[k] + F.T * P * F
            W.insert(0, Q[n:, n:].inv())
            K.insert(0, -W[0] * Q[n:, :n])
            P = Q[:n, :n] + Q[:n, n:] * K[0]
        return K, W


def _sensitivity(objective: sp.Expr, unknowns: sp.Matrix, parameters: sp.Matrix) -> sp.Matrix:
    """How the minimizer moves with the parameters, by the implicit function theorem at zero."""
    gradient = sp.Matrix([objective.diff(unknown) for unknown in unknowns])
    zero = dict.fromkeys([*unknowns, *parameters], 0)
    return -gradient.jacobian(unknowns).xreplace(zero).solve(gradient.jacobian(parameters).xreplace(zero))


def example_f(gamma: sp.Symbol, *, pin: str) -> sp.Expr:
    """Example F's gain K_1(γ) by calculus, with the pin centred on the ``"QP"`` or ``"barrier"`` solution."""
    u0, u1, centre = sp.symbols("u_0 u_1 xi", real=True)
    x2, u = u0 + u1, sp.Matrix([u0, u1])
    barrier = (u0**2 + u1**2 + x2**2) / 2 - 5 * x2 - gamma * sp.log(1 - u0)
    pinned = barrier + (u0 - centre) ** 2 / (2 * gamma)
    objective = {"QP": pinned.subs(centre, 1), "barrier": barrier}[pin]
    (best_u1,) = sp.solve(objective.diff(u1), u1)
    roots = sp.solve(objective.diff(u0).subs(u1, best_u1), u0)
    (inside,) = (root for root in roots if root.subs(gamma, sp.Rational(1, 10)) < 1)
    gradient = sp.Matrix([pinned]).jacobian(u).T
    return sp.cancel(-gradient.jacobian(u).LUsolve(gradient.diff(centre))[1]).subs(u0, inside)
