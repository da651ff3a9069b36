import { type FileHandle, open, realpath, rename, rm, stat } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { type Chunks, coalesced, type OutputFile } from "../base/chunks.js";
import { RowhaulError } from "../base/error.js";
import { descriptorOf, descriptorOutput } from "./descriptors.js";
import { writeAll } from "./disk-file.js";
import { explained } from "./io-error.js";
import { clearAbandoned, partialName } from "./partial-names.js";

/** The target of a job: a file that is replaced in one step, or what the process was given open, such as its output. */
export async function createOutputFile(path: string): Promise<OutputFile> {
  const descriptor = descriptorOf(path);
  return descriptor === undefined ? replacingOutput(path) : descriptorOutput(descriptor, path);
}

/** Writes beside `path` under a hidden name, and on commit replaces whatever file is there in one step. */
async function replacingOutput(path: string): Promise<OutputFile> {
  const existing = await stat(path).catch(() => undefined);
  if (existing?.isDirectory()) {
    throw new RowhaulError("IO", "a folder has this name", "Choose another name.", { place: { path: [path] } });
  }
  // Renaming onto a pipe or a device would replace it instead of writing to it.
  if (existing && !existing.isFile()) return deviceOutput(path);

  const final = existing ? await explained(path, realpath(path)) : resolve(path);
  const temporary = await temporarySibling(final);
  const handle = await explained(path, open(temporary, "wx", existing ? existing.mode & 0o777 : 0o666));
  return {
    write: (chunks) => explained(path, writeAndSync(handle, chunks)),
    async commit() {
      // Only root may give a file away, and the file is complete either way.
      if (existing) await handle.chown(existing.uid, existing.gid).catch(() => {});
      if (existing) await handle.chmod(existing.mode & 0o777).catch(() => {});
      await explained(path, handle.close());
      await explained(path, rename(temporary, final));
      await syncFolder(dirname(final));
    },
    async close() {
      await handle.close().catch(() => {});
      await rm(temporary, { force: true }).catch(() => {});
    },
  };
}

/** Makes or replaces a file in one step. */
export async function saveFile(path: string, chunks: Chunks): Promise<void> {
  const output = await replacingOutput(path);
  await output.write(chunks).then(output.commit).finally(output.close);
}

/** Writes to a pipe or a device, from which nothing can be taken back. */
async function deviceOutput(path: string): Promise<OutputFile> {
  const handle = await explained(path, open(path, "w"));
  return {
    async write(chunks) {
      for await (const chunk of chunks) await explained(path, writeAll(handle, chunk));
    },
    commit: async () => {},
    close: () => handle.close().catch(() => {}),
  };
}

/** It first clears what dead runs have left there. */
export async function temporarySibling(path: string): Promise<string> {
  await clearAbandoned(dirname(path));
  return join(dirname(path), partialName());
}

export async function writeAndSync(handle: FileHandle, chunks: Chunks): Promise<void> {
  for await (const chunk of coalesced(chunks, 64 << 10)) await writeAll(handle, chunk);
  await handle.sync();
}

/** Makes a rename survive a power cut. Some systems cannot sync a folder, and the rename is done by then. */
export async function syncFolder(path: string): Promise<void> {
  const handle = await open(path, "r").catch(() => undefined);
  await handle?.sync().catch(() => {});
  await handle?.close();
}
