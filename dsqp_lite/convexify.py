"""Make the QP convex, since away from a minimum the Hessians Z_k need not be positive."""

import numpy as np

from . import riccati
from .arrays import Array
from .qp.products import stiffened
from .qp.subproblem import QP

FLOOR = 1e-3
STIFFNESSES = (1e-2, 1.0, 1e2, 1e4, 1e6)


def convexify(qp: QP, state_floor: float = 0.0, floor: float = FLOOR) -> QP:
    """Raise the eigenvalues of each xx block, each uu block, and then each whole Z_k."""
    n = qp.sizes[1]
    Z = qp.Z.copy()
    clip_eigenvalues(Z[:, :n, :n], state_floor * qp.scale)
    clip_eigenvalues(Z[:-1, n:, n:], floor * qp.scale)
    clip_eigenvalues(Z[:-1], floor * qp.scale)
    return qp.but(Z=Z)


def soften(qp: QP, share: float) -> QP:
    """Convexify with only a share of the floor, and of the curvature that the multipliers bring.

    Clipping keeps the positive curvature at each step and drops the negative that would have cancelled it.
    Where both are large the QP is far too stiff, and its steps creep.
    """
    return convexify(qp.but(Z=qp.H + share * (qp.Z - qp.H)), floor=10 * FLOOR * share)


def stiffen(qp: QP, y: Array) -> tuple[QP | None, Array]:
    """The QP with its true Hessians, if stiffening the active rows makes it convex, and the stiffness w.

    Adding w JᵀJ for an active row changes no step that keeps the row active. Near a strict minimum a large
    enough w makes every Riccati pivot positive, and the step is then Newton's.
    """
    active = qp.equality | (y > qp.scale * np.maximum(qp.c, 1e-4))  # a smaller y may be the QP's noise
    unit = active * qp.scale / np.maximum(np.einsum("ia,ia->i", qp.J, qp.J), 1e-8)
    convex, w = None, unit
    for stiffness in reversed(STIFFNESSES):
        Z = stiffened(qp.Z, qp.J, qp.stage, stiffness * unit)
        if not riccati.factor(qp.F, Z)[2]:
            break
        convex, w = qp.but(Z=Z), stiffness * unit
    return convex, w


def clip_eigenvalues(blocks: Array, floor: float) -> None:
    """Raise the eigenvalues of each symmetric block to at least ``floor``, in place."""
    coupled = np.flatnonzero((blocks.any(axis=0) > np.eye(blocks.shape[1])).any(axis=0))
    if len(coupled):  # a variable that no block couples to another is its own eigenvector
        part = (slice(None), coupled[:, None], coupled)
        values, vectors = np.linalg.eigh(blocks[part])
        blocks[part] = (vectors * np.maximum(values, floor)[:, None, :]) @ vectors.mT
    diagonals = np.einsum("kii->ki", blocks)
    np.maximum(diagonals, floor, out=diagonals)
