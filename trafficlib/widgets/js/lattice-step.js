// The browser's counterpart of the lattice kernel. `law` is printed by _javascript.py, and
// `parameters` maps a model's parameter names to their values.
//
//   stepper(law, routes, {dt, scheme, trunk})   a run: {advance(count), density(r), flux(r), step}
//   threshold(law, parameters, mean)            the long-wave a_c
//   growthRates(law, parameters, mean, {sites, dt, scheme})   yields the scheme's, mode by mode
//
// A route is {parameters, density, share}. A ring is one route. A junction is two, which have
// their first `trunk` sites in common.

const STAGES = { euler: [0], rk4: [0, 0.5, 0.5, 1] };

// Twice as fast as Math.tanh, with an absolute error of rounding size.
const tanh = (x) => 1 - 2 / (Math.exp(2 * x) + 1);

const valuesOf = (law, parameters) => law.names.flatMap((name) => parameters[name]);

// weights[stage][term][lag] weighs a term's value `lag` steps ago, as in _kernels/history.py.
function historyWeights(law, spans, dt, scheme) {
  const degree = scheme === "euler" ? 1 : 3;
  const lags = Math.floor(Math.max(0, ...spans) / dt) + degree + 1;
  if (Math.min(...spans) < 0 || lags > 5000) {
    throw new Error("A delay must lie between 0 and 5,000 steps: shorten it or raise the step.");
  }
  return STAGES[scheme].map((time) =>
    spans.map((span, term) => {
      const weights = new Float64Array(lags);
      const oldest = span / dt - time;
      const interpolate = (lag, amount) => {
        const first = Math.max(Math.floor(lag) - (degree >> 1), 0);
        for (let node = 0; node <= degree; node++) {
          let weight = amount;
          for (let k = 0; k <= degree; k++) if (k !== node) weight *= (lag - first - k) / (node - k);
          weights[first + node] += weight;
        }
      };
      if (!law.memories[term]) interpolate(oldest, 1);
      else if (degree === 1) for (let k = 0; k < oldest; k++) weights[k + 1] = dt * Math.min(oldest - k, 1);
      else {
        for (let from = -time, edge = 1; from < oldest; from = edge++) {
          const width = Math.min(edge, oldest) - from;
          for (const side of [-1, 1]) interpolate(from + width * (0.5 + side / Math.sqrt(12)), (dt * width) / 2);
        }
      }
      return weights;
    }),
  );
}

