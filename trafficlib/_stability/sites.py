"""Growth rates on a road whose sites differ, from the matrix of the whole road."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from .. import _checks
from .._symbolic.model import LatticeModel
from ..roads import Layout
from .linear import Matrices, rates
from .modes import step_of
from .steady import Flow

_MAX_ORDER = 2500


def road_growth(
    model: LatticeModel, road: Layout, dt: float | None, scheme: str, *, verify: bool = True
) -> float:
    """The largest growth rate about the road's steady state. To ``verify`` it doubles the work."""
    dt = step_of(model, dt, scheme)
    matrix = _matrix(model, road, dt, scheme)
    growth = _largest(matrix, dt)
    # On a road that magnifies a wave enormously, rounding alone can move the eigenvalues.
    if verify and abs(_largest(matrix.T, dt) - growth) > 1e-3 * abs(growth) + 1e-11:
        raise ValueError(
            f"waves grow or fade so much along {road} that rounding hides its growth rate: "
            "use fewer sites, or simulate"
        )
    return growth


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
    found = []
    for members in (np.flatnonzero(part == n) for n in range(count)):
        own = rates(matrix[np.ix_(members, members)], dt)
        own = own[np.abs(own).argsort()]
        found += own[int(abs(own[0]) < 1e-9) :].real.tolist()
    return max(found, default=0.0)
