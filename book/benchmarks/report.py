"""Tables of the stored measurements, for the terminal and for the book's page on speed."""

import json
from pathlib import Path
from statistics import geometric_mean, mean, median
from typing import Any

from bookkit.tables import Table, table

RESULTS = Path(__file__).with_name("results.json")
NAMES = {"dsqp_lite": "dsqp_lite", "ipopt": "IPOPT", "fatrop": "Fatrop"}
Results = dict[str, Any]


def load() -> Results:
    return json.loads(RESULTS.read_text()) if RESULTS.exists() else {}


def solvers_table(results: Results) -> Table:
    rows = [
        (r["case"], NAMES[r["solver"]] + " (failed)" * (not r["converged"]), f"{1e3 * r['seconds']:.0f}",
         f"{r['cost']:.4f}", f"{r['violation']:.0e}" if r["violation"] else "0", r["iterations"],
         f"{1e3 * r['setup']:.0f}")
        for r in results["paper_cases"]
    ]  # fmt: skip
    return table(rows, ["case", "solver", "solve, ms", "objective", "violation", "iterations", "set-up, ms"])


def time_shares(results: Results) -> dict[str, float]:
    """The library's solve time over each solver's, as a geometric mean of the paper's cases."""
    times = {name: [r["seconds"] for r in results["paper_cases"] if r["solver"] == name] for name in NAMES}
    return {name: geometric_mean(times["dsqp_lite"]) / geometric_mean(times[name]) for name in NAMES}


def targets_table(results: Results) -> Table:
    """Each measure beside the target that we set for it."""
    share = time_shares(results)
    short, long = (next(r for r in results["horizons"] if r["horizon"] == N) for N in (200, 2000))
    steps, process, car = results["mpc_steps"], results["new_processes"], results["iterations"][0]
    measures = [
        ("solve time against IPOPT", share["ipopt"], 0.5, "×"),
        ("solve time against Fatrop", share["fatrop"], 1.0, "×"),
        *(
            (f"CLγ iteration against OL, {r['case']}", r["clg"] / r["ol"], 1.3, "×")
            for r in results["iterations"]
        ),
        ("CL iteration against OL, car 1", car["cl"] / car["ol"], 10, "×"),
        ("iteration at N = 2,000 against 200", long["seconds"] / short["seconds"], 13, "×"),
        ("memory at N = 2,000 against 200", long["bytes"] / short["bytes"], 13, "×"),
        (
            "warm MPC step against cold",
            mean(r["warm"] for r in steps) / mean(r["cold"] for r in steps),
            0.2,
            "×",
        ),
        ("new process, car 1", process["later"], 2, " s"),
        ("the same, compiling", process["first"], 15, " s"),
        ("peak memory, quad 2", process["quad bytes"] / 1e6, 500, " MB"),
    ]
    rows = [
        (name, f"{value:.2g}{unit}" if value < 1 else f"{value:.3g}{unit}", f"{target:g}{unit}",
         "met" if value <= target else "missed")
        for name, value, target, unit in measures
    ]  # fmt: skip
    return table(rows, ["measure", "result", "target", ""])


def starts_table(results: Results) -> Table:
    """A run is near the best if it converged within 5% of the lower objective from the same start."""
    rows = []
    for system in ("car", "quad"):
        runs = [r for r in results["random_starts"] if r["system"] == system]
        solved = [r for r in runs if r["converged"]]
        best = {r["start"]: r["cost"] for r in sorted(solved, key=lambda r: -r["cost"])}
        for name in ("dsqp_lite", "ipopt"):
            own = [r for r in runs if r["solver"] == name]
            converged = [r for r in own if r["converged"]]
            near = sum(r["cost"] <= 1.05 * best[r["start"]] for r in converged)
            counts = (f"{count} of {len(own)}" for count in (len(converged), near))
            rows.append((system, NAMES[name], *counts, f"{1e3 * median(r['seconds'] for r in own):.0f}"))
    return table(rows, ["system", "solver", "converged", "near the best", "median ms"])
