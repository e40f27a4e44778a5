// A run on a junction: two routes that share a trunk. Sites are numbered trunk, x road, y road.

function simulator(parameters, { t_end, dt, scheme, kick }) {
  const { d, xi, kappa, trunk_sites: trunk, x_sites, y_sites } = parameters;
  const [law, level] = [LAWS[parameters.velocity], parameters.mean_density ?? parameters.rho0];
  if (Math.abs(kick) >= level) throw new Error(`The kick, ${kick}, must be smaller than the density, ${level}.`);
  if (trunk + x_sites + y_sites > MAX_SITES) throw new Error(`The roads can have at most ${MAX_SITES} sites in all.`);

  const stream = (share, gain) => ({ ...parameters, share, gain, horizon: parameters.beta * parameters.t0 });
  const route = (share, gain, branch) => ({
    share,
    parameters: stream(share, gain),
    density: new Float64Array(trunk + branch).fill(level).fill(level + kick, trunk - 1, trunk),
  });
  const network = stepper(law, [route(d, xi, x_sites), route(1 - d, kappa, y_sites)], { dt, scheme, trunk });
  const joined = (x, y) => {
    const whole = new Float64Array(x.length + y_sites);
    whole.set(x);
    whole.set(y.subarray(trunk), x.length);
    return whole;
  };

  // Eq. 4.39 is the threshold of a ring whose share and gain average those of the two streams.
  const condition = (x) => {
    const share = x * x + (1 - x) ** 2;
    return threshold(law, stream(share, (xi * x + kappa * (1 - x)) / share), level);
  };
  const shares = Array.from({ length: 51 }, (_, i) => i / 50);
  const span = Math.min(600, t_end), stride = Math.max(1, Math.round(span / 200 / dt));
  return {
    steps: Math.ceil((t_end / dt) * (1 - 1e-13)),
    stride,
    keep: Math.min(Math.ceil(span / (stride * dt)) + 1, 401),
    rate: span / 4 / dt,
    about: { level, shares, curve: shares.map(condition), critical: condition(d) },
    advance: network.advance,
    state() {
      const flux = joined(network.flux(0), network.flux(1));
      network.flux(1).subarray(0, trunk).forEach((q, j) => (flux[j] += q));
      return { time: network.step * dt, density: joined(network.density(0), network.density(1)), flux };
    },
  };
}
