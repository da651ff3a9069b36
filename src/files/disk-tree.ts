import type { BigIntStats } from "node:fs";
import {
  chmod,
  lchown,
  lstat,
  lutimes,
  mkdir,
  readdir,
  readlink,
  realpath,
  rmdir,
  stat,
  symlink,
  unlink,
} from "node:fs/promises";
import { isAbsolute, join, relative, sep } from "node:path";
import { type Chunks, observed } from "../base/chunks.js";
import { codeOf, RowhaulError } from "../base/error.js";
import type { Device, OpenMode } from "../io/device.js";
import { openDiskDevice, readDiskFile } from "../io/disk-file.js";
import { explained, ioError } from "../io/io-error.js";
import { saveFile } from "../io/output-file.js";
import { GROUPS, USERS } from "./owners.js";
import { type Attributes, type ByteProgress, joinPath, type Node, type Tree, type TreeEntry } from "./tree.js";

export async function openDiskTree(folder: string): Promise<Tree> {
  return new DiskTree(folder, await explained(folder, realpath(folder)));
}

class DiskTree implements Tree {
  readonly sequential = false;
  readonly hasOddNames = false;
  private done = 0;
  private total = 0;

  constructor(
    readonly name: string,
    private readonly root: string,
  ) {}

  /** The list is taken first, so that files which the run itself makes are not in it. */
  async *entries(): AsyncIterable<TreeEntry> {
    const found: TreeEntry[] = [];
    await this.walk(Buffer.from(this.root), "", found);
    this.total = found.reduce((sum, { size }) => sum + size, 0);
    let before = 0;
    for (const entry of found) {
      this.done = before;
      yield entry;
      before += entry.size;
    }
  }

  progress(): ByteProgress {
    return { done: this.done, total: this.total };
  }

  lookup(path: string): Promise<Node | undefined> {
    return nodeAt(this.locate(path)).catch((error: unknown) => {
      return ["ENOENT", "ENOTDIR", "ENAMETOOLONG"].includes(codeOf(error) ?? "")
        ? undefined
        : Promise.reject(ioError(error, join(this.name, path)));
    });
  }

  list(path: string): Promise<string[]> {
    return this.at(path, (location) => readdir(location));
  }

  read(path: string): Chunks {
    return readDiskFile(this.locate(path));
  }

  write(path: string, chunks: Chunks): Promise<void> {
    return saveFile(this.locate(path), chunks);
  }

  open(path: string, mode: OpenMode): Promise<Device> {
    return openDiskDevice(this.locate(path), mode, false);
  }

  async makeDir(path: string): Promise<void> {
    await this.at(path, (location) => mkdir(location, { recursive: true }));
  }

  makeLink(path: string, target: string): Promise<void> {
    return this.at(path, (location) => symlink(target, location));
  }

  remove(path: string): Promise<void> {
    return this.at(path, async (location) =>
      (await lstat(location)).isDirectory() ? rmdir(location) : unlink(location),
    );
  }

  change(path: string, { mode, mtime, owner, group }: Partial<Attributes>): Promise<void> {
    return this.at(path, async (location) => {
      const found = await lstat(location);
      if (mode !== undefined && found.isSymbolicLink())
        throw new RowhaulError("UNSUPPORTED", "a link on disk has no mode of its own", "Follow the link.");
      if (mode !== undefined) await chmod(location, mode);
      // Half a microsecond more, because the system's call cuts the rest off. Only a string may be negative.
      if (mtime !== undefined)
        await lutimes(location, found.atime, String((Number(mtime) + (mtime < 0n ? -0.5 : 0.5)) / 1e6));
      if (owner !== undefined) await lchown(location, USERS.idOf(owner), -1);
      if (group !== undefined) await lchown(location, -1, GROUPS.idOf(group));
    });
  }

  resolveAbsolute(target: string): string | undefined {
    const inside = relative(this.root, target).split(sep);
    return inside[0] === ".." || isAbsolute(inside.join(sep)) ? undefined : inside.join("/");
  }

  async close(): Promise<void> {}

  private locate(path: string): string {
    return join(this.root, path);
  }

  private at<T>(path: string, work: (location: string) => Promise<T>): Promise<T> {
    return explained(join(this.name, path), work(this.locate(path)));
  }

  /** Locations are bytes, because a name on disk need not be UTF-8. A link to a file is read as that file. */
  private async walk(folder: Buffer, prefix: string, found: TreeEntry[]): Promise<void> {
    for (const name of (await this.at(prefix, () => readdir(folder, "buffer"))).sort(Buffer.compare)) {
      const location = Buffer.concat([folder, Buffer.from(sep), name]);
      const path = joinPath(prefix, String(name));
      const node = await this.at(path, () => nodeAt(location));
      const leadsToFile = node.type === "link" && (await stat(location).catch(() => undefined))?.isFile();
      const read = (): Chunks => observed(readDiskFile(location), ({ length }) => (this.done += length));
      found.push({ ...node, path, read, leadsToFile });
      if (node.type === "directory") await this.walk(location, path, found);
    }
  }
}

async function nodeAt(location: string | Buffer): Promise<Node> {
  const found: BigIntStats = await lstat(location, { bigint: true });
  const type = found.isFile() ? "file" : found.isDirectory() ? "directory" : found.isSymbolicLink() ? "link" : "other";
  return {
    type,
    size: type === "file" ? Number(found.size) : 0,
    mode: Number(found.mode) & 0o7777,
    mtime: found.mtimeNs / 1000n,
    owner: USERS.nameOf(Number(found.uid)),
    group: GROUPS.nameOf(Number(found.gid)),
    linkTarget: type === "link" ? await readlink(location) : undefined,
  };
}
