import { readdir, stat } from "node:fs/promises";
import { createRequire } from "node:module";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import type { Location } from "../../files/open-tree.js";
import type { Report } from "../../table/report.js";
import type { Source } from "../../table/source.js";
import type { FileSourceOptions } from "../files/file-source.js";

/** A thread takes a tenth of a second to start. */
const LEAST_BYTES = 8 << 20;
const MOST_LOOKED_AT = 100;

/** Reads local files on a thread of their own where that pays, or where `jobs` asks for it. Otherwise undefined. */
export async function openOnThread(
  sources: Location | readonly Location[],
  options: FileSourceOptions & { readonly jobs?: number },
  report: Report,
  targetIsServer: boolean,
): Promise<Source | undefined> {
  const locations = [sources].flat();
  const paths = locations.filter((location) => typeof location === "string");
  const bytes = paths.length === locations.length ? await sizeOf(paths) : Number.NaN;
  const { jobs, resume } = options;
  // A server is often on this machine, and needs a core too.
  const busyCores = targetIsServer ? 2 : 1;
  const pays = jobs === undefined ? bytes >= LEAST_BYTES && availableParallelism() > busyCores : bytes > 0 && jobs > 1;
  const script = pays && !resume ? readerScript() : undefined;
  if (script === undefined) return undefined;
  return (await import("./thread-source.js")).ThreadSource.open(script, paths, options, report);
}

/** Of the files and the first entries of the folders. NaN if one is a stream, a URL or missing. */
async function sizeOf(paths: readonly string[], entersFolders = true): Promise<number> {
  let bytes = 0;
  for (const path of paths) {
    const found = path === "-" ? undefined : await stat(path).catch(() => undefined);
    if (found?.isFile()) bytes += found.size;
    else if (!entersFolders) continue;
    else if (!found?.isDirectory()) return Number.NaN;
    else {
      const names = (await readdir(path).catch(() => [])).slice(0, MOST_LOOKED_AT);
      bytes += await sizeOf(
        names.map((name) => join(path, name)),
        false,
      );
    }
  }
  return bytes;
}

/** Undefined where a bundler has taken this package apart. */
function readerScript(): string | undefined {
  try {
    return createRequire(import.meta.url).resolve("#reader-thread");
  } catch {
    return undefined;
  }
}
