"""The algorithm: linearize, solve the QP, find gains, and search along the closed-loop rollout."""

import itertools
from collections.abc import Iterator
from time import perf_counter
from typing import Any

from .direction import Boldness, Direction, directions
from .gains import Gains, feedback_gains, lqr_gains
from .iterate import Iterate
from .linearize import adjoint, cost_scale, first_order, with_hessians
from .linesearch import SHORTEST, Trial, line_search
from .options import Options
from .problem import Problem
from .qp.subproblem import QP
from .record import Record
from .termination import Residuals, Stop, kkt_residuals, require_finite

FAR = 0.1  # beyond this violation the multipliers, and so the adjoint, are not to be trusted


def sqp(problem: Problem, method: str, options: Options, iterate: Iterate, i0: int = 0) -> Iterator[Record]:
    """Yield a record of each iterate, numbered from ``i0``, until a ``Stop`` is raised."""
    started, last_step, bold = perf_counter(), dict[str, Any](), Boldness(newton=bool(iterate.y.any()))
    for i in itertools.count(i0):
        # 1. Linearize about the iterate, and test the KKT conditions.
        qp, residuals = expand(problem, iterate, options)
        yield Record(i, iterate, residuals, perf_counter() - started, **last_step)
        started = perf_counter()
        if residuals.satisfied:
            raise Stop("converged")
        require_finite(problem, qp)
        if i >= options.max_iterations:
            raise Stop("max_iterations")

        # 2. Solve the convexified QP for (δx*, δu*, ŷ), and set the merit's penalties ρ.
        for direction in directions(qp, iterate, bold, options):
            step, gamma = direction.step, options.gamma_at(i)
            # 3. Find the gains K. The methods differ here and nowhere else.
            gains = feedback_gains(method, direction.qp, step, gamma, options.gain_rule)
            # 4. Search over α, rolling out δu = clip(α δu* + K (δx − α δx*)).
            if trial := search(problem, iterate, direction, gains, options):
                break
        else:
            stuck = direction.elastic and iterate.violation > options.primal_tolerance
            raise Stop("infeasible" if stuck else "stalled")

        # 5. Move to the accepted rollout, and move y by the same α.
        y = iterate.y + trial.alpha * (step.y - iterate.y)
        iterate = Iterate.at(trial.path, y, direction.merit.rho)
        last_step, bold = describe(direction, gains, trial), bold.after(direction, trial.alpha, trial.merit)


def expand(problem: Problem, iterate: Iterate, options: Options) -> tuple[QP, Residuals]:
    """The QP about an iterate, before it is made convex, and the iterate's KKT residuals."""
    qp = first_order(problem, iterate)
    if "scaling" in options.safeguards:
        qp = qp.but(scale=cost_scale(qp, iterate.u))
    nu, gradient = adjoint(qp, iterate.y, iterate.K if "closed_loop_adjoint" in options.safeguards else None)
    far = iterate.violation > FAR and "cautious_hessian" in options.safeguards
    qp = with_hessians(problem, iterate, qp, 0 * nu if far or options.hessian == "gauss_newton" else nu)
    return qp, kkt_residuals(qp, iterate, gradient, options)


def search(
    problem: Problem, iterate: Iterate, direction: Direction, gains: Gains, options: Options
) -> Trial | None:
    """Search with the method's gains. They hold only near δx*, so TV-LQR gains back them up."""
    qp, step, merit = direction.qp, direction.step, direction.merit
    trial = line_search(problem, iterate, step, gains, merit, options)
    disappointing = trial is None or (trial.alpha < 1 and "rival_gains" in options.safeguards)
    if gains.name in ("none", "lqr") or not disappointing:
        return trial
    shortest = trial.alpha if trial else SHORTEST
    rival = line_search(problem, iterate, step, lqr_gains(qp), merit, options, shortest)
    return rival if rival and (trial is None or rival.merit < trial.merit) else trial


def describe(direction: Direction, gains: Gains, trial: Trial) -> dict[str, Any]:
    """The fields of a record that tell of the step."""
    notes = ("newton",) * direction.newton + ("elastic",) * direction.elastic + gains.notes
    error = gains.reconstruction_error
    return {"alpha": trial.alpha, "gains": trial.gains.name, "reconstruction_error": error, "notes": notes}
