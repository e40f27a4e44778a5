// The Web Worker's loop. It follows a kind of widget's `simulator`; see docs/widgets.md.

const BUDGET = 25; // milliseconds of work before replying, so that a slider is never kept waiting
let sim, step, chunk;

function start({ parameters, settings, data }) {
  [step, chunk] = [0, 1];
  sim = simulator(parameters, settings, data);
  sim.stride ??= Math.max(1, Math.ceil(sim.steps / 300));
  sim.keep ??= Math.ceil(sim.steps / sim.stride) + 1;
  sim.rate ??= sim.steps / 12;
  const { steps, stride, keep, rate, about } = sim;
  return { steps, stride, keep, rate, about };
}

// A copy, so that a simulator may hand over the arrays that it is still working on.
const snapshot = () => structuredClone(sim.state());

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
