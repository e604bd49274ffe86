"""The checks of the chapter on barrier gains fail when a formula is mistyped."""

import pytest
from checked_cells import CheckedCells

from bookkit.check import CheckFailed

MISTAKES = {
    "smoothing too narrow": ("a**2 + 4 * gamma", "a**2 + gamma"),
    "multiplier for stiffness": ("data.gamma / s**2", "data.gamma / s"),
    "open-loop compliance": ("data.A[k] + data.B[k] * K[k]", "data.A[k]"),
    "compliance transposed": ("A_bar * S[k] * A_bar.T", "A_bar.T * S[k] * A_bar"),
    "pivot for its inverse": ("data.B[k] * W[k] *", "data.B[k] * W[k].inv() *"),
    "spring's sign": ("(S[k] + data.gamma * sp.eye(3))", "(S[k] - data.gamma * sp.eye(3))"),
    "no shrinking": (" * S[k] * (S[k] + data.gamma * sp.eye(3)).inv()", ""),
    "the exact gain as the pinned limit": ("-(5 - sp.sqrt(5)) / 20", "-sp.Rational(1, 2)"),
    "spring left out of the compliance": ("+= sp.eye(3) / data.gamma", "+= sp.zeros(3)"),
}


@pytest.fixture(scope="module")
def cells():
    return CheckedCells("08_barrier")


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_caught(cells, name):
    with pytest.raises(CheckFailed):
        cells.run_with(*MISTAKES[name])
