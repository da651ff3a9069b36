import { link, lstat, mkdir, open, readdir, rename, rm, stat } from "node:fs/promises";
import { join } from "node:path";
import type { OutputFile } from "../../base/chunks.js";
import { codeOf } from "../../base/error.js";
import type { ByteSource } from "../../io/bytes.js";
import { openDiskSource } from "../../io/disk-file.js";
import { explained, ioError } from "../../io/io-error.js";
import { syncFolder, writeAndSync } from "../../io/output-file.js";
import { clearAbandoned } from "../../io/partial-names.js";
import { badSnapshot } from "../../table/manifest/json-shape.js";

/** A folder of snapshots. */
export interface SnapshotStore {
  /** What opens a file of it. */
  locationOf(name: string): string;
  list(): Promise<string[]>;
  open(name: string): Promise<ByteSource>;
  /** Makes the folder if it is missing, and clears what dead runs have left. */
  prepare(): Promise<void>;
  /** A new file that only its owner can read. It stays until it is removed. */
  create(name: string): Promise<OutputFile>;
  /** Gives a file a second name. False if that is taken. */
  publish(name: string, as: string): Promise<boolean>;
  /** Removes a snapshot. A store that keeps what is deleted may keep it. */
  remove(name: string): Promise<void>;
  /** Removes work in progress for good. False if the store still keeps a copy. */
  discard(name: string): Promise<boolean>;
  close(): void;
}

export function diskStore(folder: string): SnapshotStore {
  const locationOf = (name: string): string => join(folder, name);
  const remove = (name: string): Promise<void> => explained(locationOf(name), rm(locationOf(name), { force: true }));
  return {
    locationOf,
    list: () =>
      readdir(folder).catch((error: unknown) =>
        codeOf(error) === "ENOENT" ? [] : Promise.reject(ioError(error, folder)),
      ),
    async open(name) {
      const path = locationOf(name);
      // A link is no copy of what it leads to, and to open a pipe would wait for a writer.
      if (!(await explained(path, lstat(path))).isFile()) throw badSnapshot("it is not a regular file");
      return openDiskSource(path);
    },
    async prepare() {
      await explained(folder, mkdir(folder, { recursive: true, mode: 0o700 }));
      await clearAbandoned(folder);
    },
    async create(name) {
      const handle = await explained(folder, open(locationOf(name), "wx", 0o600));
      return {
        write: (chunks) => explained(folder, writeAndSync(handle, chunks)),
        commit: () => explained(folder, handle.close()),
        close: () => handle.close().catch(() => {}),
      };
    },
    async publish(name, as) {
      try {
        await link(locationOf(name), locationOf(as));
      } catch (error) {
        // Some file systems have no links, and only a link refuses a name that is taken.
        if (codeOf(error) === "EEXIST" || (await stat(locationOf(as)).catch(() => undefined))) return false;
        await explained(folder, rename(locationOf(name), locationOf(as)));
      }
      await syncFolder(folder);
      return true;
    },
    remove,
    discard: (name) => remove(name).then(() => true),
    close() {},
  };
}
