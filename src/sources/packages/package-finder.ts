import { posix } from "node:path";
import type { Chunks } from "../../base/chunks.js";
import { located, quoted, RowhaulError } from "../../base/error.js";
import { CHECKSUMS_NAME } from "../../table/manifest/checksums.js";
import { badSnapshot, Json } from "../../table/manifest/json-shape.js";
import { readManifest } from "../../table/manifest/manifest-reader.js";
import { MANIFEST_NAME } from "../../table/manifest/manifest-writer.js";
import type { Report } from "../../table/report.js";
import { type ForeignPackage, type ForeignResource, readForeignPackage } from "./foreign-package.js";
import { Snapshot } from "./snapshot-reader.js";

/** Room for about half a million columns. */
const MAX_JSON_BYTES = 256 << 20;

/** Keeps track of the Data Packages in one tree of files. A folder with a manifest of ours is a snapshot. */
export class PackageFinder {
  private readonly foreign = new Map<string, ForeignPackage>();
  private readonly resources = new Map<string, ForeignResource>();
  private readonly unmet = new Set<string>();
  private readonly snapshots = new Map<string, Snapshot>();
  private readonly checksums = new Map<string, Json>();
  private readonly examined = new Set<string>();

  static isMetadata(path: string): boolean {
    return [MANIFEST_NAME, CHECKSUMS_NAME].includes(posix.basename(path));
  }

  get hasSnapshot(): boolean {
    return this.snapshots.size > 0;
  }

  /** Whether this is a manifest, or the list of checksums of a snapshot whose manifest may yet come. */
  mayDescribe(path: string): boolean {
    if (posix.basename(path) === MANIFEST_NAME) return this.foreign.has(posix.dirname(path));
    const checksums = posix.basename(path) === CHECKSUMS_NAME ? this.checksums.get(posix.dirname(path)) : undefined;
    return checksums?.optional(MANIFEST_NAME) !== undefined;
  }

  describes(path: string): boolean {
    return this.resources.has(path) || this.snapshots.has(posix.dirname(path));
  }

  /** What another tool's package says of a file, which from now on counts as present. */
  resourceAt(path: string): ForeignResource | undefined {
    this.unmet.delete(path);
    return this.resources.get(path);
  }

  snapshotIn(folder: string): Snapshot | undefined {
    return this.snapshots.get(folder);
  }

  /** Reads a file for which `isMetadata` is true, unless it has been read. */
  async examine(path: string, content: () => Chunks): Promise<void> {
    if (this.examined.has(path)) return;
    this.examined.add(path);
    const folder = posix.dirname(path);
    const bytes = await readWhole(content());
    const json = Json.parse(bytes);
    if (!json) return;
    if (posix.basename(path) === CHECKSUMS_NAME) {
      this.checksums.set(folder, json);
    } else {
      const manifest = readManifest(json);
      if (manifest) this.snapshots.set(folder, new Snapshot(bytes, manifest));
      else await this.addForeign(folder, json);
    }
  }

  /** Call it when every entry has been met. */
  verify(archive: string, report: Report, onlyTop: boolean): void {
    for (const { kind, name, reason } of [...this.foreign.values()].flatMap(({ notCarried }) => notCarried))
      report.addNotCarried(kind, name, reason);
    const [unmet] = this.unmet;
    if (unmet !== undefined)
      throw new RowhaulError(
        "NOT_FOUND",
        `${MANIFEST_NAME} lists ${quoted(unmet)}, which is missing`,
        "Add the file, or import the others by name.",
      );
    for (const folder of onlyTop ? ["."] : new Set([...this.snapshots.keys(), ...this.checksums.keys()])) {
      try {
        const checksums = this.checksums.get(folder);
        const snapshot = this.snapshots.get(folder);
        snapshot?.verify(checksums);
        for (const { kind, name } of snapshot?.strandedObjects() ?? [])
          report.addNotCarried(kind, name, "a snapshot without tables restores nothing");
        if (!snapshot && checksums?.get(MANIFEST_NAME).optional("sha256")) {
          throw badSnapshot(`the snapshot is incomplete: its ${MANIFEST_NAME} is missing or damaged`);
        }
      } catch (error) {
        throw located(error, { path: folder === "." ? [archive] : [archive, folder] });
      }
    }
  }

  private async addForeign(folder: string, manifest: Json): Promise<void> {
    const found = await readForeignPackage(manifest).catch((error: unknown) => {
      if (!(error instanceof RowhaulError)) throw error;
      throw new RowhaulError("UNSUPPORTED", error.problem, `Fix ${MANIFEST_NAME}, or import the files by name.`);
    });
    this.foreign.set(folder, found);
    for (const [path, resource] of found.resources) {
      this.resources.set(posix.join(folder, path), resource);
      this.unmet.add(posix.join(folder, path));
    }
  }
}

async function readWhole(chunks: Chunks): Promise<Buffer> {
  const parts: Buffer[] = [];
  let length = 0;
  for await (const chunk of chunks) {
    length += chunk.length;
    if (length > MAX_JSON_BYTES) {
      throw new RowhaulError(
        "LIMIT",
        `the file is larger than ${MAX_JSON_BYTES >> 20} MiB`,
        "Remove it from the source.",
      );
    }
    parts.push(chunk);
  }
  return Buffer.concat(parts);
}
