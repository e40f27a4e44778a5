// The road from above, each class's part of it, and the history of the queue.

function view({ panel, data: { names }, compact }) {
  const legend = names.map((name, c) => ({
    label: name,
    colour: COLOURS[c % COLOURS.length],
    dash: [[], [7, 3], [2, 2], [9, 3, 2, 3]][c % 4],
  }));
  const road = panel("The road from above", { wide: true, height: 170 });
  const profile = compact ? null : panel("Occupancy by class", { legend });
  const past = compact ? null : panel("Fullest cell across the road");
  const sum = (values) => values.reduce((total, value) => total + value, 0);
  const list = (size, item) => Array.from({ length: size }, (_, i) => item(i));

  return {
    draw({ parameters: { length, width, area, red }, settings, about, state, history }) {
      const { nx, ny, dx, stopLine } = about;
      const along = { x: [0, length], xlabel: "x (m)" };
      const peak = Math.max(...history.map(({ fullest }) => Math.max(...fullest)), ...state.fullest);
      const top = Math.min(1, roundStep(Math.max(peak, 0.01)));
      const bar = { range: [0, top], label: "area occupancy" };
      road.axes({ ...along, y: [0, width], ylabel: "y (m)", bar });
      road.heat(list(ny, (j) => list(nx, (i) => state.occupancy[i * ny + j])), { smooth: false });
      if (red > 0) {
        const [colour, dash] = state.stopped ? ["#ff5c39", []] : ["#3ddc97", [4, 5]];
        road.line([stopLine, stopLine], [0, width], { colour, dash, width: 4 });
        const place = [road.X(stopLine) + 8, road.box.top + 11];
        road.text(state.stopped ? "red" : "green", ...place, { align: "left", colour: "#fff" });
      }
      if (compact) return;
      const means = state.density.map((rho, c) => list(nx, (i) => (area[c] * sum(rho.subarray(i * ny, (i + 1) * ny))) / ny));
      profile.axes({ ...along, y: [0, Math.max(top / 2, ...means.flat())], ylabel: "area occupancy" });
      means.forEach((mean, c) => profile.line(list(nx, (i) => (i + 0.5) * dx), mean, legend[c]));
      past.axes({ ...along, y: [0, Math.max(state.time, settings.t_end / 5)], ylabel: "t (s)", bar });
      past.heat(history.map(({ fullest }) => fullest), { y: [0, state.time] });
    },
    status({ about, state: { time, fullest, entered, exited } }) {
      const peak = Math.max(...fullest);
      const queue = about.dx * fullest.filter((value) => value > 0.4).length;
      const warning = peak > 1 ? " Vehicles cover more than the road: the scheme has overfilled a cell." : "";
      return (
        `t = ${Math.round(time)} s. ${format(Math.round(sum(entered)))} vehicles in, ${format(Math.round(sum(exited)))} out. ` +
        `Peak occupancy ${format(peak, 2)}; ${format(queue)} m of road is above 0.4.${warning}`
      );
    },
    table: ({ about: { nx, ny, dx, dy }, state: { time, density } }) => ({
      columns: ["time", "x", "y", ...names.map((name) => `density_${name}`)],
      rows: list(nx * ny, (k) => [time, (Math.floor(k / ny) + 0.5) * dx, ((k % ny) + 0.5) * dy, ...density.map((rho) => rho[k])]),
    }),
  };
}
