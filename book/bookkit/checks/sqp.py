"""A problem of which every coefficient is a symbol, for checking the formulas of SQP.

Those formulas use only values and first and second derivatives at the iterate. So a quadratic with symbolic
coefficients stands for any smooth function, and the iterate can be u = 0.
"""

import sympy as sp

from ..check import symbolic_matrix


def dot(a: sp.Matrix, b: sp.Matrix) -> sp.Expr:
    """aᵀb, as a scalar."""
    return (a.T * b)[0]


class AnyProblem:
    """At u = 0 the cost has the gradient ``g``, and the rows have values ``c`` and Jacobian ``J``."""

    def __init__(self, variables: int, rows: int) -> None:
        self.g = symbolic_matrix("g", variables)
        self.c = symbolic_matrix("c", rows)
        self.J = symbolic_matrix("J", rows, variables)
        self.H = symbolic_matrix("H", variables, variables, symmetric=True)
        self.C = [symbolic_matrix(f"C{i}", variables, variables, symmetric=True) for i in range(rows)]

    def cost(self, u: sp.Matrix) -> sp.Expr:
        return sp.Symbol("cost_0") + dot(self.g, u) + dot(u, self.H * u) / 2

    def rows(self, u: sp.Matrix) -> sp.Matrix:
        return self.c + self.J * u + sp.Matrix([dot(u, C * u) / 2 for C in self.C])
