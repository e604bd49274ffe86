"""An installed copy solves the car outside the checkout, and without the book's tools."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SOLVE_THE_CAR = """
import sys
sys.modules.update(dict.fromkeys(["cvxpy", "sympy", "IPython", "ipywidgets"]))  # importing these now fails
import dsqp_lite
from dsqp_lite import problems, solve
solution = solve(problems.car(1))
print(dsqp_lite.__file__, solution.converged, solution.cost, sep="\\n")
"""


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def as_wheel(source):
    run(sys.executable, "-m", "build", "--no-isolation", cwd=source)  # by way of the sdist
    return next(source.glob("dist/*.whl"))


def as_git_url(source):
    if shutil.which("git") is None:
        pytest.skip("git is not installed")
    git = [
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.invalid",
        "-c",
        "commit.gpgsign=false",
    ]
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Snapshot"]):
        run(*git, *arguments, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [as_wheel, as_git_url])
def test_installed_copy_solves_the_car(package, tmp_path):
    source, target = tmp_path / "source", tmp_path / "installed"
    generated = shutil.ignore_patterns(".*", "*venv", "_build", "build", "dist", "*.egg-info", "__pycache__")
    shutil.copytree(ROOT, source, ignore=generated)
    install = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--no-index"]
    run(*install, "--target", target, package(source))
    assert [path.name for path in target.iterdir() if path.suffix != ".dist-info"] == ["dsqp_lite"]
    assert (target / "dsqp_lite" / "py.typed").exists()

    output = run(
        sys.executable, "-c", SOLVE_THE_CAR, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(target)}
    )
    location, converged, cost = output.splitlines()[-3:]
    assert Path(location).is_relative_to(target)
    assert converged == "True"
    assert float(cost) == pytest.approx(3.187, abs=2e-3)
