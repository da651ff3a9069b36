// Imports point down the list of folders, and no file imports itself through others.
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";

const FOLDERS =
  "index.ts cli jobs registry transfer sources sinks PLUGINS database sql files io table values base".split(" ");

const isPlugin = (path) => !path.startsWith("src/");
const folderOf = (path) => path.split("/")[1];
const depthOf = (path) => FOLDERS.indexOf(isPlugin(path) ? "PLUGINS" : folderOf(path));

function faultOf(file, target) {
  if (depthOf(file) < 0 || depthOf(target) < 0) return "its folder is not in the list";
  if (depthOf(target) < depthOf(file)) return "that folder is above it";
  if (!isPlugin(target) || folderOf(file) === "registry" || folderOf(file) === folderOf(target)) return undefined;
  return "only the registry imports a format or a driver";
}

/** One cycle for each import that closes one. */
function cyclesIn(imports) {
  const [cycles, done, path] = [[], new Set(), []];
  const visit = (file) => {
    if (path.includes(file)) return cycles.push([...path.slice(path.indexOf(file)), file]);
    if (done.has(file)) return;
    path.push(file);
    imports.get(file)?.forEach(visit);
    done.add(path.pop());
  };
  for (const file of imports.keys()) visit(file);
  return cycles;
}

/** Imports of types and dynamic imports count too. */
function importsOf(file) {
  const found = [...readFileSync(file, "utf8").matchAll(/(?:from |import ?\(?)"(\.[^"]*)\.js"/g)];
  return [...new Set(found.map(([, specifier]) => posix.join(posix.dirname(file), `${specifier}.ts`)))];
}

const files = ["src", "formats", "drivers"].flatMap((root) =>
  readdirSync(root, { recursive: true })
    .filter((name) => name.endsWith(".ts"))
    .map((name) => posix.join(root, name)),
);
const imports = new Map(files.map((file) => [file, importsOf(file)]));
const faults = [
  ...[...imports].flatMap(([file, targets]) =>
    targets.flatMap((target) => (faultOf(file, target) ? `${file} imports ${target}: ${faultOf(file, target)}` : [])),
  ),
  ...cyclesIn(imports).map((cycle) => `cycle: ${cycle.join(" → ")}`),
];
console.log(faults.join("\n") || `The imports of ${files.length} files point one way.`);
process.exitCode = faults.length > 0 ? 1 : 0;
