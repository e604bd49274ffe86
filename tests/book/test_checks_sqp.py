"""The checks of the chapter on SQP fail when a formula is mistyped."""

import pytest
from checked_cells import CheckedCells

from bookkit.check import CheckFailed

MISTAKES = {
    "multiplier's sign": ("g + Z * du - J.T * y_hat", "g + Z * du + J.T * y_hat"),
    "the cost's Hessian for the Lagrangian's": ("g + Z * du", "g + generic.H * du"),
    "first step's sign": ("[-15 / 17,", "[15 / 17,"),
    "slack's sign": ("c - y / rho", "c + y / rho"),
    "slope with y for 2y": ("dot(g, du) + dot(2 * y", "dot(g, du) + dot(y"),
    "slope without the penalty": (" - rho * dot(c - s, c - s)", ""),
    "penalty without the curvature": ("psi = dot(g, du) + decrement / 2", "psi = dot(g, du)"),
    "first penalty": ("111 / 544", "94 / 544"),
    "another threshold": ("Rational(49, 100)", "Rational(9, 10)"),
}


@pytest.fixture(scope="module")
def cells():
    return CheckedCells("02_sqp")


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_caught(cells, name):
    with pytest.raises(CheckFailed):
        cells.run_with(*MISTAKES[name])
