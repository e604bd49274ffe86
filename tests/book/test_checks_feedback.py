"""The checks of the chapter on feedback fail when a formula is mistyped."""

import pytest
from checked_cells import CheckedCells

from bookkit.check import CheckFailed

MISTAKES = {
    "gain's sign": ("(2 + K) * e", "(2 - K) * e"),
    "no fresh error": ("* e + x**2", "* e"),
}


@pytest.fixture(scope="module")
def cells():
    return CheckedCells("01_feedback")


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_caught(cells, name):
    with pytest.raises(CheckFailed):
        cells.run_with(*MISTAKES[name])