function stepper(law, routes, { dt, scheme, trunk = 0 }) {
  const ghosts = law.reach + law.last - law.first;
  const times = STAGES[scheme];
  const shares = scheme === "euler" ? [1] : [1 / 6, 1 / 3, 1 / 3, 1 / 6];
  const wrap = (x, n) => {
    for (let j = 0; j < ghosts; j++) {
      x[ghosts + n + j] = x[ghosts + j];
      x[ghosts - 1 - j] = x[ghosts + n - 1 - j];
    }
  };
  const all = routes.flatMap(({ density }, r) => Array.from(density).slice(r ? trunk : 0));
  const mean = all.reduce((sum, x) => sum + x) / all.length;

  const rings = routes.map(({ parameters, density, share = 1 }) => {
    const n = density.length;
    const rows = (count) => Array.from({ length: count }, () => new Float64Array(n + 2 * ghosts));
    const values = valuesOf(law, parameters);
    const [uniform, diffusion, ...spans] = law.uniform(values, mean);
    const weights = historyWeights(law, spans, dt, scheme);
    const [rho, q, target] = rows(3);
    rho.set(density, ghosts);
    for (let j = 0; j < n; j++) {
      q[ghosts + j] = uniform + (diffusion / parameters.rho0) * (density[(j + 1) % n] - density[j]);
    }
    return {
      n, share, weights, rho, q, target,
      a: parameters.a,
      c: Float64Array.from(law.constants(values, mean)),
      w: rows(law.rows),
      trial: rows(2),
      rise: rows(2),
      past: Array.from(weights[0][0] ?? [], () => rows(spans.length)),
    };
  });

  function recall({ n, w, c, past, weights }, rho, q, stage) {
    const lags = past.length;
    for (let lag = 0; stage === 0 && lag < (run.step ? 1 : lags); lag++) {
      law.remember(rho, q, w, c, ghosts, ghosts + n, past[(run.step + lag) % lags]);
    }
    weights[stage].forEach((byLag, term) => {
      const sum = w[law.rows - law.memories.length + term].fill(0);
      byLag.forEach((weight, lag) => {
        const then = past[(run.step + lags - lag) % lags][term];
        if (weight) for (let i = ghosts; i < ghosts + n; i++) sum[i] += weight * then[i];
      });
    });
  }

  // On the trunk the routes' rates add up, and on a branch the rate is scaled by its share.
  function join() {
    const [x, y] = rings.map(({ w }) => w[0]);
    for (let i = ghosts; i < ghosts + trunk; i++) x[i] = y[i] = x[i] + y[i];
    for (const { n, share, w } of rings) {
      for (let i = ghosts + trunk; i < ghosts + n; i++) w[0][i] *= share;
      wrap(w[0], n);
    }
  }

  function takeStage(stage) {
    for (const { n, w, c, rho, q, trial } of rings) {
      const x = stage ? trial[0] : rho, y = stage ? trial[1] : q;
      wrap(x, n);
      wrap(y, n);
      law.prepare(x, y, w, c, ghosts + law.first, ghosts + n + law.last);
    }
    if (trunk) join();
    for (const ring of rings) {
      const { n, w, c, a, rho, q, target, trial: [x, y], rise: [dx, dy] } = ring;
      const from = stage ? y : q, rate = w[0], h = dt * shares[stage], ahead = dt * times[stage + 1];
      if (law.memories.length) recall(ring, stage ? x : rho, from, stage);
      law.target(stage ? x : rho, from, w, c, ghosts, ghosts + n, target);
      const last = stage === times.length - 1;
      for (let i = ghosts; i < ghosts + n; i++) {
        const pull = a * (target[i] - from[i]);
        const moreRho = (stage ? dx[i] : 0) + h * rate[i], moreQ = (stage ? dy[i] : 0) + h * pull;
        if (last) {
          q[i] += moreQ;
          if (!((rho[i] += moreRho) > 0)) ring.fault ??= i - ghosts;
        } else {
          dx[i] = moreRho, dy[i] = moreQ;
          x[i] = rho[i] + ahead * rate[i], y[i] = q[i] + ahead * pull;
        }
      }
    }
  }

  const run = {
    step: 0,
    density: (r = 0) => rings[r].rho.subarray(ghosts, ghosts + rings[r].n),
    flux: (r = 0) => rings[r].q.subarray(ghosts, ghosts + rings[r].n),
    advance(count) {
      for (let k = 0; k < count; k++) {
        for (let stage = 0; stage < times.length; stage++) takeStage(stage);
        run.step++;
        for (const { fault } of rings) {
          if (fault === undefined) continue;
          const remedy = law.discrete ? "Raise a or weaken the other terms" : "Try a smaller time step or a larger a";
          throw new Error(
            `The run blew up at t = ${+(run.step * dt).toPrecision(4)}: the density at site ${fault} is no longer positive. ${remedy}.`,
          );
        }
      }
    },
  };
  return run;
}

// NaN if the law has no threshold in closed form, or one beyond a quadratic.
function threshold(law, parameters, mean) {
  const factors = law.threshold?.(valuesOf(law, parameters), mean);
  if (!factors) return NaN;
  while (factors[0] === 0) factors.shift();
  const [x, y, z] = factors;
  if (x > 0) return Infinity;
  if (factors.length < 2) return 0;
  if (factors.length > 3) return NaN;
  return Math.max(0, factors.length === 2 ? -y / x : (y + Math.sqrt(y * y - 4 * x * z)) / (-2 * x) || 0);
}

