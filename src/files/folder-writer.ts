import { mkdir, open, readdir, realpath, rename, rm, stat } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { quoted, RowhaulError } from "../base/error.js";
import { explained } from "../io/io-error.js";
import { syncFolder, temporarySibling, writeAndSync } from "../io/output-file.js";
import { clearAbandoned } from "../io/partial-names.js";
import type { TreeWriter } from "./tree.js";

/**
 * Fills a hidden folder and gives it its name on commit. A folder that is already there must hold nothing but the
 * files that `replaceable` names.
 */
export async function createFolderWriter(path: string, replaceable: readonly string[] = []): Promise<TreeWriter> {
  const existing = await stat(path).catch(() => undefined);
  const final = existing ? await explained(path, realpath(path)) : resolve(path);
  const allowed = new Set(replaceable);
  const refuseOtherFiles = async (): Promise<void> => {
    const other = existing && (await explained(path, readdir(final))).find((name) => !allowed.has(name));
    if (other === undefined) return;
    const remedy = "Name a new folder, an empty one or an earlier export.";
    throw new RowhaulError("IO", `the folder already holds ${quoted(other)}`, remedy, { place: { path: [path] } });
  };
  if (existing) await clearAbandoned(final);
  await refuseOtherFiles();

  // An empty folder may be a mount point or somebody's working folder, so it is filled rather than replaced.
  const fillInPlace = existing !== undefined && replaceable.length === 0;
  const staging = await temporarySibling(fillInPlace ? join(final, "any") : final);
  await explained(path, mkdir(staging, existing ? existing.mode & 0o777 : 0o777));
  allowed.add(basename(staging));
  const names: string[] = [];
  return {
    async putStream(name, chunks) {
      if (name !== basename(name) || name === "..") {
        throw new RowhaulError("IO", `${quoted(name)} is not the name of a file`, "Use a name without folders.");
      }
      const handle = await explained(path, open(join(staging, name), "wx"));
      await explained(
        path,
        writeAndSync(handle, chunks).finally(() => handle.close()),
      );
      names.push(name);
    },
    async commit() {
      await refuseOtherFiles();
      await syncFolder(staging);
      if (fillInPlace) await explained(path, moveAll(names, staging, final));
      else await explained(path, existing ? replaceFolder(final, staging) : rename(staging, final));
      await syncFolder(fillInPlace ? final : dirname(final));
    },
    close: () => rm(staging, { recursive: true, force: true }).catch(() => {}),
  };
}

/** A folder on a full disk may have no room for another name, so those that were moved are then removed. */
async function moveAll(names: readonly string[], from: string, to: string): Promise<void> {
  for (const [index, name] of names.entries()) {
    await rename(join(from, name), join(to, name)).catch(async (error: unknown) => {
      for (const moved of names.slice(0, index)) await rm(join(to, moved), { force: true });
      throw error;
    });
  }
}

async function replaceFolder(final: string, staging: string): Promise<void> {
  const old = await temporarySibling(final);
  await rename(final, old);
  try {
    await rename(staging, final);
  } catch (error) {
    await rename(old, final);
    throw error;
  }
  await rm(old, { recursive: true }).catch(() => {});
}
