// Density and speed along the ring, one curve for each model, and the first model's history.

function view({ panel, data: { models, length }, compact }) {
  const legend = models.map((name, i) => ({
    label: name.replace("DriverInteraction", "Khan").replace("PayneWhitham", "Payne–Whitham"),
    colour: COLOURS[i],
    dash: [[], [7, 4], [2, 3]][i],
  }));
  const density = panel("Density", { legend: models.length > 1 ? legend : [] });
  const velocity = panel("Speed");
  const history = compact ? null : panel(`${legend[0].label}: density in space and time`, { wide: true, height: 180 });
  const centres = ({ settings: { cells } }) => Array.from({ length: cells }, (_, i) => ((i + 0.5) * length) / cells);
  const extreme = (pick, rows) => pick(...rows.map((row) => pick(...row)));
  const along = { x: [0, length / 1000], xlabel: "position x (km)" };
  return {
    draw(run) {
      const { state, parameters: { v_max, rho_max }, settings: { t_end } } = run;
      const x = centres(run).map((metres) => metres / 1000);
      const [slowest, fastest] = [Math.min, Math.max].map((pick) => extreme(pick, state.velocity));
      density.axes({ ...along, y: [0, 1.05 * Math.max(rho_max, extreme(Math.max, state.density))], ylabel: "ρ" });
      velocity.axes({ ...along, y: [Math.min(0, 1.1 * slowest), 1.1 * Math.max(v_max, fastest)], ylabel: "v (m/s)" });
      for (const bound of [0, v_max]) velocity.line(along.x, [bound, bound], { colour: velocity.muted, width: 1 });
      legend.forEach((style, i) => {
        density.line(x, state.density[i], style);
        velocity.line(x, state.velocity[i], style);
      });
      history
        ?.axes({ ...along, y: [0, t_end], ylabel: "t (s)", bar: { range: [0, rho_max], label: "ρ" } })
        .heat(run.history.map((row) => row.density[0]), { y: [0, state.time] });
    },
    status({ state }) {
      const span = (row) => [Math.min, Math.max].map((pick) => format(pick(...row))).join(" to ");
      const speeds = legend.map(({ label }, i) => `${label} ${span(state.velocity[i])} m/s`);
      return `t = ${format(state.time)} s. ${speeds.join("; ")}.`;
    },
    table(run) {
      const x = centres(run);
      const rows = run.history.flatMap(({ time, density, velocity }) =>
        models.flatMap((name, m) => x.map((at, i) => [name, time, at, density[m][i], velocity[m][i]])),
      );
      return { columns: ["model", "time", "x", "density", "velocity"], rows };
    },
  };
}
