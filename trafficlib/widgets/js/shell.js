// What every widget shares: the clock, the worker and the history. A kind of widget adds `view`.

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
  function assign(changes) {
    for (const [group, held] of Object.entries(values())) {
      const own = Object.entries(changes).filter(([name]) => name in held);
      if (own.length) model.set(group, { ...held, ...Object.fromEntries(own) });
    }
    model.save_changes();
  }
  function adopt(preset) {
    for (const group in values()) model.set(group, preset[group]);
    model.save_changes();
    restart();
  }

  // The page.
  const panels = gallery(() => draw());
  const actions = [];
  const action = (label, act) => actions[actions.push(button(label, () => run.state && act(run))) - 1];
  const { data, compact, show } = config;
  const picture = view({ panel: panels.panel, data, compact, show, disturb, assign, action });
  const status = element("p", { className: "tl-status" });
  const spoken = element("p", { className: "tl-spoken", role: "status", ariaLive: "polite" });
  const play = button("Play", () => (playing && !run.done ? pause() : resume()), "tl-play");
  const push = button(picture.disturbLabel ?? "Disturb", () => disturb(), "tl-disturb");
  Object.assign(push, { ariaKeyShortcuts: "D", title: "Or press D" });
  const speed = element("select", { ariaLabel: "Speed" });
  for (const times of [0.25, 1, 4, 16]) speed.add(new Option(`${times}× speed`, times, times === 1, times === 1));
  const save = () => run.state && download(`${config.name}.csv`, picture.table(run), valuesAt);
  const presets = config.presets.map((preset) => button(preset.label, () => adopt(preset)));
  const controls = config.controls.map((spec) =>
    control(spec, (value) => {
      model.set(spec.group, { ...model.get(spec.group), [spec.name]: value });
      model.save_changes();
    }),
  );
  const root = layOut(config, {
    presets,
    panels: panels.node,
    status: [status, spoken],
    controls: controls.map(({ node }) => node),
    transport: [push, ...actions, play, button("Reset", () => restart(0)), ...(picture.endless ? [] : [button("Skip to end", skip)])],
    extras: compact ? [] : [speed, button("Download CSV", save)],
  });
  root.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key.toLowerCase() === "d" && !event.repeat && event.target.tagName !== "SELECT") disturb();
    if (!event.shiftKey) event.stopPropagation(); // JupyterLab would take arrows and digits for its shortcuts
  };
  el.append(root);

  // The run. The worker has one request at a time, so a dragged slider never builds a queue.
  const url = URL.createObjectURL(new Blob([config.simulator, "\n", config.worker], { type: "text/javascript" }));
  const worker = new Worker(url);
  const calm = matchMedia("(prefers-reduced-motion: reduce)").matches;
  let run = { history: [], marks: [] };
  let playing = !calm;
  let target = 0; // the step that should be on show, counted from the last change
  let pending; // the change that the worker has yet to hear of
  let [busy, visible] = [false, false];
  let known, clock, frame, announcement, refusal;

  function restart(step = playing ? 0 : calm ? Infinity : target) {
    [pending, target] = [{ fresh: true }, step];
    wake();
  }
  // Act on the running traffic. A mark {name, label} shows the moment in the history.
  function intervene(mark, disturbances = []) {
    if (!calm && (run.done || disturbances.length)) playing = true;
    if (!pending?.fresh) target = 0;
    pending = { ...pending, mark, disturbances: [...(pending?.disturbances ?? []), ...disturbances] };
    wake();
  }
  function disturb(where) {
    if (run.sealed) return;
    intervene({ name: "", label: picture.disturbMark ?? "disturbed" }, [where]);
  }
  function pause() {
    playing = false;
    draw();
  }
  function resume() {
    [playing, clock, target] = [true, undefined, Math.min(target, run.step ?? 0)];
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
    if (busy || !(pending || (visible && !run.done))) return;
    if (playing && run.rate && !pending?.fresh) {
      const ahead = run.rate * speed.value * 0.1; // a slow machine falls behind, without a backlog
      const due = target + ahead * Math.min(1, (now - (clock ?? now)) / 100);
      target = Math.min(due, (pending ? 0 : run.step) + 1 + ahead);
    }
    clock = now;
    if (pending || Math.floor(target) > run.step) {
      const change = pending && { ...values(), ...pending, data };
      worker.onmessage = ({ data }) => receive(data, change);
      worker.postMessage({ change, target: Math.floor(target) });
      [pending, busy] = [undefined, true];
    } else if (playing) wake();
  }

  function receive({ plan, rows, state, step, error, findings }, change) {
    if (findings) {
      Object.assign(run.about, findings);
      return draw();
    }
    if (change?.fresh) run = { history: [], marks: [] };
    if (plan) begin(plan, rows[0].time, change);
    for (const row of rows) row.values = run.values;
    run = { ...run, step, error, state: state ?? run.state, done: error !== undefined || step >= run.steps };
    const oldest = run.state?.time - run.span * (1 + 1e-9);
    run.history = [...run.history, ...rows].filter((row, i, all) => !((all[i + 1] ?? row).time <= oldest)).slice(-run.keep);
    run.marks = run.marks.filter(({ until }) => until >= oldest);
    busy = false;
    if (!playing) tick(); // when catching up, the worker need not wait for the picture
    const resting = run.done || run.step >= Math.floor(target);
    if (!calm || playing || resting || plan) draw();
    wake();
  }
  worker.onerror = ({ message }) => receive({ rows: [], error: `The simulation could not start: ${message}` });

  // A new simulator takes over at `time`. One drag of a slider leaves one mark.
  function begin(plan, time, { parameters, settings, fresh, mark }) {
    const history = run.history.filter((row) => row.time < time);
    const marks = run.marks.filter((old) => old.time <= time);
    if (mark && !fresh) {
      const last = marks.at(-1);
      const same = last?.name === mark.name && time - last.until < plan.span / 20;
      marks.push({ ...mark, time: same ? marks.pop().time : time, until: time });
      // With reduced motion, jump to where the history shows both the change and its effect.
      if (calm && !playing && !pending) target = Math.ceil((0.8 * plan.steps * plan.span) / settings.t_end);
    }
    run = { ...run, ...plan, parameters, settings, values: { parameters, settings }, history, marks };
  }
  const valuesAt = (time) => (run.history.findLast((row) => row.time <= time) ?? run).values;

  function draw() {
    const moving = !run.done && (playing || run.step < Math.floor(target));
    play.textContent = run.done ? "Replay" : playing ? "Pause" : "Play";
    push.hidden = run.sealed;
    if (run.state) picture.draw(run);
    else for (const canvas of root.querySelectorAll("canvas")) new Plot(canvas).clear();
    status.textContent = refusal ?? run.error ?? (run.state ? picture.status(run) : "");
    status.style.minHeight = `${status.offsetHeight}px`; // shrinking would shift a slider in use
    root.dataset.state = run.error ? "error" : run.done ? "done" : moving ? "running" : "paused";
    root.dataset.drawn = Number(root.dataset.drawn ?? 0) + 1;
    // A screen reader hears the status only once it has come to rest.
    clearTimeout(announcement);
    if (!moving) announcement = setTimeout(() => (spoken.textContent = status.textContent), 500);
  }

  // Only a value that defines the start restarts the run.
  function changed() {
    const now = values();
    const differences = (other) =>
      Object.entries(now).flatMap(([group, held]) =>
        Object.keys(held).filter((name) => String(held[name]) !== String(other[group][name])),
      );
    controls.forEach(({ show }, i) => show(now[config.controls[i].group]));
    presets.forEach((node, i) => (node.ariaPressed = !differences(config.presets[i]).length));
    const names = known && differences(known);
    [known, refusal] = [now, undefined];
    if (!names || names.some((name) => config.restart.includes(name))) return restart();
    if (!names.length) return;
    const shown = controls[config.controls.findIndex(({ name }) => name === names[0])];
    intervene({ name: names[0], label: shown?.reading() ?? names[0] });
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
    if (run.state) draw();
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
  watchers[1].observe(panels.node);
  for (const node of [document.documentElement, document.body]) watchers[2].observe(node, { attributes: true });

  // For tests: the run on show, and a separate run by the same worker code. Each leg of that run
  // is {steps, parameters, settings, disturbances}, and takes over from the one before.
  async function probe(...legs) {
    const other = new Worker(url);
    const ask = (request) =>
      new Promise((resolve, reject) => {
        other.onerror = ({ message }) => reject(new Error(message));
        other.onmessage = ({ data }) => resolve(data);
        other.postMessage(request);
      });
    let [now, reply, plan] = [values()];
    for (const { steps, parameters, settings, disturbances } of legs) {
      now = { parameters: { ...now.parameters, ...parameters }, settings: { ...now.settings, ...settings } };
      ({ plan } = reply = await ask({ change: { ...now, data, disturbances, budget: Infinity }, target: steps }));
      while (!reply.error && reply.step < Math.min(steps, plan.steps)) reply = await ask({ target: steps });
    }
    other.terminate();
    return { state: reply.state, step: reply.step, error: reply.error, about: plan?.about };
  }
  root.trafficlib = { run: () => run, probe };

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
