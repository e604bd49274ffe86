"""A trajectory of the true dynamics, and the solver's state around one."""

from dataclasses import dataclass

from .arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory:
    """States and controls that obey the dynamics.

    Attributes:
        z: (x_k, u_k), of shape (N + 1, n + m), with u_N = 0. ``x`` and ``u`` are views of it.
        K: The gains of the rollout that made it, (N, m, n).
        cost: The objective, or infinity if anything overflowed.
        c: The value of each constraint row.
        violation: The most by which a row is broken, or zero.
    """

    z: Array
    K: Array
    cost: float
    c: Array
    violation: float

    @property
    def x(self) -> Array:
        return self.z[:, : self.K.shape[2]]

    @property
    def u(self) -> Array:
        return self.z[:-1, self.K.shape[2] :]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: cost {self.cost:.4g}, violation {self.violation:.2g}>"


@dataclass(frozen=True, eq=False, repr=False)
class Iterate(Trajectory):
    """A :class:`Trajectory`, with what else SQP carries from one iteration to the next.

    Attributes:
        y: The multiplier of each constraint row.
        rho: The merit function's penalty for each step, (N + 1,).
    """

    y: Array
    rho: Array

    @classmethod
    def at(cls, path: Trajectory, y: Array, rho: Array) -> "Iterate":
        return cls(path.z, path.K, path.cost, path.c, path.violation, y, rho)
