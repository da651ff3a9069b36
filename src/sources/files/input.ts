import { createHash } from "node:crypto";
import { basename, dirname, resolve } from "node:path";
import { abortable, chunksOf } from "../../base/chunks.js";
import { describePlace } from "../../base/error.js";
import { type Location, openSource, openTree, type TreeOptions } from "../../files/open-tree.js";
import { joinNamedPieces } from "../../files/pieces/piece-folders.js";
import type { EarlierReadings } from "../../table/guessed-table.js";
import { MANIFEST_NAME } from "../../table/manifest/manifest-writer.js";
import type { CatalogFormat } from "../../table/table-format.js";
import { PackageFinder } from "../packages/package-finder.js";
import { EntryCopies } from "./entry-copies.js";
import { type WalkedSource, type WalkRules, walkFiles } from "./tree-walk.js";

/** What has been learnt of one source's files. It outlasts an attempt, unless the files turn out to be old copies. */
interface Learnt {
  readonly packages: PackageFinder;
  /** By the path of a file. */
  readonly readings: Map<string, EarlierReadings>;
  /** The files that define tables, by their paths. */
  readonly catalogFiles: Map<string, CatalogFormat>;
  hasOnlyCatalogFiles: boolean;
}

/** One file, folder or archive that the user has named. */
export interface Input extends WalkedSource, Learnt {
  /** Whether it was named by its manifest, which stands for the files that it lists. */
  readonly isManifest: boolean;
}

export function nothingLearnt(): Learnt {
  return { packages: new PackageFinder(), readings: new Map(), catalogFiles: new Map(), hasOnlyCatalogFiles: false };
}

/** A file that the user names is data, whatever it is called. */
export function isOneFile({ kind }: Input): boolean {
  return kind === "plain" || kind === "compressed";
}

/** Opens all of them or none. */
export async function openInputs(
  locations: readonly Location[],
  options: TreeOptions & Required<Pick<TreeOptions, "warn">>,
): Promise<Input[]> {
  const inputs: Input[] = [];
  try {
    for (const location of await joinNamedPieces(locations, options, options.warn)) {
      const isManifest =
        typeof location === "string" && !location.includes("://") && basename(location) === MANIFEST_NAME;
      const isInPieces = typeof location === "object" && "whole" in location;
      const opened = isInPieces
        ? await openSource(location.source, location.whole, options)
        : await openTree(isManifest ? dirname(resolve(location)) : location, options);
      const remarks =
        isInPieces && location.remark ? [`${describePlace({ path: [opened.tree.name] })}: ${location.remark}`] : [];
      inputs.push({ ...opened, isManifest, copies: new EntryCopies(), remarks: new Set(remarks), ...nothingLearnt() });
    }
    return inputs;
  } catch (error) {
    await closeInputs(inputs);
    throw error;
  }
}

export async function closeInputs(inputs: readonly Input[]): Promise<void> {
  for (const { tree } of inputs) await tree.close(false).catch(() => {});
}

/** A hash of the names and the contents of all files. */
export async function digestOf(inputs: readonly Input[], rules: WalkRules, signal?: AbortSignal): Promise<string> {
  const hash = createHash("sha256");
  for (const input of inputs) {
    input.copies.hasNews = false;
    for await (const { path, read } of walkFiles(input, rules)) {
      hash.update(`\0${path}\0`);
      for await (const chunk of abortable(read?.() ?? chunksOf(), signal)) hash.update(chunk);
    }
    if (input.copies.hasNews) return digestOf(inputs, rules, signal);
  }
  return hash.digest("hex");
}
