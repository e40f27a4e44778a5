/* Show what Python found. All of it is set as text, or handed to MathJax. */
const part = (name) => document.getElementById(`tl-${name}`);
const sentence = (text) => text[0].toUpperCase() + text.slice(1).replace(/\.?$/, ".");
let removeWidget;

async function copy(text, button) {
  const label = (button.dataset.label ??= button.textContent);
  try {
    await navigator.clipboard.writeText(text);
    button.textContent = "Copied";
    setTimeout(() => (button.textContent = label), 1500);
  } catch {
    prompt("Copy this:", text);
  }
}

async function showFormula(name, { latex, text = "", reason }) {
  const [formula, note, button] = part(name).children;
  note.textContent = reason ? sentence(reason) : text;
  formula.hidden = button.hidden = !latex;
  formula.dataset.latex = latex ?? "";
  button.onclick = () => copy(latex, button);
  if (!latex) return;
  await MathJax.startup.promise;
  formula.className = "math";
  formula.tabIndex = 0;
  formula.replaceChildren(await MathJax.tex2svgPromise(latex));
}

function showKink({ steepness, plateaus }) {
  const picture = part("kink-picture");
  picture.style.display = plateaus ? "block" : "none";
  if (!plateaus) return;
  const [line, ...labels] = picture.children;
  const point = (_, x) => `${x},${60 - 40 * Math.tanh((steepness * (x - 200)) / 10)}`;
  line.setAttribute("points", Array.from({ length: 401 }, point).join(" "));
  plateaus.forEach((density, n) => (labels[n].textContent = density.toPrecision(3)));
}

function showResults({ widget, equations, threshold, kink }) {
  removeWidget?.();
  part("widget").textContent = widget.reason ? sentence(widget.reason) : "";
  removeWidget = widget.reason ? null : mountWidget(widget, part("widget"));
  showFormula("equations", { latex: equations });
  showFormula("threshold", threshold);
  showFormula("kink", kink);
  showKink(kink);
}
