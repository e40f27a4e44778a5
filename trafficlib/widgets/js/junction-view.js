// A junction: the roads from above, each route's history, the threshold and the density profile.

const ROADS = ["trunk", "x road", "y road"];

function split(values, { trunk_sites: trunk, x_sites }) {
  return [values.subarray(0, trunk), values.subarray(trunk, trunk + x_sites), values.subarray(trunk + x_sites)];
}

// A branch is drawn wider the more traffic it takes.
function drawJunction(plot, roads, d, range) {
  const { context, width, height } = plot.clear();
  const [right, y, wide] = [width - 80, height - 42, 28];
  const fork = Math.min(Math.max(roads[0].length / (roads[0].length + roads[1].length), 0.25), 0.5) * right;
  const [xWide, yWide] = [d, 1 - d].map((share) => 8 + (wide - 8) * share);
  const paint = (density, from, to, fill) => {
    const length = (to - from) / density.length;
    density.forEach((value, j) => {
      context.fillStyle = `rgb(${shade(value, range)})`;
      fill(from + j * length, length + Math.sign(length) * 0.7);
    });
  };
  paint(roads[0], 4, fork + wide / 2, (at, size) => context.fillRect(at, y - wide / 2, size, wide));
  paint(roads[1], fork + wide / 2, right, (at, size) => context.fillRect(at, y - xWide / 2, size, xWide));
  paint(roads[2], y - wide / 2, 8, (at, size) => context.fillRect(fork - yWide / 2, at, yWide, size));
  const label = (words, px, py, align) => plot.text(words, px, py, { colour: plot.ink, align });
  label("trunk →", 4, y + wide, "left");
  label(`x road, ${format(100 * d)}% →`, right, y + wide, "right");
  label(`↑ y road, ${format(100 * (1 - d))}%`, fork + wide, 18, "left");
  plot.text("Both branches lead", fork + wide, y / 2, { align: "left" });
  plot.text("back to the trunk.", fork + wide, y / 2 + 16, { align: "left" });
  plot.colourBar({ range, label: "density ρ" }, { right: right + 10, top: 8, bottom: height - 8 });
}

function status({ state, parameters, about: { critical } }) {
  const sizes = split(state.density, parameters).map(
    (road, n) => `${format((Math.max(...road) - Math.min(...road)) / 2, 2)} on the ${ROADS[n]}`,
  );
  const verdict = parameters.a >= critical - 1e-9 ? "damps every wave" : "amplifies long waves";
  return (
    `Predicted: the threshold is ${format(critical, 4)}, so the junction itself ${verdict}.\n` +
    `Observed at t = ${format(state.time)}: amplitude ${sizes.join(", ")}.`
  );
}

function view({ panel, compact }) {
  const map = panel("The junction from above", { wide: true, height: 260 });
  const pasts = compact ? [] : ["x", "y"].map((name) => panel(`History: trunk, then ${name} road`, { height: 190 }));
  const phases = compact || panel("Threshold at the junction", { height: 180, legend: [{ label: "Eq. 4.39", colour: COLOURS[1] }] });
  const legend = ROADS.map((label, n) => ({ label, colour: COLOURS[n] }));
  const profile = compact || panel("Density now", { height: 180, legend });
  return {
    draw({ state, history, about: { level, shares, curve }, parameters, settings, stride, keep }) {
      const { a, d, trunk_sites: trunk } = parameters;
      // The scale never zooms in on a dying wave, so that uniform flow looks uniform.
      let furthest = 0;
      for (const row of history) for (const x of row.density) furthest = Math.max(furthest, Math.abs(x - level));
      const reach = (level / 8) * Math.max(2, Math.ceil((8 * furthest) / level - 1e-9));
      const range = [Math.max(0, level - reach), level + reach];
      const [roads, start] = [split(state.density, parameters), history[0].time];

      drawJunction(map, roads, d, range);
      if (compact) return;
      pasts.forEach((past, n) => {
        const [y, end] = [[start, history.at(-1).time], trunk + roads[n + 1].length];
        const rows = history.map(({ density }) => split(density, parameters));
        past.axes({ x: [0, end], y: [start, start + (keep - 1) * stride * settings.dt], xlabel: "site j", ylabel: "time t", grid: false });
        past.heat(rows.map((row) => row[0]), { x: [0, trunk], y, range });
        past.heat(rows.map((row) => row[n + 1]), { x: [trunk, end], y, range });
        past.line([trunk, trunk], y, { colour: "#fff", width: 1, dash: [4, 4] });
      });
      phases.axes({ x: [0, 1], y: [0, Math.ceil(2.2 * Math.max(a, ...curve)) / 2], xlabel: "share d", ylabel: "sensitivity a" });
      phases.line(shares, curve, { colour: COLOURS[1], fill: 0 }).dot(d, a);
      profile.axes({ x: [0, trunk + Math.max(roads[1].length, roads[2].length)], y: range, xlabel: "site j", ylabel: "density ρ" });
      roads.forEach((road, n) => profile.line(Array.from(road, (_, j) => j + (n && trunk)), road, { colour: COLOURS[n], width: 1.5 }));
    },
    status,
    table: ({ history, parameters: { trunk_sites: trunk, x_sites } }) => ({
      columns: ["time", "site", "road", "density", "flux"],
      rows: history.flatMap(({ time, density, flux }) =>
        Array.from(density, (x, j) => [time, j, j < trunk ? "trunk" : j < trunk + x_sites ? "x" : "y", x, flux[j]]),
      ),
    }),
  };
}
