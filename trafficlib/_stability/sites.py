"""Growth rates on a road whose sites differ, from the matrix of the whole road."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu, spsolve

from .. import _checks
from .._symbolic.model import LatticeModel
from ..roads import Layout
from .linear import Matrices, rates
from .modes import step_of
from .steady import Flow

_MAX_ORDER = 2500


def road_growth(model: LatticeModel, road: Layout, dt: float | None, scheme: str) -> float:
    """The largest growth rate about the road's steady state."""
    dt = step_of(model, dt, scheme)
    return _largest(_matrix(model, road, dt, scheme), dt)


def amplification(model: LatticeModel, road: Layout, dt: float | None, scheme: str) -> float:
    """Positive if an open road is unstable, or its last follower sways more than its leader."""
    dt = step_of(model, dt, scheme)
    matrix = _matrix(model, road, dt, scheme)
    if (growth := _largest(matrix, dt)) > 0:
        return growth
    follower, leader = road.sites, 2 * road.sites - 1
    drive, matrix[leader] = np.eye(1, len(matrix), leader)[0], 0
    # The slowest sway stands for the long-wave limit, in which the gain differs from 1 by ω².
    pace = np.abs(matrix[follower, : road.sites]).sum() * model.rho0 / model.a / (dt or 1)
    frequencies = np.geomspace(3e-4 * pace + 1e-12, np.pi / dt if dt else 30 * model.a, 160)
    system, unit, gains = sparse.csc_array(matrix), sparse.eye(len(matrix), format="csc"), []
    for z in np.exp(1j * frequencies * dt) if dt else 1j * frequencies:
        sway = np.abs(spsolve(z * unit - system, drive))
        gains.append(np.log(sway[follower] / sway[leader] + 1e-300))
    return float(np.max(gains * (1 + (pace / frequencies) ** 2)))


def _matrix(model: LatticeModel, road: Layout, dt: float | None, scheme: str) -> Matrices:
    if (size := road.sites + sum(len(path.sites) for path in road.paths())) > _MAX_ORDER:
        raise ValueError(
            f"{road} has {size} densities and fluxes, and theory takes {_MAX_ORDER} at most where "
            "the sites are not all alike: use fewer sites, or simulate"
        )
    _checks.size("the road's history", size**2 * len(model._law.history), "use fewer sites")
    flow = Flow(model, road)
    return flow.linear().matrices(flow.a.max(), dt, scheme, _MAX_ORDER)[0]


def _largest(matrix: Matrices, dt: float | None) -> float:
    """The largest rate, leaving out the zeros of what is conserved or held fixed.

    Parts that act one way only, like the vehicles of a platoon, are solved one at a time. Their
    repeated eigenvalues would otherwise be lost to rounding.
    """
    count, part = connected_components(sparse.csr_array(matrix), connection="strong")
    blocks = (np.flatnonzero(part == n) for n in range(count))
    growth = max(_leading(matrix[np.ix_(members, members)], dt) for members in blocks)
    return growth if growth > -np.inf else 0.0


def _leading(matrix: Matrices, dt: float | None) -> float:
    """The largest rate of one part.

    Where a wave grows by many orders of magnitude along the road, rounding moves the eigenvalues.
    Measuring each site in units of the wave's own size there puts that right.
    """
    for _ in range(8):
        found = rates(matrix, dt)
        if np.abs(found).min() < 1e-9:
            found = np.delete(found, np.abs(found).argmin())
        if len(found) < 20:
            return float(found.real.max(initial=-np.inf))
        rate = found[found.real.argmax()]
        value = (np.exp(rate * dt) if dt else rate) * (1 + 1e-12) + 1e-14j
        solver = splu(sparse.csc_array(matrix) - value * sparse.eye(len(matrix), format="csc"))
        start = np.random.default_rng(0).normal(size=len(matrix)) + 0j
        right, left = (solver.solve(solver.solve(start, side), side) for side in "NT")
        error = 1e-16 * np.linalg.norm(right) * np.linalg.norm(left) / abs(left @ right) / (dt or 1)
        if error < 1e-7 * abs(rate.real) + 1e-11:
            return float(rate.real)
        scale = np.sqrt((np.abs(right) + 1e-100) / (np.abs(left) + 1e-100))
        matrix = matrix * scale / scale[:, None]
    raise ValueError(
        "waves grow or fade so much along this road that rounding hides its growth rate: "
        "use fewer sites, or simulate"
    )
