import { constants } from "node:buffer";
import { closedError, RowhaulError } from "../base/error.js";
import { type Content, chunksOfContent } from "../io/device.js";
import { fileError } from "../io/io-error.js";
import { Time } from "../values/time.js";
import type { File } from "./file.js";
import { type FileMode, fileOn, type OpenEncoding } from "./open-file.js";
import { type Resolved, resolvePath } from "./resolve-path.js";
import { type Attributes, type FileType, joinPath, type Node, normalPath, parentOf, type Tree } from "./tree.js";

export interface LinkOptions {
  /** With false, a link at the end of the path is meant itself. */
  readonly followLinks?: boolean;
}

export interface PutOptions {
  /** With false, a zip stores the content as it is. */
  readonly compress?: boolean;
}

/** One entry, as it is stored. */
export interface Entry {
  readonly path: string;
  readonly type: FileType;
  readonly size: number;
  readonly mode: number;
  readonly mtime: Time;
  readonly owner: string;
  readonly group: string;
  readonly linkTarget?: string;
  /** The content of a file. Read it before you ask for the next entry. */
  read(): AsyncIterable<Uint8Array>;
}

const MOST_BYTES_AT_ONCE = Math.min(constants.MAX_LENGTH, 2 ** 31);

/** A folder, an archive or a tree in memory. Paths have `/` between their names; the root is `""`. Iterating gives every path. */
export class FileSys implements AsyncIterable<string>, AsyncDisposable {
  readonly #tree: Tree;
  readonly #files = new Set<File>();
  #isClosed = false;

  /** @internal */
  constructor(tree: Tree) {
    this.#tree = tree;
  }

