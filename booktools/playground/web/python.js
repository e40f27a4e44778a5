/* The worker that holds Python. It is sent source code, and answers with progress and results. */
import { loadPyodide } from "./python/pyodide.mjs";

const folder = new URL("python/", import.meta.url).href;

// Pyodide fetches its own files, so their bytes are counted here.
const plainFetch = fetch;
let loaded = 0;
self.fetch = async (...request) => {
  const response = await plainFetch(...request);
  if (!response.ok) throw new Error(`${response.url} could not be loaded`);
  const counter = new TransformStream({
    transform(chunk, stream) {
      postMessage({ loaded: (loaded += chunk.length) });
      stream.enqueue(chunk);
    },
  });
  return new Response(response.body.pipeThrough(counter), response);
};

async function start() {
  const bytes = async (name) => (await fetch(folder + name)).arrayBuffer();
  const [python, sympy, library] = await Promise.all([
    loadPyodide({ indexURL: folder, packageBaseUrl: folder }),
    bytes("sympy.zip"),
    bytes("trafficlib.zip"),
  ]);
  python.FS.writeFile("/sympy.zip", new Uint8Array(sympy));
  python.unpackArchive(library, "zip");
  python.runPython("import sys; sys.path.append('/sympy.zip')");
  const analyse = python.pyimport("analysis").analyse_to_json;
  postMessage({ ready: true });
  return analyse;
}

const started = start();
started.catch((error) => postMessage({ broken: String(error) }));
onmessage = async ({ data: source }) => {
  try {
    postMessage({ result: JSON.parse((await started)(source)) });
  } catch (error) {
    postMessage({ broken: String(error) });
  }
};
