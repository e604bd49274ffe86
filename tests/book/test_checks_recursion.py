"""The checks of the chapters on the recursion and on Theorem 1 catch mistakes typed into their own cells."""

from functools import cache

import nbformat
import numpy as np
import pytest

from bookkit import examples
from bookkit.check import CheckFailed
from bookkit.checks.theorem import check_exact
from bookkit.figures.regions import partition, polygon
from dsqp_lite.steps import recursion, solve_qp
from tools.refresh import BOOK

# Each check is the cells that hold these markers, run in order after the chapter's imports.
ONE_STEP = ("06_recursion", "def one_step", '"the one-step cost"')
LAWS = ("06_recursion", "def one_step", "def affine_laws", '"the two affine laws"')
REGION = (*ONE_STEP, "def region(")
VALUE = (*REGION, "def cost_to_go")
SYMBOLS = ("07_theorem", "V_tilde = ")
CURVATURE = (*SYMBOLS, "unrolled = ")
CERTIFICATE = (*SYMBOLS, "stationary = ")
BRIDGE = (*CERTIFICATE, "envelope = ")


@cache
def cells(chapter):
    notebook = nbformat.read(BOOK / f"{chapter}.ipynb", 4)
    return [cell.source for cell in notebook.cells if cell.cell_type == "code"]


def run(check, *edits):
    """Run a check's cells, with each (old, new) replaced."""
    chapter, *markers = check
    found = [next(cell for cell in cells(chapter) if marker in cell) for marker in markers]
    imports = [line for line in cells(chapter)[0].splitlines() if line.startswith(("import ", "from "))]
    source = "\n".join([*imports, *found])
    for old, new in edits:
        assert old in source
        source = source.replace(old, new)
    exec(source, {})


SQUARE = ("n=3, m=2", "n=2, m=2"), ('"x", 3', '"x", 2')
SMALL = ("n=3, m=2", "n=2, m=1"), ('"x", 3', '"x", 2'), ('"u", 2', '"u", 1')
TRANSPOSED_K = ("K.T * o.R * K +", "K.T * o.R * K.T +")


@pytest.mark.parametrize(
    ("check", "old", "new", "name"),
    [
        (ONE_STEP, "R=s.Zuu + B.T * P * B", "R=s.Zuu", "the one-step cost"),
        (ONE_STEP, "Q=s.Zxx + A.T * P * A", "Q=s.Zxx + A * P * A.T", "the one-step cost"),
        (ONE_STEP, "stack(-s.Ju", "stack(s.Ju", "the one-step rows"),
        (REGION, "-law.Ky)", "law.Ky)", "every block"),
        (REGION, "h - D * law.d", "h", "every block"),
        (VALUE, "+ o.M * K +", "- o.M * K +", "P"),
        (VALUE, " + K.T * o.M.T", "", "P"),
        (VALUE, "(K.T * o.R + o.M) * d", "K.T * o.R * d", "p"),
        (VALUE, "o.R * d / 2", "o.R * d", "v"),
        (LAWS, "y0 = -Lambda", "y0 = Lambda", "the two affine laws"),
        (LAWS, "(o.M.T + D.T * Ky)", "o.M.T", "the two affine laws"),
        (CURVATURE, "z.T * Z * z + x_plus", "x_plus", "the curvature"),
        (CERTIFICATE, "- lam_next.T * dx_next", "+ lam_next.T * dx_next", "the change"),
        (CERTIFICATE, " + y.T * d_sigma", "", "the change"),
        (BRIDGE, "Phi_x = grad(l, x) + A.T", "Phi_x = grad(l, x) + A", "the chain rule"),
        (BRIDGE, "Phi_x + C.T * y", "Phi_x - C.T * y", "the gradient"),
    ],
)
def test_a_mistake_is_caught(check, old, new, name):
    sizes = SMALL if check in (ONE_STEP, REGION, VALUE) else ()  # these are slow at full size
    with pytest.raises(CheckFailed, match=f"^{name}.*at entry"):
        run(check, *sizes, (old, new))


def test_the_papers_transposed_gain_is_caught_even_when_it_is_square(capsys):
    run(VALUE, *SQUARE)
    assert "✓ P (general" in capsys.readouterr().out
    with pytest.raises(CheckFailed, match=r"^P: at entry"):
        run(VALUE, *SQUARE, TRANSPOSED_K)


def test_the_papers_transposed_gain_does_not_fit_otherwise():
    with pytest.raises(ValueError, match="size mismatch"):
        run(VALUE, *SMALL, TRANSPOSED_K)


@pytest.mark.parametrize("position", [0.0, 2.5])
def test_a_law_is_not_called_exact_outside_its_region(position):
    qp = examples.B.qp()
    stage = recursion(qp, solve_qp(qp))[1]
    check_exact("inside", [(qp, 1, stage, np.array([1.2, 1.0]))])
    with pytest.raises(CheckFailed):
        check_exact("outside", [(qp, 1, stage, np.array([position, 1.0]))])


def test_the_drawn_regions_have_the_exact_corners():
    qp = examples.B.qp()
    stage = recursion(qp, solve_qp(qp))[1]
    (from_the_tail,) = partition(qp, 1, [np.array([0.8, 1.1]), np.array([1.2, 0.9])])
    for corners in (polygon(stage.G, stage.h), from_the_tail):
        assert set(map(tuple, corners.round(6))) == {(0.5, 0.5), (1, 0.5), (2, 1.5), (0.5, 1.5)}
