"""The checks of the chapter on shooting fail when a formula is mistyped."""

import pytest
from checked_cells import CheckedCells

from bookkit.check import CheckFailed

MISTAKES = {
    "two steps without the bend": (" + 4 * dx1**2", ""),
    "adjoint without the transpose": ("A[k].T * nu[k + 1]", "A[k] * nu[k + 1]"),
    "gradient's sign": ("+ B[k].T * nu[k + 1]", "- B[k].T * nu[k + 1]"),
    "Gauss-Newton for the full Hessian": (" + dot(nu[k + 1], at[k].f)", ""),
    "adjoint of the wrong step": ("dot(nu[k + 1], at[k].f)", "dot(nu[max(k, 1)], at[k].f)"),
    "no terminal Hessian": ("Z[k] * z[k]) for k in range(N + 1)", "Z[k] * z[k]) for k in range(N)"),
    "the library's Gauss-Newton": (
        "linearize(problem, iterate)",
        "linearize(problem, iterate, 'gauss_newton')",
    ),
    "objective shared among all steps": ("psi / 2 + b", "psi / 3 + b"),
    "penalty's sign": ("psi / 2 + b", "psi / 2 - b"),
    "error carried by the transpose": ("w = A[k] * w", "w = A[k].T * w"),
    "closed-loop error without feedback": ("(A[k] + B[k] * K) * w", "A[k] * w"),
}


@pytest.fixture(scope="module")
def cells():
    return CheckedCells("03_shooting")


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_caught(cells, name):
    with pytest.raises(CheckFailed):
        cells.run_with(*MISTAKES[name])
