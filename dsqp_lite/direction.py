"""Find the search direction: make the QP convex, solve it, and choose the merit that judges its step."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .convexify import convexify, stiffen
from .iterate import Iterate
from .merit import AugmentedLagrangian, ExactPenalty, Merit
from .options import Options
from .qp import solve_qp
from .qp.products import violations
from .qp.subproblem import QP, Step
from .termination import Stop

PRICES = (10.0, 1e6)  # the least and the most that a broken row costs, in units of the whole cost's slope


@dataclass(frozen=True, eq=False)
class Direction:
    """A convex QP, its solution, and the merit along it. ``newton`` says that its Hessians are not clipped."""

    qp: QP
    step: Step
    merit: Merit
    newton: bool

    @property
    def elastic(self) -> bool:
        return isinstance(self.merit, ExactPenalty)


def directions(qp: QP, iterate: Iterate, try_newton: bool, options: Options) -> Iterator[Direction]:
    """The directions worth a line search, the boldest first. The paper has only the last."""
    if try_newton and "newton" in options.safeguards and options.qp_solver == "riccati":
        if (convex := stiffen(qp, iterate.y)) and (found := _solve(convex, iterate, options, newton=True)):
            yield found
    if not (found := _solve(convexify(qp), iterate, options, newton=False)):
        raise Stop(
            "qp_failed" if "elastic" in options.safeguards or not iterate.violation else "infeasible_qp"
        )
    yield found


def _solve(qp: QP, iterate: Iterate, options: Options, newton: bool) -> Direction | None:
    price = highest = np.inf
    if "elastic" in options.safeguards:
        # A broken row's multiplier equals the price, so the price rises tenfold for as long as one is broken.
        lowest, highest = (factor * qp.scale * len(qp.F) for factor in PRICES)
        price = min(max(lowest, 10 * float(np.abs(iterate.y).max(initial=0.0))), highest)
    step = solve_qp(qp, options.qp_solver, price)
    if not step.solved:
        return None
    broken = violations(step.slack, qp.equality)
    if price == np.inf or broken.max(initial=0.0) <= options.primal_tolerance / 10:
        rho = 0 * iterate.rho if "falling_penalty" in options.safeguards else iterate.rho
        return Direction(qp, step, AugmentedLagrangian(qp, iterate, step, rho), newton)
    hopeless = price == highest and broken.sum() > 0.999 * violations(qp.c, qp.equality).sum()
    if hopeless and iterate.violation > options.primal_tolerance:
        raise Stop("infeasible")
    return Direction(qp, step, ExactPenalty(qp, iterate, step, price), newton)
