// What every widget shares: the page, the clock and the worker. A kind of widget adds `view`.

// On a static page this takes the place of Jupyter's widget model.
function standIn(traits) {
  const listeners = {};
  return {
    get: (name) => traits[name],
    set(name, value) {
      traits[name] = value;
      listeners[`change:${name}`]?.();
    },
    on: (event, listener) => (listeners[event] = listener),
    off() {},
    save_changes() {},
  };
}

// Python may send new code for the simulator, which needs a fresh start.
function render({ model, el }) {
  let unmount = mount(model, el);
  const remount = () => {
    unmount();
    unmount = mount(model, el);
  };
  model.on("change:_config", remount);
  return () => {
    model.off("change:_config", remount);
    unmount();
  };
}

function mount(model, el) {
  const config = model.get("_config");
  const values = () => ({ parameters: model.get("parameters"), settings: model.get("settings") });
  const assign = (changes) => {
    for (const group of ["parameters", "settings"]) if (changes[group]) model.set(group, changes[group]);
    model.save_changes();
  };

  // The page.
  const panels = element("div", { className: "tl-panels" });
  const status = element("p", { className: "tl-status" });
  const spoken = element("p", { className: "tl-spoken", role: "status", ariaLive: "polite" });
  const play = button("Play", () => (playing && !run.done ? pause() : resume()), "tl-play");
  const speed = element("select", { ariaLabel: "Speed" });
  for (const times of [0.25, 1, 4, 16]) speed.add(new Option(`${times}× speed`, times, times === 1, times === 1));
  const save = () => {
    const used = [run.parameters, run.settings].flatMap(Object.entries);
    if (run.state) download(`${config.name}.csv`, picture.table(run), used);
  };
  const transport = [play, button("Reset", () => restart(0)), button("Skip to end", skip)];
  if (!config.compact) transport.push(speed, button("Download CSV", save, "tl-csv"));
  const presets = config.presets.map((preset) => button(preset.label, () => assign(preset)));
  const controls = config.controls.map((spec) =>
    control(spec, (name, value) => assign({ [spec.group]: { ...model.get(spec.group), [name]: value } })),
  );
  const root = element(
    "div",
    { className: "tl-widget", role: "group", ariaLabel: `Live simulation: ${config.name}` },
    element("div", { className: "tl-presets", role: "group", ariaLabel: "Presets" }, ...presets),
    panels,
    status,
    spoken,
    element("div", { className: "tl-transport" }, ...transport),
    element("div", { className: "tl-controls" }, ...controls.map(({ node }) => node)),
  );
  root.onkeydown = (event) => {
    // JupyterLab would take arrows and digits for its own shortcuts.
    if (!(event.ctrlKey || event.metaKey || event.shiftKey)) event.stopPropagation();
  };
  el.append(root);

  function panel(title, { wide = false, height = 210, legend = [] } = {}) {
    const canvas = element("canvas", { role: "img", ariaLabel: title, style: `height: ${height}px` });
    const keys = legend.map(({ label, colour, dash }) => {
      const style = `border-top: 2px ${dash?.length ? "dashed" : "solid"} ${colour}`;
      return element("span", {}, element("i", { style }), label);
    });
    const caption = element("div", { className: "tl-caption" }, element("b", {}, title), ...keys);
    panels.append(element("div", { className: wide ? "tl-panel tl-wide" : "tl-panel" }, caption, canvas));
    return new Plot(canvas);
  }
  const picture = view({ panel, data: config.data, compact: config.compact });

  // The run. The worker has one request at a time, so a dragged slider never builds a queue.
  const url = URL.createObjectURL(new Blob([config.simulator, "\n", config.worker], { type: "text/javascript" }));
  const worker = new Worker(url);
  const calm = matchMedia("(prefers-reduced-motion: reduce)").matches;
  let run = {};
  let playing = !calm;
  let target = calm ? Infinity : 0; // the step that should be on show
  let [stale, busy, visible] = [true, false, false];
  let clock, frame, announcement, refusal;

  function restart(step) {
    [stale, target] = [true, step];
    wake();
  }
  function pause() {
    playing = false;
    draw();
  }
  function resume() {
    [playing, clock] = [true, undefined];
    if (run.done) restart(0);
    else wake();
  }
  function skip() {
    [playing, target] = [false, Infinity];
    wake();
  }
  function wake() {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(tick);
  }

  function tick(now) {
    if (busy || !(stale || (visible && !run.done))) return;
    if (playing && !stale) {
      const ahead = run.rate * speed.value * 0.1; // a slow machine falls behind, without a backlog
      target = Math.min(target + ahead * Math.min(1, (now - (clock ?? now)) / 100), run.step + 1 + ahead);
    }
    clock = now;
    if (stale || Math.floor(target) > run.step) {
      const request = stale && { ...values(), data: config.data };
      const earlier = stale ? { ...values(), history: [] } : run;
      worker.onmessage = ({ data }) => receive(data, earlier);
      worker.postMessage({ restart: request, target: Math.floor(target) });
      [stale, busy] = [false, true];
    } else if (playing) wake();
  }

  function receive({ plan, rows, state, step, error, findings }, earlier) {
    if (findings) {
      Object.assign(run.about, findings);
      return draw();
    }
    run = { ...earlier, ...plan, step, error, state: state ?? earlier.state };
    run.history = [...run.history, ...rows].slice(-run.keep);
    run.done = error !== undefined || step >= run.steps;
    busy = false;
    if (!playing) tick(); // when catching up, the worker need not wait for the picture
    const resting = run.done || run.step >= Math.floor(target);
    if (!calm || playing || resting || plan) draw();
    wake();
  }
  worker.onerror = ({ message }) => receive({ rows: [], error: `The simulation could not start: ${message}` }, { history: [] });

  function draw() {
    const moving = !run.done && (playing || run.step < Math.floor(target));
    play.textContent = run.done ? "Replay" : playing ? "Pause" : "Play";
    if (run.state) picture.draw(run);
    else for (const canvas of panels.querySelectorAll("canvas")) new Plot(canvas).clear();
    status.textContent = refusal ?? run.error ?? (run.state ? picture.status(run) : "");
    status.style.minHeight = `${status.offsetHeight}px`; // shrinking would shift a slider in use
    root.dataset.state = run.error ? "error" : run.done ? "done" : moving ? "running" : "paused";
    root.dataset.drawn = Number(root.dataset.drawn ?? 0) + 1;
    // A screen reader hears the status only once it has come to rest.
    clearTimeout(announcement);
    if (!moving) announcement = setTimeout(() => (spoken.textContent = status.textContent), 500);
  }

  // A new value replays the run or, while it is paused, recomputes the moment on show.
  function changed() {
    const now = values();
    controls.forEach(({ show }, i) => show(now[config.controls[i].group]));
    const same = (preset) =>
      Object.entries(now).every(([group, held]) =>
        Object.keys(held).every((name) => String(held[name]) === String(preset[group][name])),
      );
    presets.forEach((node, i) => (node.ariaPressed = same(config.presets[i])));
    refusal = undefined;
    restart(playing ? 0 : target);
  }
  function refused(message) {
    refusal = `Not changed: ${message.refused}.`;
    draw();
  }
  const events = { "change:parameters": changed, "change:settings": changed, "msg:custom": refused };
  for (const event in events) model.on(event, events[event]);
  changed();

  function redraw() {
    status.style.minHeight = "";
    if (run.history) draw();
  }
  const watchers = [
    new IntersectionObserver((entries) => {
      visible = entries.at(-1).isIntersecting;
      wake();
    }),
    new ResizeObserver(redraw),
    new MutationObserver(redraw), // themes switch by changing an attribute
  ];
  watchers[0].observe(root);
  watchers[1].observe(panels);
  for (const node of [document.documentElement, document.body]) watchers[2].observe(node, { attributes: true });

  // For tests: the run on show, and a separate run of `steps` steps by the same worker code.
  root.trafficlib = {
    run: () => run,
    probe: ({ steps, parameters, settings }) =>
      new Promise((resolve, reject) => {
        const [other, now] = [new Worker(url), values()];
        let plan;
        other.onerror = ({ message }) => reject(new Error(message));
        other.onmessage = ({ data }) => {
          plan ??= data.plan;
          if (!data.error && data.step < Math.min(steps, plan.steps)) return other.postMessage({ target: steps });
          other.terminate();
          resolve({ state: data.state, step: data.step, error: data.error, about: plan?.about });
        };
        parameters = { ...now.parameters, ...parameters };
        settings = { ...now.settings, ...settings };
        other.postMessage({ restart: { parameters, settings, data: config.data, budget: Infinity }, target: steps });
      }),
  };

  return () => {
    for (const event in events) model.off(event, events[event]);
    for (const watcher of watchers) watcher.disconnect();
    cancelAnimationFrame(frame);
    clearTimeout(announcement);
    worker.terminate();
    URL.revokeObjectURL(url);
    root.remove();
  };
}
