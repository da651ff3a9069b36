import type { Chunks } from "../base/chunks.js";
import type { Device, OpenMode } from "../io/device.js";

export type FileType = "file" | "directory" | "link" | "other";

export interface Attributes {
  /** The permission bits, such as 0o644. */
  readonly mode: number;
  /** Microseconds since 1970. */
  readonly mtime: bigint;
  /** A name, a number where no name is known, or empty where nothing is. */
  readonly owner: string;
  readonly group: string;
}

export interface Node extends Attributes {
  readonly type: FileType;
  /** 0 for a folder. */
  readonly size: number;
  readonly linkTarget?: string;
}

export interface TreeEntry extends Node {
  /** With `/` between its parts and none at its end. It is a name and nothing more: never use it as a path on disk. */
  readonly path: string;
  /** Set for a link on disk that `read` can follow. */
  readonly leadsToFile?: boolean;
  /** The content of a file, before the next entry is asked for. It ends in an error if the content is damaged. */
  read(): Chunks;
}

export interface ByteProgress {
  readonly done: number;
  readonly total: number | undefined;
}

/**
 * What lies under a FileSys. It follows no links: a path has none among its folders, and the FileSys has checked that
 * each operation fits the node. The root is the empty path.
 */
export interface Tree {
  readonly name: string;
  /** Whether passing over an entry costs as much as reading it, as in a compressed tar. */
  readonly sequential: boolean;
  /** Whether a path may start with `/` or have `..` in it, as a name like any other. */
  readonly hasOddNames: boolean;
  /** What a user should know of how it was read, after a pass. */
  readonly remarks?: Iterable<string>;
  /** Every entry, in stored order. Each call starts again. Ending without an error says that the tree is whole. */
  entries(): AsyncIterable<TreeEntry>;
  /** How far the current pass has come, in bytes of any one measure. */
  progress(): ByteProgress;
  lookup(path: string): Promise<Node | undefined>;
  list(path: string): Promise<string[]>;
  read(path: string): Chunks;
  /** Makes or replaces a file, whole or not at all. */
  write(path: string, chunks: Chunks, compress: boolean): Promise<void>;
  open(path: string, mode: OpenMode): Promise<Device>;
  makeDir(path: string): Promise<void>;
  makeLink(path: string, target: string): Promise<void>;
  remove(path: string): Promise<void>;
  change(path: string, attributes: Partial<Attributes>): Promise<void>;
  /** Where an absolute link leads, or undefined if that is outside the tree. */
  resolveAbsolute(target: string): string | undefined;
  close(keepChanges: boolean): Promise<void>;
}

/** A tree of files that is being made from start to end. It has its name only after `commit`. */
export interface TreeWriter {
  /** Adds one file, after the last has been added. `name` has no folders in it. */
  putStream(name: string, chunks: Chunks): Promise<void>;
  commit(): Promise<void>;
  /** Removes what is not committed. It is always called, and never throws. */
  close(): Promise<void>;
}

/** Without `.` and empty parts. A leading `/` stays. */
export function normalPath(path: string): string {
  return (
    (path.startsWith("/") ? "/" : "") +
    path
      .split("/")
      .filter((part) => part !== "" && part !== ".")
      .join("/")
  );
}

/** Absolute names lie in a folder called `/`. */
export function partsOf(path: string): string[] {
  return [...(path.startsWith("/") ? ["/"] : []), ...path.split("/").filter(Boolean)];
}

export function joinPath(folder: string, name: string): string {
  return folder === "" || folder === "/" ? folder + name : `${folder}/${name}`;
}

export function parentOf(path: string): string {
  return path === "/" ? "" : path.slice(0, Math.max(path.lastIndexOf("/"), Number(path.startsWith("/"))));
}

export function now(): bigint {
  return BigInt(Date.now()) * 1000n;
}
