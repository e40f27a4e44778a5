"""The sources' density equations, copied term by term into NumPy. Nothing here uses the engine."""

import numpy as np


def ahead(x, sites=1):
    return np.roll(x, -sites)


def argument(m, rho):
    return (1 / rho if m.velocity == "headway" else 2 / m.rho0 - rho / m.rho0**2) - 1 / m.rho_c


def V(m, rho):
    return m.v_max / 2 * (np.tanh(argument(m, rho)) + np.tanh(1 / m.rho_c))


def dV(m, rho):
    return (
        -m.v_max
        / 2
        / np.cosh(argument(m, rho)) ** 2
        / (rho if m.velocity == "headway" else m.rho0) ** 2
    )


def nagatani(m, dt, levels):
    """Kaur (2023), Eq. 1.20, with forward differences."""
    old, new = levels[-2:]
    v = V(m, old)
    return 2 * new - old - m.a * dt * (new - old) - m.a * m.rho0**2 * dt**2 * (ahead(v) - v)


def passing(m, dt, levels):
    """Eq. 2.30, with its misprint corrected."""
    old, new = levels[-2:]
    v, c, scale = V(m, old), dV(m, old) * (new - old), m.a * m.rho0**2
    return (
        nagatani(m, dt, levels)
        - scale * m.beta * m.t0 * dt * (ahead(c) - c)
        - scale * m.eta * dt**2 * (2 * ahead(v) - ahead(v, 2) - v)
        - scale * m.beta * m.t0 * m.eta * dt * (2 * ahead(c) - ahead(c, 2) - c)
    )


def two_lane(m, dt, levels):
    """Eq. 3.24."""
    old, new = levels[-2:]
    v, c, scale = V(m, old), dV(m, old) * (new - old), m.a * m.rho0**2
    change = m.gamma * abs(m.rho0**2 * dV(m, m.rho0))
    bend_old, bend_new = (ahead(x, -1) - 2 * x + ahead(x) for x in (old, new))
    return (
        nagatani(m, dt, levels)
        - scale * m.beta * m.t0 * dt * (ahead(c) - c)
        + m.a * dt**2 * change * bend_old
        - scale * dt**2 * m.lam * (ahead(v, 2) - 2 * ahead(v) + v)
        + dt * change * (bend_new - bend_old)
    )


def before(levels, steps):
    """The density a fractional number of steps before levels[-2], on a straight line."""
    whole, part = int(steps), steps % 1
    near, far = (levels[max(len(levels) - 2 - lag, 0)] for lag in (whole, whole + 1))
    return (1 - part) * near + part * far


def uncertain_history(m, dt, levels):
    """Eq. 5.21, or the same differences applied to Eq. 5.3."""
    old, new = levels[-2:]
    v, c, scale = V(m, m.chi * old), dV(m, m.chi * old) * (new - old), m.a * m.rho0**2
    if m.delay == "true":
        v, c = V(m, old + (m.chi - 1) * before(levels, m.tau0 / dt)), 0 * old
    return (
        (2 - m.a * dt) * new
        - (1 - m.a * dt) * old
        - scale * dt**2 * (ahead(v) - v)
        + scale * (m.chi - 1) * m.tau0 * dt * (ahead(c) - c)
    )


def area_occupancy(m, tau, levels):
    """Eq. 6.13."""
    old, new = levels[-2:]
    f = V(m, np.dot(m.fractions, m.areas) / m.width * old)
    mobility = np.sum(np.prod([m.fractions, m.reactions, m.speeds], axis=0)) / 2
    return new - tau * m.rho0**2 * mobility * (ahead(f) - f)


def gaps(m, tau, levels, weights):
    """Li et al. (2016), Eqs. 9 and 10, with κ for the printed τκ."""
    old, new = levels[-2:]
    v = V(m, sum(w * ahead(old, k) for k, w in weights.items()))
    change = sum(w * (ahead(new - old, k) - (new - old)) for k, w in weights.items())
    return new - tau * m.rho0**2 * (v - ahead(v, -1)) + m.kappa * change


def bilateral(m, tau, levels):
    weights = {1: 1 - 2 * m.p, 3: 2 * m.p} if m.p <= 0.5 else {2: 2 * m.p - 1, 3: 2 * (1 - m.p)}
    return gaps(m, tau, levels, weights)


def unilateral(m, tau, levels):
    return gaps(m, tau, levels, {1: 1 - m.p, 2: m.p})


def flux_memory(m, tau, levels):
    """The flux-memory paper's Eq. 9, as printed or as its Eqs. 5 and 6 imply."""
    old, new = levels[-2:]
    v = V(m, (1 - m.gamma) * ahead(old) + m.gamma * ahead(old, 2))
    fall = before(levels, m.tau0 / tau) - old
    second = ahead(fall, 2) - (ahead(fall) if m.form == "printed" else fall)
    memory = (1 - m.gamma) * (ahead(fall) - fall) + m.gamma * second
    return new - tau * m.rho0**2 * (v - ahead(v, -1)) - tau * m.omega * memory


EQUATIONS = {
    "Nagatani": nagatani,
    "Passing": passing,
    "TwoLane": two_lane,
    "UncertainHistory": uncertain_history,
    "AreaOccupancy": area_occupancy,
    "BilateralGap": bilateral,
    "UnilateralGap": unilateral,
    "FluxMemory": flux_memory,
}


def run(m, dt, first, steps, second=None):
    levels = [first, first if second is None else second]
    for _ in range(steps - 1):
        levels.append(EQUATIONS[type(m).__name__](m, dt, levels))
    return levels[-1]
