// A ring of sites: the road, its recent history, the phase diagram and the density profile.

const extremes = ({ density }) => [Math.min(...density), Math.max(...density)];

// The ring from above, coloured by density, with some of its vehicles driving clockwise.
function drawRoad(plot, { density, passed }, range) {
  const { context, width, height } = plot.clear();
  const [x, y, radius] = [width / 2, height / 2, Math.max(13, Math.min(width, height) / 2 - 18)];
  const angle = (site) => 2 * Math.PI * (site / density.length - 0.25);
  const arc = (from, to, at, lineWidth, strokeStyle) => {
    Object.assign(context, { lineWidth, strokeStyle }).beginPath();
    context.arc(x, y, at, angle(from), angle(to));
    context.stroke();
  };
  density.forEach((value, j) => arc(j - 0.1, j + 1, radius + 4, 20, `rgb(${shade(value, range)})`));
  const [spacing, length] = [density.reduce((sum, value) => sum + value) / 36, density.length / 80];
  let next = ((passed % spacing) + spacing) % spacing;
  density.forEach((value, j) => {
    for (; next < value; next += spacing) arc(j + next / value, j + next / value + length, radius - 13, 4, plot.ink);
    next -= value;
  });
  plot.text("vehicles drive", x, y - 8);
  plot.text("clockwise", x, y + 8);
}

function drawPhases(plot, { densities, curve, level }, a, xlabel) {
  const peak = Math.min(Math.max(0, ...curve.filter(Number.isFinite)), 4 * a);
  const top = Math.ceil(1.2 * Math.max(a, peak));
  plot.axes({ x: [densities[0], densities.at(-1)], y: [0, top], xlabel, ylabel: "sensitivity a" });
  plot.line(densities, curve.map((value) => Math.min(value, 2 * top)), { colour: COLOURS[1], fill: 0 });
  const { left, right, bottom, top: ceiling } = plot.box;
  const highest = curve.indexOf(Math.max(...curve));
  if (highest < 0) plot.text("no neutral curve in closed form", (left + right) / 2, bottom - 12);
  if (curve.at(-1) < 0.8 * top) plot.text("stable", right - 6, ceiling + 12, { align: "right" });
  if (curve[highest] > 0.15 * top) plot.text("unstable", Math.max(left + 30, plot.X(densities[highest])), bottom - 12);
  plot.dot(level, a);
}

function predicted({ about: { critical, growth, discrete }, parameters: { a }, settings: { scheme } }) {
  const side = Math.abs(a - critical) < 1e-9 ? 0 : Math.sign(a - critical);
  const model =
    critical === Infinity ? "long waves grow at any a"
    : Number.isNaN(critical) ? "no long-wave threshold in closed form"
    : `a is ${["below", "at", "above"][side + 1]} the threshold ${format(critical, 4)}, ` +
      `so long waves ${["grow", "are neutral", "fade"][side + 1]}`;
  const method = discrete ? "On this ring" : `On this ring, with ${scheme === "rk4" ? "RK4" : "Euler"} steps`;
  if (growth === undefined) return `Predicted: ${model}. ${method}, …`;
  const waves = growth > 1e-12 ? `the fastest wave grows at rate ${format(growth, 2)}` : "no small wave grows";
  return `Predicted: ${model}. ${method}, ${waves}.`;
}

// Judged by the standard deviation, which, unlike the range, ignores a narrow kick.
function observed({ state, history, about: { level } }) {
  const spread = ({ density }) => Math.hypot(...density.map((x) => x / level - 1)) / Math.sqrt(density.length);
  const [now, before] = [spread(state), spread(history[0])];
  const [low, high] = extremes(state);
  const verdict =
    now < 1e-3 && now <= before + 1e-12 ? "uniform flow"
    : state.time === 0 ? "the kick"
    : now > 0.04 && now > 0.8 * before ? "a jam"
    : now > 1.01 * before ? "growing waves"
    : now < 0.99 * before ? (history[0].time === 0 ? "the kick spreading out" : "fading waves")
    : "small, lasting waves";
  return `Observed at t = ${format(state.time)}: ${verdict}, amplitude ${format((high - low) / 2)}.`;
}

function view({ panel, compact }) {
  const road = panel("The ring road", { height: 220 });
  const past = panel("Its recent history", { height: 220 });
  const legend = [{ label: "neutral curve", colour: COLOURS[1] }];
  const phases = compact || panel("Phase diagram", { height: 180, legend });
  const profile = compact || panel("Density now", { height: 180 });
  return {
    draw({ state, history, about, parameters, settings, stride, keep }) {
      const { level, dt } = about;
      const label = "density" in settings ? "perceived density" : "density ρ";
      // The scale never zooms in on a dying wave, so that uniform flow looks uniform.
      let furthest = 0;
      for (const row of history) for (const x of row.density) furthest = Math.max(furthest, Math.abs(x - level));
      const reach = (level / 8) * Math.max(2, Math.ceil((8 * furthest) / level - 1e-9));
      const range = [Math.max(0, level - reach), level + reach];
      const [x, start] = [[-0.5, settings.sites - 0.5], history[0].time];

      drawRoad(road, state, range);
      past.axes({ x, y: [start, start + (keep - 1) * stride * dt], xlabel: "site j", ylabel: "time t", bar: { range, label } });
      past.heat(history.map((row) => row.density), { y: [start, history.at(-1).time] });
      if (compact) return;
      drawPhases(phases, about, parameters.a, label);
      profile.axes({ x, y: range, xlabel: "site j", ylabel: label });
      profile.line([...state.density.keys()], state.density, { fill: level });
    },
    status: (run) => (compact ? observed(run) : `${predicted(run)}\n${observed(run)}`),
    table: ({ history, about: { scale } }) => ({
      columns: ["time", "site", "density", "flux"],
      rows: history.flatMap(({ time, density, flux }) => Array.from(density, (x, j) => [time, j, x / scale, flux[j]])),
    }),
  };
}
