// Builds into an empty dist/, so that a removed source file cannot linger in the package.
import { spawnSync } from "node:child_process";
import { chmodSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { build } from "rolldown";

/** What nearly every job needs. The rest is split at the dynamic imports, so that a package is loaded only for its use. */
const CHUNKS = [
  {
    name: "values",
    test: /[\\/]src[\\/](base|values|table(?![\\/]manifest))[\\/]|(script-dialects|if-exists|export-formats|extensions)\.ts$/,
    priority: 2,
  },
  {
    name: "database",
    test: /[\\/]src[\\/](sql|sinks[\\/]database|files(?![\\/]s3)|io(?![\\/](code-pages|http|s3|compression))|database(?![\\/](binding|script|dump|odbc|standard[\\/](dialect|introspection))))[\\/]|grammar\.ts$/,
    priority: 1,
  },
  { name: "scripts", test: /[\\/]src[\\/]database[\\/]script[\\/]|script-vocabulary\.ts$/ },
];

rmSync("dist", { recursive: true, force: true });
const compiler = createRequire(import.meta.url).resolve("typescript/bin/tsc");
// `npm run typecheck` checks the types.
const { status } = spawnSync(process.execPath, [compiler, "--emitDeclarationOnly", "--noCheck"], { stdio: "inherit" });
if (status !== 0) process.exit(1);

// Node takes about a millisecond for each module, and a small import needs 200 of them.
await build({
  input: {
    "src/index": "src/index.ts",
    "src/cli/main": "src/cli/main.ts",
    "reader-thread": "src/jobs/reader-thread.ts",
  },
  platform: "node",
  external: (id) => !id.startsWith(".") && !id.endsWith(".ts"),
  transform: { target: "node20" },
  output: {
    dir: "dist",
    chunkFileNames: "chunks/[name]-[hash].js",
    topLevelVar: false,
    codeSplitting: { groups: CHUNKS },
  },
});
chmodSync("dist/src/cli/main.js", 0o755);
