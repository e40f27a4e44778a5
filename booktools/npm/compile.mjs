// Usage: node compile.mjs PYODIDE_FOLDER SITE_PACKAGES. Writes sympy.zip, as Pyodide's bytecode.
import { writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";

const [folder, packages] = process.argv.slice(2);
const { loadPyodide } = await import(pathToFileURL(`${folder}/pyodide.mjs`));
const python = await loadPyodide({ indexURL: `${folder}/`, packageBaseUrl: `${folder}/` });
python.mountNodeFS("/packages", packages);
python.runPython(`
import importlib.util, marshal, pathlib, warnings, zipfile

warnings.simplefilter("ignore")
root = pathlib.Path("/packages")
with zipfile.ZipFile("/sympy.zip", "w") as archive:
    for path in sorted([*root.glob("sympy/**/*.py"), *root.glob("mpmath/**/*.py")]):
        name = path.relative_to(root)
        if not {"tests", "benchmarks"} & set(name.parts):
            code = compile(path.read_bytes(), str(name), "exec", optimize=2)
            content = importlib.util.MAGIC_NUMBER + bytes(12) + marshal.dumps(code)
            archive.writestr(zipfile.ZipInfo(f"{name}c"), content, zipfile.ZIP_DEFLATED)
`);
writeFileSync(`${folder}/sympy.zip`, python.FS.readFile("/sympy.zip"));
