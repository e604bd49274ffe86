"""What the library's own work costs: an iteration, a longer horizon, an MPC step, a new process."""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial

import numpy as np

from dsqp_lite import problems, solve

from .against_rivals import REPEATS, Row, timed
from .cases import PAPER_CASES, fine_car

NEW_PROCESS = """
import resource, sys
from dsqp_lite import problems, solve
assert solve(problems.{}).converged
status = open("/proc/self/status").read().split("VmHWM:")[1] if sys.platform == "linux" else ""
print(int(status.split()[0]) * 1024 if status else resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def iterations() -> list[Row]:
    """The mean time of one iteration of each method, from each iterate of the default solve.

    The methods start from the same iterates, since otherwise they would be timed on different QPs.
    """
    rows = []
    for case in ("car 1", "acrobot", "quad 1"):
        problem = PAPER_CASES[case]()
        iterates = [record.iterate for record in solve(problem, progress=False).history[:-1]]
        times = np.zeros((REPEATS, len(iterates), 3))
        for repeat, i, j in np.ndindex(times.shape):
            solution = solve(problem, ("ol", "clg", "cl")[j], warm_start=iterates[i], max_iterations=1)
            times[repeat, i, j] = solution.history[1].time if solution.iterations else np.nan
        means = np.nanmean(times.min(axis=0), axis=0)
        rows.append({"case": case} | dict(zip(("ol", "clg", "cl"), means.tolist())))
    return rows


def horizons() -> list[Row]:
    """The first ten iterations on ever finer cars. Memory is the peak that Python's tracemalloc sees."""
    rows = []
    for horizon in (50, 100, 200, 500, 1000, 2000):
        run = partial(solve, fine_car(horizon), max_iterations=10, progress=False)
        seconds = min(np.mean([record.time for record in run().history[1:]]) for _ in range(REPEATS))
        tracemalloc.start()
        run()
        rows.append(
            {"horizon": horizon, "seconds": float(seconds), "bytes": tracemalloc.get_traced_memory()[1]}
        )
        tracemalloc.stop()
    return rows


def mpc_steps() -> list[Row]:
    """Twenty steps of a receding horizon on each car, with noise of 2 mm and 2 mrad at every step.

    Each step is solved twice: warm from the last solution, and cold from the zero guess.
    """
    rows = []
    for case in (1, 2, 3):
        problem, rng = problems.car(case), np.random.default_rng(0)
        solution = solve(problem)
        for k in range(1, 21):
            x0 = solution.x[1] + rng.normal(0, 0.002, 4)
            row: Row = {"case": f"car {case}", "step": k}
            for name, start in (("cold", None), ("warm", solution.shifted())):
                run = partial(solve, problem, x0=x0, warm_start=start)
                seconds, solution = min((timed(run) for _ in range(3)), key=lambda result: result[0])
                row |= {
                    name: seconds,
                    f"{name} iterations": solution.iterations,
                    f"{name} status": solution.status,
                }
            rows.append(row)
    return rows


def new_processes() -> Row:
    """Import, build and solve in a new Python: with nothing compiled, then again. Then the quad's memory."""

    def run(call: str, cache: str) -> int:
        command = [sys.executable, "-c", NEW_PROCESS.format(call)]
        return int(subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}))

    with tempfile.TemporaryDirectory() as cache:
        first, *later = (timed(partial(run, "car(1)", cache))[0] for _ in range(4))
        return {"first": first, "later": min(later), "quad bytes": run("quad_pendulum(2)", cache)}
