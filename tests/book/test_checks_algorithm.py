"""Chapter 9's check of the merit's slope passes as printed, and fails when the formula is wrong."""

import nbformat
import pytest
import sympy as sp

from bookkit.check import CheckFailed
from bookkit.checks.algorithm import trial_steps
from tools.refresh import BOOK

CELLS = [c.source for c in nbformat.read(BOOK / "09_algorithm.ipynb", 4).cells if c.cell_type == "code"]
(SLOPE,) = (cell for cell in CELLS if "differentiated_merit(" in cell)


def test_the_printed_slope_passes(capsys):
    exec(SLOPE, {})
    assert "✓" in capsys.readouterr().out


def test_the_instance_has_clipped_and_free_controls():
    assert {entry for step in trial_steps(sp.Rational(2, 3))[1:-1] for entry in step.D.diagonal()} == {0, 1}


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("t.D * ", ""),
        ("t.K * (x_rate - t.dx)", "t.K * x_rate"),
        ("t.du + t.K", "t.du - t.K"),
        (" - t.dy.dot(w)", ""),
        ("t.rho * w - t.y", "t.rho * w + t.y"),
        ("t.A * x_rate", "t.A.T * x_rate"),
    ],
)
def test_a_wrong_slope_is_caught(right, wrong):
    assert SLOPE.count(right) == 1
    with pytest.raises(CheckFailed):
        exec(SLOPE.replace(right, wrong), {})
