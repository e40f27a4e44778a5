/* The editor, its draft and links, and the worker that runs what is in it. */
(() => {
  const folder = new URL(".", document.currentScript.src).href;
  const { examples, first } = JSON.parse(part("data").textContent);
  const DRAFT = "trafficlib-playground";
  const area = part("editor").firstElementChild;
  const runnable = location.protocol !== "file:" && runtimeBytes !== null;
  let editor; // until CodeMirror has loaded, the text area stands in
  let worker, ready;
  let filling = false;
  let waiting = 0;

  const source = () => editor?.state.doc.toString() ?? area.value;

  function fill(text) {
    filling = true; // opening an example or a link must not overwrite the draft
    area.value = text;
    editor?.dispatch({ changes: { from: 0, to: editor.state.doc.length, insert: text } });
    filling = false;
  }

  function draft(text) {
    try {
      if (text !== undefined) localStorage.setItem(DRAFT, text);
      return localStorage.getItem(DRAFT);
    } catch {
      return null; // the browser keeps nothing for this site
    }
  }

  function edited() {
    if (filling) return;
    part("example").options[0].hidden = draft(source()) === null;
    part("example").value = "";
    history.replaceState(null, "", location.pathname);
  }

  function say(text, mistake = false) {
    part("status").textContent = text;
    part("status").classList.toggle("tl-mistake", mistake);
  }

  function setWaiting(count) {
    waiting = count;
    part("stop").hidden = !waiting;
  }

  function startPython() {
    worker?.terminate();
    setWaiting(0);
    ready = false;
    Object.assign(part("progress"), { hidden: false, max: runtimeBytes * 1.2, value: 0 });
    worker = new Worker(`${folder}python.js`, { type: "module" });
    worker.onerror = () => broke("its files could not be loaded");
    worker.onmessage = ({ data }) => {
      if (data.loaded) part("progress").value = data.loaded;
      if (data.ready) part("progress").hidden = ready = true;
      if (data.ready && waiting) say("Running…");
      if (data.broken) broke(data.broken);
      if (data.result) setWaiting(waiting - 1);
      if (data.result && !waiting) finish(data.result);
    };
  }

  function broke(reason) {
    worker.terminate();
    worker = null;
    setWaiting(0);
    part("progress").hidden = true;
    say(`Python stopped: ${reason}. Press Run to start it again.`, true);
  }

  function run() {
    if (!runnable) return;
    if (!worker) startPython();
    setWaiting(waiting + 1);
    say(ready ? "Running…" : "Loading Python. Your model runs as soon as it is here.");
    worker.postMessage(source());
  }

  function finish(result) {
    part("printed").textContent = result.printed;
    part("printed").hidden = !result.printed;
    part("results").classList.toggle("tl-outdated", Boolean(result.error));
    if (result.error) {
      say(`${result.line ? `Line ${result.line}. ` : ""}${result.error}`, true);
      if (editor && result.line && result.line <= editor.state.doc.lines) {
        const { from, to } = editor.state.doc.line(result.line);
        editor.dispatch({ selection: { anchor: from, head: to }, scrollIntoView: true });
      }
      return;
    }
    showResults(result);
    say(`These are the results for ${result.name}.`);
  }

  /* Only the book's own examples run by themselves. */
  function open() {
    const name = location.hash.slice(1);
    const example = `The results below are for ${first.name}.`;
    part("example").options[0].hidden = draft() === null;
    part("example").value = Object.hasOwn(examples, name) ? name : "";
    if (Object.hasOwn(examples, name)) {
      fill(examples[name]);
      run();
    } else if (name.startsWith("code=")) {
      fill(new URLSearchParams(name).get("code"));
      part("example").selectedIndex = -1;
      part("results").classList.add("tl-outdated");
      say("This code came with the link, and has not been run. Read it, then press Run.");
    } else if (draft() !== null) {
      fill(draft());
      part("results").classList.add("tl-outdated");
      say("This is your draft. Press Run to see its results.");
    } else {
      part("example").value = first.name;
      fill(examples[first.name]);
      say(`${example} Change the code, and press Run.`);
    }
    if (runtimeBytes === null) {
      say(`${example} This copy of the book cannot run code: npm was out of reach when it was built.`);
    } else if (!runnable) {
      say(`${example} A browser will not run Python from a file. To run yours, serve the book with “make serve”, or with “python -m http.server” in its folder.`);
    }
  }

  function download() {
    const code = source();
    const law = [...code.matchAll(/^class (\w+)/gm)].at(-1)?.[1];
    const cells = [
      /^model\b/m.test(code) || !law ? code : `${code}\n\nmodel = ${law}()`,
      "import trafficlib as tl\n\ntl.report(model)",
      "tl.widget(model)",
    ];
    const empty = { cell_type: "code", execution_count: null, metadata: {}, outputs: [] };
    const notebook = {
      cells: cells.map((text, n) => ({ ...empty, id: `cell-${n}`, source: text })),
      metadata: { kernelspec: { name: "python3", display_name: "Python 3", language: "python" } },
      nbformat: 4,
      nbformat_minor: 5,
    };
    const href = URL.createObjectURL(new Blob([JSON.stringify(notebook, null, 1)]));
    Object.assign(document.createElement("a"), { href, download: `${law ?? "model"}.ipynb` }).click();
  }

  async function loadEditor() {
    const names = ["codemirror", "codemirror-lang-python", "codemirror-language"];
    const modules = await Promise.all(names.map((name) => import(`${folder}editor/${name}.js`)));
    const { EditorView, basicSetup, python, indentUnit } = Object.assign({}, ...modules);
    editor = new EditorView({
      doc: area.value,
      extensions: [
        basicSetup,
        python(),
        indentUnit.of("    "),
        EditorView.contentAttributes.of({ "aria-label": area.ariaLabel, tabindex: "0" }),
        EditorView.updateListener.of((update) => update.docChanged && edited()),
      ],
    });
    area.replaceWith(editor.dom);
  }

  function runOnKey(event) {
    if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    event.stopPropagation();
    run();
  }

  area.oninput = edited;
  part("editor").addEventListener("keydown", runOnKey, true);
  part("example").onchange = ({ target }) => {
    history.replaceState(null, "", `#${target.value}`);
    open();
  };
  part("run").disabled = !runnable;
  part("run").onclick = run;
  part("stop").onclick = () => {
    startPython();
    say("Stopped. Python is starting afresh.");
  };
  part("link").onclick = ({ target }) =>
    copy(`${location.href.split("#")[0]}#${new URLSearchParams({ code: source() })}`, target);
  part("download").onclick = download;
  addEventListener("hashchange", () => /^#([A-Z]|code=)/.test(location.hash) && open());

  showResults(first);
  if (runnable) {
    startPython();
    loadEditor();
  }
  open();
})();