// Steps each Fourier mode through the linearised scheme until its faster branch dominates.
function* growthRates(law, parameters, mean, { sites, dt, scheme }) {
  const values = valuesOf(law, parameters), { a, rho0 } = parameters;
  const [, diffusion, ...spans] = law.uniform(values, mean);
  const slopes = law.slopes(values, mean), weights = historyWeights(law, spans, dt, scheme);
  const times = STAGES[scheme], shares = scheme === "euler" ? [1] : [1 / 6, 1 / 3, 1 / 3, 1 / 6];
  const lags = weights[0][0]?.length ?? 1;
  const newest = weights.map((terms) => terms.map((byLag) => Math.max(0, byLag.findIndex(Boolean))));
  const ahead = Float64Array.of(...times.slice(1), 0);
  const steps = 2 * Math.min(Math.ceil(Math.max(100 / (a * dt), 200) + 10 * lags), 4000);
  // Complex numbers are pairs in a flat array: a row or a state is [ρ.re, ρ.im, q.re, q.im].
  const re = (r, y) => r[0] * y[0] - r[1] * y[1] + r[2] * y[2] - r[3] * y[3];
  const im = (r, y) => r[0] * y[1] + r[1] * y[0] + r[2] * y[3] + r[3] * y[2];
  const modes = Math.floor(sites / 2);
  for (let mode = 1; mode <= modes; mode += Math.ceil(mode / 25)) {
    const k = (2 * Math.PI * mode) / sites;
    const rate = [diffusion * (2 * Math.cos(k) - 2), 0, -rho0 * (1 - Math.cos(k)), -rho0 * Math.sin(k)];
    const fields = { density: [1, 0, 0, 0], flux: [0, 0, 1, 0], rate };
    const rows = [0, ...spans].map(() => [0, 0, 0, 0]), pulls = spans.map(() => 0);
    law.leaves.forEach(([n, kind, offset], leaf) => {
      if (kind === "history") return (pulls[offset] = slopes[leaf]);
      const c = slopes[leaf] * Math.cos(k * offset), s = slopes[leaf] * Math.sin(k * offset);
      for (const i of [0, 2]) {
        rows[n][i] += c * fields[kind][i] - s * fields[kind][i + 1];
        rows[n][i + 1] += c * fields[kind][i + 1] + s * fields[kind][i];
      }
    });
    const y = Float64Array.of(1, 0.3, 0.2, 0.7), trial = y.slice(), rise = y.slice(), slope = y.slice();
    const past = spans.map(() => new Float64Array(2 * lags));
    let gain = 0;
    for (let step = 0; step < steps; step++) {
      for (let term = 0; term < past.length; term++) {
        past[term][2 * (step % lags)] = re(rows[term + 1], y);
        past[term][2 * (step % lags) + 1] = im(rows[term + 1], y);
      }
      for (let stage = 0; stage < times.length; stage++) {
        const at = stage ? trial : y;
        let x = re(rows[0], at) - at[2], z = im(rows[0], at) - at[3];
        for (let term = 0; term < past.length; term++) {
          for (let lag = newest[stage][term]; lag < lags; lag++) {
            const weight = pulls[term] * weights[stage][term][lag], then = 2 * ((step + lags - lag) % lags);
            x += weight * past[term][then], z += weight * past[term][then + 1];
          }
        }
        slope[0] = re(rate, at), slope[1] = im(rate, at), slope[2] = a * x, slope[3] = a * z;
        for (let i = 0; i < 4; i++) {
          rise[i] = (stage ? rise[i] : 0) + dt * shares[stage] * slope[i];
          trial[i] = y[i] + dt * ahead[stage] * slope[i];
        }
      }
      for (let i = 0; i < 4; i++) y[i] += rise[i];
      if ((steps - 1 - step) % (steps / 2) % 20) continue; // rescale now and then, and at half time
      const size = Math.hypot(...y);
      if (step >= steps / 2) gain += Math.log(size);
      for (const x of [y, ...past]) for (let i = 0; i < x.length; i++) x[i] /= size;
    }
    yield gain / ((steps / 2) * dt) || -Infinity;
  }
}
