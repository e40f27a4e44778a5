// A run on a ring, for any law in LAWS. Densities leave here as drivers perceive them.

function simulator(parameters, settings) {
  const [, law] = LAWS.find(([shape]) => shape.every(([name, value]) => parameters[name] === value)) ?? [];
  if (!law) throw new Error("This page has no equations for these values: stay within the sliders.");
  const { sites, kick, kick_width: width, t_end, scheme = "euler", dt = 1 / parameters.a } = settings;
  const [scale] = law.scale(valuesOf(law, parameters));
  const level = settings.density ?? parameters.mean_density ?? parameters.rho0;
  const [mean, middle] = [level / scale, sites >> 1];
  if (!(mean > 0 && mean < Infinity)) throw new Error("These values give the road no positive density.");
  if (Math.abs(kick) >= level) throw new Error(`The kick, ${kick}, must be smaller than the density, ${level}.`);
  if (width > middle) throw new Error(`The kick can be at most ${middle} sites wide on this ring.`);

  const density = new Float64Array(sites).fill(mean);
  density.fill(mean + kick / scale, middle - width, middle).fill(mean - kick / scale, middle, middle + width);
  const ring = stepper(law, [{ parameters, density }], { dt, scheme });

  // The neutral curve moves the density as LatticeModel.at_density does.
  const fixed = "density" in settings || parameters.mean_density !== null;
  const neutral = (x) => threshold(law, fixed ? parameters : { ...parameters, rho0: x }, x / scale);
  const [low, high] = [Math.min(parameters.rho_c / 2, 0.9 * level), Math.max(2 * parameters.rho_c, 1.1 * level)];
  const densities = Array.from({ length: 181 }, (_, i) => low + ((high - low) * i) / 180);

  // Waves cross about one site per unit time, so the picture holds about three laps.
  const span = Math.min(3 * sites, t_end);
  const stride = Math.max(1, Math.round(span / 300 / dt));
  let passed = 0; // vehicles that have entered site 0, well enough to draw them
  return {
    steps: Math.ceil((t_end / dt) * (1 - 1e-13)),
    stride,
    keep: Math.min(Math.ceil(span / (stride * dt)) + 1, 601),
    rate: span / 5 / dt,
    about: {
      level, scale, dt, densities,
      discrete: law.discrete,
      curve: densities.map(neutral),
      critical: neutral(level),
    },
    *study() {
      let growth = -Infinity;
      for (const rate of growthRates(law, parameters, mean, { sites, dt, scheme })) {
        growth = Math.max(growth, rate);
        yield;
      }
      return { growth };
    },
    advance(count) {
      ring.advance(count);
      passed += count * dt * parameters.rho0 * ring.flux()[sites - 1] * scale;
    },
    state() {
      const density = ring.density().map((x) => x * scale);
      return { time: ring.step * dt, density, flux: ring.flux().slice(), passed };
    },
  };
}
