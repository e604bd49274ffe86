"""The checks of the chapter on DDP fail when a formula is mistyped."""

import pytest
from checked_cells import CheckedCells

from bookkit.check import CheckFailed

MISTAKES = {
    "gain's sign": ("[[K, d], [P, p]]", "[[-K, d], [P, p]]"),
    "miss without feedback": ("e = (A + B * K[k]) * e", "e = A * e"),
    "miss carried by the transpose": ("e = (A + B * K[k]) * e", "e = (A + B * K[k]).T * e"),
    "curvature not halved": ("curvature / 2", "curvature"),
    "slope without the controls": ("q.col_join(r)", "q.col_join(0 * r)"),
    "DDP's weights for Newton's": ('backward_pass(toy, "Newton")', 'backward_pass(toy, "DDP")'),
    "gap without the transpose": ("(A + B * K[1]).T * gap[2]", "(A + B * K[1]) * gap[2]"),
    "gap's sign": ("+ K[1].T * gradient[1]", "- K[1].T * gradient[1]"),
    "iLQR's Hessian for DDP's": ("weight=p).Z", "weight=0 * p).Z"),
}


@pytest.fixture(scope="module")
def cells():
    return CheckedCells("04_ddp")


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_caught(cells, name):
    with pytest.raises(CheckFailed):
        cells.run_with(*MISTAKES[name])


@pytest.mark.parametrize(
    ("printed", "mistake"),
    [
        ("Z[:n, n:] + A.T * P * B", "Z[:n, n:] + A * P * B"),
        ("r + B.T * p", "r - B.T * p"),
        (" + M_bar * K", ""),
        (" + K.T * r_bar", ""),
    ],
)
def test_a_mistake_in_the_riccati_step_is_caught(cells, printed, mistake):
    (definition, _), (check, _) = cells.cells[:2]
    assert printed in definition
    with pytest.raises(CheckFailed):
        exec(definition.replace(printed, mistake) + "\n" + check, {})