  /** The sorted names in a folder, or with `recursive` the paths below it. Links are not entered. */
  async readDir(path = "", { recursive = false }: { readonly recursive?: boolean } = {}): Promise<string[]> {
    const folder = await this.#existing(path, true);
    if (folder.node.type !== "directory") throw this.#error("ENOTDIR", path);
    const found: string[] = [];
    for (const pending = [["", folder.path]]; pending.length > 0; ) {
      const [[prefix, location]] = pending.splice(-1);
      for (const name of await this.#tree.list(location)) {
        found.push(joinPath(prefix, name));
        const child = joinPath(location, name);
        if (recursive && (await this.#tree.lookup(child))?.type === "directory")
          pending.push([joinPath(prefix, name), child]);
      }
    }
    return found.sort();
  }

  async *[Symbol.asyncIterator](): AsyncIterator<string> {
    yield* await this.readDir("", { recursive: true });
  }

  /** The entries at and below a path, in stored order and in one pass. Folders without an entry are not among them. */
  async *entries(below = ""): AsyncIterable<Entry> {
    const top = normalPath(below);
    let isFound = top === "";
    for await (const { path, type, size, mode, mtime, owner, group, linkTarget, read } of this.#open().entries()) {
      if (path !== top && !path.startsWith(joinPath(top, ""))) continue;
      isFound = true;
      yield {
        path,
        type,
        size,
        mode,
        mtime: timeOf(mtime),
        owner,
        group,
        linkTarget,
        read: () => chunksOfContent(read()),
      };
    }
    if (!isFound) throw this.#error("ENOENT", below);
  }

  async fileType(path: string, { followLinks = true }: LinkOptions = {}): Promise<FileType | "absent"> {
    const { node } = await resolvePath(this.#open(), path, followLinks).catch((error: unknown) => {
      return error instanceof RowhaulError && error.code === "NOT_FOUND" ? { node: undefined } : Promise.reject(error);
    });
    return node?.type ?? "absent";
  }

  /** 0 for a folder. */
  async fileSize(path: string): Promise<number> {
    return (await this.#existing(path, true)).node.size;
  }

  /** The permission bits, such as 0o644. */
  async getFileMode(path: string, options?: LinkOptions): Promise<number> {
    return (await this.#existing(path, options?.followLinks)).node.mode;
  }

  async setFileMode(path: string, mode: number, options?: LinkOptions): Promise<void> {
    if ((mode & 0o7777) !== mode)
      throw new RowhaulError("VALUE_RANGE", `${mode} is not a mode`, "Give permission bits, such as 0o644.");
    await this.#change(path, { mode }, options);
  }

  async getMTime(path: string, options?: LinkOptions): Promise<Time> {
    return timeOf((await this.#existing(path, options?.followLinks)).node.mtime);
  }

  /** A Time needs an offset. */
  async setMTime(path: string, time: Time | Date, options?: LinkOptions): Promise<void> {
    await this.#change(path, { mtime: microsOf(time instanceof Date ? Time.fromDate(time) : time) }, options);
  }

  /** A name, a number where no name is known, or empty. */
  async getOwner(path: string, options?: LinkOptions): Promise<string> {
    return (await this.#existing(path, options?.followLinks)).node.owner;
  }

  /** A zip takes only `root` or a number. */
  setOwner(path: string, owner: string, options?: LinkOptions): Promise<void> {
    return this.#change(path, { owner: String(owner) }, options);
  }

  async getGroup(path: string, options?: LinkOptions): Promise<string> {
    return (await this.#existing(path, options?.followLinks)).node.group;
  }

  setGroup(path: string, group: string, options?: LinkOptions): Promise<void> {
    return this.#change(path, { group: String(group) }, options);
  }

  async readLink(path: string): Promise<string> {
    const { linkTarget } = (await this.#existing(path, false)).node;
    if (linkTarget === undefined) throw this.#error("NOT_A_LINK", path);
    return linkTarget;
  }

  async makeLink(path: string, target: string): Promise<void> {
    if (!target || target.includes("\0"))
      throw new RowhaulError("VALUE_RANGE", "the link has no valid target", "Give a path.");
    await this.#tree.makeLink(await this.#toCreate(path, false), target);
  }

  /** The whole content, up to 2 GiB. */
  async getFile(path: string): Promise<Uint8Array> {
    if ((await this.fileSize(path)) > MOST_BYTES_AT_ONCE) {
      throw new RowhaulError("LIMIT", "the file is larger than 2 GiB", "Use getStream.", {
        place: { path: [this.#tree.name, path] },
      });
    }
    const parts: Uint8Array[] = [];
    for await (const chunk of this.getStream(path)) parts.push(chunk);
    return Buffer.concat(parts);
  }

  async *getStream(path: string): AsyncIterable<Uint8Array> {
    // Copies, because the caller may change them.
    yield* chunksOfContent(this.#tree.read(await this.#regularFile(path)));
  }

  /** Makes or replaces a file, whole or not at all, from bytes, text as UTF-8, or a stream. Missing folders are made. */
  async putFile(path: string, content: Content, { compress = true }: PutOptions = {}): Promise<void> {
    await this.#tree.write(await this.#toCreate(path, true), chunksOfContent(content), compress);
  }

  async makeDir(path: string): Promise<void> {
    await this.#tree.makeDir(await this.#toCreate(path, false));
  }

  /** Removes a file, a link itself, or an empty folder. */
  async removeFile(path: string): Promise<void> {
    const found = await this.#existing(path, false);
    if (found.path === "" || (found.node.type === "directory" && (await this.#tree.list(found.path)).length > 0))
      throw this.#error("ENOTEMPTY", path);
    await this.#tree.remove(found.path);
  }

  /** In an archive, what is written reaches the entry at `flush` or `close`. */
  async open(path: string, mode: FileMode = "r", encoding: OpenEncoding = "utf-8"): Promise<File> {
    let file: File | undefined;
    file = await fileOn(
      async (parsed) =>
        this.#tree.open(await (parsed.creates ? this.#toCreate(path, true) : this.#regularFile(path)), parsed),
      mode,
      encoding,
      () => file && this.#files.delete(file),
    );
    this.#files.add(file);
    return file;
  }

  /** Closes open files. A changed archive is written anew, and then replaces the old one in one step. */
  close(): Promise<void> {
    return this.#finish(true);
  }

  /** Closes an archive without its changes. On disk they have already happened. */
  discard(): Promise<void> {
    return this.#finish(false);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #finish(keepChanges: boolean): Promise<void> {
    if (this.#isClosed) return;
    this.#isClosed = true;
    const closed = await Promise.allSettled([...this.#files].map((file) => file.close()));
    const failed = closed.find((result) => result.status === "rejected");
    await this.#tree.close(keepChanges && !failed);
    if (failed) throw failed.reason;
  }

  #open(): Tree {
    if (this.#isClosed) throw closedError("file system");
    return this.#tree;
  }

  async #existing(path: string, followLinks = true): Promise<Resolved & { node: Node }> {
    const found = await resolvePath(this.#open(), path, followLinks);
    if (!found.node) throw this.#error("ENOENT", path);
    return { path: found.path, node: found.node };
  }

  async #regularFile(path: string): Promise<string> {
    const found = await this.#existing(path);
    if (found.node.type !== "file") throw this.#error(found.node.type === "directory" ? "EISDIR" : "NOT_A_FILE", path);
    return found.path;
  }

  async #toCreate(path: string, mayReplaceFile: boolean): Promise<string> {
    const found = await resolvePath(this.#open(), path, mayReplaceFile);
    if (found.node) return mayReplaceFile ? this.#regularFile(path) : Promise.reject(this.#error("EEXIST", path));
    // An archive needs no entries for folders.
    if (!this.#tree.hasOddNames) await this.#tree.makeDir(parentOf(found.path));
    return found.path;
  }

  async #change(path: string, attributes: Partial<Attributes>, options?: LinkOptions): Promise<void> {
    await this.#tree.change((await this.#existing(path, options?.followLinks)).path, attributes);
  }

  #error(code: Parameters<typeof fileError>[0], path: string): RowhaulError {
    return fileError(code, [this.#tree.name, path]);
  }
}

function timeOf(micros: bigint): Time {
  return Time.fromUnixMicroseconds(micros);
}

function microsOf(time: Time): bigint {
  return time.toUnixMicroseconds();
}
