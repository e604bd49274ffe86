"""The checks of the chapter on constrained policies fail when a formula is mistyped."""

import pytest
from checked_cells import CheckedCells

from bookkit.check import CheckFailed

MISTAKES = {
    "multipliers' sign": ("(D.T * y - C * x - b)", "(-D.T * y - C * x - b)"),
    "rows that ignore the state": (" - E * x - e)", " - e)"),
    "Hessian for its inverse": ("(D * H.inv() * D.T)", "(D * H * D.T)"),
    "policy at zero": ("policy(qp, step.dx), step.du", "policy(qp, 0 * step.dx), step.du"),
    "slopes on another piece": (
        "policy(qp, step.dx, 0.01), policy(qp, step.dx, -0.01)",
        "policy(qp, step.dx, 1.01), policy(qp, step.dx, 0.99)",
    ),
    "rows not scaled": (", c=alpha * qp.c", ""),
}


@pytest.fixture(scope="module")
def cells():
    return CheckedCells("05_constraints")


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_caught(cells, name):
    with pytest.raises(CheckFailed):
        cells.run_with(*MISTAKES[name])
