// The widget's controls. Words reach the page only as text nodes, never as markup.

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const button = (text, onclick, className = "") =>
  element("button", { type: "button", onclick, className }, text);

// One control as {node, show(values)}. It calls change(name, value) when the reader moves it.
function control(spec, change) {
  const { name, index, symbol, choices } = spec;
  const meaning = [spec.meaning, spec.element].filter(Boolean).join(": ");
  const ariaLabel = `${symbol} ${meaning}`.trim();
  const label = element("span", { className: "tl-label" }, element("b", {}, symbol), ` ${meaning}`);
  const node = element("div", { className: "tl-control" }, label);
  node.dataset.name = index === undefined ? name : `${name}[${index}]`;

  if (choices) {
    const words = choices.map((choice) => (typeof choice === "string" ? choice : choice ? "yes" : "no"));
    const select = element("select", { ariaLabel }, ...words.map((text) => new Option(text)));
    select.onchange = () => change(name, choices[select.selectedIndex]);
    node.append(select);
    return { node, show: (values) => (select.selectedIndex = choices.indexOf(values[name])) };
  }

  const fine = roundStep((spec.span[1] - spec.span[0]) / 200);
  const step = spec.integer ? Math.max(1, fine) : fine;
  const slider = element("input", { type: "range", ariaLabel, step });
  const field = element("input", { type: "number", ariaLabel, step: spec.integer ? 1 : "any" });
  let current;
  const allowed = (value) =>
    Number.isFinite(value) &&
    value > (spec.above ?? -Infinity) &&
    value >= (spec.minimum ?? -Infinity) &&
    value <= (spec.maximum ?? Infinity) &&
    (!spec.integer || Number.isInteger(value)) &&
    (!spec.shares || value <= 1);
  const set = ({ target: { valueAsNumber: value } }) => {
    if (!allowed(value)) return show({ [name]: current });
    change(name, index === undefined ? value : withElement(current, index, value, spec.shares));
  };
  function show(values) {
    current = values[name];
    const value = index === undefined ? current : current[index];
    // Stops fall on round numbers; the field shows the exact value, even between two stops.
    const low = Math.min(spec.span[0], value);
    slider.min = Math.min(Number((Math.ceil(low / step - 1e-9) * step).toPrecision(12)), slider.min || Infinity);
    slider.max = Math.max(spec.span[1], value, slider.max || -Infinity);
    slider.value = field.value = slider.ariaValueText = Number(value?.toPrecision(spec.shares ? 4 : 12));
    field.style.width = `calc(${Math.max(6, field.value.length)}ch + 16px)`;
  }
  slider.oninput = field.onchange = set;
  node.append(field, slider);
  return { node, show };
}

// A tuple with one element changed. Shares of a whole keep their sum and the others' ratios.
function withElement(values, index, value, shares) {
  const rest = values.reduce((sum, other, i) => (i === index ? sum : sum + other), 0);
  const part = (other) => (rest > 0 ? other / rest : 1 / (values.length - 1));
  return values.map((other, i) => (i === index ? value : shares ? (1 - value) * part(other) : other));
}

// Save a table, with the values that produced it as further columns.
function download(filename, { columns, rows }, values) {
  // A leading apostrophe stops a spreadsheet from running text as a formula.
  const quote = (text) => `"${text.replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;
  const line = (cells) => cells.map((cell) => (typeof cell === "string" ? quote(cell) : cell)).join(",");
  const constants = values.flatMap(([name, value]) =>
    Array.isArray(value) ? value.map((item, i) => [`${name}[${i}]`, item]) : [[name, value]],
  ).map(([name, value]) => [columns.includes(name) ? `parameter_${name}` : name, value]);
  const tail = line(constants.map(([, value]) => value));
  const lines = [line([...columns, ...constants.map(([name]) => name)])];
  for (const row of rows) lines.push(`${line(row)},${tail}`);
  const href = URL.createObjectURL(new Blob([lines.join("\n"), "\n"], { type: "text/csv" }));
  element("a", { href, download: filename }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10000);
}
