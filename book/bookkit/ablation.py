"""Solve some problems with every safeguard, and again with each one switched off."""

from collections.abc import Collection, Mapping
from typing import Any

from dsqp_lite import Problem, Solution, solve
from dsqp_lite.options import SAFEGUARDS

from .tables import Table, table

MAX_ITERATIONS = 150
SAME_OBJECTIVE = 1e-3  # relative


class Ablation:
    """The solves of each case, which is a problem and any keywords for ``solve``."""

    def __init__(self, cases: Mapping[str, tuple[Problem, dict[str, Any]]]) -> None:
        def solve_all(kept: Collection[str]) -> dict[str, Solution]:
            return {
                case: solve(problem, safeguards=kept, max_iterations=MAX_ITERATIONS, **options)
                for case, (problem, options) in cases.items()
            }

        self.all_on = solve_all(SAFEGUARDS)
        self.off = {name: solve_all(SAFEGUARDS - {name}) for name in sorted(SAFEGUARDS)}

    def extra(self, name: str, case: str) -> int:
        """How many more iterations the case takes without this safeguard."""
        return self.off[name][case].iterations - self.all_on[case].iterations

    def changes_answer(self, name: str, case: str) -> bool:
        """Whether, without this safeguard, the case fails or ends at another objective."""
        off, on = self.off[name][case], self.all_on[case]
        return not off.converged or abs(off.cost - on.cost) > SAME_OBJECTIVE * abs(on.cost)

    def table(self) -> Table:
        top = ["none", *(s.iterations if s.converged else s.status for s in self.all_on.values())]
        rows = [[name, *(self._entry(name, case) for case in self.all_on)] for name in self.off]
        objectives = ["objective, all on", *(f"{s.cost:.4g}" for s in self.all_on.values())]
        return table([top, *rows, objectives], ["switched off", *self.all_on])

    def _entry(self, name: str, case: str) -> str:
        off = self.off[name][case]
        if not off.converged:
            return f"> {MAX_ITERATIONS}" if off.status == "max_iterations" else "fails"
        if self.changes_answer(name, case):
            return f"{off.iterations} ({off.cost:.4g})"
        return str(off.iterations) if self.extra(name, case) else "·"
