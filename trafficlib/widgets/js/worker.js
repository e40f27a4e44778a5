// The Web Worker's loop. It follows a kind of widget's `simulator`; see docs/widgets.md.

const BUDGET = 25; // milliseconds of work before replying, so that a slider is never kept waiting
let sim, step, chunk, timer;

// Run a simulator's slow analysis in slices between requests. Returns it if one slice was enough.
function study(task, budget) {
  const began = performance.now();
  do {
    const { done, value } = task.next();
    if (done) return value;
  } while (performance.now() - began < budget);
  timer = setTimeout(() => {
    const findings = study(task, budget);
    if (findings) postMessage({ findings });
  });
}

function start({ parameters, settings, data, budget = BUDGET }) {
  clearTimeout(timer);
  [step, chunk] = [0, 1];
  sim = simulator(parameters, settings, data);
  sim.stride ??= Math.max(1, Math.ceil(sim.steps / 300));
  sim.keep ??= Math.ceil(sim.steps / sim.stride) + 1;
  sim.rate ??= sim.steps / 12;
  const { steps, stride, keep, rate, about } = sim;
  return { steps, stride, keep, rate, about: { ...about, ...(sim.study && study(sim.study(), budget)) } };
}

// A copy, so that a simulator may hand over the arrays that it is still working on.
// structuredClone would take longer than the steps between two rows.
function copy(value) {
  if (ArrayBuffer.isView(value)) return value.slice();
  if (Array.isArray(value)) return value.map(copy);
  if (value?.constructor !== Object) return value;
  const result = {};
  for (const name in value) result[name] = copy(value[name]);
  return result;
}
const snapshot = () => copy(sim.state());

function advance(target, rows) {
  const began = performance.now();
  while (step < target && performance.now() - began < BUDGET) {
    const count = Math.min(chunk, target - step, sim.stride - (step % sim.stride));
    const before = performance.now();
    sim.advance(count);
    step += count;
    if (count === chunk && performance.now() - before < 2) chunk *= 2;
    if (step % sim.stride === 0 || step === sim.steps) rows.push(snapshot());
  }
}

onmessage = ({ data: { restart, target } }) => {
  const reply = { rows: [] };
  try {
    if (restart) {
      reply.plan = start(restart);
      reply.rows.push(snapshot());
    }
    advance(Math.min(target, sim.steps), reply.rows);
    reply.state = snapshot();
  } catch (error) {
    reply.error = error.message;
    reply.state = reply.rows.at(-1);
  }
  postMessage({ ...reply, step, rows: reply.rows.slice(-sim?.keep) });
};
