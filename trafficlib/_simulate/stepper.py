"""A lattice run in progress. It holds only numbers and source text, so any worker can take it."""

import functools
import math
import threading

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._checks import Array, DivergedError
from .._kernels import cache, history, lattice
from .._symbolic.law import Evaluator, Law
from .._symbolic.model import LatticeModel
from .._symbolic.recipe import recipe
from ..models._junction import Junction
from .frames import bursts

_load = functools.lru_cache(maxsize=256)(cache.load)


@functools.lru_cache(maxsize=256)
def _constants(law: Law) -> Evaluator:
    return law.evaluator(recipe(law).constants)


class Stepper:
    """Carries densities and fluxes forward. A ring is one route and a junction two.

    The flux starts at ``flux``, or else such that dρ/dt equals ``rate``, by default zero.
    A ``remainder`` is one shorter step that ends the run.
    """

    def __init__(
        self,
        model: LatticeModel | Junction,
        dt: float,
        scheme: str,
        density: Array,
        flux: Array | None = None,
        rate: Array | None = None,
        remainder: float = 0.0,
    ) -> None:
        self.dt, self.remainder, self.step, self.sites = dt, remainder, 0, len(density)
        routes: list[LatticeModel]
        if isinstance(model, Junction):
            routes, shares = [*model._routes()], [model.d, 1 - model.d]
            self.trunk, fork = model.trunk_sites, model.trunk_sites + model.x_sites
            densities = [density[:fork], np.r_[density[: self.trunk], density[fork:]]]
        else:
            routes, shares, self.trunk, densities = [model], [1.0], 0, [density]
        law, mean = routes[0]._law, float(density.mean())
        self.discrete = law.discrete
        self.source, self.ghosts = lattice.source(law, len(routes)), lattice.ghosts(law)
        self.sizes = np.array([len(rho) for rho in densities])
        self.constants = np.array(
            [[*_constants(law)(r, mean), share] for r, share in zip(routes, shares, strict=True)]
        )

        self.start = []
        for route, rho in zip(routes, densities, strict=True):
            uniform, diffusion, *spans = law.uniform_state(route, mean)
            q = np.full(len(rho), uniform)
            if diffusion:
                q += diffusion / model.rho0 * (np.roll(rho, -1) - rho)
            if rate is not None:
                inflow = np.cumsum(rate) / model.rho0
                q -= inflow - inflow.mean()
            self.start.append((rho, q if flux is None else flux))

        self.weights = history.weights(law, spans, dt, scheme)
        self.last_weights = history.weights(law, spans, dt, scheme, remainder / dt)
        stages, terms, lags = self.weights.shape
        self.longest = max(map(len, densities))
        cells = math.ceil(self.longest / lattice.LANES) * lattice.LANES + 2 * self.ghosts
        self.shape = (stages + 1, len(routes), len(routes) + 1, cells)
        held = math.prod(self.shape) + terms * lags * cells
        _checks.size("the state and its history", held, "use fewer sites or a larger dt")
        self.cost = self.sites * stages * (1 + terms * lags // 8)

    @functools.cached_property
    def _slots(self) -> Array:
        size = math.prod(self.shape)
        room = np.zeros(size + lattice.LANES)
        skip = -(room.ctypes.data // 8) % lattice.LANES  # vectors must not straddle cache lines
        slots = room[skip : skip + size].reshape(self.shape)
        for route, fields in enumerate(self.start):
            slots[0, route, :2, self.ghosts : self.ghosts + self.sizes[route]] = fields
        return slots

    @functools.cached_property
    def _past(self) -> Array:
        return np.zeros((*self.weights.shape[1:], self.shape[-1]))

    def views(self) -> list[Array]:
        """Writable views of all that the future depends on: density, flux and history."""
        spans = [slice(self.ghosts, self.ghosts + size) for size in self.sizes]
        present = [self._slots[self.step & 1, r, :2, span] for r, span in enumerate(spans)]
        return [*present, self._past[..., spans[0]]]

    def run(self, marks: list[int], stop: threading.Event | None = None) -> tuple[Array, Array]:
        """Step on, and return the density and the flux at each of the steps in ``marks``."""
        steps = np.array(marks, dtype=np.int64)
        frames = np.empty((len(steps), len(self.sizes), 2, self.longest))
        for burst in [*bursts(marks[-1] - self.step, self.cost)] or [0]:
            if stop and stop.is_set():  # Ctrl-C reaches the main thread only
                raise InterruptedError
            due = steps.searchsorted(self.step)
            self._advance(self.weights, self.dt, burst, steps[due:], frames[due:])
        if self.remainder:
            self._advance(self.last_weights, self.remainder, 1, steps[-1:] + 1, frames[-1:])
        fields = self._network([frames[:, r, :, :size] for r, size in enumerate(self.sizes)])
        return fields[:, 0], fields[:, 1]

    def _advance(self, weights: Array, h: float, count: int, marks: NDArray, frames: Array) -> None:
        start = self.step
        self.step = _load(self.source).advance(
            *(self._slots, self._past, self.constants, weights, self.sizes, self.trunk),
            *(h, start, start + count, marks, frames),
        )
        density, flux = present = self._network(self.views()[:-1])
        if not (density.min() > 0 and math.isfinite(present.sum())):
            time = start * self.dt + (self.step - start) * h
            site = int(np.argmin((density > 0) & np.isfinite(density + flux)))
            remedy = (
                "raise a, weaken the model's other terms or start with a smaller disturbance"
                if self.discrete
                else f"lower dt (now {self.dt:g}); if that changes nothing the model itself "
                "empties a site, so raise a or start with a smaller disturbance"
            )
            raise DivergedError(
                f"the run diverged at t = {time:.6g} (step {self.step}): site {site} has density "
                f"{density[site]:.3g} and flux {flux[site]:.3g}. To prevent this, {remedy}",
                time,
                site,
            )

    def _network(self, routes: list[Array]) -> Array:
        """Turn each route's ``[..., field, site]`` into the whole road's; trunk fluxes add up."""
        if len(routes) == 1:
            return routes[0]
        whole = np.concatenate([routes[0], routes[1][..., self.trunk :]], axis=-1)
        whole[..., 1, : self.trunk] += routes[1][..., 1, : self.trunk]
        return whole
