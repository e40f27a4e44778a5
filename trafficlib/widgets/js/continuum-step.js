// The FORCE scheme of _kernels/continuum.py, for one or several models on the same ring.

function road(name, p, scheme, { light, dense, cells, dt }, length) {
  const dx = length / cells;
  const c0 = p.c0 ?? (name === "LWR" ? 0 : (p.gamma * p.v_max * p.alpha * p.tau) / p.delta_rho / p.rho_max);
  const [rearward, sonic] = name === "PayneWhitham" ? [0, c0] : [c0, 0];
  const momentum = name === "PayneWhitham" || (name !== "LWR" && scheme === "force-momentum");
  const fastest = Math.max(p.v_max, rearward) + sonic;
  if (dt > (dx / fastest) * (1 + 1e-12)) {
    const largest = Number((dx / fastest).toPrecision(3));
    throw new Error(`Δt breaks the CFL condition for ${name}: the largest allowed step is about ${largest} s.`);
  }
  const equilibrium = (r) => p.v_max - (p.v_max / p.rho_max) * r;
  const ofMomentum = (r, m) => (r > 1e-100 ? m / r : p.v_max);
  const speed = name === "LWR" ? equilibrium : momentum ? ofMomentum : (r, v) => v;
  const carried = (r, w, v) => (momentum ? w * (v - rearward) + sonic * sonic * r : v * (0.5 * v - rearward));
  const rho = Float64Array.from({ length: cells }, (_, i) => p.rho_max * (2 * i + 1 < cells ? light : dense));
  const w = rho.map((r) => equilibrium(r) * (momentum ? r : 1));
  const [faceRho, faceW] = [rho.slice(), rho.slice()]; // the face ahead of each cell
  const lag = (i) => equilibrium(rho[i]) * (momentum ? rho[i] : 1) - w[i];

  function step(h, time) {
    const ratio = h / dx;
    const smoothing = scheme === "force-misprint" ? ratio : dx / h;
    for (let i = 0; i < cells; i++) {
      const j = i + 1 < cells ? i + 1 : 0;
      const vi = speed(rho[i], w[i]), vj = speed(rho[j], w[j]);
      const gi = carried(rho[i], w[i], vi), gj = carried(rho[j], w[j], vj);
      const r = 0.5 * (rho[i] + rho[j] + ratio * (rho[i] * vi - rho[j] * vj));
      const m = 0.5 * (w[i] + w[j] + ratio * (gi - gj));
      const v = speed(r, m);
      faceRho[i] = 0.5 * r * v + 0.25 * (rho[i] * vi + rho[j] * vj + smoothing * (rho[i] - rho[j]));
      faceW[i] = 0.5 * carried(r, m, v) + 0.25 * (gi + gj + smoothing * (w[i] - w[j]));
    }
    for (let i = 0; i < cells; i++) {
      const behind = (i || cells) - 1;
      const v = speed(rho[i], w[i]);
      const tau = name === "Zheng" ? (rho[i] * (p.v_max - v)) / p.zeta : p.tau;
      const share = Math.abs(tau) > h ? h / tau : 1;
      const stiff = 2 * share + (ratio * (Math.abs(v - rearward) + sonic)) ** 2 > 1;
      const before = lag(i);
      rho[i] -= ratio * (faceRho[i] - faceRho[behind]);
      w[i] -= ratio * (faceW[i] - faceW[behind]);
      w[i] += share * (stiff ? lag(i) : before);
      const now = speed(rho[i], w[i]);
      const wave = Math.max(Math.abs(now), Math.abs(now - rearward)) + sonic;
      if (!(rho[i] >= -1e-12 * p.rho_max && wave * ratio <= 1 + 1e-9)) {
        const where = `t = ${time.toFixed(2)} s, x = ${Math.round((i + 0.5) * dx)} m`;
        throw new Error(`${name} broke down at ${where}: ${scheme === "force" ? "lower Δt" : "choose force"}.`);
      }
    }
  }
  return { step, rho, velocity: () => rho.map((r, i) => speed(r, w[i])) };
}

function simulator(parameters, settings, { models, length }) {
  const { t_end, dt, c0, zeta } = settings;
  const roads = models.map((name, rival) =>
    rival
      ? road(name, { ...parameters, c0, zeta }, settings.rivals, settings, length)
      : road(name, parameters, settings.scheme, settings, length),
  );
  const steps = Math.ceil((t_end / dt) * (1 - 1e-12));
  let [taken, time] = [0, 0];
  return {
    steps,
    stride: Math.ceil(steps / 100),
    advance(count) {
      for (let n = 0; n < count; n++) {
        const h = ++taken < steps ? dt : t_end - time;
        time = taken < steps ? taken * dt : t_end;
        for (const { step } of roads) step(h, time);
      }
    },
    state: () => ({ time, density: roads.map(({ rho }) => rho), velocity: roads.map((r) => r.velocity()) }),
  };
}
